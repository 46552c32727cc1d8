//! Finding the inputs and their outputs, and refusing clashes before anything is written.

use std::collections::{HashMap, HashSet};
use std::fs::{self, File};
use std::io::{self, Read};
use std::path::{Path, PathBuf};

use walkdir::WalkDir;

use super::sidecars::{self, Sidecar};
use super::{Arguments, file_list};
use crate::cli::spelling::WithFlags;
use crate::cli::terminal::{Failure, is_standard_output, is_standard_stream, spelled, to_stderr};
use crate::input::is_same_version;
use crate::{FileType, Format, Input, Strip};

#[derive(Clone, PartialEq, Eq)]
pub enum Target {
    File(PathBuf),
    /// A file whose folders may have to be made.
    InTree(PathBuf),
    Stdout,
    InPlace,
    Nowhere,
}

pub struct Task {
    pub input: PathBuf,
    pub target: Target,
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
    fn new(input: PathBuf, target: Target) -> Self {
        let mut task = Self::unread(input, target);
        // Looking into a pipe would use up its first bytes.
        if let Some(metadata) =
            fs::metadata(&task.input).ok().filter(|metadata| metadata.is_file() && !is_standard_stream(&task.input))
        {
            task.bytes = metadata.len();
            let read = File::open(&task.input)
                .and_then(|file| file.take(Format::SIGNATURE_LEN as u64).read_to_end(&mut task.head));
            task.problem = read.err().map(|error| crate::Error::Read(error).to_string());
        }
        task
    }

    fn unread(input: PathBuf, target: Target) -> Self {
        Self {
            input,
            target,
            depth: 0,
            bytes: 0,
            head: Vec::new(),
            problem: None,
            sidecars: Vec::new(),
            warnings: Vec::new(),
        }
    }

    fn failed(input: PathBuf, problem: String) -> Self {
        Self { problem: Some(problem), ..Self::unread(input, Target::Nowhere) }
    }

    pub fn format(&self) -> Option<Format> {
        Format::detect(&self.head).filter(|format| matches!(format, Format::Gif | Format::Tiff))
    }

    /// Whether a folder search took the file for its extension alone, and its content is no GIF or TIFF.
    pub fn is_foreign(&self) -> bool {
        self.depth > 0 && self.format().is_none()
    }

    pub fn output(&self) -> Option<&Path> {
        match &self.target {
            Target::File(path) | Target::InTree(path) => Some(path),
            Target::Stdout => Some(Path::new("-")),
            Target::InPlace => Some(&self.input),
            Target::Nowhere => None,
        }
    }
}

pub fn collect(arguments: &Arguments) -> Result<Vec<Task>, Failure> {
    let mut paths = arguments.paths.clone();
    let is_quality = |path: &PathBuf| !path.exists() && path.to_str().is_some_and(|name| name.parse::<u8>().is_ok());
    if let Some(number) = paths.iter().find(|path| arguments.quiet && is_quality(path)) {
        let number = number.display();
        return Err(Failure::Usage(format!(
            "there is no file {number}; -q means quiet, and loss is --quality {number}"
        )));
    }
    let reads_stdin = paths.iter().any(|path| is_standard_stream(path));
    if reads_stdin && (arguments.in_place || arguments.out_dir.is_some()) {
        return Err(Failure::Usage(
            "standard input has no name or place; use -o FILE, or -o - for standard output".into(),
        ));
    }
    if let Some(list) = &arguments.files_from {
        if reads_stdin && is_standard_stream(list) {
            return Err(Failure::Usage("standard input cannot be both an image and the list of files".into()));
        }
        let listed = file_list::read(list);
        paths.extend(
            listed.map_err(|error| Failure::Usage(format!("{}: cannot read the list: {error}", list.display())))?,
        );
    }
    if let Some(folder) = arguments.out_dir.as_ref().filter(|folder| folder.exists() && !folder.is_dir()) {
        return Err(Failure::Usage(format!("--out-dir {} is not a folder", folder.display())));
    }

    let mut tasks = Vec::new();
    for path in paths {
        if crate::is_temporary(&path) {
            to_stderr(format_args!(
                "warning: {}: skipped: an interrupted run left it, and it can be deleted",
                path.display()
            ));
        } else if is_standard_stream(&path) || !path.is_dir() {
            let target = target_of(arguments, Path::new(path.file_name().unwrap_or_default()));
            // `- -o a.gif < a.gif` replaces a file, and so has to follow the rules for that.
            let path = match &target {
                Target::File(output) if is_standard_stream(&path) && is_standard_input(output) => output.clone(),
                _ => path,
            };
            tasks.push(Task::new(path, target));
        } else if arguments.recursive {
            walk(arguments, &path, &mut tasks);
        } else {
            tasks.push(Task::failed(path, "it is a folder; add -r to optimize the files in it".into()));
        }
    }
    let mut seen = HashSet::new();
    // A link has a place of its own in the new tree.
    tasks.retain(|task| task.depth > 0 && task.input.is_symlink() || seen.insert(identity(&task.input)));
    if arguments.output.is_some() && tasks.len() != 1 {
        return Err(Failure::Usage(format!(
            "-o takes one input, and there are {}; use --out-dir or --in-place",
            tasks.len()
        )));
    }
    tasks.iter_mut().for_each(|task| add_sidecars(task, &seen, arguments));
    check_clashes(&tasks)?;
    Ok(tasks)
}

