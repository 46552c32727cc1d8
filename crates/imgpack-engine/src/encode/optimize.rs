//! Making a GIF or a TIFF smaller, with everything in it kept.

use imgpack_core::{Monitor, Readers, Sink, Source, Strip};
use imgpack_tiff::{FileKind, Tiff};

use super::encoder::{Encoder, Scratch};
use super::optimize_gif::{GifOptimizer, Marking};
use crate::io::{Appender, Sequential, copy, is_identical, read_all};
use crate::read::check_gif_pixels;
use crate::{Difference, Error, FileType, Format, Options, Reason, Report, Result, Status, Warning};

/// Optimises `source` into `output`, which must be empty. It then holds a checked result, unless the report says that
/// the source stays unchanged.
pub fn optimize(source: &dyn Source, output: &mut dyn Scratch, options: &Options, monitor: Monitor) -> Result<Report> {
    optimize_once(source, output, options, Marking::None, monitor)
}

/// As [`optimize`], and holds back a result that saves too little.
pub(super) fn optimize_once(
    source: &dyn Source,
    output: &mut dyn Scratch,
    options: &Options,
    marking: Marking,
    monitor: Monitor,
) -> Result<Report> {
    let report = encode(source, output, options, marking, monitor)?;
    let Some(least) = options.min_saving.filter(|_| report.status == Status::Optimized) else { return Ok(report) };
    let is_too_large =
        options.loss.max_size.is_some_and(|limit| report.format == Format::Gif && report.bytes_in > limit);
    let reason = if is_identical(source, output).map_err(Error::read)? {
        Reason::AsOrdered
    } else if report.was_ordered
        || is_too_large
        || !report.stripped.is_empty()
        || least.is_met(report.bytes_in, report.bytes_out)
    {
        return Ok(report);
    } else {
        Reason::SavesLittle(least)
    };
    Sink::clear(output).map_err(Error::write)?;
    // The other warnings are about the result, which is not kept.
    let is_about_source =
        |warning: &Warning| matches!(warning, Warning::Gif(_) | Warning::NotLossy(_) | Warning::AboveMaxSize);
    let warnings = report.warnings.into_iter().filter(is_about_source).collect();
    Ok(Report {
        warnings,
        spared: report.spared,
        ..Report::new(report.format, Status::Unchanged(reason), report.bytes_in)
    })
}

fn encode(
    source: &dyn Source,
    output: &mut dyn Scratch,
    options: &Options,
    marking: Marking,
    mut monitor: Monitor,
) -> Result<Report> {
    let len = source.size().map_err(Error::read)?;
    match FileType::of_source(source)? {
        FileType::Gif => {
            monitor.limits.deduct(len)?;
            let bytes = read_all(source)?;
            check_gif_pixels(&bytes, monitor.limits)?;
            GifOptimizer { bytes, options, marking, bound: None }.write_checked(output, monitor)
        }
        FileType::Tiff => {
            let mut tiff = Tiff::open(source)?;
            for page in tiff.pages() {
                monitor.limits.check_pixels(tiff.size_of(page)?)?;
            }
            if options.strip != Strip::default() {
                tiff = tiff.stripped(options.strip)?;
            }
            let mut report = TiffOptimizer { tiff: &tiff, options, len }.write_checked(output, monitor)?;
            let is_too_large = options.loss.max_size.is_some_and(|limit| report.bytes_out > limit);
            report.warnings.extend(is_too_large.then_some(Warning::AboveMaxSize));
            Ok(report)
        }
        FileType::CameraRaw => {
            unchanged(Format::Tiff, len, Reason::Tiff(imgpack_tiff::Reason::Kind(FileKind::CameraRaw)), options)
        }
        other => Err(Error::WrongFormat(other)),
    }
}

/// The report of a source of `len` bytes that is left as it is. Fails if its metadata was to be stripped.
pub fn unchanged(format: Format, len: u64, reason: Reason, options: &Options) -> Result<Report> {
    if options.strip.metadata {
        return Err(Error::NotStripped(reason));
    }
    Ok(Report::new(format, Status::Unchanged(reason), len))
}

