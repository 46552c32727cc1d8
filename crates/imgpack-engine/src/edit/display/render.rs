//! The step that gives a picture plain colours in place of its bands, and transparency in place of its gaps.

use std::sync::Arc;

use imgpack_core::Area;
use imgpack_tiff::SampleFormat;
use rayon::prelude::*;

use super::colours::Colouring;
use super::profile::{self, ToSrgb};
use crate::edit::stage::Step;
use crate::picture::{Alpha, Colour, DataReader, Layout, Meaning, Metadata, Model, Origin, Picture, Role, Space, put};
use crate::{Error, Part, Result, Warning};

/// Tags that describe the colour space of the old samples.
const OF_THE_COLOURS: [u16; 11] = [301, 318, 319, 332, 333, 334, 336, 337, 529, 531, 532];

/// Fewer rows are not worth a task of their own.
const ROWS_PER_TASK: usize = 16;

pub(in crate::edit) struct Render {
    /// For each band that is shown, the samples that become black and white, unless those are its type's own.
    pub(super) ranges: Vec<Option<[f64; 2]>>,
    pub(super) conversion: Option<ToSrgb>,
    /// Whether 16-bit samples keep their depth if they get no range.
    pub(super) may_be_deep: bool,
    pub(super) occasion: Occasion,
}

/// Why a picture gets colours.
#[derive(Clone, Copy, PartialEq, Eq)]
pub(super) enum Occasion {
    /// The target format can show the picture only as plain colours.
    Format,
    /// The caller gave levels, and so need not be told of them.
    Levels,
    /// An edit paints or mixes colours, whatever the format.
    Edit,
}

impl Render {
    pub(super) fn can_show(picture: &Picture) -> bool {
        picture.sample_type().is_number() && !matches!(picture.meaning().space, Space::Other(_) | Space::Mask)
    }

    /// The step that `picture` needs before its colours can be painted or mixed, if it needs one.
    pub(in crate::edit) fn before_colouring(picture: &Picture) -> Result<Option<Self>> {
        if picture.model != Model::Bands && !picture.states_gaps() {
            return Ok(None);
        }
        let meaning = picture.meaning();
        if !Self::can_show(picture) || !picture.sample_type().is_ordinary() && meaning.space != Space::Palette {
            let what = picture.name_of_samples();
            let remedy = if Self::can_show(picture) { ", until levels are given for it" } else { "" };
            return Err(Error::invalid(format!("a picture of {what} has no colours to paint with{remedy}")));
        }
        let conversion = (meaning.space == Space::Cmyk).then(|| ToSrgb::of(&picture.metadata)).flatten();
        let conversion = conversion.filter(|conversion| conversion.suits(&meaning));
        Ok(Some(Self {
            ranges: vec![None; meaning.shown_bands().len()],
            conversion,
            may_be_deep: true,
            occasion: Occasion::Edit,
        }))
    }

    fn has_range(&self) -> bool {
        self.ranges.iter().any(Option::is_some)
    }

    /// Whether the colour of a pixel follows from one sample of at most `bits` bits.
    fn is_by_one_sample(picture: &Picture, bits: usize) -> bool {
        let is_unsigned = picture.format == SampleFormat::Unsigned;
        is_unsigned && picture.layout.channels == 1 && picture.layout.bits <= bits && picture.metadata.mask.is_none()
    }

    /// Whether the samples can stay, as indexes into a palette of how they show.
    fn gives_palette(&self, picture: &Picture) -> bool {
        let has_own_look = |meaning: &Arc<Meaning>| {
            meaning.bands[0].lut.is_some() || self.has_range() && self.occasion != Occasion::Levels
        };
        Self::is_by_one_sample(picture, 8) && picture.meaning.as_ref().is_some_and(has_own_look)
    }