/// Chooses the sidecars to copy with `task`. Overviews and masks are TIFFs, and may be among the `inputs` themselves.
fn add_sidecars(task: &mut Task, inputs: &HashSet<PathBuf>, arguments: &Arguments) {
    let (Target::File(output) | Target::InTree(output), Some(_)) = (&task.target, task.format()) else { return };
    for sidecar in sidecars::of(&task.input, output) {
        let from = identity(&sidecar.from);
        let to = identity(&sidecar.to);
        if inputs.contains(&from) || from == to {
            continue;
        }
        let name = sidecar.from.display();
        if matches!(task.target, Target::File(_)) {
            let warning = format!("its sidecar {name} is not copied; --out-dir copies sidecars");
            task.warnings.extend((!to.exists()).then_some(warning));
        } else if sidecar.is_metadata() && arguments.strip.metadata {
            task.warnings.push(format!("its sidecar {name} is not copied, because metadata is stripped"));
        } else if is_in_input_tree(&to, arguments) && to.exists() && !is_same_file(&from, &to) {
            task.problem = Some(format!(
                "{} is inside the input tree and differs from its sidecar; move it, or choose another --out-dir",
                sidecar.to.display()
            ));
        } else if arguments.strip.metadata
            && let Some(problem) = obstacle_to_stripping(&sidecar)
        {
            task.problem = Some(format!("its sidecar {name} {problem}"));
        } else {
            task.sidecars.push(sidecar);
        }
    }
}

/// Why `sidecar` cannot be copied when metadata is stripped. It is never edited, since it may place the picture on a map.
fn obstacle_to_stripping(sidecar: &Sidecar) -> Option<String> {
    match sidecar.identifier() {
        Ok(found) => found
            .map(|found| format!("holds {found}; strip or edit it, move it away, or use -o, which copies no sidecars")),
        Err(error) => Some(format!("cannot be read: {error}")),
    }
}

fn is_in_input_tree(place: &Path, arguments: &Arguments) -> bool {
    arguments.paths.iter().any(|root| arguments.recursive && root.is_dir() && place.starts_with(identity(root)))
}

/// Whether two files hold the same bytes. False if either cannot be read.
fn is_same_file(first: &Path, second: &Path) -> bool {
    let compare = || {
        let (first, second) = (File::open(first)?, File::open(second)?);
        let len = first.metadata()?.len();
        io::Result::Ok(len == second.metadata()?.len() && imgpack_tiff::same_bytes(&first, 0, &second, 0, len)?)
    };
    compare().unwrap_or(false)
}

/// Whether standard input is the regular file at `path`. On Windows the shell keeps such a file from being replaced.
fn is_standard_input(path: &Path) -> bool {
    let input = Input::Standard.metadata();
    input.zip(Input::Path(path).metadata()).is_some_and(|(input, named)| is_same_version(&input, &named))
}

fn target_of(arguments: &Arguments, relative: &Path) -> Target {
    match (&arguments.output, &arguments.out_dir) {
        (Some(path), _) if is_standard_output(path) => Target::Stdout,
        (Some(path), _) => Target::File(path.clone()),
        (None, Some(folder)) => Target::InTree(folder.join(relative)),
        (None, None) if arguments.in_place => Target::InPlace,
        (None, None) => Target::Nowhere,
    }
}

fn walk(arguments: &Arguments, root: &Path, tasks: &mut Vec<Task>) {
    let out_dir = arguments.out_dir.as_deref().map(identity);
    let is_nested =
        out_dir.as_ref().is_some_and(|folder| *folder != identity(root) && folder.starts_with(identity(root)));
    let is_out_dir = |entry: &walkdir::DirEntry| {
        entry.depth() > 0
            && entry.file_type().is_dir()
            && out_dir.as_ref().is_some_and(|folder| *folder == identity(entry.path()))
    };
    for entry in WalkDir::new(root).sort_by_file_name().into_iter().filter_entry(|entry| !is_out_dir(entry)) {
        match entry {
            Ok(entry) => {
                let task = task_of(&entry, root, arguments);
                tasks.extend(if is_nested { task.map(|task| guarded(task, arguments)) } else { task });
            }
            Err(error) => {
                let path = error.path().unwrap_or(root).to_path_buf();
                let cause = error.into_io_error().unwrap_or_else(|| io::ErrorKind::Other.into());
                tasks.push(Task::failed(path, crate::Error::Read(cause).to_string()));
            }
        }
    }
}

