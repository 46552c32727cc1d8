//! Which encodings a request calls for, and which of them, or the lossless file, is best.

use imgpack_core::{Monitor, Reservation};
use imgpack_gif::{Error as GifError, Options};

use crate::analysis::MOST_LOOKAHEAD_BYTES;
use crate::context::Context;
use crate::loss::Preset;
use crate::lossless::{Lossless, LosslessFile};
use crate::pass::{Pass, may_repack, reaches};
use crate::posterize::Posterizer;
use crate::rate_control::RateControl;
use crate::{Animation, Error, Loss, Reason};

/// Loss has to bring the size to this share of the lossless one.
const WORTH_LOSING: f64 = 0.97;

/// A lossy file below this share of what plain LZW makes of the changes is far smaller than the lossless one,
/// which is then not made.
const SURELY_SMALLER: f64 = 0.75;

/// Up to this size the lossless file is quick to make, and palettes and headers upset its estimate.
const QUICK_BYTES: u64 = 64 << 10;

/// A drawn picture's shapes are given up only for a file of this share of the size at this quality. One quality
/// decides for all, because a change of method between two could make the lower one's file the larger.
const WORTH_SHAPES: f64 = 0.64;
const DECIDING_QUALITY: f32 = 80.0;

/// Under a size limit, they are given up only for so many points.
const POINTS_FOR_SHAPES: f64 = 10.0;

/// Nor are they in a file of fewer bytes for each changed pixel, which has nothing but flat areas to lose.
const LEAST_BYTES_PER_PIXEL: f64 = 0.005;

/// Below any score that a picture gets.
const NO_FLOOR: f32 = -200.0;

/// The bytes that encoding by rate and distortion takes: the working canvases, and the pictures that are
/// looked ahead.
pub fn memory_for(canvas_pixels: u64, pictures: u64) -> u64 {
    const WORKING_BYTES_PER_PIXEL: u64 = 150;
    const AHEAD_BYTES_PER_PIXEL: u64 = 6;
    let ahead = (AHEAD_BYTES_PER_PIXEL * canvas_pixels).saturating_mul(pictures);
    scoring_memory(canvas_pixels) + WORKING_BYTES_PER_PIXEL * canvas_pixels + ahead.min(MOST_LOOKAHEAD_BYTES as u64)
}

/// The metric's planes, which it bounds by working in strips, and some tables.
fn scoring_memory(canvas_pixels: u64) -> u64 {
    (16 << 20) + (160 * canvas_pixels).min(160 << 20)
}

pub(crate) enum Choice {
    Lossy(Pass),
    Lossless(Reason),
}

pub(crate) struct Chosen {
    /// A lossless choice may be past the size limit; a lossy one is not.
    pub(crate) choice: Choice,
    /// The lossless file, if the choice called for it to be made.
    pub(crate) lossless: Option<LosslessFile>,
}

pub(crate) fn choose(animation: &Animation, loss: &Loss, options: &Options, monitor: Monitor) -> Result<Chosen, Error> {
    loss.validate().map_err(|cause| GifError::InvalidRequest(cause.into()))?;
    let statistics = match animation.statistics(monitor) {
        Err(GifError::Disputed { frame, dispute }) if animation.gif().is_some() => {
            return Ok(Chosen { choice: Choice::Lossless(Reason::Unsuitable(frame, dispute)), lossless: None });
        }
        statistics => statistics?,
    };
    let context = Context {
        animation,
        statistics: &statistics,
        preset: Preset::of(options.level),
        readers: options.readers,
        monitor,
    };
    let passes = Default::default();
    let chooser = Chooser {
        context,
        control: RateControl::new(context, loss.colours, &passes),
        posterizer: Posterizer::new(context, loss.colours, options.level),
        lossless: Lossless::new(context, options),
        has_few_colours: loss.colours.is_none_or(|most| statistics.colours() <= most.into()),
    };
    Ok(Chosen { choice: chooser.choose(loss)?, lossless: chooser.lossless.into_file() })
}

struct Chooser<'a> {
    context: Context<'a>,
    control: RateControl<'a>,
    /// `None` unless the pictures may be drawn.
    posterizer: Option<Posterizer<'a>>,
    lossless: Lossless<'a>,
    /// Whether the pictures have no more colours than are allowed, so that they may stay lossless.
    has_few_colours: bool,
}

