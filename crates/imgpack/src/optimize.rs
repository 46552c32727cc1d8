//! Optimising bytes, files and streams.

use std::io::Read;
use std::path::{Path, PathBuf};

use imgpack_convert::io::Appender;
use imgpack_core::Monitor;
use imgpack_tiff::FileKind;

use crate::identify::{Container, Identified};
use crate::input::{Input, copy, sequential};
use crate::output::attributes::{self, Opened};
use crate::output::{AccessLimit, Closed, Output, is_same_path};
use crate::rewrite::{rewrite, unchanged};
use crate::{Destination, Error, Format, Job, Options, Reason, Report, Status, Warning};

/// Raw formats that some cameras write with nothing inside to tell them from a plain TIFF.
const RAW_EXTENSIONS: [&str; 16] =
    ["3fr", "arw", "cr2", "dcr", "dng", "erf", "fff", "iiq", "kdc", "mef", "mos", "nef", "nrw", "pef", "sr2", "srw"];

/// What follows a file's whole name in the name of its checksum or signature.
const CHECKSUM_ENDINGS: [&str; 7] = ["md5", "sha1", "sha256", "sha512", "sig", "asc", "minisig"];

pub(crate) const LOSS_OVER_SOURCE: &str = "the lossy result would replace its source; choose another output";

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

    /// Optimises the GIF or TIFF at `path`.
    ///
    /// The result is written beside its target, read back and compared with the source, synced, and
    /// only then renamed. The coding runs on the current rayon pool; waiting for the disk does not.
    ///
    /// # Errors
    /// As [`optimize`](Self::optimize), and if reading, writing or the check fails. The source is then whole, and there
    /// is no output. A GIF is made lossy over itself only by [`Destination::InPlace`].
    pub fn optimize_file(&self, path: &Path, destination: Destination) -> Result<Report, Error> {
        self.optimize_file_with(path, destination, Vec::new())
    }

    /// The same. The `sidecars` get their names together with the result.
    pub(crate) fn optimize_file_with(
        &self,
        path: &Path,
        destination: Destination,
        sidecars: Vec<Closed>,
    ) -> Result<Report, Error> {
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
                destination => {
                    let target = Target { destination, limit: AccessLimit::of_files(&[path]), sidecars };
                    write_to(&input, Some(path), target, options, monitor)
                }
            }
        })
    }

    /// The same, for a stream that may come from a file. Its `limit` is asked for once it has been read.
    pub(crate) fn optimize_reader_within(
        &self,
        reader: &mut dyn Read,
        destination: Destination,
        limit: &dyn Fn() -> AccessLimit,
    ) -> Result<Report, Error> {
        let options = &self.options;
        self.run(|monitor| {
            options.validate()?;
            Output::probe(&destination)?;
            let input = Input::spool(reader)?;
            let target = Target { destination, limit: limit(), sidecars: Vec::new() };
            write_to(&input, None, target, options, monitor)
        })
    }
}

/// Where a result goes that does not replace its source, and what goes with it.
struct Target<'a> {
    destination: Destination<'a>,
    limit: AccessLimit,
    sidecars: Vec<Closed>,
}

fn write_to(
    input: &Input,
    path: Option<&Path>,
    Target { destination, limit, mut sidecars }: Target,
    options: &Options,
    monitor: Monitor,
) -> Result<Report, Error> {
    let source = Identified::of(input)?;
    let left = |reason| unchanged(&source, reason, options);
    let is_kept = !matches!(destination, Destination::Discard);
    // A source whose own name is wrong may keep it.
    if let Destination::File(target) = destination
        && target.extension() != path.and_then(Path::extension)
    {
        Format::from(source.container).check_name(target)?;
    }
    let mut output = Output::create(destination, &limit)?;
    let report = match path.and_then(|path| objection_by_name(path, source.container)) {
        Some(reason) => left(reason),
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
    if !is_kept
        && report.status == Status::Optimized
        && let Some(reason) = path.and_then(|path| objection_to_replacing(input, path))
    {
        report.warnings.push(Warning::NotInPlace(reason));
    }
    output.sync()?;
    monitor.check()?;
    sidecars.push(output.close()?);
    Closed::deliver_all(sidecars)?;
    Ok(report)
}

fn replace(input: Input, path: &Path, options: &Options, monitor: Monitor) -> Result<Report, Error> {
    let source = Identified::of(&input)?;
    let left = |reason| unchanged(&source, reason, options);
    let metadata =
        input.metadata.as_ref().ok_or(Error::InvalidRequest("only a regular file can be replaced in place".into()))?;
    if let Some(reason) = objection_by_name(path, source.container).or_else(|| objection_to_replacing(&input, path)) {
        return left(reason);
    }
    let mut output = Output::create(Destination::File(path), &AccessLimit::default())?;
    #[cfg(windows)]
    {
        output = output.starting_from(path)?;
    }
    let report = match fill(&source, &mut output, options, monitor) {
        _ if input.has_changed(path) => return left(Reason::Changed),
        report => report.map_err(|error| error.at(path))?,
    };
    if report.status == Status::Optimized {
        if let Err(reason) = output.take_attributes(Opened { file: &input.file, path }, metadata) {
            return left(reason);
        }
        output.sync()?;
        monitor.check()?;
        // Syncing can take long, so look again at the last moment.
        if input.has_changed(path) {
            return left(Reason::Changed);
        }
        // On network shares and FAT, Windows replaces no file that is open.
        drop(input);
        output.deliver()?;
    }
    Ok(report)
}

fn objection_to_replacing(input: &Input, path: &Path) -> Option<Reason> {
    let by_attributes = attributes::objection(&input.file, input.metadata.as_ref()?);
    by_attributes.or_else(|| dependents(path).find(|path| path.is_file()).map(Reason::ReliedOn))
}

/// The paths at which other programs keep what they know of the bytes of the file at `path`.
fn dependents(path: &Path) -> impl Iterator<Item = PathBuf> {
    // Viv's index of `a.ome.tif` is `a.offsets.json`, and some people leave more of the name on.
    let stem = path.with_extension("");
    let is_ome = stem.extension().is_some_and(|extension| extension.eq_ignore_ascii_case("ome"));
    let bare = is_ome.then(|| stem.with_extension(""));
    let indexes = [Some(path.into()), Some(stem), bare].into_iter().flatten();
    let indexes = indexes.map(|start: PathBuf| start.with_added_extension("offsets.json"));

    // Bio-Formats trusts its cache of offsets for as long as the modification time stays, which it does here.
    let mut hidden_name = std::ffi::OsString::from(".");
    hidden_name.push(path.file_name().unwrap_or_default());
    let cache = path.with_file_name(hidden_name).with_added_extension("bfmemo");

    indexes.chain([cache]).chain(CHECKSUM_ENDINGS.map(|ending| path.with_added_extension(ending)))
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
