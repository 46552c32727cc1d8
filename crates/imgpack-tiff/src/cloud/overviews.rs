//! The overviews of a picture and of its mask, each made from the one before, a band of rows at a time.

use std::ops::Range;

use imgpack_core::{Area, Monitor, Spool};
use rayon::prelude::*;

use super::halve::{RowPair, hide_zeros, pair};
use crate::cost::{Cost, TOO_MUCH_WORK};
use crate::read::{AreaReader, Plane};
use crate::{Error, Obstacle, Page, Raster, SampleFormat, Sink, Source, Tiff, Value, tag};

/// Samples that are read at a time.
const BAND_BYTES: usize = 4 << 20;

const PHOTOMETRIC_PALETTE: u64 = 3;

/// The values of ExtraSamples for associated and unassociated alpha.
const ALPHA: [u64; 2] = [1, 2];

/// What an overview takes over from its picture: what its samples are and mean, and YCbCr's constants.
const INHERITED: [u16; 11] = [
    tag::BITS_PER_SAMPLE,
    tag::PHOTOMETRIC_INTERPRETATION,
    tag::SAMPLES_PER_PIXEL,
    tag::COLOR_MAP,
    tag::EXTRA_SAMPLES,
    tag::SAMPLE_FORMAT,
    529,
    tag::YCBCR_SUBSAMPLING,
    531,
    532,
    tag::GDAL_NO_DATA,
];

/// How four pixels become one.
#[derive(Clone, Copy, Debug, PartialEq, Eq)]
pub enum Resampling {
    /// Their mean, unless they are indexes into a palette.
    Average,
    /// The first of them.
    Nearest,
}

/// An uncompressed overview, with one strip for each plane.
#[derive(Debug)]
pub(super) struct Overview {
    pub(super) raster: Raster,
    pub(super) samples: Spool,
}

/// The overviews of one page, from large to small.
#[derive(Debug, Default)]
pub(super) struct Pyramid {
    pub(super) tags: Vec<(u16, Value)>,
    pub(super) levels: Vec<Overview>,
}

/// The overviews of a file's first picture, in scratch space.
#[derive(Debug)]
pub struct Overviews {
    pub(super) picture: Pyramid,
    /// Without levels if there is no mask.
    pub(super) mask: Pyramid,
}

impl Overviews {
    /// Halves the first page of `tiff` until it fits a tile with this `side`.
    ///
    /// # Errors
    /// If the page or its mask cannot be decoded, or the source or the scratch space fails.
    pub fn of(tiff: &Tiff, side: u32, resampling: Resampling, monitor: Monitor) -> Result<Self, Error> {
        let page = tiff.pages.first().ok_or(Error::InvalidRequest("it has no picture".into()))?;
        let mask = tiff.mask_of(0)?.map(|index| &tiff.pages[index]);
        let mut cost = Cost::default();
        cost.add_relaid(page.raster()?);
        if cost.is_too_much_for(tiff) {
            return Err(Error::Undecodable { place: page.place, obstacle: Obstacle::Layout(TOO_MUCH_WORK) });
        }
        let halving = Halving::of(tiff, page, resampling, monitor)?;
        let mut overviews = Self { picture: Pyramid::of(tiff, Some(page))?, mask: Pyramid::of(tiff, mask)? };
        loop {
            let picture = overviews.picture.last_layer(tiff, page)?;
            if picture.raster.width.max(picture.raster.height) <= side {
                return Ok(overviews);
            }
            let mask = mask.map(|mask| overviews.mask.last_layer(tiff, mask)).transpose()?;
            let (picture, mask) = halving.run(picture, mask)?;
            overviews.picture.levels.push(picture);
            overviews.mask.levels.extend(mask);
        }
    }
}

