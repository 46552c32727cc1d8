//! Finding the inputs and their outputs, and refusing clashes before anything is written.

use std::collections::{HashMap, HashSet};
use std::path::{Path, PathBuf};

use super::same_file::{identity, is_same_file};
use super::search::walk;
use super::sidecars::{self, Sidecar};
use super::task::{Target, Task, Work};
use super::{Batch, file_list};
use crate::Input;
use crate::cli::terminal::{Failure, is_standard_stream, to_stderr};
use crate::input::is_same_version;

pub fn collect(batch: &Batch) -> Result<Vec<Task>, Failure> {
    let mut paths = batch.paths.clone();
    let is_quality = |path: &PathBuf| !path.exists() && path.to_str().is_some_and(|name| name.parse::<u8>().is_ok());
    if let Some(number) = paths.iter().find(|path| batch.quiet && is_quality(path)) {
        let number = number.display();
        return Err(Failure::Usage(format!(
            "there is no file {number}; -q means quiet, and loss is --quality {number}"
        )));
    }
    let reads_stdin = paths.iter().any(|path| is_standard_stream(path));
    if reads_stdin && (batch.in_place || batch.check || batch.out_dir.is_some()) {
        return Err(Failure::Usage(
            "standard input has no name or place; use -o FILE, or -o - for standard output".into(),
        ));
    }
    if let Some(list) = &batch.files_from {
        if reads_stdin && is_standard_stream(list) {
            return Err(Failure::Usage("standard input cannot be both an image and the list of files".into()));
        }
        let listed = file_list::read(list);
        paths.extend(
            listed.map_err(|error| Failure::Usage(format!("{}: cannot read the list: {error}", list.display())))?,
        );
    }
    if let Some(folder) = batch.out_dir.as_ref().filter(|folder| folder.exists() && !folder.is_dir()) {
        return Err(Failure::Usage(format!("--out-dir {} is not a folder", folder.display())));
    }

    let verb = if batch.conversion.is_some() { "convert" } else { "optimize" };
    let mut tasks = Vec::new();
    for path in paths {
        if crate::is_temporary(&path) {
            to_stderr(format_args!(
                "warning: {}: skipped: an interrupted run left it, and it can be deleted",
                path.display()
            ));
        } else if is_standard_stream(&path) || !path.is_dir() {
            // `- -o a.gif < a.gif` replaces a file, and so has to follow the rules for that.
            let replaced = batch.output.clone().filter(|output| is_standard_stream(&path) && is_standard_input(output));
            let name = PathBuf::from(path.file_name().unwrap_or_default());
            tasks.push(Task::new(replaced.unwrap_or(path), &name, batch));
        } else if batch.recursive {
            walk(batch, &path, &mut tasks);
        } else {
            tasks.push(Task::failed(path, format!("it is a folder; add -r to {verb} the files in it")));
        }
    }
    let mut seen = HashSet::new();
    // A link has a place of its own in the new tree.
    tasks.retain(|task| task.depth > 0 && task.input.is_symlink() || seen.insert(identity(&task.input)));
    if batch.output.is_some() && tasks.len() != 1 {
        return Err(Failure::Usage(format!(
            "-o takes one input, and there are {}; use --out-dir or --in-place",
            tasks.len()
        )));
    }
    tasks.iter_mut().for_each(|task| add_sidecars(task, &seen, batch));
    check_clashes(&tasks)?;
    Ok(tasks)
}

/// Chooses the sidecars to copy with `task`. Overviews and masks are TIFFs, and may be among the `inputs` themselves.
fn add_sidecars(task: &mut Task, inputs: &HashSet<PathBuf>, batch: &Batch) {
    let (Target::File(output) | Target::InTree(output), Some(_), Work::Optimize) =
        (&task.target, task.format(), &task.work)
    else {
        return;
    };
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
        } else if sidecar.is_metadata() && batch.strip.metadata {
            task.warnings.push(format!("its sidecar {name} is not copied, because metadata is stripped"));
        } else if is_in_input_tree(&to, batch) && to.exists() && !is_same_file(&from, &to) {
            task.problem = Some(format!(
                "{} is inside the input tree and differs from its sidecar; move it, or choose another --out-dir",
                sidecar.to.display()
            ));
        } else if batch.strip.metadata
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

fn is_in_input_tree(place: &Path, batch: &Batch) -> bool {
    batch.paths.iter().any(|root| batch.recursive && root.is_dir() && place.starts_with(identity(root)))
}

/// Whether standard input is the regular file at `path`. On Windows the shell keeps such a file from being replaced.
fn is_standard_input(path: &Path) -> bool {
    let input = Input::Standard.metadata();
    input.zip(Input::Path(path).metadata()).is_some_and(|(input, named)| is_same_version(&input, &named))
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
                let advice = if other.parent() == source.parent() {
                    "Rename one, or convert them into different folders"
                } else {
                    "Give their common folder with -r to keep the tree"
                };
                let other = other.display();
                return Err(Failure::Usage(format!(
                    "{other} and {input} would both be written to {output}; nothing was written. {advice}"
                )));
            }
        }
    }
    Ok(())
}
