//! Lanczos by `fast_image_resize`, for samples of 8 or 16 bits that all count alike.

use std::ops::Range;

use fast_image_resize::images::Image;
use fast_image_resize::{FilterType, PixelType, ResizeAlg, ResizeOptions, Resizer};
use imgpack_core::Area;
use imgpack_tiff::SampleFormat;

use super::{Axis, Resampler, Window};
use crate::Error;
use crate::picture::{Alpha, Picture, Role, Space, check_size, swap_pairs};

fn pixel_type(picture: &Picture) -> Option<PixelType> {
    use PixelType::*;
    let types = match (picture.format, picture.layout.bits) {
        (SampleFormat::Unsigned, 8) => [U8, U8x2, U8x3, U8x4],
        (SampleFormat::Unsigned, 16) => [U16, U16x2, U16x3, U16x4],
        _ => return None,
    };
    types.get(picture.layout.channels - 1).copied()
}

/// The rows of `needed`, which is a part of the source.
fn rows<'a>(window: Window<'a>, needed: Area) -> impl Iterator<Item = &'a [u8]> {
    let columns = needed.left - window.left..needed.columns().end - window.left;
    needed.rows().map(move |y| &window.picture.samples[window.picture.span(y - window.top, columns.clone())])
}

/// Whether [`lanczos`] can make this `area`.
pub(super) fn suits(resampler: &Resampler, window: Window, area: Area) -> bool {
    let meaning = resampler.meaning;
    let has_gaps = meaning.no_data.is_stated() || window.mask.is_some();
    if pixel_type(window.picture).is_none()
        || has_gaps
        || meaning.has_role(Role::Class)
        || meaning.space == Space::CieLab
    {
        return false;
    }
    let Some((band, _)) = meaning.alpha().filter(|(_, kind)| *kind != Alpha::Unstated) else { return true };
    let size = window.picture.layout.bits / 8;
    let pixel_bytes = window.picture.layout.bytes_of(1);
    let all_of = |row: &[u8], byte: usize| row[byte..].iter().step_by(pixel_bytes).fold(0xFF, |all, alpha| all & alpha);
    rows(window, resampler.needed(area)).all(|row| (0..size).all(|byte| all_of(row, band * size + byte) == 0xFF))
}

/// Where the `new` pixels start within the `needed` ones, and how many of those they span.
fn crop(axis: Axis, new: Range<usize>, needed: Range<usize>) -> (f64, f64) {
    let start = new.start as f64 * axis.step() - needed.start as f64;
    // Rounding must not carry the end past the last pixel.
    let room = (needed.len() as f64 - start) * (1.0 - f64::EPSILON);
    (start, room.min(new.len() as f64 * axis.step()))
}

pub(super) fn lanczos(resampler: &Resampler, window: Window, area: Area, samples: &mut [u8]) -> Result<(), Error> {
    let failed = |error: &dyn std::fmt::Display| Error::invalid(format!("cannot resize: {error}"));
    let layout = window.picture.layout;
    let kind = pixel_type(window.picture).ok_or_else(|| failed(&"its samples are of no known kind"))?;
    let needed = resampler.needed(area);
    check_size(needed.width.max(area.width), needed.height.max(area.height), layout)?;
    // The crate takes samples in the processor's own byte order.
    let to_native = |samples: &mut [u8]| {
        if cfg!(target_endian = "big") && layout.bits == 16 {
            swap_pairs(samples);
        }
    };
    let mut source = Image::new(needed.width as u32, needed.height as u32, kind);
    let targets = source.buffer_mut().chunks_exact_mut(layout.bytes_of(needed.width));
    targets.zip(rows(window, needed)).for_each(|(target, row)| target.copy_from_slice(row));
    to_native(source.buffer_mut());

    let (left, width) = crop(resampler.across, area.columns(), needed.columns());
    let (top, height) = crop(resampler.down, area.rows(), needed.rows());
    let options = ResizeOptions::new().resize_alg(ResizeAlg::Convolution(FilterType::Lanczos3)).use_alpha(false);
    let mut resized = Image::new(area.width as u32, area.height as u32, kind);
    Resizer::new()
        .resize(&source, &mut resized, &options.crop(left, top, width, height))
        .map_err(|error| failed(&error))?;
    samples.copy_from_slice(resized.buffer());
    to_native(samples);
    Ok(())
}
