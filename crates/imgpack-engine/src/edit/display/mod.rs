//! Making any picture fit to be shown: which range of its samples is shown, and whether they have to become colours.

mod colours;
mod light;
mod profile;
mod render;
mod spread;
mod stretch;

use std::sync::Arc;

use imgpack_tiff::SampleFormat;
pub(crate) use profile::{ToSrgb, is_like_srgb, is_same_space};
use render::Occasion;
pub(super) use render::Render;
use spread::Spread;
use stretch::Stretch;

use super::stage::stage;
use crate::picture::{Alpha, Band, DataReader, Meaning, Metadata, Model, Picture, Role, Space, Stream, Subject};
use crate::read::Depth;
use crate::stack::CHANNEL_COLOURS;
use crate::{Format, Levels, Result};

const CHANNELS: usize = CHANNEL_COLOURS.len();

/// What pictures are to be made fit for.
#[derive(Clone, Copy, Debug, Default, PartialEq)]
pub(crate) struct Display {
    /// The format of the result. With `None`, pictures are changed only by `levels`.
    pub(crate) target: Option<Format>,
    pub(crate) levels: Option<Levels>,
    /// Whether deep samples are rounded even where they need no range.
    pub(crate) rounds_to_8_bits: bool,
    /// For each channel of a stack, the samples that become black and white, if they have been measured and need a range.
    ranges: [Option<[f64; 2]>; CHANNELS],
}

impl Display {
    pub(crate) fn new(target: Option<Format>, levels: Option<Levels>) -> Self {
        let range = if let Some(Levels::Range(black, white)) = levels { Some([black, white]) } else { None };
        Self { target, levels, rounds_to_8_bits: false, ranges: [range; CHANNELS] }
    }

    /// Whether [`measure`](Self::measure) has to see an animation whose samples have this `depth`.
    pub(crate) fn needs_measuring(self, depth: Depth) -> bool {
        match (self.levels, self.target) {
            (Some(levels), _) => levels == Levels::Auto,
            (None, Some(Format::Gif)) => depth >= Depth::Deep,
            (None, Some(Format::Png)) => depth == Depth::Measured,
            (None, _) => false,
        }
    }

    /// Whether the samples of `picture` get the animation's range, if it has one.
    fn takes_range(self, picture: &Picture, meaning: &Meaning) -> bool {
        let is_deep_png =
            picture.layout.bits == 16 && self.target == Some(Format::Png) && picture.model != Model::Bands;
        let is_held = picture.format == SampleFormat::Unsigned && (picture.layout.bits <= 8 || is_deep_png);
        let has_levels = matches!(meaning.space, Space::Grey(_) | Space::Rgb | Space::Composite)
            && !matches!(picture.model, Model::Keyed(_))
            && picture.sample_type().is_number();
        has_levels && (self.levels.is_some() || !is_held)
    }

    /// The channel whose range `band` gets. The pages of a TIFF share one range, so that their samples stay comparable.
    fn channel_of(self, band: &Band) -> usize {
        if self.target == Some(Format::Tiff) { 0 } else { band.channel }
    }

    /// Chooses one range for each channel, for all the pictures of `stream`.
    pub(crate) fn measure(&mut self, mut stream: Stream) -> Result<()> {
        let mut spreads: [Spread; CHANNELS] = Default::default();
        let mut row = Vec::new();
        while stream.advance()?.is_some() {
            let picture = stream.canvas();
            let meaning = picture.meaning();
            if !self.takes_range(picture, &meaning) {
                continue;
            }
            let mut bands = meaning.shown_bands();
            if self.is_stretching(&meaning) {
                bands = (0..meaning.bands.len()).filter(|&band| !meaning.bands[band].is_alpha()).collect();
            }
            let mut channels: Vec<usize> = bands.iter().map(|&band| self.channel_of(&meaning.bands[band])).collect();
            let mut reader = DataReader::new(picture, &meaning, picture.metadata.mask.as_deref());
            let alpha = meaning.alpha().map(|(band, _)| band);
            for y in 0..picture.height {
                reader.read(y, 0..picture.width, &mut row);
                for (&band, &channel) in bands.iter().zip(&channels) {
                    let pixels = row.chunks_exact(picture.layout.channels);
                    let visible = pixels.filter(|pixel| alpha.is_none_or(|alpha| pixel[alpha] != 0.0));
                    spreads[channel].add_samples(visible.map(|pixel| pixel[band]));
                }
            }
            channels.dedup();
            for (&band, channel) in bands.iter().zip(channels) {
                spreads[channel].add_picture(picture, &meaning, &meaning.bands[band]);
            }
        }
        self.ranges =
            spreads.map(|spread| if self.levels.is_some() { Some(spread.range()) } else { spread.usual_range() });
        Ok(())
    }

