//! Carrying out one task.

use std::io;
use std::path::Path;
use std::sync::atomic::{AtomicU64, Ordering};
use std::time::{Duration, Instant};

use imgpack_core::Spool;
use imgpack_engine::io::is_identical;
use indicatif::ProgressBar;

use super::search::holds_another_image;
use super::sidecars::Sidecar;
use super::task::{Target, Task, Work};
use crate::cli::spelling::WithFlags;
use crate::cli::terminal::{BUG, input_of};
use crate::input::while_unchanged;
use crate::output::{AccessLimit, Finished, deliver, is_same_path};
use crate::{Destination, Edits, Error, FileType, Input, Job, Report, Result, Settings, Shortage, Warning};

pub struct Outcome {
    pub result: Result<Done, Fault>,
    pub time: Duration,
}

pub enum Done {
    Image(Box<Report>),
    /// The file is only named as a GIF or TIFF, and is copied for this reason.
    Foreign(String),
}

pub enum Fault {
    Error(String),
    Memory(Shortage),
    ClosedPipe,
}

pub fn perform(task: &Task, settings: &Settings, bar: &ProgressBar) -> Outcome {
    let started = Instant::now();
    let shown = AtomicU64::new(0);
    let show = |bytes: u64| bar.inc(bytes.saturating_sub(shown.fetch_max(bytes, Ordering::Relaxed)));
    let mut job = Job::with_settings(settings).on_progress(|done| show((done * task.bytes as f64) as u64));
    if let Work::Convert { overlay: Some(overlay), .. } = &task.work {
        job = job.overlay(Input::Path(overlay));
    }
    let result = match &task.problem {
        Some(problem) => Err(Fault::Error(problem.clone())),
        None => {
            // A bug met in one file must not stop the others. Unwinding removes its temporary file.
            let attempt = std::panic::AssertUnwindSafe(|| {
                if task.is_foreign() {
                    pass_on(task)
                } else {
                    make(task, &job, &settings.edits).map(Box::new).map(Done::Image)
                }
            });
            match std::panic::catch_unwind(attempt) {
                Ok(Ok(done)) => Ok(done),
                Ok(Err(Error::Write { source, .. })) if source.kind() == io::ErrorKind::BrokenPipe => {
                    Err(Fault::ClosedPipe)
                }
                Ok(Err(Error::Memory(shortage))) => Err(Fault::Memory(shortage)),
                // The line names the input already.
                Ok(Err(Error::Input { path, source })) if path == task.input => Err(Fault::Error(source.with_flags())),
                Ok(Err(error)) => Err(Fault::Error(error.with_flags())),
                Err(_) => Err(Fault::Error(BUG.into())),
            }
        }
    };
    show(task.bytes);
    Outcome { result, time: started.elapsed() }
}

fn make(task: &Task, job: &Job, edits: &Edits) -> Result<Report> {
    let input = input_of(&task.input);
    let work = |destination: Destination, sidecars| match task.work {
        Work::Optimize => job.optimize_with(input, destination, sidecars),
        Work::Convert { format, .. } => job.convert(&[input], destination, format, edits),
    };
    if let Some(path) = task.output().filter(|_| task.must_match) {
        // The same flags give the same bytes, so an earlier result is known by them.
        let mut result = Spool::default();
        let report = work(Destination::Stream(&mut result), Vec::new())?;
        let is_earlier_result =
            std::fs::File::open(path).and_then(|file| is_identical(&result, &file)).unwrap_or(false);
        return if is_earlier_result { Ok(report) } else { Err(Error::invalid(holds_another_image(path))) };
    }
    let mut stdout = io::stdout();
    let destination = match &task.target {
        Target::File(path) => Destination::File(path),
        Target::InTree(path) => {
            let is_source =
                task.format().is_some() || matches!(task.work, Work::Convert { .. }) && !task.head.is_empty();
            if is_source || !task.input.is_file() && task.input.exists() {
                create_folders(task, path)?;
            }
            Destination::File(path)
        }
        Target::Stdout => Destination::Stream(&mut stdout),
        Target::InPlace => Destination::InPlace,
        Target::Check => Destination::Check,
        Target::Nowhere => Destination::Discard,
    };
    let mut report = work(destination, task.sidecars.iter().map(copy_of).collect::<Result<_, _>>()?)?;
    report.warnings.extend(task.warnings.iter().cloned().map(Warning::Adapted));
    Ok(report)
}

/// Copies a file that is only named as GIF or TIFF. Web pages expect it in the new tree too; browsers go by content.
fn pass_on(task: &Task) -> Result<Done> {
    if let Some(path) = task.output().filter(|path| !is_same_path(&task.input, path)) {
        create_folders(task, path)?;
        deliver(vec![copy_file(&task.input, path)?], Destination::Discard)?;
    }
    Ok(Done::Foreign(Error::WrongFormat(FileType::of(&task.head)).to_string()))
}

/// Makes the folders of `output`. A folder that mirrors a source folder is no more accessible than that one.
fn create_folders(task: &Task, output: &Path) -> Result<()> {
    let failed = |folder: &Path, source| Error::Write { path: folder.into(), source };
    let mut folders = output.ancestors().skip(1);
    let sources = task.input.ancestors().skip(1).take(task.depth);
    let mirrors: Vec<(&Path, &Path)> = sources.zip(&mut folders).collect();
    if let Some(base) = folders.next() {
        std::fs::create_dir_all(base).map_err(|source| failed(base, source))?;
    }
    for (source, folder) in mirrors.into_iter().rev().filter(|(_, folder)| !folder.is_dir()) {
        let metadata = std::fs::metadata(source).map_err(Error::Read)?;
        AccessLimit::of(source, &metadata).create_folder(folder).map_err(|source| failed(folder, source))?;
    }
    Ok(())
}

fn copy_of(sidecar: &Sidecar) -> Result<Finished> {
    copy_file(&sidecar.from, &sidecar.to).map_err(|error| match error {
        Error::Read(_) | Error::Changed => Error::invalid(format!("its sidecar {}: {error}", sidecar.from.display())),
        other => other,
    })
}

fn copy_file(from: &Path, to: &Path) -> Result<Finished> {
    let input = Input::Path(from);
    while_unchanged(input, || Finished::with(&mut std::fs::File::open(from).map_err(Error::Read)?, to, &[input]))
}
