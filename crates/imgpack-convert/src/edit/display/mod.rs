//! Making any picture fit to be shown: 8 bits of sRGB from deep, signed or float samples, and from other colour spaces.

mod numbers;
mod profile;
mod spaces;

use std::sync::Arc;

use imgpack_core::Area;
use imgpack_tiff::SampleFormat;

use super::Levels;
use super::stage::{Stage, Step};
use crate::error::wording;
use crate::picture::{Colour, Layout, Metadata, Model, OPAQUE, Origin, Picture, Stream, narrow, put};
use crate::source::Depth;
use crate::{Error, Target};
use numbers::{Numbers, Spread};
use profile::ToSrgb;
pub(crate) use profile::{is_like_srgb, is_same_space};

/// Tags that describe the old samples: their range, no-data value and statistics, and their colour space.
const OF_THE_SAMPLES: [u16; 17] =
    [280, 281, 340, 341, 42112, 42113, 301, 318, 319, 332, 333, 334, 336, 337, 529, 531, 532];

/// What pictures are to be made fit for.
#[derive(Clone, Copy, Debug, Default, PartialEq)]
pub(crate) struct Display {
    /// `None` if they are only changed by `levels`.
    pub(crate) target: Option<Target>,
    pub(crate) levels: Option<Levels>,
    /// Whether deep samples are rounded even where they need no range.
    pub(crate) rounds_to_8_bits: bool,
    /// The samples that become black and white, if the film's have been measured and need a range.
    range: Option<[f64; 2]>,
}

impl Display {
    pub(crate) fn new(target: Option<Target>, levels: Option<Levels>) -> Self {
        let range = if let Some(Levels::Range(black, white)) = levels { Some([black, white]) } else { None };
        Self { target, levels, rounds_to_8_bits: false, range }
    }

    /// Whether [`measure`](Self::measure) has to see a film whose samples have this `depth`.
    pub(crate) fn needs_measuring(self, depth: Depth) -> bool {
        match (self.levels, self.target) {
            (Some(levels), _) => levels == Levels::Auto,
            (None, Some(Target::Gif)) => depth >= Depth::Deep,
            (None, Some(Target::Png)) => depth == Depth::Measured,
            (None, _) => false,
        }
    }

    /// Whether the picture's samples are measurements, which get the film's range if it has one.
    fn takes_range(self, picture: &Picture, numbers: &Numbers) -> bool {
        let is_unsigned = picture.format == SampleFormat::Unsigned;
        let is_held =
            is_unsigned && (picture.layout.bits <= 8 || picture.layout.bits == 16 && self.target == Some(Target::Png));
        numbers.photometric <= 2 && (self.levels.is_some() || !is_held)
    }

    /// Chooses one range for all the pictures of `stream`.
    pub(crate) fn measure(&mut self, mut stream: Stream) -> Result<(), Error> {
        let mut spread = Spread::default();
        let mut is_photograph = true;
        let mut full_scale = 0.0;
        while stream.advance()?.is_some() {
            let picture = stream.canvas();
            let Some(numbers) = Numbers::of(picture).filter(|numbers| self.takes_range(picture, numbers)) else {
                continue;
            };
            spread.add(&numbers);
            full_scale = numbers.full_scale();
            is_photograph &= numbers.colours == 3 || spread.pictures == 1 && picture.format == SampleFormat::Unsigned;
        }
        // Samples that use their type's own range stay as they are. Those of a grey stack seldom do.
        let is_within_scale = spread.least >= 0.0 && spread.most <= full_scale;
        let is_fit = is_within_scale && (is_photograph || spread.is_widened) && !spread.is_black_in([0.0, full_scale]);
        let is_all_zeros = spread.least == 0.0 && spread.most == 0.0;
        self.range = match spread.stored {
            _ if self.levels.is_some() => Some(spread.range()),
            Some(stored) if !spread.is_black_in(stored) => Some(stored).filter(|&stored| stored != [0.0, full_scale]),
            _ => (!is_fit && !is_all_zeros).then(|| spread.range()),
        };
        Ok(())
    }

