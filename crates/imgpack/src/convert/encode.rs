//! Making one converted file in scratch space, and checking it there.

use std::time::{Duration, Instant};

use imgpack_convert::Sidecars;
use imgpack_convert::io::Appender;
use imgpack_convert::{Encoding, Film, Note};
use imgpack_core::{Monitor, Sink};
use imgpack_lossy::Error::DoesNotFit;
use imgpack_lossy::Reason as Spared;
use imgpack_tiff::{FileKind, Kept, Reason as TiffReason, Warning as TiffWarning};

use super::inputs::Inputs;
use crate::identify::Identified;
use crate::input::{copy, sequential};
use crate::report::MADE_LOSSY;
use crate::rewrite::{Scratch, rewrite};
use crate::{
    BigTiff, Error, Format, Options, Predictor, Reached, Reason, Report, RowsPerStrip, Status, Tiles, Warning,
};

/// The share of the work that the check is.
const CHECK_SHARE: f64 = 0.2;

/// The quality of frames that no GIF can hold exactly, if none is asked for. It looks like the source.
const FULL_COLOUR_QUALITY: u8 = 90;

#[derive(Clone)]
pub(crate) struct Encode<'a> {
    pub(crate) inputs: &'a Inputs,
    pub(crate) film: Film<'a>,
    /// Whether the film is all of its inputs, with no edit.
    pub(crate) is_whole: bool,
    pub(crate) format: Format,
    pub(crate) options: Options,
}

/// What was chosen for a GIF that is made from a video, or is shrunk to fit.
#[derive(Clone, Copy, Debug, PartialEq, Eq)]
#[non_exhaustive]
pub struct Chosen {
    /// Its width in pixels.
    pub width: u32,
    /// Its height.
    pub height: u32,
    /// The time that most frames show for. `None` for a still.
    pub delay: Option<Duration>,
    /// The quality that was aimed at. `None` if it is the best that fits.
    pub quality: Option<u8>,
}

pub(crate) struct Encoded {
    pub(crate) pictures: usize,
    pub(crate) warnings: Vec<Warning>,
    pub(crate) kept: Vec<Kept>,
    pub(crate) reached: Option<Reached>,
    pub(crate) chosen: Option<Chosen>,
    /// Without the check.
    pub(crate) time: Duration,
}

