//! Converting a whole GIF or TIFF to its own format, by optimising it.

use imgpack_core::Sink;
use imgpack_lossy::Error::DoesNotFit;
use imgpack_lossy::Reason as Spared;
use imgpack_tiff::{FileKind, Reason as TiffReason, Warning as TiffWarning};

use super::{Encoding, Scratch, copy_if_unchanged, optimize};
use crate::{Error, FileType, Options, Reason, Report, Result, Sidecars, Status, Warning};

/// Optimises the only input of the animation. `None`, with `output` still empty, if its pictures have to be encoded instead.
pub(crate) fn rewrite(encoding: Encoding, output: &mut dyn Scratch) -> Result<Option<Report>> {
    let Encoding { animation, format, options, monitor } = encoding;
    let input = animation.inputs[0];
    let Some(source) = input.file_of(FileType::Gif).or(input.file_of(FileType::Tiff)) else { return Ok(None) };
    let outcome = optimize(source, output, options, monitor);
    if needs_encoding(&outcome, options) {
        return Sink::clear(output).map(|()| None).map_err(Error::write);
    }
    let mut report = outcome?;
    copy_if_unchanged(&report, source, output)?;
    report.pictures = animation.selection.len();
    let all = input.telling_sidecars().map(|_| "what the files beside it say");
    let lost = input.sidecars.into_iter().flat_map(Sidecars::lost).chain(all);
    report.warnings.extend(lost.map(|what| Warning::Dropped(what.into(), format)));
    match &report.status {
        Status::Optimized | Status::Unchanged(Reason::Gif(_) | Reason::Tiff(TiffReason::NotSmaller)) => {}
        Status::Unchanged(reason) => report.warnings.push(Warning::Copied(reason.clone())),
    }
    Ok(Some(report))
}

/// Whether a new file of the pictures would do what the optimiser could not. Only trying tells.
fn needs_encoding(outcome: &Result<Report>, options: &Options) -> bool {
    let is_mixed = |warning: &Warning| matches!(warning, Warning::Tiff(TiffWarning::MixedCodings(_)));
    match outcome {
        // A GIF that viewers dispute can still be made lossy, from its pictures as browsers show them.
        Err(Error::Lossy(DoesNotFit { obstacle: Some(Spared::Unsuitable(..)), .. })) => true,
        Ok(Report { spared: Some(Spared::Unsuitable(..) | Spared::WouldGrow), .. }) => true,
        // A new file lacks the metadata that the optimiser could not strip.
        Err(error) => matches!(error, Error::NotStripped(_)),
        Ok(report) if report.warnings.iter().any(is_mixed) => true,
        Ok(Report { status: Status::Unchanged(Reason::Tiff(reason)), .. }) => match reason {
            TiffReason::NotSmaller => false,
            TiffReason::Damaged(_) | TiffReason::Kind(FileKind::ImageJStack) => true,
            _ => options.orders_coding(),
        },
        Ok(_) => false,
    }
}
