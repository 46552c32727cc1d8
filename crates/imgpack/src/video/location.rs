//! Giving ffmpeg a file that it can seek in, since an MP4 may have its index at its end.

use std::fs::File;
use std::io::{self, Read, Seek};
use std::path::{Path, PathBuf};
use std::process::Stdio;

use imgpack_core::NamedFile;
use imgpack_engine::io::copy;
use tempfile::{NamedTempFile, TempPath};

use crate::input::standard_input;
use crate::{Error, Input, Result};

/// Where ffmpeg finds a video.
pub(crate) enum Location {
    Named(PathBuf),
    /// An open file, which becomes ffmpeg's standard input. This needs `/dev/stdin`, and so Unix.
    Unnamed(File),
    /// A copy, which is removed when this is dropped.
    Temporary(TempPath),
}

impl Location {
    /// The location of an `input` that is a regular file.
    pub(crate) fn of_file(input: Input) -> Result<Self> {
        let named = input.path().map(|path| std::fs::canonicalize(path).map(Self::Named));
        named.unwrap_or_else(|| standard_input().map(Self::Unnamed)).map_err(Error::Read)
    }

    /// Copies `stream` to a temporary file. On Unix the copy has no name, so that not even a killed run leaves it behind.
    pub(crate) fn of_stream(stream: &mut dyn Read) -> Result<Self> {
        if cfg!(unix) {
            let NamedFile { mut file, path } = NamedFile::temporary().map_err(Error::write)?;
            copy(stream, &mut file).map_err(|error| error.at(&path))?;
            return Ok(Self::Unnamed(file));
        }
        let folder = std::env::temp_dir();
        let mut file = NamedTempFile::new().map_err(|error| Error::write(error).at(&folder))?;
        copy(stream, &mut file).map_err(|error| error.at(&folder))?;
        Ok(Self::Temporary(file.into_temp_path()))
    }

    /// What ffmpeg is to open.
    pub(super) fn path(&self) -> &Path {
        match self {
            Self::Named(path) => path,
            Self::Unnamed(_) => Path::new("/dev/stdin"),
            Self::Temporary(path) => path,
        }
    }

    pub(super) fn open(&self) -> io::Result<File> {
        if let Self::Unnamed(file) = self { file.try_clone() } else { File::open(self.path()) }
    }

    /// What ffmpeg is to have as its standard input.
    pub(super) fn stdin(&self) -> io::Result<Stdio> {
        let Self::Unnamed(_) = self else { return Ok(Stdio::null()) };
        // On some systems, opening `/dev/stdin` goes on where the last program stopped.
        let mut file = self.open()?;
        file.rewind()?;
        Ok(file.into())
    }
}
