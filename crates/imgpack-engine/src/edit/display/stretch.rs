//! The step that maps a range of samples to 8 bits for a TIFF. The bands stay, and so does what they measure.

use std::sync::Arc;

use imgpack_core::Area;
use imgpack_tiff::SampleFormat;
use rayon::prelude::*;

use crate::edit::stage::Step;
use crate::picture::{DataReader, Layout, Meaning, Metadata, NoData, Picture, Scale, Space, Subject};
use crate::{Format, Part, Result};

const WHITE: f64 = 255.0;

/// The samples that become 0 and 255.
pub(super) struct Stretch(pub(super) [f64; 2]);

/// Where a picture has data.
struct Coverage {
    /// For each pixel, 1 if some band has data and else 0.
    shown: Vec<u8>,
    /// Whether some pixel has data in one band and none in another.
    differs_by_band: bool,
}

impl Coverage {
    fn of(picture: &Picture, meaning: &Meaning) -> Self {
        let mut reader = DataReader::new(picture, meaning, picture.metadata.mask.as_deref());
        let mut coverage = Self { shown: Vec::with_capacity(picture.whole().pixels()), differs_by_band: false };
        let bands: Vec<usize> = (0..meaning.bands.len()).filter(|&band| !meaning.bands[band].is_alpha()).collect();
        let mut row = Vec::new();
        for y in 0..picture.height {
            reader.read(y, 0..picture.width, &mut row);
            for pixel in row.chunks_exact(picture.layout.channels) {
                let with_data = bands.iter().filter(|&&band| !pixel[band].is_nan()).count();
                coverage.shown.push(u8::from(with_data > 0));
                coverage.differs_by_band |= (1..bands.len()).contains(&with_data);
            }
        }
        coverage
    }
}

impl Step for Stretch {
    fn canvas_for(&self, picture: &Picture) -> Result<Picture> {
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
        Ok(Picture { origin: picture.origin, ..canvas }.with_meaning(meaning))
    }

    fn metadata(&self, picture: &Picture) -> Result<Metadata> {
        let mut metadata = Metadata::clone(&picture.metadata);
        metadata.forget_values();
        let meaning = picture.meaning();
        // All 256 values are in use and none is left to mean no data, so gaps go into a mask.
        if meaning.no_data.is_stated() || picture.format == SampleFormat::Float {
            let Coverage { shown, differs_by_band } = Coverage::of(picture, &meaning);
            let has_gaps = shown.contains(&0);
            // A mask among the planes of a stack would be taken for one of them.
            let gets_mask = has_gaps && meaning.subject != Subject::Stack;
            if gets_mask {
                metadata.mask = Some(Arc::new(Picture::mask_of(picture.width, &shown)));
                metadata.keep_in(Some(Format::Tiff), Part::MASK);
            }
            if differs_by_band || has_gaps && !gets_mask {
                metadata.lose("the gaps that no mask can mark, which become 0");
            }
        }
        Ok(metadata)
    }

    fn draw(&self, picture: &Picture, changed: Area, canvas: &mut Picture) -> Result<Area> {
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