/// Copies `source` to `output`, if the `report` of [`optimize`] says that it stays unchanged.
pub fn copy_if_unchanged(report: &Report, source: &dyn Source, output: &mut dyn Sink) -> Result<()> {
    if report.status == Status::Optimized {
        return Ok(());
    }
    copy(&mut Sequential::new(source)?, &mut Appender::new(output))
}

pub(super) struct TiffOptimizer<'a> {
    pub(super) tiff: &'a Tiff<'a>,
    pub(super) options: &'a Options,
    /// The size of the source.
    pub(super) len: u64,
}

impl Encoder for TiffOptimizer<'_> {
    fn write(&mut self, output: &mut dyn Sink, monitor: Monitor) -> Result<Report> {
        let done = imgpack_tiff::optimize(self.tiff, output, &self.options.for_tiff(), monitor)?;
        let status = match done.outcome {
            imgpack_tiff::Outcome::Rewritten => Status::Optimized,
            imgpack_tiff::Outcome::Unchanged(imgpack_tiff::Reason::Damaged(damage)) if damage.defect.is_cut_off() => {
                return Err(Error::Tiff(damage.into()));
            }
            imgpack_tiff::Outcome::Unchanged(reason) => Status::Unchanged(Reason::Tiff(reason)),
        };
        Ok(Report {
            warnings: done.warnings.into_iter().map(Warning::Tiff).collect(),
            stripped: done.stripped,
            kept: done.kept,
            modern_saving: done.modern_saving,
            was_ordered: self.options.orders_coding() || self.options.readers == Readers::Old,
            ..Report::new(Format::Tiff, status, self.len)
        })
    }

    fn check(&self, written: &dyn Source, monitor: Monitor) -> Result<Option<Difference>> {
        Ok(imgpack_tiff::verify(self.tiff, &Tiff::open(written)?, monitor)?.map(Difference::Tiff))
    }
}

#[cfg(test)]
mod tests {
    use std::io;

    use super::*;

    /// Memory that misbehaves at one offset.
    struct Faulty {
        bytes: Vec<u8>,
        at: u64,
        fault: Fault,
    }

    #[derive(Clone, Copy)]
    enum Fault {
        FlipsABit,
        FillsUp,
    }

    impl Source for Faulty {
        fn size(&self) -> io::Result<u64> {
            self.bytes.size()
        }

        fn read_at(&self, offset: u64, buffer: &mut [u8]) -> io::Result<()> {
            self.bytes.read_at(offset, buffer)
        }
    }

    impl Sink for Faulty {
        fn write_at(&mut self, offset: u64, bytes: &[u8]) -> io::Result<()> {
            self.bytes.write_at(offset, bytes)?;
            if (offset..offset + bytes.len() as u64).contains(&self.at) {
                match self.fault {
                    Fault::FlipsABit => self.bytes[self.at as usize] ^= 0x10,
                    Fault::FillsUp => return Err(io::ErrorKind::StorageFull.into()),
                }
            }
            Ok(())
        }

        fn clear(&mut self) -> io::Result<()> {
            Sink::clear(&mut self.bytes)
        }
    }

    fn errors_with(fault: Fault) -> Vec<Error> {
        let mut errors = Vec::new();
        for name in ["dithered.gif", "bouncing.gif", "photo.tif", "tiled.tif"] {
            let source = std::fs::read(format!("{}/../../fixtures/{name}", env!("CARGO_MANIFEST_DIR"))).unwrap();
            let mut good = Vec::new();
            optimize(&source, &mut good, &Options::default(), Monitor::default()).unwrap();
            // The signature, and three places in the pixels.
            for at in [0, good.len() / 2, good.len() * 2 / 3, good.len() - 40] {
                let mut scratch = Faulty { bytes: Vec::new(), at: at as u64, fault };
                errors.push(optimize(&source, &mut scratch, &Options::default(), Monitor::default()).unwrap_err());
            }
        }
        errors
    }

    #[test]
    fn the_check_catches_corrupted_output() {
        for error in errors_with(Fault::FlipsABit) {
            assert!(matches!(error, Error::Verification(_)), "{error}");
        }
    }

    #[test]
    fn a_failing_write_is_an_error() {
        for error in errors_with(Fault::FillsUp) {
            assert!(
                matches!(&error, Error::Write { source, .. } if source.kind() == io::ErrorKind::StorageFull),
                "{error}"
            );
        }
    }
}
