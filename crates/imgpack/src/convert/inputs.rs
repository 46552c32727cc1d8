//! The input files of a conversion. There may be more than a process can keep open.

use std::collections::HashSet;
use std::fs::File;
use std::io;
use std::path::{Path, PathBuf};

use imgpack_convert::{Edits, Film, Note, Target};
use imgpack_convert::{Purpose, Recording, Request, Sidecars, Supply};
use imgpack_core::{Monitor, Source};

use super::content::{Content, RECORDING_SHARE};
use crate::identify::{Container, Identified, describe, head_of};
use crate::input::{Input, STANDARD_INPUT};
use crate::output::{AccessLimit, Place, place_of};
use crate::{Difference, Error, Format, Refusal, Warning};

/// Later files are opened again for each read.
const MAX_OPEN: usize = 64;

struct Opened {
    path: PathBuf,
    len: u64,
    file: Option<Input>,
    /// Its frames, if it is a video or a film in a pipe.
    recording: Option<Recording>,
    sidecars: Sidecars,
}

impl Source for Opened {
    fn size(&self) -> io::Result<u64> {
        Ok(self.len)
    }

    fn read_at(&self, offset: u64, buffer: &mut [u8]) -> io::Result<()> {
        match &self.file {
            Some(file) => file.read_at(offset, buffer),
            None => File::open(&self.path)?.read_at(offset, buffer),
        }
    }
}

/// The default is for frames that come from no file.
#[derive(Default)]
pub(crate) struct Inputs {
    files: Vec<Opened>,
    /// What the regular files among them let a result have.
    pub(crate) access_limit: AccessLimit,
    /// What was found wrong with those that are recorded.
    pub(crate) warnings: Vec<Warning>,
    /// The files beside them that are read.
    pub(crate) sidecar_paths: Vec<PathBuf>,
}

impl Inputs {
    /// `check_request` is called before a pipe is read.
    pub(crate) fn open(
        paths: &[impl AsRef<Path>],
        edits: &Edits,
        purpose: Purpose,
        monitor: Monitor,
        check_request: &dyn Fn() -> Result<(), Error>,
    ) -> Result<Self, Error> {
        let monitor = monitor.part(RECORDING_SHARE / paths.len() as f64);
        let request = Request { edits, purpose, is_only_input: paths.len() == 1, monitor };
        let mut inputs = Self { access_limit: AccessLimit::of_files(paths), ..Self::default() };
        let most_open = MAX_OPEN.min(imgpack_core::spare_files() / 2);
        for path in paths.iter().map(AsRef::as_ref) {
            let named = |error| match error {
                Error::InvalidRequest(_) => error,
                Error::WrongFormat(kind) => unknown_format(kind).of_input(path),
                other => other.of_input(path),
            };
            let input =
                match Content::open(path, request, check_request, &|error| inputs.explain(error)).map_err(named)? {
                    Content::File(input) => input,
                    Content::Recorded { recording, len, warnings } => {
                        inputs.warnings.extend(warnings);
                        inputs.files.push(Opened {
                            path: path.into(),
                            len,
                            file: None,
                            recording: Some(recording),
                            sidecars: Sidecars::default(),
                        });
                        continue;
                    }
                };
            let len = input.size().map_err(Error::read).map_err(named)?;
            let has_name = input.metadata.is_some() && path != Path::new(STANDARD_INPUT);
            let stays_open = inputs.files.len() < most_open || !has_name;
            let mut sidecars = Sidecars::default();
            if has_name {
                let is_tiff = Identified::of(&input).is_ok_and(|file| file.container == Container::Tiff);
                let paths;
                (sidecars, paths) = super::sidecars::read(path, is_tiff, &|error| inputs.explain(error))?;
                inputs.access_limit = inputs.access_limit.and(AccessLimit::of_files(&paths));
                inputs.sidecar_paths.extend(paths);
            }
            inputs.files.push(Opened {
                path: path.into(),
                len,
                file: stays_open.then_some(input),
                recording: None,
                sidecars,
            });
        }
        Ok(inputs)
    }

    pub(crate) fn bytes(&self) -> u64 {
        self.files.iter().map(|file| file.len).sum()
    }

    fn recordings(&self) -> impl Iterator<Item = &Recording> {
        self.files.iter().filter_map(|file| file.recording.as_ref())
    }

