//! A new file of the pictures of an animation.

use std::io::{BufWriter, Write};
use std::sync::Arc;

use imgpack_core::timing::LONGEST_DELAY;
use imgpack_core::{Monitor, Sink, Source};

use super::encoder::{Encoder, Scratch};
use super::lossy::{self, Lossy};
use super::{Encoding, check, gif, png, tiff};
use crate::animation::Animation;
use crate::edit::{rate, timing};
use crate::io::Appender;
use crate::{Difference, Error, Format, Part, Remedy, Report, Result, Status, Warning};

/// Leaves a checked file in `output`, which must be empty.
pub(crate) fn encode(encoding: Encoding, output: &mut dyn Scratch) -> Result<Report> {
    // Each file gets a cache of its own, since its format decides what the frames are.
    let mut animation = encoding.animation.clone();
    animation.cache = Arc::default();
    animation.warnings.set_format(encoding.format);
    fit_timing(&mut animation, encoding.format)?;
    NewFile { encoding: Encoding { animation: &animation, ..encoding }, lossy: None }
        .write_checked(output, encoding.monitor)
}

/// Gives the frames delays that `format` can hold.
fn fit_timing(animation: &mut Animation, format: Format) -> Result<()> {
    let has_own_timing = animation.has_own_timing();
    let Animation { selection, plays, warnings, .. } = animation;
    if format == Format::Tiff {
        warnings.drop_if(plays.is_some(), Part::TIMING);
    } else if plays.is_none() && selection.len() > 1 && selection.iter().any(|frame| !frame.delay.is_zero()) {
        let what = "a still without a delay among the frames of an animation";
        return Err(format.refuse_with(what, "give the still a duration", Some(Remedy::TimeStills)));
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

impl Encoder for NewFile<'_> {
    fn write(&mut self, output: &mut dyn Sink, monitor: Monitor) -> Result<Report> {
        let encoding @ Encoding { animation, format, options, .. } = Encoding { monitor, ..self.encoding };
        let mut report = Report::new(format, Status::Optimized, 0);
        let mut warnings = animation.warnings.clone();
        if format == Format::Tiff {
            report.kept = tiff::write(&encoding, output, &mut warnings)?;
        } else {
            let mut writer = BufWriter::new(Appender::new(output));
            if format == Format::Png {
                png::write(&encoding, &mut writer, &mut warnings)?;
            } else if options.loss.is_asked() {
                self.lossy = lossy::write(&encoding, &mut writer, &mut warnings)?;
            } else {
                gif::write(&encoding, &mut writer, &mut warnings)?;
            }
            writer.flush().map_err(Error::write)?;
        }
        report.pictures = animation.selection.len();
        report.reached = self.lossy.as_ref().map(|lossy| lossy.reached);
        report.warnings = warnings.list;
        // Whoever strips metadata needs no warning that it is left out.
        let is_stripped = |warning: &Warning| matches!(warning, Warning::Dropped(part, _) if part.is_private);
        report.warnings.retain(|warning| !options.strip.metadata || !is_stripped(warning));
        report
            .warnings
            .extend(report.reached.and_then(|reached| options.loss.shortfall(reached)).map(Warning::Shortfall));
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
