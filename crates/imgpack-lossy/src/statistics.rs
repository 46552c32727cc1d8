//! A first look at all the pictures: their number, time and colours.

use imgpack_core::{Area, ColourSet, FrameStream, Monitor};
use imgpack_gif::{Composite, Dispute, Error, Result};
use lzw_variable::{Dialect, Encoder};

use crate::Bound;
use crate::colour::{Pixel, TRANSPARENT, distance, slot_of, xyb};
use crate::histogram::{Counter, Histogram, Surroundings};
use crate::palette::Sample;
use crate::plane::Plane;
use crate::ramp::is_smooth;
use crate::score::played;

/// When the samples reach this number, every other one is dropped.
const MOST_SAMPLES: usize = 16_000;

/// At most so many colours are held exact, so that a palette has room for the rest.
const MOST_EXACT_COLOURS: usize = 16;

/// One picture in this many is packed, to estimate the lossless size.
const PACKED_ONE_IN: usize = 8;

/// Pictures may be drawn if this share of the first one is flat.
const FLAT_SHARE_OF_DRAWN: f32 = 0.4;

#[derive(Default)]
pub(crate) struct Statistics {
    pub(crate) pictures: usize,
    /// In hundredths of a second, as browsers play it.
    pub(crate) time: f64,
    /// The pixels that differ from those of the picture before, over all pictures.
    pub(crate) changed_pixels: u64,
    /// Those in the rectangles that the stream says have changed.
    pub(crate) visited_pixels: u64,
    pub(crate) shows_transparency: bool,
    /// What has to vanish after the last picture, for viewers that loop without clearing.
    pub(crate) loop_vanishing: Plane<bool>,
    /// Changed pixels, evenly spread. Each has a weight of 1 for each pixel that it stands for.
    pub(crate) samples: Vec<Sample>,
    pub(crate) histogram: Histogram,
    /// The colours that no loss may touch, the commonest first.
    pub(crate) exact_colours: Vec<Pixel>,
    /// The share of the first picture's opaque pixels that are flat.
    pub(crate) flat_share: f32,
    /// About what plain LZW makes of the changes. 0 if they start in full colour.
    pub(crate) packed_bytes: u64,
    /// Whether the first picture has more colours than a frame holds.
    pub(crate) starts_in_full_colour: bool,
}

