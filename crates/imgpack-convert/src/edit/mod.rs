//! What can be changed on the way from source to sink.

pub(crate) mod display;
mod edits;
mod geometry;
mod metadata;
pub(crate) mod pace;
mod pages;
mod paint;
pub(crate) mod rate;
mod remap;
mod resize;
mod settings;
mod stage;
pub(crate) mod timing;

pub use edits::Edits;
pub(crate) use geometry::{Geometry, fitted_to, scaled, upright};
pub(crate) use metadata::Change;
pub use pages::PageList;
pub use settings::{Direction, Filter, Fit, Flip, Levels, Rotation};
