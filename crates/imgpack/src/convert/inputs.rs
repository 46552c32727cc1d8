//! The input files of a conversion. There may be more than a process can keep open.

use std::fs::{File, Metadata};
use std::io;
use std::path::{Path, PathBuf};

use imgpack_convert::{Edits, Film, Note, Target};
use imgpack_tiff::Source;

use super::Refusal;
use crate::format::{describe, head_of};
use crate::input::Input;
use crate::output::is_same_path;
use crate::{Difference, Error, Format, Warning};

/// Later files are opened again for each read. Systems allow 256 open files or more.
const MAX_OPEN: usize = 64;

struct Opened {
    path: PathBuf,
    len: u64,
    file: Option<File>,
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

pub(crate) struct Inputs {
    files: Vec<Opened>,
    /// That of the first regular file. A result is no more readable.
    pub(crate) metadata: Option<Metadata>,
}

impl Inputs {
    pub(crate) fn open(paths: &[impl AsRef<Path>]) -> Result<Self, Error> {
        let mut inputs = Self { files: Vec::new(), metadata: None };
        for path in paths.iter().map(AsRef::as_ref) {
            let named = |error| {
                let source = if let Error::WrongFormat(kind) = error { unknown_format(kind) } else { error };
                Error::Input { path: path.into(), source: Box::new(source) }
            };
            let Input { file, metadata } = Input::open(path).map_err(named)?;
            let len = file.size().map_err(Error::Read).map_err(named)?;
            // The copy of a pipe has no name to open it by.
            let stays_open = inputs.files.len() < MAX_OPEN || metadata.is_none();
            inputs.files.push(Opened { path: path.into(), len, file: stays_open.then_some(file) });
            inputs.metadata = inputs.metadata.or(metadata);
        }
        Ok(inputs)
    }

    pub(crate) fn bytes(&self) -> u64 {
        self.files.iter().map(|file| file.len).sum()
    }

    /// The input, if there is only one.
    pub(crate) fn only(&self) -> Option<&dyn Source> {
        if let [only] = &self.files[..] { Some(only) } else { None }
    }

    /// Fails if `output` is one of them.
    pub(crate) fn guard(&self, output: &Path) -> Result<(), Error> {
        if output.exists() && self.files.iter().any(|file| is_same_path(&file.path, output)) {
            let message =
                format!("the output would replace an input, {}; give it another name or place", output.display());
            return Err(Error::InvalidRequest(message));
        }
        Ok(())
    }

    pub(crate) fn film(&self, edits: &Edits) -> Result<Film<'_>, Error> {
        let sources: Vec<&dyn Source> = self.files.iter().map(|file| file as _).collect();
        Film::new(&sources, edits).map_err(|error| self.explain(error))
    }

    /// The failure of a film of these inputs, with their paths.
    pub(crate) fn explain(&self, error: imgpack_convert::Error) -> Error {
        use imgpack_convert::Error as Cause;
        match error {
            Cause::Read(source) => Error::Read(source),
            Cause::Write(source) => Error::write(source),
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
                let file = &self.files[input];
                let source = match *source {
                    Cause::UnknownFormat => unknown_format(head_of(file).map_or("unreadable", |head| describe(&head))),
                    other => self.explain(other),
                };
                match source {
                    Error::Refused(refusal) => Refusal { input: Some(file.path.clone()), ..refusal }.into(),
                    source => Error::Input { path: file.path.clone(), source: Box::new(source) },
                }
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
