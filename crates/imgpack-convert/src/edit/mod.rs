//! What can be changed on the way from source to sink.

mod alpha;
mod geometry;
mod metadata;
mod pages;
pub(crate) mod rate;
mod remap;
mod resize;
pub(crate) mod timing;

use std::time::Duration;

use imgpack_core::Area;
use imgpack_gif::Plays;

use crate::{Error, Target};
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

impl Edits {
    /// Checks what can be checked without the pictures. `target` is the format of the one file that they
    /// are for, or `None` if each is to have a file of its own.
    ///
    /// # Errors
    /// If no pictures could take these edits.
    pub fn validate(&self, target: Option<Target>) -> Result<(), Error> {
        self.check_rates().map_err(Error::InvalidRequest)?;
        if self.width == Some(0) || self.height == Some(0) || self.crop.is_some_and(Area::is_empty) {
            return Err(Error::InvalidRequest("a width or height must be above 0".into()));
        }
        target.map_or(Ok(()), |target| self.check_target(target))
    }

    pub(crate) fn check_rates(&self) -> Result<(), String> {
        for (name, value) in [("speed", self.speed), ("frame rate (fps)", self.frame_rate)] {
            if value.is_some_and(|value| !value.is_finite() || value <= 0.0) {
                return Err(format!("the {name} must be above 0"));
            }
        }
        Ok(())
    }

    pub(crate) fn check_target(&self, target: Target) -> Result<(), Error> {
        if target == Target::Tiff && (self.delay.is_some() || self.plays.is_some()) {
            return Err(Error::InvalidRequest("a TIFF has no delays; animate to GIF or PNG".into()));
        }
        Ok(())
    }
}
