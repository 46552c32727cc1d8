//! The one resampler, for resizing and for overviews. It goes by the [`Meaning`] of the samples.
//!
//! A constant stays exact, gaps are left out of means, classes are never mixed, and one bit a pixel keeps its share of
//! ink. Opaque samples of 8 or 16 bits go through `fast_image_resize`. That crate knows neither gaps nor 64 bits, and
//! weighs no pixel by how much of it is covered, so all others are summed here.

mod axis;
mod mix;
mod opaque;
mod sums;

use axis::Axis;
use imgpack_core::Area;
use rayon::prelude::*;

use crate::picture::{DataReader, Meaning, Picture, Role, SampleType, Subject, check_size, copy_bits};
use crate::{Error, Filter, Result};

/// How a new pixel is made of old ones.
#[derive(Clone, Copy, Debug, PartialEq, Eq)]
pub(crate) enum Method {
    /// Lanczos with three lobes. Where that would reach a gap, the average is taken.
    Lanczos,
    /// The mean of what the pixel covers. For classes it is the most common one.
    Average,
    Nearest,
    /// Like `Nearest`, but where the middle of a new pixel lies between two old ones, it takes the first.
    NearestOrFirst,
}

impl Method {
    /// The method for a `picture` with this `meaning`, which is to get this `size`.
    pub(crate) fn of(picture: &Picture, meaning: &Meaning, size: Area, filter: Option<Filter>) -> Result<Self> {
        let is_one_bit = picture.layout.bits == 1;
        let are_classes = meaning.bands.iter().all(|band| band.role == Role::Class || band.is_alpha());
        Ok(match filter {
            Some(Filter::Nearest) => Self::Nearest,
            None if !picture.sample_type().is_number() => Self::Nearest,
            Some(_) if !picture.sample_type().is_number() => {
                let what = picture.name_of_samples();
                return Err(Error::invalid(format!("a picture of {what} can take only the nearest filter")));
            }
            _ if is_one_bit && size.contains(picture.whole()) => Self::Nearest,
            _ if is_one_bit => Self::Average,
            None if are_classes => Self::Nearest,
            Some(Filter::Average) => Self::Average,
            _ if are_classes => Self::Average,
            _ => Self::Lanczos,
        })
    }
}

/// The part of a source that is at hand.
#[derive(Clone, Copy)]
pub(crate) struct Window<'a> {
    pub(crate) picture: &'a Picture,
    /// The matching part of the source's mask, which has the size of `picture`.
    pub(crate) mask: Option<&'a Picture>,
    /// Where `picture` starts in the source.
    pub(crate) left: usize,
    pub(crate) top: usize,
}

impl Window<'_> {
    /// The bits of the sample of this `band`, at this column and row of the source.
    #[inline]
    fn raw_at(&self, x: usize, y: usize, band: usize) -> u64 {
        let index = (x - self.left) * self.picture.layout.channels + band;
        self.picture.sample_type().raw_at(self.picture.row(y - self.top), index)
    }
}

#[derive(Clone, Copy)]
pub(crate) struct Resampler<'a> {
    meaning: &'a Meaning,
    method: Method,
    across: Axis,
    down: Axis,
}

impl<'a> Resampler<'a> {
    /// From a picture of the size `from` to one of the size `to`.
    pub(crate) fn new(meaning: &'a Meaning, method: Method, from: Area, to: Area) -> Self {
        let across = Axis { from: from.width, to: to.width };
        Self { meaning, method, across, down: Axis { from: from.height, to: to.height } }
    }

    /// The resampler for the picture's mask, which has this `meaning`. A pixel shows if any of what it is made of does.
    pub(crate) fn for_mask(self, meaning: &'a Meaning) -> Self {
        let method = if self.method == Method::Lanczos { Method::Average } else { self.method };
        Self { meaning, method, ..self }
    }

    /// The new pixels that the source's `changed` ones have a part in.
    pub(crate) fn affected(&self, changed: Area) -> Area {
        let spread = if self.method == Method::Lanczos { Axis::reaching } else { Axis::covering };
        Area::spanning(spread(self.across, changed.columns()), spread(self.down, changed.rows()))
    }

    /// The source pixels that have a part in the `new` ones.
    pub(crate) fn needed(&self, new: Area) -> Area {
        let spread = if self.method == Method::Lanczos { Axis::reached } else { Axis::covered };
        Area::spanning(spread(self.across, new.columns()), spread(self.down, new.rows()))
    }

