//! Loss by fewer colours alone, for drawn pictures.
//!
//! Each colour always becomes the same one, with no dither. So equal glyphs and shapes stay equal, no edge moves,
//! and the lossless optimiser's dictionary learns them.

mod mapping;

use imgpack_core::{FrameStream, Spool};
use imgpack_gif::{Level, Options, Result, spooled, write_composites};
use mapping::Mapping;

use crate::context::Context;
use crate::pass::{Measurement, Pass, Segment, Segmenter, loss_index, reaches};
use crate::score::played;
use crate::tuning::Tuning;
use crate::{Bound, Score};

/// The sizes of palette that are tried. Each is about an eighth above the last, and many leave one index
/// below a power of two for transparency.
const SIZES: [usize; 31] = [
    1, 2, 3, 4, 5, 6, 7, 9, 11, 13, 15, 18, 21, 24, 27, 31, 36, 41, 47, 54, 63, 72, 82, 94, 108, 127, 145, 166, 190,
    220, 255,
];

/// The loss falls as about this power of the number of colours.
const LOSS_POWER: f32 = 0.7;

/// Few colours make the search for phrases quick, so a small file gets its finer levels.
/// The finest can take seconds, so it is only for a short film that is not a GIF yet, where it gains about 2%.
const PIXELS_PER_WORK: usize = 32;
const LEAST_WORK: usize = 16 << 10;
const NEW_FILM_PIXELS_PER_WORK: usize = 128;

/// The points lost at the quality for which the error of the subject is tuned.
const TUNED_LOSS: f32 = 20.0;

/// Errors of colour alone vary little over time, so few pictures are scored.
const MOST_SEGMENTS: f64 = 3.0;

/// A choice of colours that has been scored, and not encoded.
pub(crate) struct Posterized {
    mapping: Mapping,
    pub(crate) score: Score,
}

pub(crate) struct Posterizer<'a> {
    context: Context<'a>,
    /// The numbers of opaque colours to choose from, in rising order. There is at least one.
    sizes: Vec<usize>,
    level: Level,
}

impl<'a> Posterizer<'a> {
    /// `None` unless the pictures may be drawn. `colours` counts transparency.
    pub(crate) fn new(context: Context<'a>, colours: Option<u16>, level: Level) -> Option<Self> {
        let statistics = context.statistics;
        let allowed = colours.map_or(255, |most| usize::from(most) - usize::from(statistics.shows_transparency));
        let most = allowed.min(255).min(statistics.histogram.colours.len());
        let sizes = SIZES.into_iter().filter(|&size| size < most).chain([most]).collect();
        (statistics.may_be_drawn() && most > 0).then_some(Self { context, sizes, level })
    }

    fn mapping(&self, step: usize, bound: Bound) -> Mapping {
        let most = self.sizes[self.sizes.len() - 1];
        Mapping::new(self.context.statistics, self.sizes[step], most, bound)
    }

    /// With all the colours that are allowed.
    pub(crate) fn plainly(&self) -> Result<Pass> {
        let mapping = self.mapping(self.sizes.len() - 1, Bound::USUAL);
        self.finish(Posterized { score: self.score(&mapping)?, mapping })
    }

    /// With the fewest colours that reach `quality`, on the whole and in what changes; or else with the most.
    pub(crate) fn at_quality(&self, quality: f32) -> Result<Posterized> {
        let bound = Bound::for_quality(quality);
        let last = self.sizes.len() - 1;
        let most_error = Tuning::get().drawn_subject_error * (100.0 - quality) / TUNED_LOSS;
        let steps: Vec<usize> = (0..last).collect();
        let is_too_few = |&step: &usize| {
            let mapping = self.mapping(step, bound);
            // Colours that are added one by one make a poor palette.
            mapping.subject_error > most_error || 3 * mapping.added_colours > self.sizes[step]
        };
        let mut step = steps.partition_point(is_too_few);
        loop {
            let mapping = self.mapping(step, bound);
            let score = self.score(&mapping)?;
            if step == last || reaches(score, quality) {
                return Ok(Posterized { mapping, score });
            }
            let factor = ((100.0 - score.mean() as f32) / (100.0 - quality).max(1.0)).powf(1.0 / LOSS_POWER);
            // Short of the forecast, because no step is taken back.
            let wanted = self.sizes[step] as f32 * factor.powf(0.7);
            step = self.sizes.partition_point(|&size| (size as f32) < wanted).clamp(step + 1, last);
        }
    }

    /// With the most colours that fit in `limit` bytes, if any number does.
    pub(crate) fn within(&self, limit: u64) -> Result<Option<Pass>> {
        let mut best = None;
        let mut steps = 0..self.sizes.len();
        while !steps.is_empty() {
            let step = steps.start.midpoint(steps.end);
            let mapping = self.mapping(step, Bound::for_quality(1.0));
            let file = self.encode(&mapping, self.level)?;
            if file.len() <= limit {
                best = Some((file, mapping));
                steps.start = step + 1;
            } else {
                steps.end = step;
            }
        }
        let Some((file, mapping)) = best else { return Ok(None) };
        Ok(Some(Pass::unpriced(file, self.score(&mapping)?, mapping.bound)))
    }

    /// Its bytes with the quickest search, which are a few percent more than [`finish`](Self::finish) takes.
    pub(crate) fn rough_size(&self, posterized: &Posterized) -> Result<u64> {
        Ok(self.encode(&posterized.mapping, Level::Fast)?.len())
    }

    pub(crate) fn finish(&self, Posterized { mapping, score }: Posterized) -> Result<Pass> {
        Ok(Pass::unpriced(self.encode(&mapping, self.level)?, score, mapping.bound))
    }

    fn score(&self, mapping: &Mapping) -> Result<Score> {
        let whole = self.context.animation.whole();
        let mut pictures = mapping.play(self.context.animation.play()?);
        let mut segmenter =
            Segmenter::new(&self.context).at_most(if self.level == Level::Best { f64::MAX } else { MOST_SEGMENTS });
        let mut measurement = Measurement::default();
        let mut segment = Segment::default();
        let mut left = self.context.statistics.pictures;
        while let Some(update) = pictures.advance()? {
            self.context.monitor.check()?;
            let error = (pictures.error.max(0.0) / whole.pixels() as f64) as f32;
            if segment.add(played(update.delay), loss_index(error), 1.0) {
                segment.pair.capture(&pictures.last, pictures.canvas().pixels(), whole);
            }
            left = left.saturating_sub(1);
            if segmenter.ends_segment(update.delay, pictures.changed_pixels) || left == 0 {
                measurement.record(&segment, segment.pair.loss(self.context.monitor)?);
                segment = Segment::default();
            }
        }
        Ok(measurement.score())
    }

    fn encode(&self, mapping: &Mapping, level: Level) -> Result<Spool> {
        let options = Options { readers: self.context.readers, level, ..Default::default() };
        let play = || Ok(mapping.play(self.context.animation.play()?));
        let Context { animation, monitor, statistics, .. } = self.context;
        let changed = statistics.changed_pixels as usize;
        let work = if animation.source_len().is_some() {
            (changed / PIXELS_PER_WORK).max(LEAST_WORK)
        } else {
            changed / NEW_FILM_PIXELS_PER_WORK
        };
        let (file, ()) = spooled(|output| write_composites(&animation.header, play, work, output, &options, monitor))?;
        Ok(file)
    }
}
