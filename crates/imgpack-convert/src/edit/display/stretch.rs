//! The step that maps a range of samples to 8 bits for a TIFF. The bands stay, and so does what they measure.

use std::sync::Arc;

use imgpack_core::Area;
use imgpack_tiff::SampleFormat;
use rayon::prelude::*;

use crate::edit::stage::Step;
use crate::error::wording;
use crate::picture::{DataReader, Layout, Meaning, Metadata, NoData, Picture, Scale, Space, Subject};
use crate::{Error, Target};

const WHITE: f64 = 255.0;

/// The samples that become 0 and 255.
pub(super) struct Stretch(pub(super) [f64; 2]);

/// A mask of the pixels of `picture` in which some band has data. `None` if all have.
fn mask_of_data(picture: &Picture, meaning: &Meaning) -> Option<Picture> {
    let mut reader = DataReader::new(picture, meaning, picture.metadata.mask.as_deref());
    let mut shown = Vec::with_capacity(picture.whole().pixels());
    let mut row = Vec::new();
    let has_data =
        |pixel: &[f64]| pixel.iter().zip(&meaning.bands).any(|(sample, band)| !band.is_alpha() && !sample.is_nan());
    for y in 0..picture.height {
        reader.read(y, 0..picture.width, &mut row);
        shown.extend(row.chunks_exact(picture.layout.channels).map(|pixel| u8::from(has_data(pixel))));
    }
    shown.contains(&0).then(|| Picture::mask_of(picture.width, &shown))
}

impl Step for Stretch {
    fn canvas_for(&self, picture: &Picture) -> Result<Picture, Error> {
        let Self([black, white]) = *self;
        let mut meaning = Meaning { no_data: NoData::default(), ..picture.meaning().into_owned() };
        let is_of_heights =
            meaning.subject == Subject::Map && matches!(meaning.space, Space::Grey(_)) && meaning.primaries.is_none();
        for band in meaning.bands.iter_mut().filter(|band| !band.is_alpha()) {
            let Scale { factor, offset } = band.scale;
            if is_of_heights || band.scale != Scale::NONE {
                band.scale = Scale { factor: factor * (white - black) / WHITE, offset: offset + factor * black };
            }
            band.display_range = None;
        }
        let canvas = Picture::blank(picture.width, picture.height, Layout { bits: 8, ..picture.layout })?;
        Ok(Picture { origin: picture.origin, is_edited: picture.is_edited, ..canvas }.with_meaning(meaning))
    }

    fn metadata(&self, picture: &Picture) -> Result<Metadata, Error> {
        let mut metadata = Metadata::clone(&picture.metadata);
        metadata.forget_values();
        let meaning = picture.meaning();
        // Every sample of 8 bits is taken, so gaps go into a mask.
        if meaning.no_data.is_stated() || picture.format == SampleFormat::Float {
            match mask_of_data(picture, &meaning) {
                None => {}
                Some(_) if meaning.subject == Subject::Stack => metadata.lose("NaN, which becomes 0"),
                Some(mask) => {
                    metadata.mask = Some(Arc::new(mask));
                    metadata.keep_in(Some(Target::Tiff), wording::MASK);
                }
            }
        }
        Ok(metadata)
    }

    fn draw(&self, picture: &Picture, changed: Area, canvas: &mut Picture) -> Result<Area, Error> {
        let meaning = picture.meaning();
        let whole_range = [0.0, picture.sample_type().full_scale()];
        let ranges: Vec<_> =
            meaning.bands.iter().map(|band| if band.is_alpha() { whole_range } else { self.0 }).collect();
        let samples = canvas.sample_type();
        let row_bytes = canvas.row_bytes();
        let rows =
            canvas.samples[changed.top * row_bytes..][..changed.height * row_bytes].par_chunks_exact_mut(row_bytes);
        let start = || (DataReader::new(picture, &meaning, None), Vec::new());
        rows.zip(changed.rows()).for_each_init(start, |(reader, numbers), (row, y)| {
            reader.read(y, 0..picture.width, numbers);
            for (number, [black, white]) in numbers.iter_mut().zip(ranges.iter().cycle()) {
                *number = (*number - black) / (white - black) * WHITE;
            }
            samples.write(numbers, row);
        });
        Ok(changed)
    }
}
