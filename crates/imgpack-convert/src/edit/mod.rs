//! What can be changed on the way from source to sink.

mod geometry;
mod pages;
mod remap;
mod resize;
pub(crate) mod timing;

use std::time::Duration;

use imgpack_gif::Plays;
use imgpack_stream::Area;

pub(crate) use geometry::{Geometry, upright};
pub use pages::PageList;

/// Changes to the pictures, made in the order of the fields. Start from `Edits::default()`.
#[derive(Clone, Debug, Default, PartialEq)]
#[non_exhaustive]
pub struct Edits {
    /// Take only these pages or frames of each input. One alone is a still.
    pub pages: Option<PageList>,
    /// Make an animation with this delay for every frame. It loops unless its source says otherwise.
    pub delay: Option<Duration>,
    /// Play this many times as fast.
    pub speed: Option<f64>,
    /// Show at most this many frames a second, for the same running time. Pictures without delays are
    /// taken to come at this rate.
    pub frame_rate: Option<f64>,
    /// How often it plays.
    pub plays: Option<Plays>,
    /// Keep only this part, of the picture as it is shown.
    pub crop: Option<Area>,
    /// Resize to this width, keeping the shape. With a height too, fit inside both.
    pub width: Option<u32>,
    /// Resize to this height, keeping the shape.
    pub height: Option<u32>,
}
