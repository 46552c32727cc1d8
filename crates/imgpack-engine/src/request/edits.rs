//! What the caller can ask to be changed.

use std::ops::Range;
use std::time::Duration;

use imgpack_core::Area;
use imgpack_gif::Plays;

use super::{Direction, Filter, Fit, Flip, Levels, Overlay, PageList, Place, Rotation};
use crate::{Error, Result};

const SHORTEST_PAUSE: Duration = Duration::from_millis(20);

/// Changes to the pictures. Start from `Edits::default()`.
///
/// Pages are picked and get their delays first. Then come the start, the end and the cuts, the speed, the frame rate, the
/// pauses, the direction and the hold. A picture gets its levels, and is then cropped, rotated, flipped, resized, flattened,
/// overlaid and thresholded.
#[derive(Clone, Debug, Default, PartialEq)]
#[non_exhaustive]
pub struct Edits {
    /// Take only these pages or frames of each input. One alone is a still.
    pub pages: Option<PageList>,
    /// Take only these bands of a picture, or channels of a stack, counted from 0. Empty for all.
    pub bands: Vec<usize>,
    /// Make an animation with this delay for every frame. It loops unless its source says otherwise. Where stills are joined
    /// with animations or videos, only the stills get it.
    pub delay: Option<Duration>,
    /// The delays of the first pictures, after which `delay` holds.
    pub first_delays: Vec<Duration>,
    /// Play this many times as fast.
    pub speed: Option<f64>,
    /// Show at most this many frames a second, for the same running time. Pictures without delays are
    /// taken to come at this rate.
    pub frame_rate: Option<f64>,
    /// How often the animation plays.
    pub plays: Option<Plays>,
    /// Keep only this part, of the picture as it is shown.
    pub crop: Option<Area>,
    /// Resize to this width, keeping the shape. With a height too, fit inside both.
    pub width: Option<u32>,
    /// Resize to this height, keeping the shape.
    pub height: Option<u32>,
    /// In place of `width`: resize to this share of the width, such as 0.5.
    pub width_share: Option<f64>,
    /// In place of `height`: resize to this share of the height.
    pub height_share: Option<f64>,
    /// Make no picture larger to meet the width or the height.
    pub no_enlarge: bool,
    /// Leave out what comes before this time.
    pub start: Option<Duration>,
    /// Leave out what comes after this time.
    pub end: Option<Duration>,
    /// Leave out these times, which count like `start` and `end`.
    pub cuts: Vec<Range<Duration>>,
    /// Shorten every stretch in which nothing happens to this. Noise and a blinking cursor are nothing.
    pub max_pause: Option<Duration>,
    /// The order in which the frames play.
    pub direction: Direction,
    /// Show the last frame for this long.
    pub hold: Option<Duration>,
    /// Turn the picture.
    pub rotation: Option<Rotation>,
    /// Mirror the picture.
    pub flip: Option<Flip>,
    /// How the picture meets `width` and `height`. Unless both are given, any but the default brings pictures of different
    /// sizes to one: the largest for [`Fit::Pad`], and otherwise the first.
    pub fit: Fit,
    /// The filter for resizing. Without one it is Lanczos, but a picture with a palette is enlarged sharply by a whole factor.
    pub filter: Option<Filter>,
    /// Flatten on this red, green and blue, and pad with it.
    pub background: Option<[u8; 3]>,
    /// Blend soft edges with this colour. What is transparent stays so.
    pub matte: Option<[u8; 3]>,
    /// Draw this picture over the others, after resizing.
    pub overlay: Option<Overlay>,
    /// Where the overlay goes.
    pub place: Place,
    /// The time of the result in which the overlay shows. Without it, that is all of it.
    pub during: Option<Range<Duration>>,
    /// Map a range of the samples to 8 bits.
    pub levels: Option<Levels>,
    /// Make one bit a pixel: white from this grey level up.
    pub threshold: Option<u8>,
    /// To fit a GIF in a size limit, lower its width and frame rate before its quality.
    pub shrink: bool,
    /// Make a Cloud Optimized GeoTIFF of the first picture, with overviews that are averaged unless the `filter` is
    /// the nearest.
    pub cog: bool,
    /// Describe a TIFF's pages in OME-XML. A file whose name ends in `.ome.tif` always gets that.
    pub ome: bool,
}

