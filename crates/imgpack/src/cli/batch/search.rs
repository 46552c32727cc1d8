//! Searching a folder for the files of a batch.

use std::fs::File;
use std::io;
use std::path::Path;

use walkdir::WalkDir;

use super::Batch;
use super::same_file::{identity, is_same_file};
use super::task::{Target, Task};
use crate::cli::spelling::WithFlags;
use crate::cli::terminal::{spelled, to_stderr};
use crate::convert::folder::is_named_as_picture;
use crate::{FileType, Strip};

pub fn walk(batch: &Batch, root: &Path, tasks: &mut Vec<Task>) {
    let out_dir = batch.out_dir.as_deref().map(identity);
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
                let task = task_of(&entry, root, batch);
                tasks.extend(if is_nested { task.map(|task| guarded(task, batch)) } else { task });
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
fn task_of(entry: &walkdir::DirEntry, root: &Path, batch: &Batch) -> Option<Task> {
    let path = entry.path();
    let new_task =
        || Task { depth: entry.depth(), ..Task::new(path.into(), path.strip_prefix(root).unwrap_or(path), batch) };
    let is_source = |task: &Task| FileType::of(&task.head).name().is_some() && !is_overview_or_mask(path);
    let is_named = if batch.conversion.is_some() { is_named_as_picture(path) } else { is_named_as_image(path) };
    let is_named = is_named && !holds_attributes(path);
    if entry.file_type().is_symlink() {
        // In place, a link is skipped: the search finds its target anyway, or the target is not ours to change.
        if batch.out_dir.is_none() || !(is_named || batch.conversion.is_some() && is_source(&new_task())) {
            return None;
        }
        if !path.is_file() || !identity(path).starts_with(identity(root)) {
            let problem = "it is a symbolic link to no file in the folder that is searched; name it, to follow it";
            return Some(Task { depth: entry.depth(), ..Task::failed(path.into(), problem.into()) });
        }
    } else if !entry.file_type().is_file() || crate::is_temporary(path) {
        return None;
    }
    let mut task = new_task();
    if batch.conversion.is_some() {
        return (is_named || is_source(&task) || task.problem.is_some()).then_some(task);
    }
    if task.is_foreign() && task.problem.is_none() {
        if !is_named {
            return None;
        }
        let cause = crate::Error::WrongFormat(FileType::of(&task.head)).with_flags();
        if batch.strip.metadata {
            task.problem = Some(cause);
        } else if !matches!(task.target, Target::InTree(_)) {
            if !batch.quiet {
                to_stderr(format_args!("warning: {}: skipped: {cause}", spelled(path)));
            }
            return None;
        }
    }
    Some(task)
}

fn has_extension(path: &Path, wanted: &[&str]) -> bool {
    wanted.iter().any(|wanted| path.extension().unwrap_or_default().eq_ignore_ascii_case(wanted))
}

fn is_named_as_image(path: &Path) -> bool {
    has_extension(path, &["gif", "tif", "tiff"])
}

/// A conversion reads these TIFFs along with the map that they belong to.
fn is_overview_or_mask(path: &Path) -> bool {
    has_extension(path, &["ovr", "msk"])
}

/// On foreign disks, macOS keeps the attributes of `a.gif` in `._a.gif`.
fn holds_attributes(path: &Path) -> bool {
    path.file_name().unwrap_or_default().as_encoded_bytes().starts_with(b"._")
}

/// Guards an output that exists and is no earlier result: an output folder inside the tree may hold originals too.
fn guarded(mut task: Task, batch: &Batch) -> Task {
    let Some(output) = task.output().filter(|output| output.exists()) else { return task };
    let is_same = |strip| {
        let (Ok(source), Ok(result)) = (File::open(&task.input), File::open(output)) else { return false };
        matches!(imgpack_engine::verify(&source, &result, strip, Default::default()), Ok(None))
    };
    if !output.is_file() || task.is_foreign() && !is_same_file(&task.input, output) {
        task.problem = task.problem.clone().or(Some(holds_another_image(output)));
    } else if batch.conversion.is_some() {
        task.must_match = true;
    } else if !task.is_foreign() {
        task.must_match = !(is_same(Strip::default()) || batch.strip != Strip::default() && is_same(batch.strip));
    }
    task
}

pub fn holds_another_image(output: &Path) -> String {
    format!(
        "{} is inside the input tree and holds another image; move it, or choose another --out-dir",
        output.display()
    )
}
