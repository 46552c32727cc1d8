//! Write, then check: the one way in which every result is made.

use std::io::ErrorKind;

use imgpack_core::{Monitor, Sink, Source};

use crate::{Difference, Error, Report, Result, Status};

/// The check's share of the progress.
const CHECK_SHARE: f64 = 0.2;

/// What a result is written to, and read back from.
pub trait Scratch: Source + Sink {}

impl<T: Source + Sink> Scratch for T {}

/// A maker of one file.
pub(super) trait Encoder: Sized {
    /// Writes nothing if the report says that the source stays unchanged.
    fn write(&mut self, output: &mut dyn Sink, monitor: Monitor) -> Result<Report>;

    /// The first way in which the `written` file is not what it should be.
    fn check(&self, written: &dyn Source, monitor: Monitor) -> Result<Option<Difference>>;

    /// Leaves a checked file in `output`, which must be empty.
    fn write_checked(mut self, output: &mut dyn Scratch, monitor: Monitor) -> Result<Report> {
        let mut report = self.write(output, monitor.part(1.0 - CHECK_SHARE))?;
        if report.status == Status::Optimized {
            (monitor.after_write)();
            if let Some(difference) = self.check(output, monitor.part(CHECK_SHARE)).map_err(unreadable)? {
                return Err(Error::Verification(difference));
            }
            report.bytes_out = output.size().map_err(Error::write)?;
        }
        Ok(report)
    }
}

/// Turns an `error` during a check into a failed verification, unless an input, storage, memory or cancelling caused it.
pub(super) fn unreadable(error: Error) -> Error {
    match &error {
        Error::Read(cause) | Error::ReadBack { source: cause, .. } if cause.kind() != ErrorKind::UnexpectedEof => error,
        Error::Input { .. } | Error::Write { .. } | Error::Memory(_) | Error::Cancelled | Error::Verification(_) => {
            error
        }
        _ => Error::Verification(Difference::Unreadable(error.to_string())),
    }
}
