//! Sending the result of a pass through the lossless optimiser.

use imgpack_core::Spool;
use imgpack_gif::{Error, Options, Outcome, Result, optimize, spooled};

use crate::context::Context;
use crate::loss::Repack;

/// The most changed pixels of an animation that is quick to repack.
const QUICK_PIXELS: u64 = 4 << 20;

/// Whether a pass may yet shrink after its last frame.
pub(crate) fn may_repack(context: &Context) -> bool {
    let Context { animation, statistics, preset, .. } = *context;
    let is_wanted = match preset.repack {
        Repack::None => false,
        Repack::Quick => {
            statistics.changed_pixels <= QUICK_PIXELS && (statistics.shows_transparency || animation.gif().is_some())
        }
        Repack::All => true,
    };
    is_wanted && statistics.pictures > 1
}

pub(super) fn repacked(context: &Context, file: Spool) -> Result<Spool> {
    let Context { animation, statistics, preset, readers, monitor } = *context;
    let gains_little = animation.source_len().is_some_and(|source| (source / 2..source).contains(&file.len()));
    let is_promising = preset.repack == Repack::All || statistics.shows_transparency || gains_little;
    if !may_repack(context) || !is_promising || file.len() > Spool::HELD_BYTES as u64 {
        return Ok(file);
    }
    let mut rough = Vec::new();
    file.copy_to(&mut rough).map_err(Error::Write)?;
    let options = Options { readers, ..Default::default() };
    let (smaller, report) = spooled(|output| optimize(&rough, output, &options, monitor.silent()))?;
    Ok(if report.outcome == Outcome::Rewritten && smaller.len() < file.len() { smaller } else { file })
}
