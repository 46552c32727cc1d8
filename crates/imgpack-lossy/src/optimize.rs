//! From GIF to GIF: a lossy file, or the lossless one where that serves as well.

use std::io::Write;

use imgpack_gif::shared::{Spool, Spooled};
use imgpack_gif::{Dispute, Options, Progress};

use crate::choice::Choice;
use crate::{Error, Footage, Loss, Reached, Score};

/// What [`optimize`] wrote.
#[derive(Clone, Debug, PartialEq, Eq)]
pub enum Outcome {
    /// A lossy file.
    Lossy(Reached),
    /// What the lossless optimiser did, which may be nothing.
    Lossless(Reason, imgpack_gif::Report),
}

/// Why nothing is lost after all.
#[derive(Clone, Debug, PartialEq, Eq, thiserror::Error)]
#[non_exhaustive]
pub enum Reason {
    /// The lossless file is all that was asked for.
    #[error("no loss is needed")]
    Suffices,
    /// Loss would save under 3%.
    #[error("loss would save under 3%")]
    SavesLittle,
    /// No lossy file has the quality.
    #[error("no lossy result has that quality")]
    OutOfReach,
    /// Fewer colours would make it larger than its source.
    #[error("with so few colours it would grow")]
    WouldGrow,
    /// Its bytes are signed.
    #[error("it is signed")]
    Signed,
    /// The picture of this frame, counted from 0, cannot be had.
    #[error("frame {0}: {1}")]
    Unsuitable(usize, Dispute),
}

/// The lossless optimiser's work.
struct Lossless {
    /// Empty if the source is to stay.
    file: Spooled,
    report: imgpack_gif::Report,
    len: u64,
}

impl Lossless {
    fn of(source: &[u8], options: &Options) -> Result<Self, imgpack_gif::Error> {
        let mut spool = Spool::default();
        let report = imgpack_gif::optimize(source, spool.writer(), options, &|_| {})?;
        let file = spool.finish()?;
        let len = if report.outcome == imgpack_gif::Outcome::Rewritten { file.size() } else { source.len() as u64 };
        Ok(Self { file, report, len })
    }
}

/// Writes the smallest GIF that loses no more of `source` than `loss` allows, on the current rayon pool.
/// It is never larger, and its bytes do not depend on the number of threads.
///
/// Pass a lossy result to [`Footage::check`] before it replaces anything.
///
/// # Errors
/// As [`imgpack_gif::optimize`], and if `loss` is out of range or nothing fits its size limit.
pub fn optimize(
    source: &[u8],
    output: &mut dyn Write,
    loss: &Loss,
    options: &Options,
    progress: Progress,
) -> Result<Outcome, Error> {
    let mut lossless = None;
    let choice = if imgpack_gif::is_signed(source)? {
        Choice::Lossless(Reason::Signed)
    } else {
        let lossless_len = || Ok(Some(lossless.insert(Lossless::of(source, options)?).len));
        Footage::of_gif(source)?.choose(loss, options, lossless_len, progress)?
    };
    let reason = match choice {
        Choice::Lossy(pass) => return Ok(Outcome::Lossy(pass.write(output)?)),
        Choice::Lossless(reason) => reason,
    };
    let mut lossless = lossless.map_or_else(|| Lossless::of(source, options), Ok)?;
    if let Some(limit) = loss.max_size.filter(|&limit| lossless.len > limit) {
        let floor = loss.quality;
        return Err(Error::DoesNotFit {
            limit,
            floor,
            smallest: lossless.len,
            score: Score::PERFECT,
            obstacle: Some(reason),
        });
    }
    lossless.file.copy_to(output)?;
    Ok(Outcome::Lossless(reason, lossless.report))
}
