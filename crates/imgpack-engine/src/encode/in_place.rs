//! Optimising a file that its result will replace, so that a second run finds nothing to change.

use imgpack_core::{Monitor, Sink, Source, Spool};

use super::Scratch;
use super::optimize::optimize_once;
use super::optimize_gif::Marking;
use crate::io::{Appender, is_identical};
use crate::{Difference, Error, Format, Options, Report, Result, Saving, Status};

/// As [`optimize`](crate::optimize), for a result that replaces its source. A lossy GIF gets a mark, and the least saving
/// is 1% unless the options name one.
pub fn optimize_in_place(
    source: &dyn Source,
    output: &mut dyn Scratch,
    options: &Options,
    monitor: Monitor,
) -> Result<Report> {
    let options = &Options { min_saving: options.min_saving.or(Some(Saving::IN_PLACE)), ..*options };
    let mut report = optimize_once(source, output, options, Marking::Loss, monitor)?;
    // The search starts from a GIF's own frames, and a TIFF's codec is chosen before it gets the layout that is ordered.
    // So a second run may find more in the result. What it would, it finds now.
    let may_find_more = report.format == Format::Gif || options.orders_layout();
    // One repeat may grow the file, to obey an order. All others shrink it, so they come to an end.
    let mut may_grow = report.format == Format::Tiff;
    while may_find_more && report.status == Status::Optimized {
        let mut better = Spool::default();
        let again = optimize_once(output, &mut better, options, Marking::Loss, monitor.silent())?;
        if again.status != Status::Optimized || again.bytes_out >= report.bytes_out && !may_grow {
            break;
        }
        may_grow = false;
        Sink::clear(output).and_then(|()| better.copy_to(&mut Appender::new(output))).map_err(Error::write)?;
        if !is_identical(&better, output).map_err(Error::read)? {
            return Err(Error::Verification(Difference::Unreadable("it is not what was written".into())));
        }
        report.bytes_out = again.bytes_out;
        if report.format == Format::Tiff {
            (report.warnings, report.modern_saving) = (again.warnings, again.modern_saving);
        } else if again.reached.is_some() {
            (report.reached, report.spared) = (again.reached, None);
            report.warnings.extend(again.warnings);
        }
    }
    Ok(report)
}
