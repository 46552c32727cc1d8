//! Making a GIF smaller, with the loss that is asked for and no more.

use std::io::{BufReader, BufWriter, Write};

use imgpack_core::{Monitor, Sink, Source, Strip};
use imgpack_gif::{LossMark, with_loss_mark};
use imgpack_lossy::{Animation, Bound, Loss, Outcome, Reason as Spared};
use imgpack_tiff::Content;

use super::encoder::Encoder;
use crate::io::{Appender, Sequential};
use crate::{Difference, Error, Format, Options, Reason, Report, Result, Status, Warning};

/// Whether a lossy result gets a mark that says what it has lost.
#[derive(Clone, Copy, PartialEq, Eq)]
pub(super) enum Marking {
    None,
    Loss,
}

pub(super) struct GifOptimizer<'a> {
    /// The source. It loses what is to be stripped before it is encoded, and gains the mark that its result has.
    pub(super) bytes: Vec<u8>,
    pub(super) options: &'a Options,
    pub(super) marking: Marking,
    /// The most error that a lossy result may have.
    pub(super) bound: Option<Bound>,
}

/// Whether a file of `len` bytes that has this `mark` has lost all that `loss` asks.
fn has_lost_enough(mark: LossMark, len: usize, loss: &Loss) -> bool {
    loss.max_size.is_none_or(|limit| len as u64 <= limit)
        && loss.aim().is_none_or(|quality| mark.quality <= quality)
        && loss.colours.is_none_or(|most| mark.colours.is_some_and(|own| own <= most))
}

impl GifOptimizer<'_> {
    fn encode(&mut self, output: &mut dyn Write, report: &mut Report, monitor: Monitor) -> Result<()> {
        let loss = &self.options.loss;
        let options = self.options.for_gif();
        let earlier = if loss.is_asked() { LossMark::of(&self.bytes)? } else { None };
        let outcome = if !loss.is_asked() || earlier.is_some_and(|mark| has_lost_enough(mark, self.bytes.len(), loss)) {
            Outcome::Lossless(Spared::AlreadyLossy, imgpack_gif::optimize(&self.bytes, output, &options, monitor)?)
        } else if self.marking == Marking::Loss || earlier.is_some() {
            self.lose_with_mark(output, earlier, monitor)?
        } else {
            imgpack_lossy::optimize(&self.bytes, output, loss, &options, monitor)?
        };
        let lossless = match outcome {
            Outcome::Lossy(reached) => {
                self.bound = Some(reached.bound);
                report.reached = Some(reached);
                report.was_ordered = loss.colours.is_some();
                report.warnings.extend(loss.shortfall(reached).map(Warning::Shortfall));
                report.warnings.extend(earlier.map(|mark| Warning::LossAdded(mark.quality)));
                return Ok(());
            }
            Outcome::Lossless(reason, lossless) => {
                let is_refusal = matches!(reason, Spared::Unsuitable(..) | Spared::WouldGrow);
                report.warnings.extend(is_refusal.then(|| Warning::NotLossy(reason.clone())));
                report.spared = loss.is_asked().then_some(reason);
                lossless
            }
        };
        report.warnings.extend(lossless.damage.into_iter().map(Warning::Gif));
        report.frames_kept = lossless.frames_kept;
        report.was_ordered = lossless.was_ordered;
        match lossless.outcome {
            imgpack_gif::Outcome::Rewritten => {}
            _ if !report.stripped.is_empty() => output.write_all(&self.bytes).map_err(Error::write)?,
            imgpack_gif::Outcome::Unchanged(reason) => report.status = Status::Unchanged(Reason::Gif(reason)),
        }
        Ok(())
    }

    /// The source gets a mark first, so that the encoder counts its bytes and carries it along like any metadata.
    fn lose_with_mark(
        &mut self,
        output: &mut dyn Write,
        earlier: Option<LossMark>,
        monitor: Monitor,
    ) -> Result<Outcome> {
        let (loss, options) = (&self.options.loss, self.options.for_gif());
        let colours = loss.colours.into_iter().chain(earlier.and_then(|mark| mark.colours)).min();
        let marked = with_loss_mark(&self.bytes, Some(LossMark { quality: 100, colours }))?;
        let mut result = Vec::new();
        let outcome = imgpack_lossy::optimize(&marked, &mut result, loss, &options, monitor)?;
        let mark = match &outcome {
            Outcome::Lossy(reached) if result.len() <= self.bytes.len() => {
                let quality = loss.aim().unwrap_or(reached.score.mean() as u8);
                let mark = LossMark { quality: earlier.map_or(quality, |mark| mark.quality.min(quality)), colours };
                self.bytes = with_loss_mark(&self.bytes, Some(mark))?;
                Some(mark)
            }
            // The mark takes more than the loss saves.
            Outcome::Lossy(_) => {
                return Ok(Outcome::Lossless(
                    Spared::SavesLittle,
                    imgpack_gif::optimize(&self.bytes, output, &options, monitor)?,
                ));
            }
            Outcome::Lossless(..) if result.is_empty() => return Ok(outcome),
            Outcome::Lossless(..) => earlier,
        };
        output.write_all(&with_loss_mark(&result, mark)?).map_err(Error::write)?;
        Ok(outcome)
    }
}

impl Encoder for GifOptimizer<'_> {
    fn write(&mut self, output: &mut dyn Sink, monitor: Monitor) -> Result<Report> {
        let mut report = Report::new(Format::Gif, Status::Optimized, self.bytes.len() as u64);
        if self.options.strip != Strip::default() {
            let stripped = imgpack_gif::strip(&self.bytes, self.options.strip)?;
            report.stripped.extend(stripped.metadata.iter().map(|&(name, bytes)| (Content::Metadata(name), bytes)));
            report
                .stripped
                .extend((stripped.unreferenced > 0).then_some((Content::Unreferenced, stripped.unreferenced)));
            self.bytes = stripped.bytes;
        }
        let mut writer = BufWriter::new(Appender::new(output));
        self.encode(&mut writer, &mut report, monitor)?;
        writer.flush().map_err(Error::write)?;
        Ok(report)
    }

    fn check(&self, written: &dyn Source, monitor: Monitor) -> Result<Option<Difference>> {
        let written = BufReader::new(Sequential::new(written)?);
        let difference = match self.bound {
            Some(bound) => Animation::of_gif(&self.bytes)?.check(written, bound, monitor)?,
            None => imgpack_gif::verify(&self.bytes, written, monitor)?,
        };
        Ok(difference.map(Difference::Gif))
    }
}
