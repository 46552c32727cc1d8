//! Optimising bytes and files.

use std::fs::File;
use std::path::{Path, PathBuf};

use imgpack_core::Monitor;
use imgpack_engine::{Scratch, container_of, copy_if_unchanged, optimize, optimize_in_place, unchanged};
use imgpack_tiff::FileKind;

use crate::input::{Versions, while_unchanged};
use crate::output::attributes::{self, Opened};
use crate::output::{AccessLimit, Finished, Output, deliver, is_same_path};
use crate::{AsInput, Destination, Error, Format, Input, Job, Reason, Report, RequestFault, Result, Status, Warning};

/// Raw formats that some cameras write with nothing inside to tell them from a plain TIFF.
const RAW_EXTENSIONS: [&str; 16] =
    ["3fr", "arw", "cr2", "dcr", "dng", "erf", "fff", "iiq", "kdc", "mef", "mos", "nef", "nrw", "pef", "sr2", "srw"];

/// What follows a file's whole name in the name of its checksum or signature.
const CHECKSUM_ENDINGS: [&str; 7] = ["md5", "sha1", "sha256", "sha512", "sig", "asc", "minisig"];

impl Job<'_> {
    /// Shrinks a GIF or TIFF in memory. The result has been decoded and compared with `source`. For a file that cannot be
    /// made smaller it is a copy, and the report says why.
    ///
    /// # Errors
    /// If `source` is neither format or is too damaged for any viewer, if it is past a limit, or the job is cancelled.
    pub fn optimize(&self, source: &[u8]) -> Result<(Vec<u8>, Report)> {
        self.run(|mut monitor| {
            self.options.validate()?;
            // Set memory aside for the result, which is no larger than the source.
            monitor.limits.deduct(source.len() as u64)?;
            let mut result = Vec::new();
            let report = optimize(&source, &mut result, &self.options, monitor)?;
            copy_if_unchanged(&report, &source, &mut result)?;
            Ok((result, report))
        })
    }

    /// Optimises the GIF or TIFF at a path, or in another [`Input`].
    ///
    /// The result is written beside its target, read back and compared with the source, synced, and
    /// only then renamed. The coding runs on the current rayon pool; waiting for the disk does not.
    ///
    /// # Errors
    /// As [`optimize`](Self::optimize), and if reading, writing or the check fails. The source is then whole, and there
    /// is no output. A GIF is made lossy over itself only by [`Destination::InPlace`].
    pub fn optimize_file(&self, input: impl AsInput, destination: Destination) -> Result<Report> {
        self.optimize_with(input.as_input(), destination, Vec::new())
    }

    /// As [`optimize_file`](Self::optimize_file). The `sidecars` get their names together with the result.
    pub(crate) fn optimize_with(
        &self,
        input: Input,
        destination: Destination,
        mut sidecars: Vec<Finished>,
    ) -> Result<Report> {
        self.run(|monitor| {
            self.options.validate()?;
            let file = input.path().filter(|_| input.metadata().is_some());
            match (file, &destination) {
                (Some(path), Destination::InPlace | Destination::Check) => {
                    return self.replace(path, &destination, monitor);
                }
                (Some(path), Destination::File(target)) if is_same_path(path, target) => {
                    if self.options.loss.is_asked() && container_of(&*input.open()?)? == Format::Gif {
                        return Err(RequestFault::LossOverSource.into());
                    }
                    return self.replace(path, &Destination::InPlace, monitor);
                }
                // Check the destination before reading a pipe. A missing input or a folder reports its own error first.
                (None, _) if input.path().is_none_or(|path| path.exists() && !path.is_dir()) => {
                    Output::probe(&destination)?
                }
                _ => {}
            }
            let (output, report) = while_unchanged(input, || self.write_elsewhere(input, &destination, monitor))?;
            sidecars.push(output.finish()?);
            monitor.check()?;
            deliver(sidecars, destination).map(|()| report)
        })
    }

    fn write_elsewhere(&self, input: Input, destination: &Destination, monitor: Monitor) -> Result<(Output, Report)> {
        let source = &*input.open()?;
        let format = container_of(source)?;
        // A result may keep the extension of its source, even a wrong one.
        if !matches!(destination, Destination::File(target) if target.extension() == input.path().and_then(Path::extension))
        {
            destination.check_name(format)?;
        }
        let is_dry_run = matches!(destination, Destination::Discard);
        let mut output = self.output(destination, &AccessLimit::of_inputs(&[input]))?;
        let mut report = output.fill(monitor, |file, monitor| {
            let report = match input.path().and_then(|path| objection_by_name(path, format)) {
                Some(reason) => unchanged(format, source.size().map_err(Error::read)?, reason, &self.options)?,
                None => on_pool(|| optimize(source, file, &self.options, monitor))?,
            };
            if !is_dry_run {
                copy_if_unchanged(&report, source, file)?;
            }
            Ok(report)
        })?;
        if let Some(path) =
            input.path().filter(|path| is_dry_run && report.status == Status::Optimized && path.is_file())
        {
            let file = File::open(path).map_err(Error::Read)?;
            report.warnings.extend(objection_to_replacing(&file, path).map(Warning::NotInPlace));
        }
        Ok((output, report))
    }

    fn replace(&self, path: &Path, destination: &Destination, monitor: Monitor) -> Result<Report> {
        let version = Versions::of(&[Input::Path(path)]);
        let source = File::open(path).map_err(Error::Read)?;
        let metadata = source.metadata().map_err(Error::Read)?;
        let format = container_of(&source)?;
        let left = |reason| unchanged(format, metadata.len(), reason, &self.options);
        if let Some(reason) = objection_by_name(path, format).or_else(|| objection_to_replacing(&source, path)) {
            return left(reason);
        }
        let work = |file: &mut dyn Scratch, monitor: Monitor| {
            on_pool(|| optimize_in_place(&source, file, &self.options, monitor))
        };
        if matches!(destination, Destination::Check) {
            return self.output(&Destination::Discard, &AccessLimit::default())?.fill(monitor, work);
        }
        let mut output = self.output(&Destination::File(path), &AccessLimit::default())?;
        #[cfg(windows)]
        {
            output = output.starting_from(path)?;
        }
        let report = match output.fill(monitor, work) {
            _ if version.changed().is_some() => return left(Reason::Changed),
            report => report?,
        };
        if report.status == Status::Optimized {
            if let Err(reason) = output.take_attributes(Opened { file: &source, path }, &metadata) {
                return left(reason);
            }
            let result = output.finish()?;
            monitor.check()?;
            // Syncing can take long, so check the source again just before the rename.
            if version.changed().is_some() {
                return left(Reason::Changed);
            }
            // On network shares and FAT, Windows replaces no file that is open.
            drop(source);
            deliver(vec![result], Destination::InPlace)?;
        }
        Ok(report)
    }
}

