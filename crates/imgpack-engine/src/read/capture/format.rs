//! What the frames of a video are, and the form in which a conversion needs them.

use std::ops::Range;

use imgpack_core::Area;

use super::Capture;
use crate::edit::chain::Preparation;
use crate::edit::display::ToSrgb;
use crate::picture::Layout;

/// Pixels whose sides differ by less than this share are square.
const NEARLY_SQUARE: f64 = 0.005;

/// From this many pixels on, a video is mostly in the colours of BT.709.
pub(super) const HIGH_DEFINITION: usize = 1280 * 720;

/// What holds for all frames of a video.
#[derive(Clone, Copy, Debug)]
pub struct VideoFormat {
    /// The pixels of a frame, the right way up.
    pub size: Area,
    /// The part of each full frame of the video that is decoded. `None` for the whole frame.
    pub part: Option<Area>,
    /// A pixel's width over its height.
    pub pixel_aspect: f64,
    /// Whether a pixel has one sample in place of red, green and blue.
    pub is_grey: bool,
    /// Whether a pixel has alpha after its grey or its colours.
    pub has_alpha: bool,
    /// Whether a sample has more than 8 bits.
    pub is_deep: bool,
    /// What its samples stand for. `None` if it is ordinary video.
    pub space: Option<ColourCodes>,
    /// Its length in seconds, if it says.
    pub seconds: Option<f64>,
    /// Its mean number of frames a second, if it says.
    pub frame_rate: Option<f64>,
}

/// A colour space, by the codes of H.273.
#[derive(Clone, Copy, Debug)]
pub struct ColourCodes {
    /// What red, green and blue are.
    pub primaries: u8,
    /// How samples stand for light.
    pub transfer: u8,
}

impl VideoFormat {
    /// This format with the samples that `capture` needs: 16 bits only if kept or converted, and grey only in 16 bits.
    #[must_use]
    pub fn with_samples_for(self, capture: &Capture) -> Self {
        let is_converted = self.conversion().is_some();
        let is_deep = self.is_deep && (is_converted || capture.keeps_depth());
        Self { is_deep, is_grey: self.is_grey && is_deep && !is_converted && !self.has_alpha, ..self }
    }

    /// This format with the smaller size that the edits of `capture` would give it, if a decoder can make that just as well.
    ///
    /// ffmpeg then reduces the planes before it converts them, which takes half the time of doing both to each frame here.
    #[must_use]
    pub fn with_size_for(self, capture: &Capture) -> Self {
        let shown = self.shown_size();
        // ffmpeg would mix the colours of transparent pixels in.
        let is_plain = !self.has_alpha && capture.request.edits.levels.is_none();
        let size = self
            .edits_left(capture)
            .and_then(|edits| edits.geometry.plain_size(shown))
            .filter(|&size| is_plain && size != shown);
        size.filter(|&size| self.size.contains(size)).map_or(self, |size| Self { size, pixel_aspect: 1.0, ..self })
    }

    /// This format with only the part of a frame that the crop of `capture` needs. A decoder then has less to convert.
    #[must_use]
    pub fn with_part_for(self, capture: &Capture) -> Self {
        /// The room that the filter which spreads chroma needs around a crop.
        const MARGIN: usize = 8;
        let fits = |crop: &Area| self.size.contains(*crop) && !crop.is_empty() && self.stretch() == [1.0; 2];
        let Some(crop) = capture.preparation_of_video(self.seconds).and_then(|edits| edits.geometry.crop).filter(fits)
        else {
            return self;
        };
        let of_part = |part: Area| Self { size: Area::sized(part.width, part.height), part: Some(part), ..self };
        // A part starts and ends on a sample of chroma.
        let even = |side: Range<usize>| side.start / 2 * 2..side.end.next_multiple_of(2);
        let aligned = |area: Area| Area::spanning(even(area.columns()), even(area.rows())).intersection(self.size);
        let is_reduced = of_part(crop).with_size_for(capture).size != of_part(crop).size;
        of_part(if is_reduced && aligned(crop) == crop { crop } else { aligned(crop.grown(MARGIN, self.size)) })
    }

    /// The edits that frames of this format still need, if they can have them as they come.
    pub(super) fn edits_left(&self, capture: &Capture) -> Option<Preparation> {
        let mut edits = capture.preparation_of_video(self.seconds)?;
        if let (Some(crop), Some(part)) = (edits.geometry.crop, self.part) {
            edits.geometry.crop =
                (crop != part).then_some(Area { left: crop.left - part.left, top: crop.top - part.top, ..crop });
        }
        Some(edits)
    }

    /// The size of a frame once its pixels are square.
    pub fn shown_size(&self) -> Area {
        let [across, down] = self.stretch();
        Area::sized(self.size.scaled(across).width, self.size.scaled(down).height)
    }

    /// Whether it has the size of HD, or more.
    pub fn is_high_definition(&self) -> bool {
        self.size.pixels() >= HIGH_DEFINITION
    }

    /// The bytes of one frame.
    pub fn frame_bytes(&self) -> usize {
        self.layout().bytes_of(self.size.width).saturating_mul(self.size.height)
    }

    pub(super) fn layout(&self) -> Layout {
        Layout::direct(self.is_grey, self.has_alpha, self.is_deep)
    }

    pub(super) fn conversion(&self) -> Option<ToSrgb> {
        self.space.and_then(|codes| ToSrgb::of_codes(codes.primaries, codes.transfer))
    }

    /// The factors across and down that make its pixels square. Neither is below 1, so no pixel is lost.
    pub(super) fn stretch(&self) -> [f64; 2] {
        let aspect = self.pixel_aspect;
        [aspect, 1.0 / aspect].map(|factor| if factor > 1.0 + NEARLY_SQUARE { factor } else { 1.0 })
    }
}