    /// The colour of each sample that `picture` can have in its one band.
    fn colours_by_sample(&self, picture: &Picture) -> Vec<Colour> {
        let meaning = picture.meaning();
        let samples: Vec<f64> = (0..1u32 << picture.layout.bits).map(f64::from).collect();
        let mut data = samples.clone();
        DataReader::new(picture, &meaning, None).mark_gaps(0, 0..samples.len(), &mut data);
        Colouring::new(&meaning, picture.sample_type(), &self.ranges, self.conversion.as_ref()).colours(&samples, &data)
    }

    /// The warnings about how `picture` is rendered.
    fn warnings(&self, picture: &Picture) -> Vec<Warning> {
        let short = |number: f64| {
            if number.abs() < 1e9 && number.fract() == 0.0 {
                number
            } else {
                format!("{number:.3e}").parse().unwrap_or(number)
            }
        };
        let of_range = |[black, white]: [f64; 2]| Warning::RangeShown(format!("{} to {}", short(black), short(white)));
        let mut warnings: Vec<Warning> =
            self.ranges.iter().flatten().filter(|_| self.occasion != Occasion::Levels).copied().map(of_range).collect();
        let is_converted = picture.model == Model::Bands && !loses_nothing(picture);
        if !self.has_range() && is_converted {
            warnings.push(Warning::Adapted(format!(
                "a picture of {} is converted to plain colours",
                picture.name_of_samples()
            )));
        } else if !self.has_range() && self.conversion.is_some() {
            warnings.push(Warning::MadeSrgb);
        }
        warnings
    }
}

/// Whether plain colours say all that the bands of `picture` do.
fn loses_nothing(picture: &Picture) -> bool {
    let meaning = picture.meaning();
    let is_plain_space = matches!(meaning.space, Space::Grey(_) | Space::Rgb | Space::Palette);
    let is_binary = |band: usize| {
        let full = picture.sample_type().full_scale() as u16;
        let alphas = |y| picture.values(y, 0..picture.width).skip(band).step_by(picture.layout.channels);
        (0..picture.height).flat_map(alphas).all(|alpha| alpha == 0 || alpha == full)
    };
    is_plain_space
        && picture.sample_type().is_ordinary()
        && unshown_bands(&meaning) == 0
        && meaning.alpha().is_none_or(|(band, kind)| kind != Alpha::Premultiplied || is_binary(band))
}

fn unshown_bands(meaning: &Meaning) -> usize {
    meaning.bands.len().saturating_sub(meaning.shown_bands().len() + usize::from(meaning.alpha().is_some()))
}

impl Step for Render {
    fn canvas_for(&self, picture: &Picture) -> Result<Picture> {
        let meaning = picture.meaning();
        let band = &meaning.bands[0];
        if self.gives_palette(picture) {
            let lut = Some(self.colours_by_sample(picture).into());
            let mut indexes = Meaning { subject: meaning.subject, ..Meaning::of(Space::Palette, 1, []) };
            indexes.bands[0].lut = lut;
            indexes.bands[0].role = if band.role == Role::Class { Role::Class } else { Role::Colour };
            let canvas = Picture::blank(picture.width, picture.height, picture.layout)?;
            return Ok(canvas.with_meaning(indexes));
        }
        let is_one_band = matches!(meaning.space, Space::Grey(_)) && meaning.primaries.is_none();
        let is_grey = is_one_band && band.lut.is_none() && self.conversion.is_none();
        let may_lack_data = picture.format == SampleFormat::Float || picture.states_gaps();
        let has_alpha =
            may_lack_data || meaning.alpha().is_some() || picture.model != Model::Bands && picture.has_alpha();
        let is_deep =
            self.may_be_deep && !self.has_range() && picture.sample_type().is_ordinary() && picture.layout.bits == 16;
        let layout = Layout::direct(is_grey, has_alpha, is_deep);
        let origin = if may_lack_data && self.occasion != Occasion::Edit { Origin::Composited } else { picture.origin };
        let canvas = Picture { origin, ..Picture::blank(picture.width, picture.height, layout)? };
        // Grey keeps its role and subject if its values stay. A band of classes keeps them even if it gets a range.
        if picture.meaning.is_none() || !is_one_band || self.has_range() && band.role != Role::Class {
            return Ok(canvas);
        }
        let mut grey = Meaning::plain(layout.channels);
        grey.set_subject(meaning.subject);
        grey.bands.iter_mut().filter(|own| !own.is_alpha()).for_each(|own| own.role = band.role);
        Ok(canvas.with_meaning(grey))
    }