impl Pyramid {
    fn of(tiff: &Tiff, page: Option<&Page>) -> Result<Self, Error> {
        let mut pyramid = Self::default();
        if let Some(page) = page {
            for tag in INHERITED {
                pyramid.tags.extend(tiff.tag(page, tag)?.map(|value| (tag, value)));
            }
        }
        Ok(pyramid)
    }

    /// The smallest level so far, which at first is `page` itself.
    fn last_layer<'a>(&'a self, tiff: &'a Tiff, page: &'a Page) -> Result<Layer<'a>, Error> {
        let (raster, origin) = match self.levels.last() {
            Some(level) => (level.raster, Origin::Scratch(&level.samples)),
            None => (*page.raster()?, Origin::File(AreaReader::new(tiff, page)?)),
        };
        Ok(Layer { raster, origin, planes: vec![Vec::new(); raster.planes.into()], top: 0 })
    }
}

enum Origin<'a> {
    File(AreaReader<'a>),
    Scratch(&'a Spool),
}

/// A picture or a mask that is being halved.
struct Layer<'a> {
    raster: Raster,
    origin: Origin<'a>,
    /// The band that is held of each plane, little-endian, and its first row.
    planes: Vec<Vec<u8>>,
    top: usize,
}

impl Layer<'_> {
    fn row_bytes(&self) -> usize {
        self.raster.bytes_of_pixels(self.raster.width as usize)
    }

    fn hold(&mut self, rows: Range<usize>) -> Result<(), Error> {
        let row_bytes = self.row_bytes();
        let whole = self.raster.whole();
        self.top = rows.start;
        for (plane, samples) in self.planes.iter_mut().enumerate() {
            match &mut self.origin {
                Origin::File(reader) => {
                    reader.read(Plane::One(plane), Area::spanning(whole.columns(), rows.clone()), samples)?
                }
                Origin::Scratch(spool) => {
                    samples.resize(rows.len() * row_bytes, 0);
                    let offset = (plane * whole.height + rows.start) as u64 * row_bytes as u64;
                    spool.read_at(offset, samples).map_err(Error::Read)?;
                }
            }
            self.raster.swap_if_big_endian(samples);
        }
        Ok(())
    }

    fn row(&self, plane: usize, y: usize) -> &[u8] {
        &self.planes[plane][(y - self.top) * self.row_bytes()..][..self.row_bytes()]
    }

    fn blank_overview(&self) -> Result<Overview, Error> {
        Ok(Overview { raster: self.raster.halved()?, samples: Spool::default() })
    }
}

impl Overview {
    /// Stores these `rows` of `plane`, which `make` writes little-endian, given the number of each.
    fn add(&mut self, plane: usize, rows: Range<usize>, make: impl Fn(usize, &mut [u8]) + Sync) -> Result<(), Error> {
        let row_bytes = self.raster.row_bytes;
        let mut samples = vec![0; rows.len() * row_bytes];
        samples.par_chunks_mut(row_bytes).enumerate().for_each(|(index, row)| make(rows.start + index, row));
        self.raster.swap_if_big_endian(&mut samples);
        let offset = (plane * self.raster.height as usize + rows.start) as u64 * row_bytes as u64;
        self.samples.write_at(offset, &samples).map_err(Error::Write)
    }
}

/// What is the same for every level.
struct Halving<'a> {
    resampling: Resampling,
    /// Which of a pixel's samples is alpha. As in GDAL, it only tells the pixels that count from those that do not.
    alpha: Option<usize>,
    no_data: Option<f64>,
    /// Its progress is in pixels of the overviews.
    monitor: Monitor<'a>,
}

