//! Pictures as a PNG or an APNG.

mod animation;
mod filters;
mod header;

use std::borrow::Cow;
use std::io::Write;

use imgpack_tiff::Level;

use super::Job;
use super::survey::{self, Survey};
use crate::notes::Notes;
use crate::picture::{Layout, Model, OPAQUE, Picture, Position, swap_pairs};
use crate::{Error, Target};
use filters::Rows;

/// The most data in a chunk. The format's limit is 2 GiB, and some decoders hold a chunk whole.
const MAX_CHUNK: usize = 64 << 20;

pub(crate) fn write(job: &Job, output: &mut dyn Write, notes: &mut Notes) -> Result<(), Error> {
    let survey = Survey::of(job, Target::Png, notes)?;
    if survey.whole.width.max(survey.whole.height) > i32::MAX as usize {
        return Err(Target::Png.refuse("more than 2,147,483,647 pixels a side", "TIFF can"));
    }
    let metadata = survey.metadata.clone();
    match job.film.plays {
        Some(plays) => animation::write(job, survey, plays, output, notes)?,
        None => {
            let mut stream = job.play(&|| {})?;
            stream.advance()?;
            let picture = stream.canvas().compacted();
            let picture = in_png_layout(&picture, notes);
            header::write(&picture, &metadata, output, notes)?;
            for data in
                compress(&picture.samples, picture.width, picture.layout, job.encoding.tiff.level).chunks(MAX_CHUNK)
            {
                write_chunk(output, b"IDAT", &[data])?;
            }
            (job.progress)(1.0 - survey::SHARE);
        }
    }
    header::write_chunks(&metadata, Position::AfterPixels, output)?;
    write_chunk(output, b"IEND", &[])
}

/// Writes a chunk whose data is `parts`, one after the other.
pub(crate) fn write_chunk(output: &mut dyn Write, name: &[u8; 4], parts: &[&[u8]]) -> Result<(), Error> {
    let len: usize = parts.iter().map(|part| part.len()).sum();
    let mut sum = crc32fast::Hasher::new();
    sum.update(name);
    parts.iter().for_each(|part| sum.update(part));
    output.write_all(&(len as u32).to_be_bytes()).map_err(Error::Write)?;
    output.write_all(name).map_err(Error::Write)?;
    parts.iter().try_for_each(|part| output.write_all(part)).map_err(Error::Write)?;
    output.write_all(&sum.finalize().to_be_bytes()).map_err(Error::Write)
}

/// The picture in a layout that PNG has: its own, where PNG has that.
fn in_png_layout<'a>(picture: &'a Picture, notes: &mut Notes) -> Cow<'a, Picture> {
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
            notes
                .drop_if(matches!(model, Model::Palette(_)), "the 16-bit palette; the pixels have its colours instead");
            notes.drop_if(layout.bits < 8 && layout.channels > 1, "the bit depth; the samples are widened to 8 bits");
            Cow::Owned(picture.to_plain())
        }
    }
}

/// The zlib stream of rows of `width` pixels.
fn compress(samples: &[u8], width: usize, layout: Layout, level: Level) -> Vec<u8> {
    let mut bytes = Cow::Borrowed(samples);
    if layout.bits == 16 {
        swap_pairs(bytes.to_mut());
    }
    Rows { bytes: &bytes, row_bytes: layout.bytes_of(width), pixel_bytes: layout.bytes_of(1) }.compress(level)
}
