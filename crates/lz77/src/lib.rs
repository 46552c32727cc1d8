#![doc = include_str!("../README.md")]
#![no_std]

extern crate alloc;
#[cfg(feature = "std")]
extern crate std;

mod costs;
pub mod deflate;
pub mod finder;
mod limits;
pub mod parse;
mod slots;
pub mod textbook;
mod token;
mod watch;

pub use costs::Costs;
pub use limits::{Limits, LimitsError, Raster};
pub use token::{ExpandError, Match, Token, expand};

/// A zeroed array built on the heap, for tables too large for a small stack.
fn zeroed<T: Copy + Default, const N: usize>() -> alloc::boxed::Box<[T; N]> {
    match alloc::vec![T::default(); N].into_boxed_slice().try_into() {
        Ok(array) => array,
        Err(_) => unreachable!("the vector has N elements"),
    }
}