impl Chooser<'_> {
    fn choose(&self, loss: &Loss) -> Result<Choice, Error> {
        if let (None, Some(quality @ ..100)) = (loss.max_size, loss.quality) {
            return self.by_quality(quality.into());
        }
        let is_hopeless = |limit| loss.quality.is_none() && self.is_far_below_lossless(limit);
        let lossless = if loss.max_size.is_some_and(is_hopeless) { None } else { self.allowed_lossless()? };
        let suffices = |len| loss.max_size.is_none_or(|limit| len <= limit) || loss.quality == Some(100);
        if lossless.is_some_and(suffices) {
            return Ok(Choice::Lossless(Reason::Suffices));
        }
        match (loss.max_size, loss.quality) {
            (Some(limit), _) => self.by_size(loss, limit, lossless),
            (None, Some(best)) => self.not_larger(self.at_any_size(best.into())?),
            (None, None) => self.not_larger(self.plainly()?),
        }
    }

    /// The size of the lossless file, if there can be one and it may be chosen.
    fn allowed_lossless(&self) -> Result<Option<u64>, GifError> {
        if self.has_few_colours { self.lossless.size() } else { Ok(None) }
    }

    fn reserve_for_control(&self) -> Result<Reservation, GifError> {
        let Context { animation, statistics, mut monitor, .. } = self.context;
        Ok(monitor.limits.reserve(memory_for(animation.whole().pixels() as u64, statistics.pictures as u64))?)
    }

    /// What `work` makes of the posterizer, if there is one.
    fn posterizing<T>(&self, work: impl FnOnce(&Posterizer) -> Result<T, GifError>) -> Result<Option<T>, GifError> {
        /// The source's canvas and a copy, the new colours, and a pair of pictures.
        const BYTES_PER_PIXEL: u64 = 28;
        let Some(posterizer) = &self.posterizer else { return Ok(None) };
        let Context { animation, mut monitor, .. } = self.context;
        let pixels = animation.whole().pixels() as u64;
        let _memory = monitor.limits.reserve(scoring_memory(pixels) + BYTES_PER_PIXEL * pixels)?;
        work(posterizer).map(Some)
    }

    fn is_far_below_lossless(&self, size: u64) -> bool {
        let Context { animation, statistics, .. } = self.context;
        let estimate = statistics.packed_bytes.min(animation.source_len().unwrap_or(u64::MAX));
        estimate > QUICK_BYTES && (size as f64) < SURELY_SMALLER * estimate as f64
    }

    fn plainly(&self) -> Result<Pass, GifError> {
        if let Some(pass) = self.posterizing(|posterizer| posterizer.plainly())? {
            return Ok(pass);
        }
        let _memory = self.reserve_for_control()?;
        self.control.plainly()
    }

    /// The smallest file that reaches `quality`, or else the best. `None` if it would be well above `budget` bytes.
    fn at_quality(&self, quality: f32, budget: u64) -> Result<Option<Pass>, GifError> {
        let by_control = |quality, budget| {
            let _memory = self.reserve_for_control()?;
            self.control.at_quality(quality, budget)
        };
        let trial = self.posterizing(|posterizer| {
            let drawn = posterizer.at_quality(DECIDING_QUALITY)?;
            Ok((posterizer.rough_size(&drawn)? as f64, drawn))
        })?;
        let Some((size, drawn)) = trial.filter(|(_, drawn)| reaches(drawn.score, DECIDING_QUALITY)) else {
            return by_control(quality, budget);
        };
        let is_sparse = size < LEAST_BYTES_PER_PIXEL * self.context.statistics.changed_pixels as f64;
        let to_beat = (WORTH_SHAPES * size) as u64;
        let rival_budget = if may_repack(&self.context) { to_beat + to_beat / 4 } else { to_beat };
        let rival = if is_sparse { None } else { by_control(DECIDING_QUALITY, rival_budget)? };
        if let Some(rival) = rival.filter(|rival| reaches(rival.score, DECIDING_QUALITY) && rival.size() < to_beat) {
            return if quality == DECIDING_QUALITY { Ok(Some(rival)) } else { by_control(quality, budget) };
        }
        let drawn = self.posterizing(|posterizer| {
            posterizer.finish(if quality == DECIDING_QUALITY { drawn } else { posterizer.at_quality(quality)? })
        })?;
        // A palette for each frame, and dither, reach further than one palette does.
        let Some(missed) = drawn.as_ref().map(|drawn| drawn.score).filter(|&score| !reaches(score, quality)) else {
            return Ok(drawn);
        };
        Ok(by_control(quality, budget)?.filter(|further| further.score.mean() > missed.mean()).or(drawn))
    }

    fn at_any_size(&self, quality: f32) -> Result<Pass, GifError> {
        Ok(self.at_quality(quality, u64::MAX)?.expect("no file passes that budget"))
    }

    /// The best file within `limit` bytes, or else the smallest. None loses much more than `floor` allows.
    fn within(&self, limit: u64, floor: f32) -> Result<Pass, GifError> {
        let drawn = self.posterizing(|posterizer| posterizer.within(limit))?.flatten();
        let _memory = self.reserve_for_control()?;
        let pass = self.control.within(limit, floor)?;
        let is_better = |drawn: &Pass| {
            let allowance = if reaches(drawn.score, floor) { POINTS_FOR_SHAPES } else { 0.0 };
            pass.size() > limit || drawn.score.mean() + allowance >= pass.score.mean()
        };
        Ok(drawn.filter(is_better).unwrap_or(pass))
    }

    fn by_quality(&self, quality: f32) -> Result<Choice, Error> {
        let source_len = self.context.animation.source_len();
        let budget = source_len.filter(|_| self.has_few_colours).unwrap_or(u64::MAX);
        let Some(pass) = self.at_quality(quality, budget)? else { return Ok(Choice::Lossless(Reason::SavesLittle)) };
        if self.is_far_below_lossless(pass.size()) && reaches(pass.score, quality) {
            return Ok(Choice::Lossy(pass));
        }
        let Some(lossless) = self.allowed_lossless()? else { return self.not_larger(pass) };
        if pass.size() as f64 > WORTH_LOSING * lossless as f64 {
            Ok(Choice::Lossless(Reason::SavesLittle))
        } else if !reaches(pass.score, quality) {
            Ok(Choice::Lossless(Reason::OutOfReach))
        } else {
            // For old readers, the lossless file may have had to grow.
            self.not_larger(pass)
        }
    }

    fn by_size(&self, loss: &Loss, limit: u64, lossless: Option<u64>) -> Result<Choice, Error> {
        let room = self.context.animation.source_len().map_or(limit, |len| len.min(limit));
        // Few colours can score anything.
        let floor = loss.quality.map_or(if loss.colours.is_some() { NO_FLOOR } else { 1.0 }, f32::from);
        let mut pass = self.within(room, floor)?;
        if floor > NO_FLOOR && !reaches(pass.score, floor) {
            pass = self.at_any_size(floor)?;
        }
        if lossless.is_some() && !reaches(pass.score, floor) {
            Ok(Choice::Lossless(Reason::OutOfReach))
        } else if pass.size() <= room {
            Ok(Choice::Lossy(pass))
        } else if lossless.is_some_and(|len| len < pass.size()) {
            Ok(Choice::Lossless(Reason::SavesLittle))
        } else if pass.size() <= limit {
            Ok(Choice::Lossless(Reason::WouldGrow))
        } else {
            Err(Error::DoesNotFit {
                limit,
                floor: loss.quality,
                smallest: pass.size(),
                score: pass.score,
                obstacle: None,
            })
        }
    }

    /// `pass`, or one that loses more, if that is what it takes not to outgrow the source or the lossless file.
    fn not_larger(&self, pass: Pass) -> Result<Choice, Error> {
        let source_len = self.context.animation.source_len();
        let is_settled = source_len.is_some() || self.is_far_below_lossless(pass.size());
        let limit = if is_settled { source_len } else { self.lossless.size()? };
        let Some(limit) = limit.filter(|&limit| pass.size() > limit) else { return Ok(Choice::Lossy(pass)) };
        let smaller = self.within(limit, NO_FLOOR)?;
        if smaller.size() <= limit {
            Ok(Choice::Lossy(smaller))
        } else if source_len.is_some() {
            Ok(Choice::Lossless(Reason::WouldGrow))
        } else {
            // A new file has no size to keep, and has to have the colours that are asked for.
            Ok(Choice::Lossy(pass))
        }
    }
}
