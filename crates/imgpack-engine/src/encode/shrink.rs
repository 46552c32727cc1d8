//! Encoding a GIF at the widths and frame rates that the search for a size limit asks for.

use imgpack_core::Spool;
use imgpack_lossy::{Loss, Reduction, Shrinkable, Shrunk};

use super::new_file::chosen;
use super::{Encoding, Scratch, encode};
use crate::io::Appender;
use crate::plan::Freedom;
use crate::{Error, Options, Report, Result, Score};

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
    let encoding = Encoding { animation, options: &Options { loss, ..*encoding.options }, ..encoding };
    let report = encode(encoding, file)?;
    Ok(Report { chosen: Some(chosen(encoding, loss.aim(), file)?), ..report })
}
