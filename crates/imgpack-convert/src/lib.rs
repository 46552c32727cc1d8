#![doc = include_str!("../README.md")]

mod check;
mod edit;
mod error;
mod film;
mod fitted;
pub mod io;
mod notes;
mod picture;
mod plain;
mod playlist;
mod recording;
mod sink;
mod source;
mod target;

pub use edit::{Edits, PageList};
pub use error::Error;
pub use film::{Film, Measures};
pub use fitted::{Fitted, Written};
pub use imgpack_core::Area;
pub use notes::Note;
pub use source::is_readable;
pub use target::{Encoding, Target};

/// What the `imgpack` crate shares with this one. It is no part of the stable interface.
#[doc(hidden)]
pub mod shared {
    pub use crate::error::wording;
    pub use crate::plain::{PlainPage, plain_pages};
    pub use crate::recording::Recording;
}