impl<'a> Halving<'a> {
    fn of(tiff: &Tiff, page: &Page, resampling: Resampling, monitor: Monitor<'a>) -> Result<Self, Error> {
        let raster = page.raster()?;
        let integers = |tag| Ok::<Vec<u64>, Error>(tiff.tag(page, tag)?.iter().flat_map(Value::integers).collect());
        let has_palette = integers(tag::PHOTOMETRIC_INTERPRETATION)? == [PHOTOMETRIC_PALETTE];
        let extras = integers(tag::EXTRA_SAMPLES)?;
        let colours = usize::from(raster.samples_per_pixel).checked_sub(extras.len());
        let extra = extras.iter().position(|kind| ALPHA.contains(kind));
        let is_single = raster.sample_format == SampleFormat::Float && raster.bits_per_sample == 32;
        Ok(Self {
            resampling: if has_palette { Resampling::Nearest } else { resampling },
            alpha: colours.zip(extra).map(|(colours, extra)| colours + extra),
            no_data: tiff.no_data(page)?.map(|value| if is_single { f64::from(value as f32) } else { value }),
            // All the overviews have a third of the picture's pixels.
            monitor: monitor.part(3.0 / raster.whole().pixels() as f64),
        })
    }

    /// The next overview of `picture`, and that of its `mask`.
    fn run(&self, mut picture: Layer, mut mask: Option<Layer>) -> Result<(Overview, Option<Overview>), Error> {
        let mut new_picture = picture.blank_overview()?;
        let mut new_mask = mask.as_ref().map(Layer::blank_overview).transpose()?;
        let height = picture.raster.height as usize;
        let new_size = new_picture.raster.whole();
        let step = BAND_BYTES.div_ceil(2 * picture.row_bytes() * picture.planes.len());
        for top in new_size.rows().step_by(step) {
            self.monitor.check()?;
            let new_rows = top..new_size.height.min(top + step);
            let rows = pair(top, height)[0]..pair(new_rows.end - 1, height)[1] + 1;
            picture.hold(rows.clone())?;
            mask.iter_mut().try_for_each(|mask| mask.hold(rows.clone()))?;
            let shown: Vec<Vec<bool>> = rows.into_par_iter().map(|y| self.shown(&picture, mask.as_ref(), y)).collect();
            for plane in 0..picture.planes.len() {
                new_picture.add(plane, new_rows.clone(), |y, output| match self.resampling {
                    Resampling::Average => self.row_pair(&picture, plane, y, &shown).average(output),
                    Resampling::Nearest => self.row_pair(&picture, plane, y, &shown).pick(output),
                })?;
            }
            if let (Some(mask), Some(new_mask)) = (&mask, &mut new_mask) {
                new_mask.add(0, new_rows.clone(), |y, output| match self.resampling {
                    Resampling::Average => self.row_pair(mask, 0, y, &shown).cover(output),
                    Resampling::Nearest => self.row_pair(mask, 0, y, &shown).pick(output),
                })?;
            }
            self.monitor.advance((new_rows.len() * new_size.width) as f64);
        }
        Ok((new_picture, new_mask))
    }

    /// Which pixels of row `y` are neither masked nor transparent. Empty if none can be.
    fn shown(&self, picture: &Layer, mask: Option<&Layer>, y: usize) -> Vec<bool> {
        if mask.is_none() && self.alpha.is_none() {
            return Vec::new();
        }
        let mut shown = vec![true; picture.raster.width as usize];
        if let Some(mask) = mask {
            hide_zeros(&mask.raster, mask.row(0, y), 0, &mut shown);
        }
        if let Some(alpha) = self.alpha {
            let per_plane = picture.raster.row_shape().stride;
            hide_zeros(&picture.raster, picture.row(alpha / per_plane, y), alpha % per_plane, &mut shown);
        }
        shown
    }

    /// The rows that row `y` of the overview is made from. `shown` is for the band that is held.
    fn row_pair<'b>(&self, layer: &'b Layer, plane: usize, y: usize, shown: &'b [Vec<bool>]) -> RowPair<'b> {
        let rows = pair(y, layer.raster.height as usize);
        RowPair {
            raster: &layer.raster,
            rows: rows.map(|y| layer.row(plane, y)),
            shown: rows.map(|y| shown[y - layer.top].as_slice()),
            no_data: self.no_data,
        }
    }
}
