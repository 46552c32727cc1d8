#![doc = include_str!("../README.md")]

mod capture;
mod chain;
mod check;
mod cloud;
mod edit;
mod error;
mod facts;
mod film;
mod fitted;
mod fixity;
pub mod io;
mod notes;
mod outline;
mod own_frame;
mod picture;
mod plain;
mod playlist;
mod recording;
mod resample;
mod sink;
mod source;
mod stack;
mod take;
mod target;

pub use edit::{Direction, Edits, Filter, Fit, Flip, Levels, PageList, Rotation};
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
    pub use crate::capture::*;
    pub use crate::cloud::CloudRequest;
    pub use crate::error::wording;
    pub use crate::facts::{Facts, PageFacts};
    pub use crate::film::Supply;
    pub use crate::fixity::{Digests, PictureDigest, Shape};
    pub use crate::outline::Outline;
    pub use crate::own_frame::{OwnFrame, OwnSamples, StatedSpace};
    pub use crate::plain::{PlainPage, plain_pages};
    pub use crate::recording::Recording;
    pub use crate::source::Sidecars;
    pub use crate::target::Purpose;
}