    fn metadata(&self, picture: &Picture) -> Result<Metadata> {
        let mut metadata = Metadata::clone(&picture.metadata);
        let meaning = picture.meaning();
        metadata.forget_bands(picture);
        metadata.lose_verbatim();
        metadata.drop_mask();
        metadata.tags.retain(|(tag, _)| !OF_THE_COLOURS.contains(tag));
        if self.conversion.is_some() || !matches!(meaning.space, Space::Grey(_) | Space::Rgb | Space::Palette) {
            metadata.icc_profile = None;
            metadata.chunks.retain(|chunk| !profile::CHUNKS.contains(&&chunk.name));
            let parts = profile::CHUNKS.map(Part::chunk);
            metadata.others.retain(|other| !parts.contains(&other.part));
        }
        if self.has_range() && unshown_bands(&meaning) > 0 {
            metadata.lose("the bands that are no colours");
        }
        if self.occasion == Occasion::Edit && picture.states_gaps() {
            metadata.lose("the mask or no-data value; the gaps are taken as transparent");
        }
        metadata.adapted.extend(self.warnings(picture));
        Ok(metadata)
    }

    fn draw(&self, picture: &Picture, changed: Area, canvas: &mut Picture) -> Result<Area> {
        if self.gives_palette(picture) {
            canvas.samples.copy_from_slice(&picture.samples);
            return Ok(changed);
        }
        let layout = canvas.layout;
        let row_bytes = canvas.row_bytes();
        let rows =
            canvas.samples[changed.top * row_bytes..][..changed.height * row_bytes].par_chunks_exact_mut(row_bytes);
        let rows = rows.with_min_len(ROWS_PER_TASK).zip(changed.rows());
        let bytes_of = |colours: Vec<Colour>| {
            let mut bytes = Vec::with_capacity(layout.bytes_of(colours.len()));
            colours.into_iter().for_each(|colour| put(colour, layout, &mut bytes));
            bytes
        };
        let columns = || 0..picture.width;
        if picture.meaning.is_none() && matches!(picture.model, Model::Palette(_) | Model::Keyed(_)) {
            rows.for_each(|(row, y)| {
                let mut colours: Vec<Colour> = picture.colours(y, columns()).collect();
                self.conversion.iter().for_each(|conversion| conversion.convert(&mut colours));
                row.copy_from_slice(&bytes_of(colours));
            });
        } else if Self::is_by_one_sample(picture, 16) && picture.whole().pixels() > 2 << picture.layout.bits {
            // In a large picture it is quicker to look each sample up.
            let table = bytes_of(self.colours_by_sample(picture));
            let size = layout.bytes_of(1);
            rows.for_each(|(row, y)| {
                let samples = picture.values(y, columns()).map(usize::from);
                if size == 1 {
                    row.iter_mut().zip(samples).for_each(|(grey, sample)| *grey = table[sample]);
                } else {
                    let pixels = row.chunks_exact_mut(size).zip(samples);
                    pixels.for_each(|(pixel, sample)| pixel.copy_from_slice(&table[sample * size..][..size]));
                }
            });
        } else {
            let meaning = picture.meaning();
            let colouring = Colouring::new(&meaning, picture.sample_type(), &self.ranges, self.conversion.as_ref());
            let start = || (DataReader::new(picture, &meaning, picture.metadata.mask.as_deref()), Vec::new());
            rows.for_each_init(start, |(reader, samples), (row, y)| {
                picture.read_numbers(y, columns(), samples);
                let mut data = samples.clone();
                reader.mark_gaps(y, columns(), &mut data);
                row.copy_from_slice(&bytes_of(colouring.colours(samples, &data)));
            });
        }
        Ok(changed)
    }
}
