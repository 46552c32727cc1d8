//! Making a GIF or a TIFF smaller, with everything in it kept.

use std::io::{BufReader, BufWriter, Write};

use imgpack_core::{Monitor, Sink, Source, Strip};
use imgpack_lossy::{Animation, Bound, Reason as Spared};
use imgpack_tiff::{Content, FileKind, Tiff};

use super::encoder::{Encoder, Scratch};
use crate::io::{Appender, Sequential, copy, read_all};
use crate::read::check_gif_pixels;
use crate::{Difference, Error, FileType, Format, Options, Reason, Report, Result, Status, Warning};

/// Optimises `source` into `output`, which must be empty. It then holds a checked result, unless the report says that
/// the source stays unchanged.
pub fn optimize(
    source: &dyn Source,
    output: &mut dyn Scratch,
    options: &Options,
    mut monitor: Monitor,
) -> Result<Report> {
    let len = source.size().map_err(Error::read)?;
    match FileType::of_source(source)? {
        FileType::Gif => {
            monitor.limits.deduct(len)?;
            let bytes = read_all(source)?;
            check_gif_pixels(&bytes, monitor.limits)?;
            GifOptimizer { bytes, options, bound: None }.write_checked(output, monitor)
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

struct GifOptimizer<'a> {
    /// The source. It loses what is to be stripped before it is encoded.
    bytes: Vec<u8>,
    options: &'a Options,
    /// The most error that a lossy result may have.
    bound: Option<Bound>,
}

impl GifOptimizer<'_> {
    fn encode(&mut self, output: &mut dyn Write, report: &mut Report, monitor: Monitor) -> Result<()> {
        let loss = &self.options.loss;
        let options = self.options.for_gif();
        let lossless = if loss.is_asked() {
            match imgpack_lossy::optimize(&self.bytes, output, loss, &options, monitor)? {
                imgpack_lossy::Outcome::Lossy(reached) => {
                    self.bound = Some(reached.bound);
                    report.reached = Some(reached);
                    report.warnings.extend(loss.shortfall(reached).map(Warning::Shortfall));
                    return Ok(());
                }
                imgpack_lossy::Outcome::Lossless(reason, lossless) => {
                    let is_refusal = matches!(reason, Spared::Unsuitable(..) | Spared::WouldGrow);
                    report.warnings.extend(is_refusal.then(|| Warning::NotLossy(reason.clone())));
                    report.spared = Some(reason);
                    lossless
                }
            }
        } else {
            imgpack_gif::optimize(&self.bytes, output, &options, monitor)?
        };
        report.warnings.extend(lossless.damage.into_iter().map(Warning::Gif));
        report.frames_kept = lossless.frames_kept;
        match lossless.outcome {
            imgpack_gif::Outcome::Rewritten => {}
            _ if !report.stripped.is_empty() => output.write_all(&self.bytes).map_err(Error::write)?,
            imgpack_gif::Outcome::Unchanged(reason) => report.status = Status::Unchanged(Reason::Gif(reason)),
        }
        Ok(())
    }
}

impl Encoder for GifOptimizer<'_> {
    fn write(&mut self, output: &mut dyn Sink, monitor: Monitor) -> Result<Report> {
        let mut report = Report::new(Format::Gif, Status::Optimized, self.bytes.len() as u64);
        if self.options.strip != Strip::default() {
            let stripped = imgpack_gif::strip(&self.bytes, self.options.strip)?;
            report.stripped.extend(stripped.metadata.iter().map(|&(name, bytes)| (Content::Metadata(name), bytes)));
            report
                .stripped
                .extend((stripped.unreferenced > 0).then_some((Content::Unreferenced, stripped.unreferenced)));
            self.bytes = stripped.bytes;
        }
        let mut writer = BufWriter::new(Appender::new(output));
        self.encode(&mut writer, &mut report, monitor)?;
        writer.flush().map_err(Error::write)?;
        Ok(report)
    }

    fn check(&self, written: &dyn Source, monitor: Monitor) -> Result<Option<Difference>> {
        let written = BufReader::new(Sequential::new(written)?);
        let difference = match self.bound {
            Some(bound) => Animation::of_gif(&self.bytes)?.check(written, bound, monitor)?,
            None => imgpack_gif::verify(&self.bytes, written, monitor)?,
        };
        Ok(difference.map(Difference::Gif))
    }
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
