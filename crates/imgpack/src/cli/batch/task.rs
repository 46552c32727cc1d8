//! One file of a batch, and where its result goes.

use std::fs::{self, File};
use std::io::Read;
use std::path::{Path, PathBuf};

use super::Batch;
use super::same_file::identity;
use super::sidecars::Sidecar;
use crate::cli::terminal::{is_standard_output, is_standard_stream};
use crate::{FileType, Format};

#[derive(Clone, PartialEq, Eq)]
pub enum Target {
    File(PathBuf),
    /// A file whose folders may have to be made.
    InTree(PathBuf),
    Stdout,
    InPlace,
    /// Nowhere, to tell what would happen in place.
    Check,
    Nowhere,
}

pub enum Work {
    Optimize,
    Convert { format: Format, overlay: Option<PathBuf> },
}

pub struct Task {
    pub input: PathBuf,
    pub work: Work,
    pub target: Target,
    /// Whether a file is at the target that may be an original. The task fails unless its result has the same bytes.
    pub must_match: bool,
    /// How many folders lie between the one that was searched and the file, that one included. 0 if it was named.
    pub depth: usize,
    pub bytes: u64,
    /// The first bytes of a regular file.
    pub head: Vec<u8>,
    /// Why it fails before it starts.
    pub problem: Option<String>,
    /// The sidecars that are copied with it.
    pub sidecars: Vec<Sidecar>,
    /// What the user should know about its sidecars.
    pub warnings: Vec<String>,
}

impl Task {
    /// The task of `batch` for `input`, whose place below an output folder is `relative`.
    pub fn new(input: PathBuf, relative: &Path, batch: &Batch) -> Self {
        let mut task = Self::unread(input, target_of(batch, relative));
        // Looking into a pipe would use up its first bytes.
        if let Some(metadata) =
            fs::metadata(&task.input).ok().filter(|metadata| metadata.is_file() && !is_standard_stream(&task.input))
        {
            task.bytes = metadata.len();
            let read = File::open(&task.input)
                .and_then(|file| file.take(crate::video::HEAD_BYTES as u64).read_to_end(&mut task.head));
            task.problem = read.err().map(|error| crate::Error::Read(error).to_string());
        }
        if let Some(conversion) = &batch.conversion {
            task.convert(conversion.to, conversion.overlay.clone());
        }
        task
    }

    /// Makes it a conversion `to` a format, or else to the one that suits its input.
    fn convert(&mut self, to: Option<Format>, overlay: Option<PathBuf>) {
        let file_type = FileType::of(&self.head);
        if to.or(file_type.format()).is_none() && file_type.is_readable() {
            self.problem =
                Some(format!("it is {file_type}, which is read but not written; give --to gif, png or tiff"));
        }
        let format = to.or(file_type.format()).unwrap_or(Format::Gif);
        if let Target::InTree(path) = &mut self.target
            && crate::format_named_by(path) != Ok(format)
        {
            path.set_extension(if format == Format::Tiff { "tif" } else { format.name() });
            // Nobody has named this file, and beside its source it may well be an original.
            let folder = |path: &Path| identity(path).parent().map(Path::to_path_buf);
            self.must_match = path.exists() && folder(path) == folder(&self.input);
        }
        self.work = Work::Convert { format, overlay };
    }

    fn unread(input: PathBuf, target: Target) -> Self {
        Self {
            input,
            work: Work::Optimize,
            target,
            must_match: false,
            depth: 0,
            bytes: 0,
            head: Vec::new(),
            problem: None,
            sidecars: Vec::new(),
            warnings: Vec::new(),
        }
    }

    pub fn failed(input: PathBuf, problem: String) -> Self {
        Self { problem: Some(problem), ..Self::unread(input, Target::Nowhere) }
    }

    pub fn format(&self) -> Option<Format> {
        Format::detect(&self.head).filter(|format| matches!(format, Format::Gif | Format::Tiff))
    }

    /// Whether a folder search took the file for its extension alone, and its content is no GIF or TIFF.
    pub fn is_foreign(&self) -> bool {
        self.depth > 0 && matches!(self.work, Work::Optimize) && self.format().is_none()
    }

    pub fn output(&self) -> Option<&Path> {
        match &self.target {
            Target::File(path) | Target::InTree(path) => Some(path),
            Target::Stdout => Some(Path::new("-")),
            Target::InPlace => Some(&self.input),
            Target::Check | Target::Nowhere => None,
        }
    }
}

fn target_of(batch: &Batch, relative: &Path) -> Target {
    match (&batch.output, &batch.out_dir) {
        (Some(path), _) if is_standard_output(path) => Target::Stdout,
        (Some(path), _) => Target::File(path.clone()),
        (None, Some(folder)) => Target::InTree(folder.join(relative)),
        (None, None) if batch.in_place => Target::InPlace,
        (None, None) if batch.check => Target::Check,
        (None, None) => Target::Nowhere,
    }
}
