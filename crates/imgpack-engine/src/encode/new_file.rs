//! A new file of the pictures of an animation.

use std::io::{BufWriter, Write};

use imgpack_core::timing::LONGEST_DELAY;
use imgpack_core::{Monitor, Sink, Source};

use super::encoder::{Encoder, Scratch};
use super::lossy::{self, Lossy};
use super::{Encoding, check, gif, png, tiff};
use crate::animation::Animation;
use crate::edit::{rate, timing};
use crate::io::Appender;
use crate::read::cache::SharedCache;
use crate::{Difference, Error, Format, Options, Part, Remedy, Report, Result, Status, Warning};

/// Leaves a checked file in `output`, which must be empty.
pub(crate) fn encode(
    mut animation: Animation,
    format: Format,
    options: &Options,
    output: &mut dyn Scratch,
    monitor: Monitor,
) -> Result<Report> {
    animation.warnings.set_format(format);
    fit_timing(&mut animation, format)?;
    NewFile { animation, format, options, cache: SharedCache::new(), lossy: None }.write_checked(output, monitor)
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
    animation: Animation<'a>,
    format: Format,
    options: &'a Options,
    cache: SharedCache,
    /// What a lossy file is held to, once it is written.
    lossy: Option<Lossy>,
}

impl NewFile<'_> {
    fn encoding<'s>(&'s self, monitor: Monitor<'s>) -> Encoding<'s> {
        Encoding { animation: &self.animation, format: self.format, options: self.options, cache: &self.cache, monitor }
    }
}

impl Encoder for NewFile<'_> {
    fn write(&mut self, output: &mut dyn Sink, monitor: Monitor) -> Result<Report> {
        let mut report = Report::new(self.format, Status::Optimized, 0);
        let mut warnings = self.animation.warnings.clone();
        let encoding = self.encoding(monitor);
        if self.format == Format::Tiff {
            report.kept = tiff::write(&encoding, output, &mut warnings)?;
        } else {
            let mut writer = BufWriter::new(Appender::new(output));
            if self.format == Format::Png {
                png::write(&encoding, &mut writer, &mut warnings)?;
            } else if self.options.loss.is_asked() {
                self.lossy = lossy::write(&encoding, &mut writer, &mut warnings)?;
            } else {
                gif::write(&encoding, &mut writer, &mut warnings)?;
            }
            writer.flush().map_err(Error::write)?;
        }
        report.pictures = self.animation.selection.len();
        report.reached = self.lossy.as_ref().map(|lossy| lossy.reached);
        report.warnings = warnings.list;
        // Whoever strips metadata needs no warning that it is left out.
        let is_stripped = |warning: &Warning| matches!(warning, Warning::Dropped(part, _) if part.is_private);
        report.warnings.retain(|warning| !self.options.strip.metadata || !is_stripped(warning));
        report
            .warnings
            .extend(report.reached.and_then(|reached| self.options.loss.shortfall(reached)).map(Warning::Shortfall));
        Ok(report)
    }

    fn check(&self, written: &dyn Source, monitor: Monitor) -> Result<Option<Difference>> {
        let encoding = self.encoding(monitor);
        match &self.lossy {
            Some(lossy) => lossy.check(&encoding, written),
            None if self.format == Format::Tiff => check::pages(&encoding, written).map(|()| None),
            None => check::timeline(&encoding, written),
        }
    }
}
