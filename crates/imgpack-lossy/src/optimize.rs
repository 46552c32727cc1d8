//! Writing the file that is chosen: a lossy one, or the lossless one where that serves as well.

use std::io::Write;

use imgpack_core::Monitor;
use imgpack_gif::{Error as GifError, Options};

use crate::choice::{Choice, Chosen, choose};
use crate::lossless::LosslessFile;
use crate::{Animation, Error, Loss, Reached, Reason, Score};

/// What [`optimize`] wrote.
#[derive(Clone, Debug, PartialEq, Eq)]
pub enum Outcome {
    /// A lossy file.
    Lossy(Reached),
    /// What the lossless optimiser did, which may be nothing.
    Lossless(Reason, imgpack_gif::Report),
}

/// Writes the smallest GIF that loses no more of `source` than `loss` allows, on the current rayon pool.
/// It is never larger, and its bytes do not depend on the number of threads.
///
/// Pass a lossy result to [`Animation::check`] before it replaces anything.
///
/// # Errors
/// As [`imgpack_gif::optimize`], and if `loss` is out of range or nothing fits its size limit.
pub fn optimize(
    source: &[u8],
    output: &mut dyn Write,
    loss: &Loss,
    options: &Options,
    monitor: Monitor,
) -> Result<Outcome, Error> {
    let Chosen { choice, lossless } = if imgpack_gif::is_signed(source)? {
        Chosen { choice: Choice::Lossless(Reason::Signed), lossless: None }
    } else {
        choose(&Animation::of_gif(source)?, loss, options, monitor)?
    };
    let reason = match choice {
        Choice::Lossy(pass) => return Ok(Outcome::Lossy(pass.write(output)?)),
        Choice::Lossless(reason) => reason,
    };
    let lossless = lossless.map_or_else(|| LosslessFile::of_gif(source, options, monitor), Ok)?;
    check_fits(&lossless, loss, &reason)?;
    lossless.file.copy_to(output).map_err(GifError::Write)?;
    Ok(Outcome::Lossless(reason, lossless.report.expect("the source is a GIF")))
}

impl Animation<'_> {
    /// Writes the smallest GIF that loses no more than `loss` allows, or else the best there is, on the current
    /// rayon pool. The bytes do not depend on the number of threads.
    ///
    /// The file is lossless where that serves as well. With the default `Loss` it always is, unless a picture
    /// brings more than the 256 colours that a frame can hold.
    ///
    /// # Errors
    /// If the pictures or the output fail, `loss` is out of range, or nothing fits its size limit.
    pub fn encode(
        &self,
        output: &mut dyn Write,
        loss: &Loss,
        options: &Options,
        monitor: Monitor,
    ) -> Result<Reached, Error> {
        let Chosen { choice, lossless } = choose(self, loss, options, monitor)?;
        let reason = match choice {
            Choice::Lossy(pass) => return Ok(pass.write(output)?),
            Choice::Lossless(reason) => reason,
        };
        let is_refusal = matches!(reason, Reason::Unsuitable(..) | Reason::WouldGrow);
        let lossless = match (lossless, self.gif()) {
            (Some(lossless), _) if !is_refusal => lossless,
            (None, Some(source)) if !is_refusal => LosslessFile::of_gif(source, options, monitor)?,
            _ => return Err(GifError::InvalidRequest(reason.to_string()).into()),
        };
        check_fits(&lossless, loss, &reason)?;
        match self.gif().filter(|_| lossless.file.is_empty()) {
            Some(source) => output.write_all(source).map_err(GifError::Write)?,
            None => lossless.file.copy_to(output).map_err(GifError::Write)?,
        }
        Ok(Reached::LOSSLESS)
    }
}

fn check_fits(lossless: &LosslessFile, loss: &Loss, reason: &Reason) -> Result<(), Error> {
    let Some(limit) = loss.max_size.filter(|&limit| lossless.size > limit) else { return Ok(()) };
    Err(Error::DoesNotFit {
        limit,
        floor: loss.quality,
        smallest: lossless.size,
        score: Score::PERFECT,
        obstacle: Some(reason.clone()),
    })
}