impl Statistics {
    /// Gives up once the changed rectangles add up to `most_pixels`.
    pub(crate) fn of(
        composites: &mut (impl FrameStream<Canvas = Composite, Error = Error> + ?Sized),
        whole: Area,
        most_pixels: u64,
        monitor: Monitor,
    ) -> Result<Self> {
        let mut statistics = Self::default();
        let mut last = vec![TRANSPARENT; whole.pixels()];
        let mut first_is_clear = Vec::new();
        let mut tally = Tally::new();
        let mut packing = Packing::default();
        while let Some(update) = composites.advance()? {
            monitor.check()?;
            let picture = composites.canvas().pixels();
            statistics.visited_pixels += update.changed.pixels() as u64;
            if statistics.visited_pixels > most_pixels {
                let dispute = Dispute::Limit("pixels visited per byte of the file");
                return Err(Error::Disputed { frame: statistics.pictures, dispute });
            }
            let is_first = statistics.pictures == 0;
            let changed = if is_first { whole } else { update.changed };
            if is_first && picture.contains(&TRANSPARENT) {
                first_is_clear = picture.iter().map(|&pixel| pixel == TRANSPARENT).collect();
            }
            if is_first {
                statistics.starts_in_full_colour = has_too_many_colours(picture);
            }
            let is_sampled = is_first || statistics.pictures % PACKED_ONE_IN == 1;
            let is_packed = is_sampled && !statistics.starts_in_full_colour;
            let packed = is_packed.then(|| packed_bytes(&last, picture, changed, whole));
            let before = tally.pixels;
            changed.rows().for_each(|y| tally.add_row(&mut last, picture, y, changed, whole, is_first));
            packing.add(packed, tally.pixels - before, is_first);
            if is_first {
                statistics.flat_share = tally.flat_pixels as f32 / tally.pixels.max(1) as f32;
                tally.may_be_drawn = statistics.is_flat();
            }
            if statistics.is_flat() {
                tally.mark_flat_colours(picture, changed.grown(1, whole), whole);
            }
            statistics.pictures += 1;
            statistics.time += f64::from(played(update.delay));
        }
        if statistics.pictures == 0 {
            return Err(Error::Disputed { frame: 0, dispute: Dispute::Viewers("a file without frames") });
        }
        if statistics.pictures > 1 && !first_is_clear.is_empty() {
            let vanishes =
                |x: usize, y: usize| first_is_clear[y * whole.width + x] && last[y * whole.width + x] != TRANSPARENT;
            statistics.loop_vanishing = Plane::from_fn(whole, vanishes).cropped();
        }
        statistics.changed_pixels = tally.pixels;
        statistics.shows_transparency = tally.shows_transparency || !first_is_clear.is_empty();
        statistics.packed_bytes = packing.estimate();
        let pixels = (1u64 << tally.halvings) as f32;
        statistics.samples =
            tally.samples.iter().map(|&pixel| Sample { colour: xyb(pixel), weight: pixels, pixels }).collect();
        statistics.histogram = tally.counter.finish();
        statistics.exact_colours = statistics.histogram.exact_colours(whole.pixels());
        statistics.exact_colours.truncate(MOST_EXACT_COLOURS);
        Ok(statistics)
    }

    /// With transparency as one. It is a lower bound from 32,768 on.
    pub(crate) fn colours(&self) -> usize {
        self.histogram.colours.len() + usize::from(self.shows_transparency)
    }

    /// Whether the pictures look like text, diagrams or flat art, rather than like photographs or dither.
    pub(crate) fn may_be_drawn(&self) -> bool {
        self.histogram.is_complete && self.is_flat()
    }

    /// Whether much of the first picture is flat.
    pub(crate) fn is_flat(&self) -> bool {
        self.flat_share >= FLAT_SHARE_OF_DRAWN
    }

    /// Whether no colour is within `bound` of another, so that no pixel could change.
    pub(crate) fn has_only_distinct_colours(&self, bound: Bound) -> bool {
        let colours = &self.histogram.colours;
        let is_distinct = |(number, &(colour, _)): (usize, &(Pixel, _))| {
            colours[..number].iter().all(|&(other, _)| distance(colour, other) > bound.anywhere)
        };
        colours.iter().enumerate().all(is_distinct)
    }
}

fn has_too_many_colours(picture: &[Pixel]) -> bool {
    let mut colours = ColourSet::default();
    picture.iter().any(|&pixel| pixel != TRANSPARENT && colours.add(pixel, 256).is_none())
}

/// The pixels that have changed so far.
struct Tally {
    pixels: u64,
    flat_pixels: u64,
    shows_transparency: bool,
    counter: Counter,
    /// Smooth pixels are counted only while this holds.
    may_be_drawn: bool,
    samples: Vec<Pixel>,
    /// One pixel in two to this power is sampled.
    halvings: u32,
}

impl Tally {
    fn new() -> Self {
        Self {
            pixels: 0,
            flat_pixels: 0,
            shows_transparency: false,
            counter: Counter::new(),
            may_be_drawn: true,
            samples: Vec::new(),
            halvings: 0,
        }
    }