impl Edits {
    /// Fails if no pictures could take these edits.
    pub(super) fn validate(&self) -> Result<()> {
        let is_range = |least: f64, most: f64| least < most && (most - least).is_finite();
        let is_rate = |rate: f64| rate.is_finite() && rate > 0.0;
        let has_share = self.width_share.or(self.height_share).is_some();
        let has_both_sides = (self.width.is_some() || self.width_share.is_some())
            && (self.height.is_some() || self.height_share.is_some());
        let fault = if !self.speed.is_none_or(is_rate) {
            "the speed must be above 0"
        } else if !self.frame_rate.is_none_or(is_rate) {
            "the frame rate (fps) must be above 0"
        } else if self.width == Some(0) || self.height == Some(0) || self.crop.is_some_and(Area::is_empty) {
            "a width or height must be above 0"
        } else if !self.width_share.into_iter().chain(self.height_share).all(is_rate) {
            "a share of the width or height must be above 0"
        } else if has_share && has_both_sides && matches!(self.fit, Fit::Pad | Fit::Cover) {
            "a box to pad or to cover needs its width and its height in pixels, and not as shares"
        } else if self.cuts.iter().chain(&self.during).any(Range::is_empty) {
            "a span of time must end after it starts"
        } else if self.max_pause.is_some_and(|pause| pause < SHORTEST_PAUSE) {
            "a pause must be allowed at least 20 ms, since browsers show no frame for less"
        } else if !self.first_delays.is_empty() && self.delay.is_none() {
            "the first delays need a delay for the other pictures"
        } else if self.end.is_some_and(|end| end <= self.start.unwrap_or_default()) {
            "the end must come after the start"
        } else if self.hold.is_some_and(|hold| hold.is_zero()) {
            "the time to hold the last frame must be above 0"
        } else if matches!(self.levels, Some(Levels::Range(least, most)) if !is_range(least, most)) {
            "the levels must be two numbers, the lower one first"
        } else {
            return Ok(());
        };
        Err(Error::invalid(fault))
    }

    /// Whether the edits leave every picture as it is. The filter of a COG is only for its overviews.
    pub(crate) fn is_identity(&self) -> bool {
        *self == Self { cog: self.cog, ome: self.ome, filter: self.filter.filter(|_| self.cog), ..Self::default() }
    }

    /// Whether the edits give each picture a time of its own.
    pub fn is_paced(&self) -> bool {
        self.delay.is_some() || self.frame_rate.is_some()
    }

    /// Whether a width or a height is named.
    pub(crate) fn has_size(&self) -> bool {
        self.width.or(self.height).is_some() || self.width_share.or(self.height_share).is_some()
    }

    /// The same edits, with no width or height.
    pub(crate) fn without_size(&self) -> Self {
        Self { width: None, height: None, width_share: None, height_share: None, no_enlarge: false, ..self.clone() }
    }

    /// Whether the edits change when a frame shows, other than by its order.
    pub(crate) fn is_about_time(&self) -> bool {
        self.frame_rate.is_some() || self.setting_of_time().is_some()
    }

    /// The name of a setting that needs the frames to have times, if any does.
    pub(crate) fn setting_of_time(&self) -> Option<&'static str> {
        let settings = [
            ("speed", self.speed.is_some()),
            ("start", self.start.is_some()),
            ("end", self.end.is_some()),
            ("cut", !self.cuts.is_empty()),
            ("max_pause", self.max_pause.is_some()),
            ("hold", self.hold.is_some()),
            ("during", self.during.is_some()),
        ];
        settings.into_iter().find_map(|(name, is_set)| is_set.then_some(name))
    }
}