/// The task for an `entry` of a folder search, or `None` if the search passes over it.
fn task_of(entry: &walkdir::DirEntry, root: &Path, arguments: &Arguments) -> Option<Task> {
    let path = entry.path();
    let target = target_of(arguments, path.strip_prefix(root).unwrap_or(path));
    let is_named = is_named_as_image(path);
    if entry.file_type().is_symlink() {
        // In place, a link is skipped: the search finds its target anyway, or the target is not ours to change.
        if !is_named || !matches!(target, Target::InTree(_)) {
            return None;
        }
        if !path.is_file() || !identity(path).starts_with(identity(root)) {
            let problem = "it is a symbolic link to no file in the folder that is searched; name it, to follow it";
            return Some(Task { depth: entry.depth(), ..Task::failed(path.into(), problem.into()) });
        }
    } else if !entry.file_type().is_file() || crate::is_temporary(path) {
        return None;
    }
    let mut task = Task { depth: entry.depth(), ..Task::new(path.into(), target) };
    if task.is_foreign() && task.problem.is_none() {
        if !is_named {
            return None;
        }
        let cause = crate::Error::WrongFormat(FileType::of(&task.head)).with_flags();
        if arguments.strip.metadata {
            task.problem = Some(cause);
        } else if !matches!(task.target, Target::InTree(_)) {
            if !arguments.quiet {
                to_stderr(format_args!("warning: {}: skipped: {cause}", spelled(path)));
            }
            return None;
        }
    }
    Some(task)
}

/// Whether `path` is named as a GIF or TIFF. `._a.gif` is not: macOS keeps attributes of `a.gif` there on foreign disks.
fn is_named_as_image(path: &Path) -> bool {
    let name = path.file_name().unwrap_or_default().to_string_lossy().to_ascii_lowercase();
    !name.starts_with("._") && [".gif", ".tif", ".tiff"].iter().any(|extension| name.ends_with(extension))
}

/// Fails `task` if its output exists and is no earlier result: an output folder inside the tree may hold originals too.
fn guarded(task: Task, arguments: &Arguments) -> Task {
    let is_result = |output: &Path| {
        let is_same = |strip| {
            let (Ok(source), Ok(result)) = (File::open(&task.input), File::open(output)) else { return false };
            matches!(imgpack_engine::verify(&source, &result, strip, Default::default()), Ok(None))
        };
        if task.is_foreign() {
            return is_same_file(&task.input, output);
        }
        is_same(Strip::default()) || arguments.strip != Strip::default() && is_same(arguments.strip)
    };
    let is_other = |output: &&Path| output.exists() && !(output.is_file() && is_result(output));
    let problem = task.output().filter(is_other).map(|output| {
        format!(
            "{} is inside the input tree and holds another image; move it, or choose another --out-dir",
            output.display()
        )
    });
    Task { problem: task.problem.clone().or(problem), ..task }
}

/// The canonical form of `path`, whether or not anything is there yet.
fn identity(path: &Path) -> PathBuf {
    fs::canonicalize(path).unwrap_or_else(|_| match (path.parent(), path.file_name()) {
        (Some(parent), Some(name)) if parent.as_os_str().is_empty() => identity(Path::new(".")).join(name),
        (Some(parent), Some(name)) => identity(parent).join(name),
        _ => path.to_path_buf(),
    })
}

/// No two outputs may be one file, and no output may be another task's input.
fn check_clashes(tasks: &[Task]) -> Result<(), Failure> {
    if !tasks.iter().any(|task| matches!(task.target, Target::InTree(_))) {
        return Ok(());
    }
    let sidecars = tasks.iter().flat_map(|task| &task.sidecars).map(|sidecar| &sidecar.from);
    let inputs = tasks.iter().map(|task| &task.input).chain(sidecars);
    let inputs: HashMap<PathBuf, &PathBuf> = inputs.map(|input| (identity(input), input)).collect();
    let mut outputs = HashMap::new();
    for task in tasks {
        let Target::InTree(output) = &task.target else { continue };
        let sidecars = task.sidecars.iter().map(|sidecar| (&sidecar.from, &sidecar.to));
        for (source, output) in [(&task.input, output)].into_iter().chain(sidecars) {
            let place = identity(output);
            let input = source.display();
            let output = output.display();
            if let Some(other) = inputs.get(&place).filter(|other| **other != source) {
                return Err(Failure::Usage(format!(
                    "the output of {input} would replace the input {}; nothing was written",
                    other.display()
                )));
            }
            // Two images may share a sidecar.
            if let Some(other) = outputs.insert(place, source).filter(|other| identity(other) != identity(source)) {
                let other = other.display();
                return Err(Failure::Usage(format!(
                    "{other} and {input} would both be written to {output}; nothing was written. Give their common folder with -r to keep the tree"
                )));
            }
        }
    }
    Ok(())
}
