//! Pictures as a PNG or an APNG.

mod animation;
mod filters;
mod header;

use std::borrow::Cow;
use std::io::Write;

use filters::compress;

use super::Encoding;
use super::survey::{self, Survey};
use crate::picture::{Layout, Model, OPAQUE, Picture, Position};
use crate::png_chunk::{MAX_CHUNK, write_chunk};
use crate::report::Warnings;
use crate::{Format, Result};

pub(crate) fn write(encoding: &Encoding, output: &mut dyn Write, warnings: &mut Warnings) -> Result<()> {
    let survey = Survey::of(encoding, warnings)?;
    if survey.whole.width.max(survey.whole.height) > i32::MAX as usize {
        return Err(Format::Png.refuse("more than 2,147,483,647 pixels a side", "TIFF can"));
    }
    let metadata = survey.metadata.clone();
    match encoding.animation.plays {
        Some(plays) => animation::write(encoding, survey, plays, output, warnings)?,
        None => {
            let mut stream = encoding.play(0.0)?;
            stream.advance()?;
            let picture = stream.canvas().compacted();
            let picture = in_png_layout(&picture, warnings);
            header::write(&picture, &metadata, output, warnings)?;
            let packed =
                compress(&picture.samples, picture.width, picture.layout, encoding.options.level, encoding.monitor);
            encoding.monitor.check()?;
            for data in packed.chunks(MAX_CHUNK) {
                write_chunk(output, b"IDAT", &[data])?;
            }
            encoding.monitor.advance(1.0 - survey::SHARE);
        }
    }
    header::write_chunks(&metadata, Position::AfterPixels, output)?;
    write_chunk(output, b"IEND", &[])
}

/// The picture in a layout that PNG has: its own, where PNG has that.
fn in_png_layout<'a>(picture: &'a Picture, warnings: &mut Warnings) -> Cow<'a, Picture> {
    const BLACK: [u16; 4] = [0, 0, 0, OPAQUE];
    let Picture { width, height, layout, .. } = *picture;
    let indexes = || (0..height).flat_map(|y| picture.values(y, 0..width));
    match &picture.model {
        Model::Palette(palette) if layout.bits <= 8 && !picture.is_deep() => {
            // TIFF and GIF pad their palettes with black, and an index past the end shows as black.
            let used = usize::from(indexes().max().unwrap_or(0)) + 1;
            let coloured = palette.iter().rposition(|&colour| colour != BLACK).map_or(0, |last| last + 1);
            let palette = palette.iter().copied().chain(std::iter::repeat(BLACK)).take(used.max(coloured)).collect();
            let plain = match layout.bits {
                1 | 2 | 4 | 8 => Picture::of(width, height, layout, picture.samples.clone()),
                _ => Picture::of(width, height, Layout::BYTE, indexes().map(|index| index as u8).collect()),
            };
            Cow::Owned(Picture { model: Model::Palette(palette), ..plain })
        }
        Model::Inverted if layout.channels == 1 => {
            Cow::Owned(Picture::of(width, height, layout, picture.samples.iter().map(|byte| !byte).collect()))
        }
        Model::Direct | Model::Keyed(_) if layout.channels == 1 || layout.bits >= 8 => Cow::Borrowed(picture),
        model => {
            warnings
                .drop_if(matches!(model, Model::Palette(_)), "the 16-bit palette; the pixels have its colours instead");
            warnings
                .drop_if(layout.bits < 8 && layout.channels > 1, "the bit depth; the samples are widened to 8 bits");
            Cow::Owned(picture.to_plain())
        }
    }
}
