//! Optimising bytes, files and streams.

use std::io::Read;
use std::path::Path;

use imgpack_convert::io::Appender;
use imgpack_core::Monitor;
use imgpack_tiff::FileKind;

use crate::identify::{Container, Identified};
use crate::input::{Input, copy, sequential};
use crate::output::{Output, attributes, is_same_path};
use crate::rewrite::{rewrite, unchanged};
use crate::{Destination, Error, Format, Job, Options, Progress, Reason, Report, Status, Warning};

/// Raw formats that some cameras write with nothing inside to tell them from a plain TIFF.
const RAW_EXTENSIONS: [&str; 16] =
    ["3fr", "arw", "cr2", "dcr", "dng", "erf", "fff", "iiq", "kdc", "mef", "mos", "nef", "nrw", "pef", "sr2", "srw"];

pub(crate) const LOSS_OVER_SOURCE: &str = "the lossy result would replace its source; choose another output";

/// Optimises a GIF or TIFF in memory. The bytes are checked; for an unchanged file they are a copy.
/// [`Job::optimize`] adds limits, progress and a way to cancel.
///
/// # Errors
/// If `source` is neither format, or too damaged for any viewer.
pub fn optimize(source: &[u8], options: &Options) -> Result<(Vec<u8>, Report), Error> {
    Job::new().options(*options).optimize(source)
}

/// Optimises the GIF or TIFF at `path`.
///
/// The result is written beside its target, read back and compared with the source, synced, and
/// only then renamed. The coding runs on the current rayon pool; waiting for the disk does not.
///
/// # Errors
/// As [`optimize`], and if reading, writing or the check fails. The source is then whole, and there
/// is no output. A GIF is made lossy over itself only by [`Destination::InPlace`].
pub fn optimize_file(
    path: &Path,
    destination: Destination,
    options: &Options,
    progress: Progress,
) -> Result<Report, Error> {
    Job::of(options, progress).optimize_file(path, destination)
}

/// Optimises a GIF or TIFF from a stream, which is first copied to a temporary file.
///
/// # Errors
/// As [`optimize_file`], and for [`Destination::InPlace`].
pub fn optimize_reader(
    reader: &mut dyn Read,
    destination: Destination,
    options: &Options,
    progress: Progress,
) -> Result<Report, Error> {
    Job::of(options, progress).optimize_reader(reader, destination)
}

impl Job<'_> {
    /// Shrinks a GIF or TIFF in memory. The result has been decoded and compared with `source`. For a file that cannot be
    /// made smaller it is a copy, and the report says why.
    ///
    /// # Errors
    /// If `source` is neither format or is too damaged for any viewer, if it is past a limit, or the job is cancelled.
    pub fn optimize(&self, source: &[u8]) -> Result<(Vec<u8>, Report), Error> {
        self.run(|mut monitor| {
            // The result is no larger.
            monitor.limits.deduct(source.len() as u64)?;
            let mut result = Vec::new();
            let report = rewrite(&Identified::of(&source)?, &mut result, &self.options, monitor, &|| {})?;
            Ok((if report.status == Status::Optimized { result } else { source.to_vec() }, report))
        })
    }

    /// As [`optimize_file`].
    ///
    /// # Errors
    /// As that, and as [`optimize`](Self::optimize).
    pub fn optimize_file(&self, path: &Path, destination: Destination) -> Result<Report, Error> {
        let options = &self.options;
        self.run(|monitor| {
            options.validate()?;
            let input = Input::open_checked(path, &|| Output::probe(&destination))?;
            match destination {
                Destination::InPlace => replace(input, path, options, monitor),
                Destination::File(target) if is_same_path(path, target) => {
                    if options.loss.is_asked() && Identified::of(&input)?.container == Container::Gif {
                        return Err(Error::InvalidRequest(LOSS_OVER_SOURCE.into()));
                    }
                    replace(input, path, options, monitor)
                }
                destination => write_to(&input, Some(path), destination, options, monitor),
            }
        })
    }

    /// As [`optimize_reader`].
    ///
    /// # Errors
    /// As that, and as [`optimize`](Self::optimize).
    pub fn optimize_reader(&self, reader: &mut dyn Read, destination: Destination) -> Result<Report, Error> {
        let options = &self.options;
        self.run(|monitor| {
            options.validate()?;
            Output::probe(&destination)?;
            write_to(&Input::spool(reader)?, None, destination, options, monitor)
        })
    }
}