    /// Whether levels give new samples of the same bands, as in a TIFF, and not colours.
    fn is_stretching(self, meaning: &Meaning) -> bool {
        self.target == Some(Format::Tiff) && !meaning.has_role(Role::Alpha(Alpha::Premultiplied))
    }

    pub(crate) fn apply(self, mut stream: Stream) -> Stream {
        if self.levels.is_none() && !matches!(self.target, Some(Format::Gif | Format::Png)) {
            return stream;
        }
        if let (Some(Format::Tiff), Some(range)) = (self.target, self.ranges[0]) {
            stream = stage(stream, move |picture| Ok(self.is_stretched(picture).then_some(Stretch(range))));
        }
        let mut spaces = LastSpace::default();
        stage(stream, move |picture| Ok(self.render_for(picture, &mut spaces)))
    }

    fn is_stretched(self, picture: &Picture) -> bool {
        let meaning = picture.meaning();
        self.takes_range(picture, &meaning) && self.is_stretching(&meaning)
    }

    fn render_for(self, picture: &Picture, spaces: &mut LastSpace) -> Option<Render> {
        let meaning = picture.meaning();
        let is_for_tiff = self.target == Some(Format::Tiff);
        if !Render::can_show(picture) || is_for_tiff && (self.is_stretched(picture) || meaning.space == Space::Palette)
        {
            return None;
        }
        let takes_range = self.takes_range(picture, &meaning);
        // Samples of up to 8 bits fit a GIF or a PNG as they are, so they get a range only if ImageJ has stored one.
        let is_shown_as_stored = picture.layout.bits <= 8 && meaning.subject == Subject::Stack;
        let whole_range = [0.0, picture.sample_type().full_scale()];
        let range_of = |band: &Band| {
            let own = band.display_range.filter(|&own| is_shown_as_stored && own != whole_range);
            if takes_range { self.ranges[self.channel_of(band)] } else { own }
        };
        let ranges: Vec<_> = meaning.shown_bands().into_iter().map(|band| range_of(&meaning.bands[band])).collect();
        // A PNG or a TIFF carries the profile of grey or RGB, and its viewers honour it.
        let is_for_gif = self.target == Some(Format::Gif);
        let wants_srgb = meaning.space == Space::Cmyk || is_for_gif && !picture.metadata.is_profile_ignored;
        let conversion = wants_srgb.then(|| spaces.conversion(&picture.metadata)).flatten();
        let conversion = conversion.filter(|conversion| conversion.suits(&meaning));
        let is_rounded = self.rounds_to_8_bits && picture.layout.bits > 8;
        // In a PNG, 16-bit grey keeps its depth and loses its LUT.
        let has_lut = matches!(meaning.space, Space::Grey(_)) && meaning.bands[0].lut.is_some();
        let is_needed = picture.model == Model::Bands
            || picture.states_gaps()
            || is_rounded
            || has_lut && (is_for_gif || picture.layout.bits <= 8)
            || ranges.iter().any(Option::is_some)
            || conversion.is_some();
        let may_be_deep = !is_for_gif && !is_rounded && self.levels.is_none();
        let occasion = if self.levels.is_some() { Occasion::Levels } else { Occasion::Format };
        is_needed.then(|| Render { ranges, conversion, may_be_deep, occasion })
    }
}

/// Caches the conversion to sRGB from the latest picture's colour space, because making one takes milliseconds.
#[derive(Default)]
struct LastSpace {
    metadata: Arc<Metadata>,
    conversion: Option<ToSrgb>,
}

impl LastSpace {
    fn conversion(&mut self, metadata: &Arc<Metadata>) -> Option<ToSrgb> {
        if !Arc::ptr_eq(&self.metadata, metadata) && !is_same_space(&self.metadata, metadata) {
            self.conversion = ToSrgb::of(metadata);
        }
        self.metadata = metadata.clone();
        self.conversion.clone()
    }
}
