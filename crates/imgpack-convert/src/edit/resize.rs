//! Resampling with a filter and premultiplied alpha, by `fast_image_resize`.

use std::ops::Range;

use fast_image_resize::images::Image;
use fast_image_resize::{FilterType, PixelType, ResizeAlg, ResizeOptions, Resizer};
use imgpack_core::Area;
use imgpack_tiff::SampleFormat;

use super::Filter;
use super::alpha::Alpha;
use crate::Error;
use crate::picture::{Layout, Model, Origin, Picture, check_size, number_of, put_number, swap_pairs};
use crate::source::tiff::{LAB, OTHER_SPACE};

/// How far the filter reaches, in pixels of the coarser picture, with one to spare for rounding.
const REACH: f64 = 3.0 + 1.0;

pub(super) fn canvas_for(picture: &Picture, size: Area) -> Result<Picture, Error> {
    if let Model::TiffOnly(what) = picture.model {
        if !is_of_numbers(picture) {
            let cause = format!("a picture of {what} can be resized in this layout only with the nearest filter");
            return Err(Error::InvalidRequest(cause));
        }
        return Ok(picture.like(Picture::blank(size.width, size.height, picture.layout)?));
    }
    let origin = if picture.origin == Origin::Stored { Origin::Stored } else { Origin::Composited };
    Ok(Picture { origin, ..Picture::blank(size.width, size.height, picture.plain_layout())? })
}

/// Whether [`number_of`] reads its samples.
fn is_of_numbers(picture: &Picture) -> bool {
    matches!(picture.layout.bits, 16 | 32 | 64) || picture.layout.bits == 8 && picture.format != SampleFormat::Float
}

fn pixel_type(layout: Layout, format: SampleFormat) -> Option<PixelType> {
    use PixelType::*;
    let types = match (format, layout.bits) {
        (SampleFormat::Unsigned, 8) => [U8, U8x2, U8x3, U8x4],
        (SampleFormat::Unsigned, 16) => [U16, U16x2, U16x3, U16x4],
        (SampleFormat::Float, 32) if cfg!(target_endian = "little") => [F32, F32x2, F32x3, F32x4],
        _ => return None,
    };
    types.get(layout.channels - 1).copied()
}

/// Samples are not mixed where a mask or one value means "no data", as NaN always does, where some are signed, as Lab's are,
/// or where they may be indexes, as in a palette with alpha.
pub(super) fn may_mix(picture: &Picture) -> bool {
    let is_finite = |sample| number_of(sample, picture.format).is_finite();
    let is_float = picture.format == SampleFormat::Float && is_of_numbers(picture);
    let has_gaps = picture.metadata.no_data().is_some()
        || picture.metadata.mask.is_some()
        || is_float && !picture.samples.chunks_exact(picture.layout.bits / 8).all(is_finite);
    !has_gaps && !matches!(picture.model, Model::TiffOnly(LAB | OTHER_SPACE))
}

/// Gives each channel of `samples` to `filter` as 32-bit floats, for the layouts that the resizer lacks.
fn by_channel(
    samples: &[u8],
    picture: &Picture,
    filter: impl Fn(&[u8]) -> Result<Vec<u8>, Error>,
) -> Result<Vec<u8>, Error> {
    let size = picture.layout.bits / 8;
    let channels = picture.layout.channels;
    let mut result = Vec::new();
    for channel in 0..channels {
        let numbers = samples.chunks_exact(size).skip(channel).step_by(channels);
        let floats: Vec<u8> =
            numbers.flat_map(|sample| (number_of(sample, picture.format) as f32).to_le_bytes()).collect();
        let filtered = filter(&floats)?;
        let filtered = filtered.as_chunks().0;
        result.resize(filtered.len() * channels * size, 0);
        for (sample, &float) in result.chunks_exact_mut(size).skip(channel).step_by(channels).zip(filtered) {
            put_number(f32::from_le_bytes(float).into(), picture.format, sample);
        }
    }
    Ok(result)
}

/// One direction of a resizing.
struct Axis {
    from: usize,
    to: usize,
}

impl Axis {
    /// Source pixels for each new one.
    fn step(&self) -> f64 {
        self.from as f64 / self.to as f64
    }

