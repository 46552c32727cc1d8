//! Optimising into scratch space, and checking what arrived there.

use std::io::{self, BufReader, BufWriter, Write};

use imgpack_tiff::{FileKind, Sink, Source, Tiff};

use crate::format::{Container, head_of, is_raw};
use crate::input::{Sequential, read_all};
use crate::{Difference, Error, Level, Options, Progress, Reason, Report, Status, Warning};

/// What the result is written to and read back from.
pub(crate) trait Scratch: Source + Sink {}

impl<T: Source + Sink> Scratch for T {}

/// Runs between writing and checking.
pub(crate) type AfterWrite<'a> = &'a (dyn Fn() + Sync);

pub(crate) fn unchanged(container: Container, len: u64, reason: Reason) -> Report {
    let (format, status) = (container.into(), Status::Unchanged(reason));
    Report { format, status, bytes_in: len, bytes_out: len, warnings: Vec::new(), frames_kept: None }
}

/// If the status is `Optimized`, `scratch` holds a checked result. Otherwise it is empty.
pub(crate) fn rewrite(
    source: &dyn Source,
    scratch: &mut impl Scratch,
    options: &Options,
    progress: Progress,
    after_write: AfterWrite,
) -> Result<Report, Error> {
    options.validate()?;
    let head = head_of(source)?;
    let container = Container::of(&head)?;
    let len = source.size().map_err(Error::Read)?;
    let mut report = unchanged(container, len, Reason::Tiff(imgpack_tiff::Reason::Kind(FileKind::CameraRaw)));
    if is_raw(&head) {
        return Ok(report);
    }
    // The check costs the same at every level, so its share of the time falls as the level rises.
    let check_share = if options.level == Level::Fast { 0.3 } else { 0.1 };
    let writing = |share: f64| progress(share * (1.0 - check_share));
    let checking = |share: f64| progress(share * check_share);

    let difference = match container {
        Container::Gif => {
            let bytes = read_all(source)?;
            let mut writer = BufWriter::new(Appender { sink: scratch, position: 0 });
            let done = imgpack_gif::optimize(&bytes, &mut writer, &options.for_gif(), &writing)?;
            writer.into_inner().map_err(|error| Error::write(error.into_error()))?;
            (report.warnings, report.frames_kept) =
                (done.damage.into_iter().map(Warning::Gif).collect(), done.frames_kept);
            if let imgpack_gif::Outcome::Unchanged(reason) = done.outcome {
                return Ok(Report { status: Status::Unchanged(Reason::Gif(reason)), ..report });
            }
            after_write();
            let verdict = imgpack_gif::verify(&bytes, BufReader::new(Sequential::new(scratch)?));
            verdict.map(|difference| difference.map(Difference::Gif)).map_err(Error::from)
        }
        Container::Tiff => {
            let tiff = Tiff::open(source)?;
            let done = imgpack_tiff::optimize(&tiff, scratch, &options.for_tiff(), &writing)?;
            report.warnings = done.warnings.into_iter().map(Warning::Tiff).collect();
            if let imgpack_tiff::Outcome::Unchanged(reason) = done.outcome {
                return Ok(Report { status: Status::Unchanged(Reason::Tiff(reason)), ..report });
            }
            after_write();
            let verdict = Tiff::open(scratch).and_then(|copy| imgpack_tiff::verify(&tiff, &copy, &checking));
            verdict.map(|difference| difference.map(Difference::Tiff)).map_err(Error::from)
        }
    };
    match difference {
        Ok(None) => {
            Ok(Report { status: Status::Optimized, bytes_out: scratch.size().map_err(Error::write)?, ..report })
        }
        Ok(Some(difference)) => Err(Error::Verification(difference)),
        Err(error) => Err(Error::Verification(Difference::Unreadable(error.to_string()))),
    }
}

struct Appender<'a, S> {
    sink: &'a mut S,
    position: u64,
}

impl<S: Sink> Write for Appender<'_, S> {
    fn write(&mut self, bytes: &[u8]) -> io::Result<usize> {
        self.sink.write_at(self.position, bytes)?;
        self.position += bytes.len() as u64;
        Ok(bytes.len())
    }

    fn flush(&mut self) -> io::Result<()> {
        Ok(())
    }
}

#[cfg(test)]
mod tests {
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
            let (good, _) = crate::optimize(&source, &Options::default()).unwrap();
            // The signature, and three places in the pixels.
            for at in [0, good.len() / 2, good.len() * 2 / 3, good.len() - 40] {
                let mut scratch = Faulty { bytes: Vec::new(), at: at as u64, fault };
                errors.push(rewrite(&source, &mut scratch, &Options::default(), &|_| {}, &|| {}).unwrap_err());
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
