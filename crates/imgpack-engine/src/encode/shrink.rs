//! Encoding a GIF at the widths and frame rates that the search for a size limit asks for.

use std::time::Duration;

use imgpack_core::Spool;
use imgpack_lossy::{Loss, Reduction, Shrinkable, Shrunk};

use super::{Encoding, Scratch, encode};
use crate::io::{Appender, read_part};
use crate::plan::Freedom;
use crate::{Chosen, Error, Options, Report, Result, Score};

/// Encodes a GIF into `output`, and says what was chosen.
pub(crate) fn write(encoding: Encoding, freedom: Freedom, output: &mut dyn Scratch) -> Result<Report> {
    let Encoding { animation, options, mut monitor, .. } = encoding;
    let outline = animation.outline(monitor)?;
    // A screen never needs a byte a second for each pixel, so no trial has to tell whether it fits.
    let seconds: f64 = animation.selection.iter().map(|frame| frame.delay.as_secs_f64()).sum();
    let is_ample = |limit: u64| limit as f64 >= seconds.max(1.0) * outline.size.pixels() as f64;
    let may_shrink = !(outline.is_screen && options.loss.max_size.is_some_and(is_ample));
    let shrinkable = Shrinkable {
        side: (freedom.size && may_shrink).then_some(outline.size.width.max(outline.size.height)),
        rate: animation.frame_rate().filter(|_| freedom.rate && may_shrink),
        is_screen: outline.is_screen,
    };
    let fitted = shrinkable.fit(options.loss, |reduction, loss| {
        let share = if loss == options.loss { 1.0 } else { 0.6 * reduction.scale.powi(2) };
        let mut file = Spool::default();
        let report = reduced(Encoding { monitor: monitor.part(share), ..encoding }, reduction, loss, &mut file)?;
        monitor = monitor.part(1.0 - share);
        let score = report.colour_score.unwrap_or(Score::PERFECT);
        Ok(Shrunk { bytes: file.len(), score, file: (file, report) })
    });
    let (file, report) =
        fitted.map_err(|error| if let Error::Lossy(cause) = error { Error::ShrunkTooLittle(cause) } else { error })?;
    file.copy_to(&mut Appender::new(output)).map_err(Error::write)?;
    Ok(report)
}

fn reduced(encoding: Encoding, reduction: Reduction, loss: Loss, file: &mut dyn Scratch) -> Result<Report> {
    let animation = &encoding.animation.shrunk(reduction.rate, reduction.scale);
    let delay = animation.frame_rate().and_then(|rate| Duration::try_from_secs_f64(rate.recip()).ok());
    let report = encode(Encoding { animation, options: &Options { loss, ..*encoding.options }, ..encoding }, file)?;
    let screen = read_part(file, 6, 4)?;
    let side = |at: usize| screen.as_chunks().0.get(at).map_or(0, |&bytes| u16::from_le_bytes(bytes).into());
    let quality = loss.quality.filter(|_| loss.max_size.is_none());
    Ok(Report { chosen: Some(Chosen { width: side(0), height: side(1), delay, quality }), ..report })
}
