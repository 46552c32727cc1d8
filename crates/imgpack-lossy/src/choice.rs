//! Which encodings a request calls for, and which of them, or the lossless file, is best.

use std::cell::OnceCell;
use std::rc::Rc;

use imgpack_core::Monitor;
use imgpack_gif::{Error as GifError, Options, Result as GifResult};

use crate::analysis::MOST_LOOKAHEAD_BYTES;
use crate::context::Context;
use crate::loss::Preset;
use crate::lossless::{Lossless, LosslessFile};
use crate::pass::{MEAN_SHORTFALL, Pass, may_repack, reaches};
use crate::posterize::Posterizer;
use crate::rate_control::RateControl;
use crate::solver::Target;
use crate::tuning::Tuning;
use crate::{Animation, Bound, Error, Loss, Reason, Score};

/// Loss has to bring the size to this share of the lossless one.
const WORTH_LOSING: f64 = 0.97;

/// A lossy file below this share of what plain LZW makes of the changes is far smaller than the lossless one,
/// which is then not made.
const SURELY_SMALLER: f64 = 0.75;

/// Up to this size the lossless file is quick to make, and palettes and headers upset its estimate.
const QUICK_BYTES: u64 = 64 << 10;

/// The quality at which the two methods are compared. One trial decides for every request, because a change of
/// method between two requests would let one beat the other.
const DECIDING_QUALITY: f32 = 80.0;

/// A drawn picture keeps its shapes in a file of fewer bytes for each changed pixel, which has nothing but flat areas to lose.
const LEAST_BYTES_PER_PIXEL: f64 = 0.005;

/// Under a size limit, few colours are not relied on for less than this score.
const LEAST_DRAWN_SCORE: f64 = 70.0;

/// A result that fills this share of its limit ends the search.
const FILL: f32 = 0.93;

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
    Lossy(Rc<Pass>),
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
    let chooser = Chooser {
        context,
        control: RateControl::new(context, loss.colours),
        posterizer: Posterizer::new(context, loss.colours, options.level),
        lossless: Lossless::new(context, options),
        method: OnceCell::new(),
        has_few_colours: loss.colours.is_none_or(|most| statistics.colours() <= most.into()),
    };
    Ok(Chosen { choice: chooser.choose(loss)?, lossless: chooser.lossless.into_file() })
}

const NO_BUDGET: &str = "a search without a budget makes a file";

#[derive(Clone)]
enum Method {
    /// Fewer colours alone.
    Drawn(Rc<Pass>),
    /// Rate and distortion.
    Priced(Option<Rc<Pass>>),
}