impl Encode<'_> {
    /// `file` must be empty. It then holds a checked result.
    pub(crate) fn run(self, file: &mut impl Scratch, monitor: Monitor) -> Result<Encoded, Error> {
        if let Some(encoded) = self.rewrite(file, monitor)? {
            return Ok(encoded);
        }
        let Self { inputs, film, format, options, .. } = self;
        let explain = |error| inputs.explain(error);
        let mut encoding = Encoding::default();
        encoding.gif = options.for_gif();
        encoding.loss = options.loss;
        encoding.tiff = options.for_tiff();
        encoding.strip = options.strip;
        let started = Instant::now();
        let fitted = film.fitted(format.into()).map_err(explain)?;
        let written = fitted.write(file, &encoding, monitor.part(1.0 - CHECK_SHARE)).map_err(explain)?;
        let time = started.elapsed();
        fitted.check(file, &written, &encoding, monitor.part(CHECK_SHARE)).map_err(explain)?;
        let reached = written.reached();
        let mut warnings = Vec::new();
        let mut kept = Vec::new();
        for note in written.notes {
            match note {
                Note::Kept(part) => kept.push(part),
                other => warnings.push(inputs.warning(other, format)),
            }
        }
        Ok(Encoded { pictures: fitted.picture_count(), warnings, kept, reached, chosen: None, time })
    }

    /// The same for a GIF, which is lossy if it cannot hold the pictures exactly.
    pub(crate) fn run_lossy_if_needed(mut self, file: &mut impl Scratch, monitor: Monitor) -> Result<Encoded, Error> {
        if self.options.loss.is_asked() {
            return self.run(file, monitor);
        }
        // Frames in full colour are refused early, so most of the progress is left for the lossy file.
        match self.clone().run(file, monitor.part(0.2)) {
            Err(Error::Refused(_)) => Sink::clear(file).map_err(Error::write)?,
            lossless => return lossless,
        }
        self.options.loss.quality = Some(FULL_COLOUR_QUALITY);
        let mut encoded = self.run(file, monitor.part(0.9))?;
        encoded.warnings.push(Warning::Adapted(format!("{MADE_LOSSY}, at quality {FULL_COLOUR_QUALITY}")));
        Ok(encoded)
    }

    /// What a file that is taken as it is lacks of its sidecars.
    pub(super) fn left_in_sidecars(&self) -> Vec<Warning> {
        let Some(sidecars) = self.inputs.first_sidecars() else { return Vec::new() };
        let all = (sidecars.matter() && self.format != Format::Tiff).then_some("what the files beside it say");
        sidecars.lost().chain(all).map(|what| Warning::Dropped(what.into(), self.format)).collect()
    }

    /// A whole file that stays in its format is optimised, which keeps everything in it.
    fn rewrite(&self, file: &mut impl Scratch, monitor: Monitor) -> Result<Option<Encoded>, Error> {
        let Some(only) = self.inputs.only().filter(|_| self.is_whole) else { return Ok(None) };
        // A TIFF takes in what its sidecars say.
        if self.format == Format::Tiff && self.inputs.first_sidecars().is_some_and(Sidecars::matter) {
            return Ok(None);
        }
        let source = match Identified::of(only) {
            Ok(source) if Format::from(source.container) == self.format => source,
            Ok(_) | Err(Error::WrongFormat(_)) => return Ok(None),
            Err(error) => return Err(error),
        };
        let options = self.options;
        if options.codec.is_some() && self.film.has_foreign_pages().map_err(|error| self.inputs.explain(error))? {
            return Ok(None);
        }
        let started = Instant::now();
        let written = std::sync::OnceLock::new();
        let report = rewrite(&source, file, &options, monitor, &|| _ = written.set(started.elapsed()));
        // A GIF that viewers dispute can still be made lossy, from its pictures as browsers show them.
        let report = match report {
            Err(Error::Lossy(DoesNotFit { obstacle: Some(Spared::Unsuitable(..)), .. }))
            | Ok(Report { spared: Some(Spared::Unsuitable(..) | Spared::WouldGrow), .. }) => return start_over(file),
            // A new file of the pictures has none of what could not be removed.
            Err(Error::NotStripped(_)) => return start_over(file),
            report => report?,
        };
        let mut warnings = [report.warnings, self.left_in_sidecars()].concat();
        let is_mixed = warnings.iter().any(|warning| matches!(warning, Warning::Tiff(TiffWarning::MixedCodings(_))));
        let is_ordered = options.codec.is_some()
            || options.predictor.is_some_and(|predictor| predictor != Predictor::None)
            || matches!(options.rows_per_strip, RowsPerStrip::Fixed(_))
            || options.tiles != Tiles::Keep
            || options.big_tiff == BigTiff::Always;
        match report.status {
            _ if is_mixed => return start_over(file),
            Status::Optimized => {}
            Status::Unchanged(reason) => {
                match reason {
                    Reason::Gif(_) | Reason::Tiff(TiffReason::NotSmaller) => {}
                    Reason::Tiff(TiffReason::Damaged(_) | TiffReason::Kind(FileKind::ImageJStack)) => return Ok(None),
                    _ if is_ordered => return Ok(None),
                    reason => warnings.push(Warning::Copied(reason)),
                }
                copy(&mut sequential(source.bytes)?, &mut Appender::new(file))?;
            }
        }
        let time = written.get().copied().unwrap_or_else(|| started.elapsed());
        Ok(Some(Encoded {
            pictures: self.film.picture_count(),
            warnings,
            kept: report.kept,
            reached: report.reached,
            chosen: None,
            time,
        }))
    }
}

fn start_over(file: &mut impl Scratch) -> Result<Option<Encoded>, Error> {
    Sink::clear(file).map(|()| None).map_err(Error::write)
}
