//! Optimising into scratch space, and checking what arrived there.

use std::io::{BufReader, BufWriter, ErrorKind, Write};

use imgpack_convert::io::Appender;
use imgpack_core::{Area, Limits, Monitor, Sink, Source};
use imgpack_gif::{Block, Reader};
use imgpack_lossy::{Footage, Reason as Spared};
use imgpack_tiff::{Content, FileKind, Tiff};

use crate::identify::{Container, Identified};
use crate::input::{read_all, sequential};
use crate::{Difference, Error, Format, Level, Options, Reason, Report, Status, Strip, Warning};

/// What the result is written to and read back from.
pub(crate) trait Scratch: Source + Sink {}

impl<T: Source + Sink> Scratch for T {}

/// Runs between writing and checking.
pub(crate) type AfterWrite<'a> = &'a (dyn Fn() + Sync);

/// The report of a `source` that is left as it is. That is a failure if its metadata was to go.
pub(crate) fn unchanged(source: &Identified, reason: Reason, options: &Options) -> Result<Report, Error> {
    if options.strip.metadata {
        return Err(Error::NotStripped(reason));
    }
    Ok(Report::new(source.container.into(), Status::Unchanged(reason), source.len))
}

/// If the status is `Optimized`, `scratch` holds a checked result. Otherwise it is empty.
pub(crate) fn rewrite(
    source: &Identified,
    scratch: &mut impl Scratch,
    options: &Options,
    monitor: Monitor,
    after_write: AfterWrite,
) -> Result<Report, Error> {
    options.validate()?;
    if source.is_raw {
        let reason = Reason::Tiff(imgpack_tiff::Reason::Kind(FileKind::CameraRaw));
        return unchanged(source, reason, options);
    }
    // The check costs the same at every level, so its share of the time falls as the level rises.
    let check_share = if options.level == Level::Fast { 0.3 } else { 0.1 };
    let job = Rewrite {
        source,
        options,
        writing: monitor.part(1.0 - check_share),
        checking: monitor.part(check_share),
        after_write,
    };
    let mut report = match source.container {
        Container::Gif => job.gif(scratch)?,
        Container::Tiff => job.tiff(scratch)?,
    };
    if report.status == Status::Optimized {
        report.bytes_out = scratch.size().map_err(Error::write)?;
    }
    if source.container == Container::Tiff && options.loss.max_size.is_some_and(|limit| report.bytes_out > limit) {
        report.warnings.push(Warning::AboveMaxSize);
    }
    Ok(report)
}

struct Rewrite<'a> {
    source: &'a Identified<'a>,
    options: &'a Options,
    writing: Monitor<'a>,
    checking: Monitor<'a>,
    after_write: AfterWrite<'a>,
}

