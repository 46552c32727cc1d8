#![doc = include_str!("../README.md")]

mod check;
mod edit;
mod error;
mod film;
mod fitted;
pub mod io;
mod notes;
mod picture;
mod reel;
mod sink;
mod source;

pub use edit::{Edits, PageList};
pub use error::Error;
pub use film::{Film, Measures};
pub use fitted::{Encoding, Fitted, Target, Written};
pub use imgpack_stream::Area;
pub use notes::Note;
pub use source::is_readable;
