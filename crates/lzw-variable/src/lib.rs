#![doc = include_str!("../README.md")]
#![no_std]

extern crate alloc;
#[cfg(feature = "std")]
extern crate std;

pub mod compress;
mod decode;
mod dialect;
mod encode;
mod encoder;
mod error;
#[cfg(feature = "std")]
pub mod io;
pub mod priced;
mod search;
pub mod textbook;
pub mod trace;
mod watch;

pub use decode::{Decoded, Decoder, Stop, StreamDecoder, decode};
pub use dialect::{Dialect, EarlyChange};
pub use encoder::{Encoder, StreamEncoder, encode};
pub use error::{CodeSizeError, DecodeError, DecodeErrorKind, EncodeError, StreamError};
pub use search::{Effort, Section, Symbols};

/// A zeroed array built on the heap, for tables too large for a small stack.
fn zeroed<T: Copy + Default, const N: usize>() -> alloc::boxed::Box<[T; N]> {
    match alloc::vec![T::default(); N].into_boxed_slice().try_into() {
        Ok(array) => array,
        Err(_) => unreachable!("the vector has N elements"),
    }
}