    pub(crate) fn apply(self, stream: Stream) -> Stream {
        if self.levels.is_none() && !matches!(self.target, Some(Target::Gif | Target::Png)) {
            return stream;
        }
        let mut spaces = LastSpace::default();
        Stage::after(stream, move |picture| Ok(self.step_for(picture, &mut spaces)))
    }

    fn step_for(self, picture: &Picture, spaces: &mut LastSpace) -> Option<Render> {
        let numbers = Numbers::of(picture);
        let range = self.range.filter(|_| numbers.as_ref().is_some_and(|numbers| self.takes_range(picture, numbers)));
        let is_foreign = matches!(picture.model, Model::TiffOnly(_));
        if is_foreign && numbers.is_none() {
            return None;
        }
        let colours = numbers.map_or(3, |numbers| numbers.colours);
        // A PNG or a TIFF carries the profile of grey or RGB, and its viewers honour it.
        let wants_srgb = colours == 4 || self.target == Some(Target::Gif) && !picture.metadata.is_profile_ignored;
        let conversion = wants_srgb.then(|| spaces.conversion(&picture.metadata)).flatten();
        let conversion = conversion.filter(|conversion| {
            (conversion.channels == 4) == (colours == 4) && (conversion.channels > 1 || picture.is_grey())
        });
        let is_rounded = self.rounds_to_8_bits && picture.layout.bits > 8;
        let is_needed = is_foreign || is_rounded || range.is_some() || conversion.is_some();
        is_needed.then_some(Render { range, conversion, is_asked: self.levels.is_some() })
    }
}

/// The conversion from the colour space that was stated last. Making one takes milliseconds.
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

struct Render {
    range: Option<[f64; 2]>,
    conversion: Option<ToSrgb>,
    is_asked: bool,
}

impl Render {
    /// The grey of each sample, for a large picture of 16-bit grey, where looking it up is quicker.
    fn table_for(&self, picture: &Picture, numbers: &Numbers, layout: Layout) -> Option<Vec<u8>> {
        let is_deep_grey =
            picture.layout == Layout::direct(true, false, true) && picture.format == SampleFormat::Unsigned;
        let range = self.range.unwrap_or([0.0, numbers.full_scale()]);
        let grey = |sample: u16| narrow(colour_of(numbers, &[sample.into()], range, false).0)[0];
        let is_worth_it = picture.whole().pixels() > 2 << 16;
        (is_deep_grey && layout == Layout::BYTE && is_worth_it).then(|| (0..=u16::MAX).map(grey).collect())
    }
}

impl Step for Render {
    fn canvas_for(&self, picture: &Picture) -> Result<Picture, Error> {
        let numbers = Numbers::of(picture);
        let is_grey = numbers.as_ref().is_some_and(|numbers| numbers.colours == 1) && self.conversion.is_none();
        let may_lack_data =
            picture.format == SampleFormat::Float || numbers.as_ref().is_some_and(|numbers| numbers.no_data.is_some());
        let has_alpha = may_lack_data || numbers.map_or_else(|| picture.has_alpha(), |numbers| numbers.alpha.is_some());
        let canvas = Picture::blank(picture.width, picture.height, Layout::direct(is_grey, has_alpha, false))?;
        let origin = if may_lack_data { Origin::Composited } else { picture.origin };
        Ok(Picture { origin, is_edited: picture.is_edited, ..canvas })
    }

