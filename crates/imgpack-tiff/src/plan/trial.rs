//! Measuring the candidates of a group on a sample of its rows.

use imgpack_core::Monitor;
use rayon::prelude::*;

use super::candidates::{Candidate, UNCOMPRESSED};
use super::group::Group;
use super::sample::{Sample, Size};
use crate::readers::{Cost, Harm};
use crate::{Codec, Level, Predictor, Raster, Result, Tiff};

/// Candidates this close to the best on a quick trial may win a better one.
const CLOSE: f64 = 1.1;

/// What the trial of a group found.
#[derive(Clone, Copy)]
pub(super) struct Findings {
    /// The ratio of the best candidate for modern readers, over that of the best allowed.
    /// Both are from one trial. `None` if none is allowed.
    pub(super) modern_share: Option<f64>,
    /// The ratio of the best candidate for modern readers.
    pub(super) modern_ratio: f64,
    /// Whether the samples are known not to shrink.
    pub(super) is_noise: bool,
}

/// Gives a ratio to every candidate that could win.
pub(super) fn run(
    tiff: &Tiff,
    group: &Group,
    candidates: &mut [Candidate],
    level: Level,
    monitor: Monitor,
) -> Result<Findings> {
    if let [only] = candidates
        && only.coding == UNCOMPRESSED
    {
        only.ratio = Some(1.0);
        return Ok(Findings { modern_share: Some(1.0), modern_ratio: 1.0, is_noise: false });
    }
    let weighs_fax = group.all(Raster::is_one_bit) && candidates.len() > 1;
    let size = if weighs_fax { Size::LARGE } else { Size::at(level, group.members.len()) };
    let mut sample = Sample::take(tiff, group, size, monitor)?;
    try_quickly(&sample, candidates, level);
    let is_rough = size != Size::LARGE && level != Level::Best && !sample.is_whole;
    if is_rough && is_close_call(candidates) {
        sample = Sample::take(tiff, group, Size::LARGE.shared_by(group.members.len()), monitor)?;
        try_quickly(&sample, candidates, level);
    }

    let modern_ratio = least(candidates, |candidate| candidate.cost.modern_harm == Harm::TOLERABLE).unwrap_or(1.0);
    let allowed_ratio = least(candidates, |candidate| candidate.is_allowed);
    if let (Level::Best, Some(best)) = (level, allowed_ratio) {
        try_thoroughly(&sample, candidates, best);
    }
    monitor.check()?;
    Ok(Findings {
        modern_share: allowed_ratio.map(|ratio| modern_ratio / ratio.max(f64::MIN_POSITIVE)),
        modern_ratio,
        // Deflate loses next to nothing on noise, so it stays unless the sample was everything.
        is_noise: sample.is_whole && least(candidates, |candidate| candidate.is_allowed).is_some_and(|best| best > 1.0),
    })
}

fn least(candidates: &[Candidate], is_counted: impl Fn(&Candidate) -> bool) -> Option<f64> {
    let counted = candidates.iter().filter(|candidate| is_counted(candidate));
    counted.filter_map(|candidate| candidate.ratio).min_by(f64::total_cmp)
}

fn try_quickly(sample: &Sample, candidates: &mut [Candidate], level: Level) {
    let is_lzw = |candidate: &Candidate| candidate.coding.codec == Codec::Lzw;
    let quick = if level == Level::Fast { Level::Fast } else { Level::Default };
    candidates.par_iter_mut().for_each(|candidate| {
        candidate.ratio = (!is_lzw(candidate)).then(|| sample.ratio(candidate.coding, quick));
    });

    // LZW seldom beats Deflate, so it is tried with the best predictor, and where Deflate may not go.
    let deflates = candidates.iter().filter(|other| other.is_allowed && other.coding.codec == Codec::Deflate);
    let mut deflates: Vec<&Candidate> = deflates.collect();
    deflates.sort_by(|a, b| a.ratio.unwrap_or(1.0).total_cmp(&b.ratio.unwrap_or(1.0)));
    let beaten: Vec<Predictor> = deflates.iter().skip(1).map(|other| other.coding.predictor).collect();
    candidates.par_iter_mut().filter(|candidate| is_lzw(candidate)).for_each(|candidate| {
        if candidate.is_allowed && !beaten.contains(&candidate.coding.predictor) {
            candidate.ratio = Some(sample.ratio(candidate.coding, Level::Fast));
        }
    });
}

/// Whether the best candidate costs a reader, and is not far ahead of one that does not.
fn is_close_call(candidates: &[Candidate]) -> bool {
    let is_free = |cost: &Cost| cost.harm == Harm::TOLERABLE && cost.refusing().next().is_none();
    let best = least(candidates, |candidate| candidate.is_allowed);
    let free = least(candidates, |candidate| candidate.is_allowed && is_free(&candidate.cost));
    best.zip(free).is_some_and(|(best, free)| best < free && free < CLOSE * best)
}

fn try_thoroughly(sample: &Sample, candidates: &mut [Candidate], best: f64) {
    let is_close =
        |candidate: &&mut Candidate| candidate.is_allowed && candidate.ratio.is_some_and(|ratio| ratio < CLOSE * best);
    let mut close: Vec<&mut Candidate> = candidates.iter_mut().filter(is_close).collect();
    if close.len() > 1 {
        close.par_iter_mut().for_each(|candidate| candidate.ratio = Some(sample.ratio(candidate.coding, Level::Best)));
    }
}