impl Rewrite<'_> {
    fn gif(mut self, scratch: &mut impl Scratch) -> Result<Report, Error> {
        let mut report = Report::new(Format::Gif, Status::Optimized, self.source.len);
        self.writing.limits.deduct(self.source.len)?;
        let mut bytes = read_all(self.source.bytes)?;
        check_gif_pixels(&bytes, self.writing.limits)?;
        if self.options.strip != Strip::default() {
            let stripped = imgpack_gif::strip(&bytes, self.options.strip)?;
            report.stripped.extend(stripped.metadata.iter().map(|&(name, bytes)| (Content::Metadata(name), bytes)));
            report
                .stripped
                .extend((stripped.unreferenced > 0).then_some((Content::Unreferenced, stripped.unreferenced)));
            bytes = stripped.bytes;
        }
        let mut writer = BufWriter::new(Appender::new(scratch));
        let options = self.options.for_gif();
        let done = if self.options.loss.is_asked() {
            match imgpack_lossy::optimize(&bytes, &mut writer, &self.options.loss, &options, self.writing)? {
                imgpack_lossy::Outcome::Lossy(reached) => {
                    writer.into_inner().map_err(|error| Error::write(error.into_error()))?;
                    (self.after_write)();
                    let verdict = Footage::of_gif(&bytes)?.check(
                        BufReader::new(sequential(scratch)?),
                        reached.bound,
                        self.checking,
                    );
                    passed(verdict.map(|difference| difference.map(Difference::Gif)))?;
                    report.warnings.extend(self.options.loss.shortfall(reached).map(Warning::Adapted));
                    return Ok(Report { reached: Some(reached), ..report });
                }
                imgpack_lossy::Outcome::Lossless(reason, done) => {
                    let is_refusal = matches!(reason, Spared::Unsuitable(..) | Spared::WouldGrow);
                    report.warnings.extend(is_refusal.then(|| Warning::NotLossy(reason.clone())));
                    report.spared = Some(reason);
                    done
                }
            }
        } else {
            imgpack_gif::optimize(&bytes, &mut writer, &options, self.writing)?
        };
        report.warnings.extend(done.damage.into_iter().map(Warning::Gif));
        report.frames_kept = done.frames_kept;
        match done.outcome {
            imgpack_gif::Outcome::Rewritten => {}
            imgpack_gif::Outcome::Unchanged(_) if !report.stripped.is_empty() => {
                writer.write_all(&bytes).map_err(Error::write)?;
            }
            imgpack_gif::Outcome::Unchanged(reason) => {
                return Ok(Report { status: Status::Unchanged(Reason::Gif(reason)), ..report });
            }
        }
        writer.into_inner().map_err(|error| Error::write(error.into_error()))?;
        (self.after_write)();
        let verdict = imgpack_gif::verify(&bytes, BufReader::new(sequential(scratch)?), self.checking);
        passed(verdict.map(|difference| difference.map(Difference::Gif)))?;
        Ok(report)
    }

    fn tiff(&self, scratch: &mut impl Scratch) -> Result<Report, Error> {
        let mut tiff = Tiff::open(self.source.bytes)?;
        for page in tiff.pages() {
            self.writing.limits.check_pixels(tiff.size_of(page)?)?;
        }
        if self.options.strip != Strip::default() {
            tiff = tiff.stripped(self.options.strip)?;
        }
        let done = rewrite_tiff(&tiff, scratch, self.options, self.writing, self.checking, self.after_write)?;
        let mut report = Report::new(Format::Tiff, Status::Optimized, self.source.len);
        report.warnings = done.warnings.into_iter().map(Warning::Tiff).collect();
        report.stripped = done.stripped;
        report.kept = done.kept;
        report.modern_saving = done.modern_saving;
        match done.outcome {
            imgpack_tiff::Outcome::Rewritten => {}
            imgpack_tiff::Outcome::Unchanged(imgpack_tiff::Reason::Damaged(damage)) if damage.defect.is_cut_off() => {
                return Err(Error::Tiff(damage.into()));
            }
            imgpack_tiff::Outcome::Unchanged(reason) => report.status = Status::Unchanged(Reason::Tiff(reason)),
        }
        Ok(report)
    }
}

/// If the outcome is that it is rewritten, `scratch` holds a checked result.
pub(crate) fn rewrite_tiff(
    tiff: &Tiff,
    scratch: &mut impl Scratch,
    options: &Options,
    writing: Monitor,
    checking: Monitor,
    after_write: AfterWrite,
) -> Result<imgpack_tiff::Report, Error> {
    let report = imgpack_tiff::optimize(tiff, scratch, &options.for_tiff(), writing)?;
    if report.outcome == imgpack_tiff::Outcome::Rewritten {
        after_write();
        let verdict = Tiff::open(scratch).and_then(|copy| imgpack_tiff::verify(tiff, &copy, checking));
        passed(verdict.map(|difference| difference.map(Difference::Tiff)))?;
    }
    Ok(report)
}

/// Fails if the canvas of the GIF `file`, or any frame, is past the limit.
pub(crate) fn check_gif_pixels(file: &[u8], limits: Limits) -> Result<(), Error> {
    if limits.pixels.is_none() {
        return Ok(());
    }
    let (width, height) = imgpack_gif::shown_size(file)?;
    limits.check_pixels(Area::sized(width.into(), height.into()))?;
    for block in Reader::new(file)? {
        if let Block::Image(image) = block? {
            limits.check_pixels(image.rect.into())?;
        }
    }
    Ok(())
}

/// Fails unless the check ran, and found no difference.
pub(crate) fn passed(verdict: Result<Option<Difference>, impl Into<Error>>) -> Result<(), Error> {
    match verdict {
        Ok(None) => Ok(()),
        Ok(Some(difference)) => Err(Error::Verification(difference)),
        Err(error) => Err(unreadable(error.into())),
    }
}

/// Why a check could not run: storage or memory failed, or else the result was written wrong.
fn unreadable(error: Error) -> Error {
    match &error {
        Error::Read(cause) | Error::ReadBack { source: cause, .. } if cause.kind() != ErrorKind::UnexpectedEof => error,
        Error::Memory(_) => error,
        _ => Error::Verification(Difference::Unreadable(error.to_string())),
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
            let (good, _) = crate::Job::new().optimize(&source).unwrap();
            // The signature, and three places in the pixels.
            for at in [0, good.len() / 2, good.len() * 2 / 3, good.len() - 40] {
                let mut scratch = Faulty { bytes: Vec::new(), at: at as u64, fault };
                let source = Identified::of(&source).unwrap();
                errors
                    .push(rewrite(&source, &mut scratch, &Options::default(), Monitor::default(), &|| {}).unwrap_err());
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