    fn metadata(&self, picture: &Picture) -> Metadata {
        let mut metadata = Metadata::clone(&picture.metadata);
        let Self { range, conversion, is_asked } = self;
        metadata.meaning.clear();
        metadata.display_range = None;
        metadata.lose_verbatim();
        metadata.plane.iter_mut().for_each(|plane| plane.is_remapped = true);
        metadata.tags.retain(|(tag, _)| !OF_THE_SAMPLES.contains(tag));
        if conversion.is_some() || Numbers::of(picture).is_some_and(|numbers| numbers.photometric > 2) {
            metadata.icc_profile = None;
            metadata.chunks.retain(|chunk| !profile::CHUNKS.contains(&&chunk.name));
        }
        let short = |number: f64| {
            if number.abs() < 1e9 && number.fract() == 0.0 {
                number
            } else {
                format!("{number:.3e}").parse().unwrap_or(number)
            }
        };
        metadata.adapted.extend(match (range, &picture.model) {
            (Some(_), _) if *is_asked => None,
            (Some([black, white]), _) => {
                Some(format!("samples from {} to {} {}", short(*black), short(*white), wording::RANGE_SHOWN))
            }
            (None, Model::TiffOnly(what)) => {
                Some(format!("a picture of {what} is converted to plain colours of 8 bits"))
            }
            (None, _) => conversion.is_some().then(|| wording::MADE_SRGB.into()),
        });
        metadata
    }

    fn draw(&self, picture: &Picture, changed: Area, canvas: &mut Picture) -> Result<Area, Error> {
        let Self { range, conversion, .. } = self;
        let numbers = Numbers::of(picture);
        if let Some(table) = numbers.as_ref().and_then(|numbers| self.table_for(picture, numbers, canvas.layout)) {
            let rows = changed.top * picture.width..changed.rows().end * picture.width;
            let samples = &picture.samples.as_chunks().0[rows.clone()];
            for (grey, &sample) in canvas.samples[rows].iter_mut().zip(samples) {
                *grey = table[usize::from(u16::from_le_bytes(sample))];
            }
            return Ok(changed);
        }
        let mut samples = Vec::new();
        let mut bytes = Vec::new();
        for y in changed.rows() {
            let span = canvas.span(y, 0..picture.width);
            let is_ink = conversion.as_ref().is_some_and(|conversion| conversion.channels == 4);
            let (mut colours, alphas): (Vec<Colour>, Vec<u16>) = match &numbers {
                Some(numbers) => {
                    numbers.read(y, &mut samples);
                    let range = range.unwrap_or([0.0, numbers.full_scale()]);
                    samples
                        .chunks_exact(picture.layout.channels)
                        .map(|pixel| colour_of(numbers, pixel, range, is_ink))
                        .unzip()
                }
                None => picture.colours(y, 0..picture.width).map(|colour| (colour, colour[3])).unzip(),
            };
            conversion.iter().for_each(|conversion| conversion.convert(&mut colours));
            bytes.clear();
            for ([red, green, blue, _], alpha) in colours.into_iter().zip(alphas) {
                put([red, green, blue, alpha], canvas.layout, &mut bytes);
            }
            canvas.samples[span].copy_from_slice(&bytes);
        }
        Ok(changed)
    }
}

/// A pixel's red, green and blue, or its four inks if a profile is to convert them; and its alpha.
fn colour_of(numbers: &Numbers, pixel: &[f64], [black, white]: [f64; 2], is_ink: bool) -> (Colour, u16) {
    let to_16_bits = |share: f64| (share * f64::from(OPAQUE) + 0.5) as u16;
    if !pixel[..numbers.colours].iter().any(|&sample| numbers.is_data(sample)) {
        return ([0; 4], 0);
    }
    let alpha = numbers.alpha.map_or(1.0, |at| pixel[at] / numbers.full_scale());
    let coverage = if numbers.is_premultiplied && alpha > 0.0 { alpha } else { 1.0 };
    let shares =
        std::array::from_fn(|at| pixel.get(at).map_or(0.0, |sample| (sample / coverage - black) / (white - black)));
    let [red, green, blue] = spaces::to_rgb(numbers, shares);
    let colour = if is_ink { shares } else { [red, green, blue, 1.0] };
    (colour.map(to_16_bits), to_16_bits(alpha))
}