    /// The samples of `area` of the result. The `window` must hold what is [needed](Self::needed) for that.
    pub(crate) fn run(&self, window: Window, area: Area) -> Result<Vec<u8>> {
        let mut samples = vec![0; check_size(area.width, area.height, window.picture.layout)?];
        let bounds = self.bounds(window, area);
        match self.method {
            Method::Nearest => self.pick(window, area, Axis::nearest, &mut samples),
            Method::NearestOrFirst => self.pick(window, area, Axis::nearest_or_first, &mut samples),
            Method::Lanczos if opaque::suits(self, window, area) => {
                opaque::lanczos(self, window, area, &mut samples)?;
                bounds.iter().for_each(|bounds| clamp_all(&mut samples, window.picture.sample_type(), bounds));
            }
            Method::Lanczos | Method::Average => mix::mix(self, window, area, bounds.as_deref(), &mut samples),
        }
        Ok(samples)
    }

    fn pick(&self, window: Window, area: Area, nearest: fn(Axis, usize) -> usize, samples: &mut [u8]) {
        let layout = window.picture.layout;
        let bits = layout.pixel_bits();
        let columns: Vec<usize> = area.columns().map(|x| nearest(self.across, x) - window.left).collect();
        let rows = samples.par_chunks_exact_mut(layout.bytes_of(area.width)).with_min_len(mix::ROWS_PER_TASK);
        rows.zip(area.rows()).for_each(|(row, y)| {
            let from = window.picture.row(nearest(self.down, y) - window.top);
            columns.iter().enumerate().for_each(|(x, old)| copy_bits(from, old * bits, row, x * bits, bits));
        });
    }

    /// The least and the greatest data of each band, if a result must stay between them. Lanczos overshoots at edges.
    /// That sharpens a photograph, but would give heights, counts and opacities that the source does not have.
    fn bounds(&self, window: Window, area: Area) -> Option<Vec<[f64; 2]>> {
        let Window { picture, mask, left, top } = window;
        let is_photograph = picture.sample_type().is_ordinary()
            && !self.meaning.has_role(Role::Measurement)
            && (self.meaning.subject == Subject::Image
                || picture.layout.bits == 8 && !self.meaning.no_data.is_stated());
        if self.method != Method::Lanczos || is_photograph {
            return None;
        }
        let needed = self.needed(area);
        let columns = needed.left - left..needed.columns().end - left;
        let channels = picture.layout.channels;
        // Each column has bounds of its own at first, so that the loops over a row are vectorised.
        let of_rows = |rows: &[usize]| {
            let mut reader = DataReader::new(picture, self.meaning, mask);
            let mut least = vec![f64::INFINITY; columns.len() * channels];
            let mut most = vec![f64::NEG_INFINITY; least.len()];
            let mut row = Vec::new();
            for y in rows {
                reader.read(y - top, columns.clone(), &mut row);
                // A comparison passes over NaN, and is quicker than `min` and `max`.
                least
                    .iter_mut()
                    .zip(&row)
                    .for_each(|(least, &number)| *least = if number < *least { number } else { *least });
                most.iter_mut()
                    .zip(&row)
                    .for_each(|(most, &number)| *most = if number > *most { number } else { *most });
            }
            let of_band =
                |band: usize| least.iter().zip(&most).skip(band).step_by(channels).map(|(&least, &most)| [least, most]);
            (0..channels).filter_map(|band| of_band(band).reduce(joined)).collect::<Vec<_>>()
        };
        let rows: Vec<usize> = needed.rows().collect();
        let parts = rows.par_chunks(4 * mix::ROWS_PER_TASK).map(of_rows);
        parts.reduce_with(|a, b| a.into_iter().zip(b).map(|(a, b)| joined(a, b)).collect())
    }
}

fn joined(a: [f64; 2], b: [f64; 2]) -> [f64; 2] {
    [a[0].min(b[0]), a[1].max(b[1])]
}

/// Holds each of `numbers` within the bounds of its band. NaN stays.
fn clamp(numbers: &mut [f64], bounds: &[[f64; 2]]) {
    for (number, &[least, most]) in numbers.iter_mut().zip(bounds.iter().cycle()) {
        if *number < least {
            *number = least;
        } else if *number > most {
            *number = most;
        }
    }
}

/// Applies [`clamp`] to stored `samples`, which must be whole bytes.
fn clamp_all(samples: &mut [u8], sample_type: SampleType, bounds: &[[f64; 2]]) {
    const PIXELS_AT_ONCE: usize = 4096;
    let size = sample_type.bits / 8;
    samples.par_chunks_mut(PIXELS_AT_ONCE * bounds.len() * size).for_each_init(Vec::new, |numbers, some| {
        sample_type.read(some, 0..some.len() / size, numbers);
        clamp(numbers, bounds);
        sample_type.write(numbers, some);
    });
}
