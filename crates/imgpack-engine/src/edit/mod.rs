//! The edits that pictures and their timing can get between the inputs and an encoder.

mod bands;
pub(crate) mod chain;
pub(crate) mod display;
mod geometry;
mod metadata;
mod overlay;
pub(crate) mod pace;
mod paint;
pub(crate) mod pauses;
pub(crate) mod rate;
mod remap;
mod resize;
pub(crate) mod retime;
mod stage;
pub(crate) mod timing;

pub(crate) use geometry::{Geometry, scaled, upright};
pub(crate) use metadata::Change;
