//! Lanczos by `fast_image_resize`, for samples of 8 or 16 bits that all count alike.

use std::ops::Range;

use fast_image_resize::images::TypedImage;
use fast_image_resize::pixels::{U8, U8x4, U16};
use fast_image_resize::{FilterType, PixelTrait, ResizeAlg, ResizeOptions, Resizer};
use imgpack_core::Area;
use imgpack_tiff::SampleFormat;

use super::{Axis, Resampler, Window};
use crate::picture::{Alpha, Picture, Role, Space, check_size};
use crate::{Error, Result};

/// The rows of `needed`, which is a part of the source.
fn rows<'a>(window: Window<'a>, needed: Area) -> impl Iterator<Item = &'a [u8]> {
    let columns = needed.left - window.left..needed.columns().end - window.left;
    needed.rows().map(move |y| &window.picture.samples[window.picture.span(y - window.top, columns.clone())])
}

/// Whether [`lanczos`] can make this `area`.
pub(super) fn suits(resampler: &Resampler, window: Window, area: Area) -> bool {
    let meaning = resampler.meaning;
    let Picture { format, layout, .. } = *window.picture;
    let is_plain = format == SampleFormat::Unsigned && matches!(layout.bits, 8 | 16) && layout.channels <= 4;
    let has_gaps = meaning.no_data.is_stated() || window.mask.is_some();
    if !is_plain || has_gaps || meaning.has_role(Role::Class) || meaning.space == Space::CieLab {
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

/// Only three of the crate's types of pixel are used, since the kernels of each add up to 0.6 MB to the program.
pub(super) fn lanczos(resampler: &Resampler, window: Window, area: Area, samples: &mut [u8]) -> Result<()> {
    let layout = window.picture.layout;
    let needed = resampler.needed(area);
    check_size(needed.width.max(area.width), needed.height.max(area.height), layout)?;
    let (left, width) = crop(resampler.across, area.columns(), needed.columns());
    let (top, height) = crop(resampler.down, area.rows(), needed.rows());
    let options = ResizeOptions::new().resize_alg(ResizeAlg::Convolution(FilterType::Lanczos3)).use_alpha(false);
    let pass = Pass { window, needed, area, options: options.crop(left, top, width, height) };
    let mut channels = 0..layout.channels;
    match (layout.bits, layout.channels) {
        (8, 3) => {
            pass.run(samples, 0, |[r, g, b]| U8x4::new([r, g, b, 0]), |pixel| [pixel.0[0], pixel.0[1], pixel.0[2]])
        }
        (8, 4) => pass.run(samples, 0, U8x4::new, |pixel| pixel.0),
        (8, _) => {
            channels.try_for_each(|channel| pass.run(samples, channel, |[byte]| U8::new(byte), |pixel| [pixel.0]))
        }
        _ => channels.try_for_each(|channel| {
            pass.run(samples, channel, |bytes| U16::new(u16::from_le_bytes(bytes)), |pixel| pixel.0.to_le_bytes())
        }),
    }
}

/// Resizes the `needed` part of a window to `area`.
struct Pass<'a> {
    window: Window<'a>,
    needed: Area,
    area: Area,
    options: ResizeOptions,
}

impl Pass<'_> {
    /// Fills in one `part` of each pixel of `samples`. A part has `N` bytes.
    fn run<P: PixelTrait, const N: usize>(
        &self,
        samples: &mut [u8],
        part: usize,
        pack: impl Fn([u8; N]) -> P,
        unpack: impl Fn(P) -> [u8; N],
    ) -> Result<()> {
        let Self { window, needed, area, options } = self;
        let parts = window.picture.layout.bytes_of(1) / N;
        let mut source = TypedImage::new(needed.width as u32, needed.height as u32);
        for (pixels, row) in source.pixels_mut().chunks_exact_mut(needed.width).zip(rows(*window, *needed)) {
            let row = row.as_chunks().0;
            // The plain loop is vectorised.
            if parts == 1 {
                pixels.iter_mut().zip(row).for_each(|(pixel, &bytes)| *pixel = pack(bytes));
            } else {
                pixels.iter_mut().zip(row.chunks_exact(parts)).for_each(|(pixel, all)| *pixel = pack(all[part]));
            }
        }
        let mut resized = TypedImage::new(area.width as u32, area.height as u32);
        Resizer::new()
            .resize_typed(&source, &mut resized, options)
            .map_err(|error| Error::invalid(format!("cannot resize: {error}")))?;
        let results = samples.as_chunks_mut().0.chunks_exact_mut(parts).zip(resized.pixels());
        results.for_each(|(all, &pixel)| all[part] = unpack(pixel));
        Ok(())
    }
}