struct Chooser<'a> {
    context: Context<'a>,
    control: RateControl<'a>,
    /// `None` unless the pictures may be drawn.
    posterizer: Option<Posterizer<'a>>,
    lossless: Lossless<'a>,
    method: OnceCell<Method>,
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
            (None, Some(best)) => self.not_larger(self.best(self.target_of(best.into()), best.into())?),
            (None, None) => self.not_larger(self.plainly()?),
        }
    }

    /// The size of the lossless file, if there can be one and it may be chosen.
    fn allowed_lossless(&self) -> GifResult<Option<u64>> {
        if self.has_few_colours { self.lossless.size() } else { Ok(None) }
    }

    /// What `work` makes by rate and distortion, after repacking.
    fn controlling(&self, work: impl FnOnce(&RateControl) -> GifResult<Option<Pass>>) -> GifResult<Option<Rc<Pass>>> {
        let Context { animation, statistics, mut monitor, .. } = self.context;
        let _memory =
            monitor.limits.reserve(memory_for(animation.whole().pixels() as u64, statistics.pictures as u64))?;
        work(&self.control)?.map(|pass| pass.repacked(&self.context).map(Rc::new)).transpose()
    }

    /// What `work` makes of the posterizer, if there is one.
    fn posterizing(&self, work: impl FnOnce(&Posterizer) -> GifResult<Option<Pass>>) -> GifResult<Option<Rc<Pass>>> {
        /// The source's canvas and a copy, the new colours, and a pair of pictures.
        const BYTES_PER_PIXEL: u64 = 28;
        let Some(posterizer) = &self.posterizer else { return Ok(None) };
        let Context { animation, mut monitor, .. } = self.context;
        let pixels = animation.whole().pixels() as u64;
        let _memory = monitor.limits.reserve(scoring_memory(pixels) + BYTES_PER_PIXEL * pixels)?;
        Ok(work(posterizer)?.map(Rc::new))
    }

    fn is_far_below_lossless(&self, size: u64) -> bool {
        let Context { animation, statistics, .. } = self.context;
        let estimate = statistics.packed_bytes.min(animation.source_len().unwrap_or(u64::MAX));
        estimate > QUICK_BYTES && (size as f64) < SURELY_SMALLER * estimate as f64
    }

    fn plainly(&self) -> GifResult<Rc<Pass>> {
        let drawn = self.posterizing(|posterizer| posterizer.plainly().map(Some))?;
        drawn.map_or_else(|| self.controlling(|control| control.plainly()).map(|pass| pass.expect(NO_BUDGET)), Ok)
    }

    fn target_of(&self, quality: f32) -> Target {
        // A still is quick to encode again, and nothing steers it but that.
        let is_still = self.context.statistics.pictures == 1;
        let surplus = self.context.preset.surplus;
        let (shortfall, surplus) = if is_still { (0.5, surplus.min(1.0)) } else { (MEAN_SHORTFALL, surplus) };
        Target::Loss { points: 100.0 - quality, shortfall, surplus }
    }

    /// Which method suits the pictures, with what its trial at the deciding quality made.
    fn find_method(&self) -> GifResult<Method> {
        let target = self.target_of(DECIDING_QUALITY);
        let drawn = self.posterizing(|posterizer| posterizer.solve(target))?;
        let Some(drawn) = drawn.filter(|drawn| reaches(drawn.score, DECIDING_QUALITY)) else {
            return Ok(Method::Priced(None));
        };
        let size = drawn.size() as f64;
        if !self.context.preset.is_thorough
            || size < LEAST_BYTES_PER_PIXEL * self.context.statistics.changed_pixels as f64
        {
            return Ok(Method::Drawn(drawn));
        }
        let to_beat = (f64::from(Tuning::get().worth_shapes) * size) as u64;
        let budget = if may_repack(&self.context) { to_beat + to_beat / 4 } else { to_beat };
        let rival = self.controlling(|control| control.solve(target, 100.0 - DECIDING_QUALITY, budget))?;
        let rival = rival.filter(|rival| reaches(rival.score, DECIDING_QUALITY) && rival.size() < to_beat);
        Ok(if rival.is_some() { Method::Priced(rival) } else { Method::Drawn(drawn) })
    }

    /// The file that serves `target` best, and scores little less than `floor`. `None` if it would be well above `budget` bytes.
    fn lossy(&self, target: Target, floor: f32, budget: u64) -> GifResult<Option<Rc<Pass>>> {
        let is_decided = matches!(target, Target::Loss { .. }) && floor == DECIDING_QUALITY;
        let limit = if let Target::Bytes { limit, .. } = target { limit } else { u64::MAX };
        let method = self.method.get().cloned().map_or_else(|| self.find_method(), Ok)?;
        let drawn = match self.method.get_or_init(|| method).clone() {
            Method::Priced(Some(pass)) if is_decided => return Ok(Some(pass)),
            Method::Priced(_) => None,
            Method::Drawn(drawn) if is_decided => Some(drawn),
            Method::Drawn(deciding) => {
                // With few colours, neither size nor score is steady, so the file that is already made may be the better.
                let is_worse = |drawn: &Rc<Pass>| match target {
                    Target::Loss { .. } => {
                        floor < DECIDING_QUALITY && (drawn.size() >= deciding.size() || !reaches(drawn.score, floor))
                    }
                    Target::Bytes { .. } => {
                        deciding.size() <= limit && (drawn.size() > limit || drawn.score.mean() < deciding.score.mean())
                    }
                };
                let drawn = self.posterizing(|posterizer| posterizer.solve(target))?;
                drawn.filter(|drawn| !is_worse(drawn)).or(Some(deciding))
            }
        };
        let drawn = drawn.filter(|drawn| drawn.size() <= limit);
        let suffices = |drawn: &Rc<Pass>| match target {
            Target::Loss { .. } => reaches(drawn.score, floor),
            Target::Bytes { .. } => drawn.size() > limit / 5 * 4 && drawn.score.mean() >= LEAST_DRAWN_SCORE,
        };
        if drawn.as_ref().is_some_and(suffices) {
            return Ok(drawn);
        }
        // A palette for each frame, and dither, reach further than one palette does.
        let priced = self.controlling(|control| control.solve(target, 100.0 - floor, budget))?;
        let Some(drawn) = drawn else { return Ok(priced) };
        let is_better = |priced: &Rc<Pass>| priced.size() <= limit && priced.score.mean() > drawn.score.mean() + 1.0;
        Ok(Some(priced.filter(is_better).unwrap_or(drawn)))
    }

    fn best(&self, target: Target, floor: f32) -> GifResult<Rc<Pass>> {
        Ok(self.lossy(target, floor, u64::MAX)?.expect(NO_BUDGET))
    }

    fn by_quality(&self, quality: f32) -> Result<Choice, Error> {
        let source_len = self.context.animation.source_len();
        let budget = source_len.filter(|_| self.has_few_colours).unwrap_or(u64::MAX);
        let is_futile =
            budget < u64::MAX && self.context.statistics.has_only_distinct_colours(Bound::for_quality(quality));
        let pass = if is_futile { None } else { self.lossy(self.target_of(quality), quality, budget)? };
        let Some(pass) = pass else { return Ok(Choice::Lossless(Reason::SavesLittle)) };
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
        let mut pass = self.best(Target::Bytes { limit: room, fill: FILL }, floor)?;
        if pass.size() > room && loss.quality.is_none() {
            // This file does not depend on the limit, so whoever is told its size can have it.
            pass = self.best(Target::Bytes { limit: 1, fill: FILL }, floor)?;
        }
        let is_too_poor =
            |score: Score| if loss.quality.is_some() { !reaches(score, floor) } else { score.mean() < floor.into() };
        if is_too_poor(pass.score) {
            pass = self.best(self.target_of(floor), floor)?;
        }
        if lossless.is_some() && is_too_poor(pass.score) {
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
    fn not_larger(&self, pass: Rc<Pass>) -> Result<Choice, Error> {
        let source_len = self.context.animation.source_len();
        let is_settled = source_len.is_some() || self.is_far_below_lossless(pass.size());
        let limit = if is_settled { source_len } else { self.lossless.size()? };
        let Some(limit) = limit.filter(|&limit| pass.size() > limit) else { return Ok(Choice::Lossy(pass)) };
        let smaller = self.best(Target::Bytes { limit, fill: FILL }, NO_FLOOR)?;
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