fn write_to(
    input: &Input,
    path: Option<&Path>,
    destination: Destination,
    options: &Options,
    monitor: Monitor,
) -> Result<Report, Error> {
    let source = Identified::of(input)?;
    let left = |reason| unchanged(source.container, source.len, reason, options);
    let is_kept = !matches!(destination, Destination::Discard);
    let format = Format::from(source.container);
    let is_misnamed = matches!(&destination, Destination::File(target) if is_misnamed(target, path, format));
    let mut output = Output::create(destination, input.metadata.as_ref())?;
    let report = match path.and_then(|path| objection_by_name(path, source.container)) {
        Some(reason) => Ok(left(reason)),
        None => fill(&source, &mut output, options, monitor),
    };
    let report = report.and_then(|report| {
        if is_kept && report.status != Status::Optimized {
            copy(&mut sequential(input)?, &mut Appender::new(&mut output.file))?;
        }
        Ok(report)
    });
    if path.is_some_and(|path| input.has_changed(path)) {
        return Err(Error::Changed);
    }
    let mut report = report.map_err(|error| error.at(&output.name))?;
    report.warnings.extend(is_misnamed.then_some(Warning::Misnamed(format)));
    if !is_kept
        && report.status == Status::Optimized
        && let Some(reason) = input.metadata.as_ref().and_then(|metadata| attributes::objection(&input.file, metadata))
    {
        report.warnings.push(Warning::NotInPlace(reason));
    }
    output.sync()?;
    monitor.check()?;
    output.deliver()?;
    Ok(report)
}

fn replace(input: Input, path: &Path, options: &Options, monitor: Monitor) -> Result<Report, Error> {
    let source = Identified::of(&input)?;
    let left = |reason| unchanged(source.container, source.len, reason, options);
    let metadata =
        input.metadata.as_ref().ok_or(Error::InvalidRequest("only a regular file can be replaced in place".into()))?;
    if let Some(reason) = objection_by_name(path, source.container).or(attributes::objection(&input.file, metadata)) {
        return Ok(left(reason));
    }
    let mut output = Output::create(Destination::File(path), Some(metadata))?;
    let report = match fill(&source, &mut output, options, monitor) {
        _ if input.has_changed(path) => return Ok(left(Reason::Changed)),
        report => report.map_err(|error| error.at(path))?,
    };
    if report.status == Status::Optimized {
        if let Err(reason) = attributes::carry_over(&input.file, metadata, &output.file.file) {
            return Ok(left(reason));
        }
        output.sync()?;
        monitor.check()?;
        // Syncing can take long, so look again at the last moment.
        if input.has_changed(path) {
            return Ok(left(Reason::Changed));
        }
        // On network shares and FAT, Windows replaces no file that is open.
        drop(input);
        output.deliver()?;
    }
    Ok(report)
}

/// Whether the name of `target` asks for another format than `format`, and the source's does not.
fn is_misnamed(target: &Path, source: Option<&Path>, format: Format) -> bool {
    const FOREIGN: [&str; 6] = ["jpg", "jpeg", "webp", "bmp", "avif", "mp4"];
    let extension = target.extension();
    let is_foreign = extension.is_some_and(|extension| FOREIGN.iter().any(|name| extension.eq_ignore_ascii_case(name)));
    let is_other = is_foreign || Format::of_name(target).is_some_and(|named| named != format);
    is_other && extension != source.and_then(Path::extension)
}

fn objection_by_name(path: &Path, container: Container) -> Option<Reason> {
    let is_raw =
        path.extension().is_some_and(|extension| RAW_EXTENSIONS.iter().any(|raw| extension.eq_ignore_ascii_case(raw)));
    if is_raw && container == Container::Tiff {
        return Some(Reason::Tiff(imgpack_tiff::Reason::Kind(FileKind::CameraRaw)));
    }
    path.with_extension("c2pa").is_file().then_some(Reason::Sidecar)
}

fn fill(source: &Identified, output: &mut Output, options: &Options, monitor: Monitor) -> Result<Report, Error> {
    output.fill(|file, after_write| rayon::scope(|_| rewrite(source, file, options, monitor, after_write)))
}
