//! A new file of the pictures of an animation.

use std::io::{BufWriter, Write};
use std::sync::Arc;
use std::time::Duration;

use imgpack_core::timing::LONGEST_DELAY;
use imgpack_core::{Monitor, Sink, Source};

use super::encoder::{Encoder, Scratch};
use super::lossy::{self, Lossy};
use super::{Encoding, check, gif, png, tiff};
use crate::animation::Animation;
use crate::edit::{rate, timing};
use crate::io::{Appender, read_part};
use crate::report::Warnings;
use crate::{Chosen, Difference, Error, Format, Part, Remedy, Report, Result, Status, Warning};

/// The quality for pictures that no GIF can hold exactly, unless one is asked for. The result then looks like the source.
const FULL_COLOUR_QUALITY: u8 = 90;

/// Leaves a checked file in `output`, which must be empty.
pub(crate) fn encode(encoding: Encoding, output: &mut dyn Scratch) -> Result<Report> {
    // Each file gets a cache of its own, since its format decides what the frames are.
    let mut animation = encoding.animation.clone();
    animation.cache = Arc::default();
    animation.warnings.set_format(encoding.format);
    fit_timing(&mut animation, encoding.format)?;
    let file = NewFile { encoding: Encoding { animation: &animation, ..encoding }, lossy: None };
    let mut report = file.write_checked(output, encoding.monitor)?;
    let is_made_lossy = report.warnings.contains(&Warning::MadeLossy(FULL_COLOUR_QUALITY));
    if is_made_lossy || animation.has_default_delays || animation.is_padded_unasked() {
        let quality = if is_made_lossy { Some(FULL_COLOUR_QUALITY) } else { encoding.options.loss.aim() };
        report.chosen = Some(chosen(encoding, quality, output)?);
    }
    Ok(report)
}

/// What a GIF or PNG `file` has, which was made of `encoding` at this `quality`.
pub(super) fn chosen(encoding: Encoding, quality: Option<u8>, file: &dyn Source) -> Result<Chosen> {
    let head = read_part(file, 0, 24)?;
    let [width, height] = match head[..] {
        [b'G', _, _, _, _, _, a, b, c, d, ..] => [[a, b], [c, d]].map(|side| u16::from_le_bytes(side).into()),
        [.., a, b, c, d, e, f, g, h] => [[a, b, c, d], [e, f, g, h]].map(u32::from_be_bytes),
        _ => [0; 2],
    };
    let delay = encoding.animation.frame_rate().and_then(|rate| Duration::try_from_secs_f64(rate.recip()).ok());
    Ok(Chosen { width, height, delay, quality, is_padded: encoding.animation.is_padded_unasked() })
}

/// Gives the frames delays that `format` can hold.
fn fit_timing(animation: &mut Animation, format: Format) -> Result<()> {
    let has_own_timing = animation.has_own_timing();
    let Animation { selection, plays, warnings, .. } = animation;
    if format == Format::Tiff {
        warnings.drop_if(plays.is_some(), Part::TIMING);
    } else if plays.is_none() && selection.len() > 1 {
        let way_out = "they have no timing, so write a TIFF, animate them or pick one";
        return Err(format.refuse_with(format!("{} pages", selection.len()), way_out, Some(Remedy::AnimateOrPick)));
    } else if plays.is_some() && format == Format::Gif {
        timing::fit_gif(selection, has_own_timing, warnings);
        if selection.iter().any(|frame| frame.delay > LONGEST_DELAY) {
            return Err(format.refuse("a delay above 655 seconds", "PNG can"));
        }
    } else if plays.is_some() && !has_own_timing {
        rate::fit_apng(selection, warnings);
    }
    Ok(())
}

struct NewFile<'a> {
    encoding: Encoding<'a>,
    /// What a lossy file is checked against, once it is written.
    lossy: Option<Lossy>,
}

fn buffered<T>(output: &mut dyn Sink, write: impl FnOnce(&mut dyn Write) -> Result<T>) -> Result<T> {
    let mut writer = BufWriter::new(Appender::new(output));
    let written = write(&mut writer)?;
    writer.flush().map_err(Error::write)?;
    Ok(written)
}

/// Writes a GIF with the loss that is asked for. If none is, it is exact, or has the default quality if it cannot be.
fn write_gif(encoding: Encoding, output: &mut dyn Sink, warnings: &mut Warnings) -> Result<Option<Lossy>> {
    let mut options = *encoding.options;
    let has_to_be_exact = options.loss.quality == Some(100) && options.loss.colours.is_none();
    if !options.loss.is_asked() || has_to_be_exact {
        let mut own_warnings = warnings.clone();
        match buffered(output, |writer| gif::write(&encoding, writer, &mut own_warnings)) {
            Err(Error::Refused(refusal)) if refusal.remedy() == Some(Remedy::AllowLoss) && !has_to_be_exact => {
                options.loss.quality = Some(FULL_COLOUR_QUALITY);
                warnings.add(Warning::MadeLossy(FULL_COLOUR_QUALITY));
            }
            // The lossy encoder holds the exact file against the size limit.
            Ok(()) if options.loss.max_size.is_some() => {}
            exact => {
                *warnings = own_warnings;
                return exact.map(|()| None);
            }
        }
        output.clear().map_err(Error::write)?;
    }
    buffered(output, |writer| lossy::write(&Encoding { options: &options, ..encoding }, writer, warnings))
}

impl Encoder for NewFile<'_> {
    fn write(&mut self, output: &mut dyn Sink, monitor: Monitor) -> Result<Report> {
        let encoding @ Encoding { animation, format, options, .. } = Encoding { monitor, ..self.encoding };
        let mut report = Report::new(format, Status::Optimized, 0);
        let mut warnings = animation.warnings.clone();
        if format == Format::Tiff {
            report.kept = tiff::write(&encoding, output, &mut warnings)?;
        } else if format == Format::Png {
            buffered(output, |writer| png::write(&encoding, writer, &mut warnings))?;
        } else {
            self.lossy = write_gif(encoding, output, &mut warnings)?;
        }
        report.pictures = animation.selection.len();
        report.reached = self.lossy.as_ref().map(|lossy| lossy.reached);
        report.warnings = warnings.list;
        // Whoever strips metadata needs no warning that it is left out.
        let is_stripped = |warning: &Warning| matches!(warning, Warning::Dropped(part, _) if part.is_private);
        report.warnings.retain(|warning| !options.strip.metadata || !is_stripped(warning));
        let shortfall = report.reached.and_then(|reached| options.loss.shortfall(reached));
        report.warnings.extend(shortfall.map(Warning::Shortfall));
        if let (Some(reached), Some(lossy)) = (&mut report.reached, &self.lossy) {
            report.colour_score = Some(reached.score);
            reached.score = lossy.score_with_alpha.unwrap_or(reached.score);
        }
        Ok(report)
    }

    fn check(&self, written: &dyn Source, monitor: Monitor) -> Result<Option<Difference>> {
        let encoding = Encoding { monitor, ..self.encoding };
        match &self.lossy {
            Some(lossy) => lossy.check(&encoding, written),
            None if encoding.format == Format::Tiff => check::pages(&encoding, written).map(|()| None),
            None => check::timeline(&encoding, written),
        }
    }
}
