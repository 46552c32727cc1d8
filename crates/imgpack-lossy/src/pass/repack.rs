//! Sending the result of a pass through the lossless optimiser.

use imgpack_gif::shared::{HELD_BYTES, Spool, Spooled};
use imgpack_gif::{Error, Options, Outcome};

use crate::context::Context;
use crate::loss::Repack;

/// The most changed pixels of an animation that is quick to repack.
const QUICK_PIXELS: u64 = 4 << 20;

/// Whether a pass may yet shrink after its last frame.
pub(crate) fn may_repack(context: &Context) -> bool {
    let Context { footage, statistics, preset, .. } = *context;
    let is_wanted = match preset.repack {
        Repack::None => false,
        Repack::Quick => {
            statistics.changed_pixels <= QUICK_PIXELS && (statistics.shows_transparency || footage.gif().is_some())
        }
        Repack::All => true,
    };
    is_wanted && statistics.pictures > 1
}

/// The same pictures, in fewer bytes if the level has time to look for them.
pub(super) fn repacked(context: &Context, mut file: Spooled) -> Result<Spooled, Error> {
    let Context { footage, statistics, preset, readers } = *context;
    let gains_little = footage.source_len().is_some_and(|source| (source / 2..source).contains(&file.size()));
    let is_promising = preset.repack == Repack::All || statistics.shows_transparency || gains_little;
    if !may_repack(context) || !is_promising || file.size() > HELD_BYTES as u64 {
        return Ok(file);
    }
    let mut rough = Vec::new();
    file.copy_to(&mut rough)?;
    let mut options = Options::default();
    options.readers = readers;
    let mut spool = Spool::default();
    let report = imgpack_gif::optimize(&rough, spool.writer(), &options, &|_| {})?;
    let smaller = spool.finish()?;
    Ok(if report.outcome == Outcome::Rewritten && smaller.size() < file.size() { smaller } else { file })
}
