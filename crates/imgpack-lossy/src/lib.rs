#![doc = include_str!("../README.md")]

mod aim;
mod bound;
mod census;
mod check;
mod choice;
mod colour;
mod error;
mod footage;
mod layer;
mod loss;
mod optimize;
mod paint;
mod palette;
mod plane;
mod score;
mod sight;
mod take;

pub use bound::Bound;
pub use error::Error;
pub use footage::{Footage, Replay, Scenes};
pub use loss::{Loss, Reached};
pub use optimize::{Outcome, Reason, optimize};
pub use score::{Score, score};

/// What the other imgpack crates share with this one. It is no part of the stable interface.
#[doc(hidden)]
pub mod shared {
    pub use crate::choice::memory_for;
}
