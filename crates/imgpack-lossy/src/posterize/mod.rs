//! Loss by fewer colours alone, for drawn pictures.
//!
//! Each colour always becomes the same one, with no dither. So equal glyphs and shapes stay equal, no edge moves,
//! and the lossless optimiser's dictionary learns them.

mod mapping;

use imgpack_core::{FrameStream, Spool};
use imgpack_gif::{Error, Level, Options, Result, spooled, write_composites};
use mapping::Mapping;

use crate::colour::Pixel;
use crate::context::Context;
use crate::pass::{Measurement, Pass, Segment, Segmenter, loss_index};
use crate::score::played;
use crate::solver::{Curve, Solver, Target, Trial};
use crate::tuning::{TUNED_LOSS, Tuning};
use crate::{Bound, Score};

/// The sizes of palette that are tried. Each is about an eighth above the last, and many leave one index
/// below a power of two for transparency.
const SIZES: [usize; 31] = [
    1, 2, 3, 4, 5, 6, 7, 9, 11, 13, 15, 18, 21, 24, 27, 31, 36, 41, 47, 54, 63, 72, 82, 94, 108, 127, 145, 166, 190,
    220, 255,
];

/// A step from one of these sizes to the next, as a logarithm.
const SIZE_STEP: f32 = 0.135;

/// Below so many colours, fewer may not give a smaller file.
const FEW_COLOURS: usize = 28;

/// Errors of colour alone vary little over time, so few pictures are scored.
const MOST_SEGMENTS: f64 = 2.0;

/// A choice of colours that has been scored.
struct Posterized {
    mapping: Mapping,
    score: Score,
    /// `None` until it is encoded.
    file: Option<Spool>,
}

pub(crate) struct Posterizer<'a> {
    context: Context<'a>,
    /// The numbers of opaque colours to choose from, one for each step, the highest first. There is at least one.
    sizes: Vec<usize>,
    /// The colours that have to stay as they are.
    exact: &'a [Pixel],
    level: Level,
}

impl<'a> Posterizer<'a> {
    /// `None` unless the pictures may be drawn. `colours` counts transparency.
    pub(crate) fn new(context: Context<'a>, colours: Option<u16>, level: Level) -> Option<Self> {
        let statistics = context.statistics;
        let allowed = colours.map_or(255, |most| usize::from(most) - usize::from(statistics.shows_transparency));
        let most = allowed.min(255).min(statistics.histogram.colours.len());
        let sizes = SIZES.into_iter().filter(|&size| size < most).chain([most]).rev().collect();
        let exact = &statistics.exact_colours[..statistics.exact_colours.len().min(allowed.div_ceil(2))];
        (statistics.may_be_drawn() && most > 0).then_some(Self { context, sizes, exact, level })
    }

    fn mapping(&self, step: i32, bound: Bound) -> Mapping {
        Mapping::new(self.context.statistics, self.sizes[step as usize], self.sizes[0], self.exact, bound)
    }

    /// With all the colours that are allowed.
    pub(crate) fn plainly(&self) -> Result<Pass> {
        let mapping = self.mapping(0, Bound::USUAL);
        Ok(Pass::unpriced(self.encode(&mapping)?, self.score(&mapping)?, mapping.bound))
    }

    /// With the colours that serve `target` best. For a quality, what changes has to reach it too.
    pub(crate) fn solve(&self, target: Target) -> Result<Option<Pass>> {
        let tuning = Tuning::get();
        let (bound, most_error) = match target {
            Target::Loss { points, .. } => {
                (Bound::for_quality(100.0 - points), tuning.drawn_subject_error * points / TUNED_LOSS)
            }
            Target::Bytes { .. } => (Bound::USUAL, f32::INFINITY),
        };
        let steps: Vec<i32> = (1..self.sizes.len() as i32).collect();
        let last = steps.partition_point(|&step| {
            let mapping = self.mapping(step, bound);
            // Colours that are added one by one make a poor palette.
            mapping.subject_error <= most_error && 3 * mapping.added_colours <= self.sizes[step as usize]
        }) as i32;
        let bytes_slope = tuning.colours_bytes_power * SIZE_STEP;
        let loss_slope = tuning.colours_loss_power * SIZE_STEP;
        // With few colours the size stops falling, and only encoding shows where. At a high quality that is far off.
        let needs_size = !matches!(target, Target::Loss { points, .. } if points <= TUNED_LOSS);
        let last_steep = if needs_size { self.sizes.partition_point(|&size| size >= FEW_COLOURS) as i32 } else { last };
        let curve = Curve { steps: 0..=last, last_steep, rung: 2, loss_slope, bytes_slope };
        let is_by_size = matches!(target, Target::Bytes { .. });
        let best = Solver::new(curve, target).solve(if is_by_size { 2 * last / 3 } else { last }, |step, _| {
            let mapping = self.mapping(step, bound);
            let score = self.score(&mapping)?;
            let file = needs_size.then(|| self.encode(&mapping)).transpose()?;
            // Without a file, the prior tells well enough which of two files is the smaller.
            let bytes = file.as_ref().map_or((1e6 * (-bytes_slope * step as f32).exp()) as u64, Spool::len);
            Ok::<_, Error>(Some((Trial { step, bytes, score, knee: 0 }, Posterized { mapping, score, file })))
        })?;
        let Some(Posterized { mapping, score, file }) = best else { return Ok(None) };
        Ok(Some(Pass::unpriced(file.map_or_else(|| self.encode(&mapping), Ok)?, score, mapping.bound)))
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

    fn encode(&self, mapping: &Mapping) -> Result<Spool> {
        let options = Options { readers: self.context.readers, level: self.level, ..Default::default() };
        let play = || Ok(mapping.play(self.context.animation.play()?));
        let Context { animation, monitor, statistics, .. } = self.context;
        let work = usize::try_from(statistics.visited_pixels).unwrap_or(usize::MAX);
        let (file, ()) = spooled(|output| write_composites(&animation.header, play, work, output, &options, monitor))?;
        Ok(file)
    }
}