/// Works on the rayon pool, so that the pool bounds the work of a batch. The calling thread only waits for the disk.
fn on_pool(work: impl FnOnce() -> Result<Report> + Send) -> Result<Report> {
    rayon::scope(|_| work())
}

fn objection_to_replacing(file: &File, path: &Path) -> Option<Reason> {
    let by_attributes = attributes::objection(file, &file.metadata().ok()?);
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

    // Bio-Formats trusts its cache of offsets while the modification time stays, and replacing in place keeps that time.
    let mut hidden_name = std::ffi::OsString::from(".");
    hidden_name.push(path.file_name().unwrap_or_default());
    let cache = path.with_file_name(hidden_name).with_added_extension("bfmemo");

    indexes.chain([cache]).chain(CHECKSUM_ENDINGS.map(|ending| path.with_added_extension(ending)))
}

fn objection_by_name(path: &Path, format: Format) -> Option<Reason> {
    let is_raw =
        path.extension().is_some_and(|extension| RAW_EXTENSIONS.iter().any(|raw| extension.eq_ignore_ascii_case(raw)));
    if is_raw && format == Format::Tiff {
        return Some(Reason::Tiff(imgpack_tiff::Reason::Kind(FileKind::CameraRaw)));
    }
    path.with_extension("c2pa").is_file().then_some(Reason::Sidecar)
}