    pub(crate) fn has_video(&self) -> bool {
        self.recordings().any(Recording::is_video)
    }

    /// The share of the work that is left once they are open.
    pub(crate) fn share_left(&self) -> f64 {
        1.0 - RECORDING_SHARE * self.recordings().count() as f64 / self.files.len().max(1) as f64
    }

    /// The input, if there is only one and it is a file.
    pub(crate) fn only(&self) -> Option<&dyn Source> {
        if let [only @ Opened { recording: None, .. }] = &self.files[..] { Some(only) } else { None }
    }

    /// What the files beside the first input say.
    pub(crate) fn first_sidecars(&self) -> Option<&Sidecars> {
        self.files.first().map(|file| &file.sidecars)
    }

    pub(crate) fn film(&self, edits: &Edits, purpose: Purpose, monitor: Monitor) -> Result<Film<'_>, Error> {
        let supplies = self
            .files
            .iter()
            .map(|file| file.recording.as_ref().map_or(Supply::File(file, Some(&file.sidecars)), Supply::Recording));
        Film::open(&supplies.collect::<Vec<_>>(), edits, purpose, monitor).map_err(|error| self.explain(error))
    }

    /// The failure of a film of these inputs, with their paths.
    pub(crate) fn explain(&self, error: imgpack_convert::Error) -> Error {
        use imgpack_convert::Error as Cause;
        match error {
            Cause::Read(source) => Error::read(source),
            Cause::Write(source) => Error::write(source),
            Cause::Memory(shortage) => Error::Memory(shortage),
            Cause::TooManyPixels(excess) => Error::TooManyPixels(excess),
            Cause::Gif(error) => Error::Gif(error),
            Cause::Tiff(error) => Error::Tiff(error),
            Cause::Lossy(error) => Error::Lossy(error),
            Cause::InvalidRequest(message) => Error::InvalidRequest(message),
            Cause::Differs(picture) => Error::Verification(Difference::Picture(picture)),
            Cause::Unreadable(cause) => Error::Verification(Difference::Unreadable(cause)),
            Cause::Refused { target, what, way_out } => {
                Refusal { format: target.into(), what, way_out, input: None }.into()
            }
            Cause::Input { input, source } => {
                let Some(file) = self.files.get(input) else { return self.explain(*source) };
                let source = match *source {
                    Cause::UnknownFormat => unknown_format(head_of(file).map_or("unreadable", |head| describe(&head))),
                    other => self.explain(other),
                };
                source.of_input(&file.path)
            }
            other => Error::Decode(other.to_string()),
        }
    }

    pub(crate) fn warning(&self, note: Note, format: Format) -> Warning {
        match note {
            Note::Dropped(what) => Warning::Dropped(what, format),
            Note::Damaged(input, damage) => Warning::Salvaged(self.files[input].path.clone(), damage),
            Note::Adapted(how) => Warning::Adapted(how),
            Note::Tiff(warning) => Warning::Tiff(warning),
            other => Warning::Adapted(format!("{other:?}")),
        }
    }
}

/// Where the inputs are, so that no output takes the place of one.
pub(crate) struct Guard(HashSet<Place>);

impl Guard {
    pub(crate) fn of(inputs: &[impl AsRef<Path>]) -> Self {
        Self(inputs.iter().filter_map(|path| place_of(path.as_ref())).collect())
    }

    pub(crate) fn check(&self, output: &Path) -> Result<(), Error> {
        if place_of(output).is_some_and(|place| self.0.contains(&place)) {
            let message =
                format!("the output would replace an input, {}; give it another name or place", output.display());
            return Err(Error::InvalidRequest(message));
        }
        Ok(())
    }
}

fn unknown_format(kind: &str) -> Error {
    Error::Decode(format!("{}: it is {kind}", imgpack_convert::Error::UnknownFormat))
}

impl From<Target> for Format {
    fn from(target: Target) -> Self {
        match target {
            Target::Gif => Self::Gif,
            Target::Tiff => Self::Tiff,
            Target::Png => Self::Png,
        }
    }
}

impl From<Format> for Target {
    fn from(format: Format) -> Self {
        match format {
            Format::Gif => Self::Gif,
            Format::Tiff => Self::Tiff,
            Format::Png => Self::Png,
        }
    }
}