    /// The new pixels that the source's `changed` ones have a part in.
    fn affected(&self, changed: Range<usize>) -> Range<usize> {
        let reach = REACH * self.step().max(1.0);
        let start = (changed.start as f64 - reach) / self.step();
        let end = (changed.end as f64 + reach) / self.step();
        start as usize..self.to.min(end.ceil() as usize)
    }

    /// The source pixels that have a part in the `new` ones.
    fn needed(&self, new: &Range<usize>) -> Range<usize> {
        let reach = REACH * self.step().max(1.0);
        let start = new.start as f64 * self.step() - reach;
        let end = new.end as f64 * self.step() + reach;
        start as usize..self.from.min(end.ceil() as usize)
    }

    /// Where the `new` pixels start within the `needed` ones, and how many of those they span.
    fn window(&self, new: &Range<usize>, needed: &Range<usize>) -> (f64, f64) {
        let start = new.start as f64 * self.step() - needed.start as f64;
        // Rounding must not carry the end past the last pixel.
        let room = (needed.len() as f64 - start) * (1.0 - f64::EPSILON);
        (start, room.min(new.len() as f64 * self.step()))
    }
}

/// Brings `canvas` up to date with what `changed` in `picture`, and gives what changed there.
pub(super) fn draw(picture: &Picture, changed: Area, canvas: &mut Picture, filter: Filter) -> Result<Area, Error> {
    let failed = |error: &dyn std::fmt::Display| Error::InvalidRequest(format!("cannot resize: {error}"));
    let across = Axis { from: picture.width, to: canvas.width };
    let down = Axis { from: picture.height, to: canvas.height };
    let area = Area::spanning(across.affected(changed.columns()), down.affected(changed.rows()));
    let needed = Area::spanning(across.needed(&area.columns()), down.needed(&area.rows()));
    let (left, width) = across.window(&area.columns(), &needed.columns());
    let (top, height) = down.window(&area.rows(), &needed.rows());

    let layout = canvas.layout;
    check_size(needed.width.max(area.width), needed.height.max(area.height), layout)?;
    let part = picture.direct_part(needed, layout).samples;
    let filter_type = if filter == Filter::Average { FilterType::Box } else { FilterType::Lanczos3 };
    let options = ResizeOptions::new()
        .resize_alg(ResizeAlg::Convolution(filter_type))
        .use_alpha(canvas.model == Model::Direct)
        .crop(left, top, width, height);
    let resample = |samples: &[u8], layout: Layout, format| {
        let kind = pixel_type(layout, format).ok_or_else(|| failed(&"its samples are of no known kind"))?;
        let mut source = Image::new(needed.width as u32, needed.height as u32, kind);
        source.buffer_mut().copy_from_slice(samples);
        to_native(source.buffer_mut(), layout);
        let mut resized = Image::new(area.width as u32, area.height as u32, kind);
        Resizer::new().resize(&source, &mut resized, &options).map_err(|error| failed(&error))?;
        to_native(resized.buffer_mut(), layout);
        Ok(resized.into_vec())
    };
    let resized = match Alpha::of(picture) {
        _ if pixel_type(layout, canvas.format).is_none() => {
            let floats = Layout { channels: 1, bits: 32 };
            check_size(needed.width.max(area.width), needed.height.max(area.height), floats)?;
            by_channel(&part, picture, |samples| resample(samples, floats, SampleFormat::Float))?
        }
        Some(alpha) => {
            let floats = Layout { bits: 32, ..layout };
            check_size(needed.width.max(area.width), needed.height.max(area.height), floats)?;
            alpha.around(&part, |samples| resample(samples, floats, SampleFormat::Float))?
        }
        None => resample(&part, layout, canvas.format)?,
    };

    for (y, row) in area.rows().zip(resized.chunks_exact(layout.bytes_of(area.width))) {
        let span = canvas.span(y, area.columns());
        canvas.samples[span].copy_from_slice(row);
    }
    Ok(area)
}

/// Turns little-endian samples into the processor's own, and back.
fn to_native(samples: &mut [u8], layout: Layout) {
    if cfg!(target_endian = "big") && layout.bits == 16 {
        swap_pairs(samples);
    }
}
