#![doc = include_str!("../README.md")]

mod analysis;
mod animation;
mod bound;
mod check;
mod choice;
mod colour;
mod comparison;
mod context;
mod error;
mod fixed_palette;
mod frame;
mod histogram;
mod loss;
mod lossless;
mod optimize;
mod palette;
mod pass;
mod photograph;
mod plane;
mod posterize;
mod ramp;
mod rate_control;
mod score;
mod shrink;
mod solver;
mod statistics;
mod tuning;

pub use animation::{Animation, Replay};
pub use bound::Bound;
pub use choice::memory_for;
pub use comparison::{Pairing, score};
pub use error::Error;
pub use loss::{Loss, Reached, Reason};
pub use optimize::{Outcome, optimize};
pub use score::Score;
pub use shrink::{Reduction, Shrinkable, Shrunk};