    /// Counts what changes in row `y` of `area`, and brings `last` up to date there.
    fn add_row(&mut self, last: &mut [Pixel], picture: &[Pixel], y: usize, area: Area, whole: Area, is_first: bool) {
        let row = |y: usize| &picture[y * whole.width..][..whole.width];
        let own = row(y);
        let last = &mut last[y * whole.width..][area.columns()];
        if *last == own[area.columns()] {
            return;
        }
        let above = row(y.saturating_sub(1));
        let below = row((y + 1).min(whole.height - 1));
        for (x, old) in area.columns().zip(last) {
            let pixel = own[x];
            if std::mem::replace(old, pixel) == pixel {
                continue;
            }
            let neighbours = [above[x], below[x], own[x.saturating_sub(1)], own[(x + 1).min(whole.width - 1)]];
            let is_flat = neighbours.iter().fold(0, |differences, neighbour| differences | neighbour ^ pixel) == 0;
            let surroundings = if is_flat {
                Surroundings::Flat
            } else if self.may_be_drawn && !self.counter.is_full() && is_smooth(picture, whole, x, y) {
                Surroundings::Smooth
            } else {
                Surroundings::Rough
            };
            self.counter.add(pixel, is_first, surroundings);
            self.flat_pixels += u64::from(is_flat);
            self.shows_transparency |= pixel == TRANSPARENT;
            // Scrambled, so that the samples do not fall in step with the rows.
            let lot = self.pixels.wrapping_mul(0x9E37_79B9_7F4A_7C15);
            if lot.leading_zeros() >= self.halvings && pixel != TRANSPARENT {
                self.sample(pixel);
            }
            self.pixels += 1;
        }
    }

    fn mark_flat_colours(&mut self, picture: &[Pixel], area: Area, whole: Area) {
        let mut limits = vec![0; area.width];
        let mut marked = TRANSPARENT;
        for (y, span) in area.rows().zip(area.spans(whole.width)) {
            Bound::USUAL.fill(picture, whole, y, area.columns(), &mut limits);
            for (&pixel, &limit) in picture[span].iter().zip(&limits) {
                if pixel != marked && limit == Bound::USUAL.flat {
                    self.counter.mark_flat(pixel);
                    marked = pixel;
                }
            }
        }
    }

    fn sample(&mut self, pixel: Pixel) {
        self.samples.push(pixel);
        if self.samples.len() == MOST_SAMPLES {
            self.samples = self.samples.iter().copied().step_by(2).collect();
            self.halvings += 1;
        }
    }
}

/// The packed sizes of some pictures, from which those of the others follow.
#[derive(Default)]
struct Packing {
    first_bytes: u64,
    sampled_bytes: u64,
    sampled_pixels: u64,
    later_pixels: u64,
}

impl Packing {
    fn add(&mut self, bytes: Option<u64>, changed_pixels: u64, is_first: bool) {
        if is_first {
            self.first_bytes = bytes.unwrap_or(0);
            return;
        }
        self.later_pixels += changed_pixels;
        if let Some(bytes) = bytes.filter(|_| changed_pixels > 0) {
            self.sampled_bytes += bytes;
            self.sampled_pixels += changed_pixels;
        }
    }

    fn estimate(&self) -> u64 {
        let rate = self.sampled_bytes as f64 / self.sampled_pixels.max(1) as f64;
        self.first_bytes + (rate * self.later_pixels as f64) as u64
    }
}

/// The smaller size of `area` of `picture`: whole, or with what `last` shows already left out.
/// Colours that share a hash count as one, which errs on the low side.
fn packed_bytes(last: &[Pixel], picture: &[Pixel], area: Area, whole: Area) -> u64 {
    let size = |leaves_out: bool| {
        let mut indexes = Vec::with_capacity(area.pixels());
        let index = |(&old, &new): (&Pixel, &Pixel)| if leaves_out && old == new { 0 } else { slot_of(new, 256) as u8 };
        for span in area.spans(whole.width) {
            indexes.extend(last[span.clone()].iter().zip(&picture[span]).map(index));
        }
        let mut packed = Vec::new();
        Encoder::new(Dialect::TIFF).encode(&indexes, &mut packed).expect("every byte is a symbol of this dialect");
        packed.len() as u64
    };
    size(true).min(size(false))
}
