//! Running many files at once on one pool, within one memory budget.
//!
//! Driver threads take files in order, hand the coding to the pool, and wait for the disk. They are
//! twice as many as the pool's threads, so that no core waits for a sync.

use std::collections::BTreeMap;
use std::io;
use std::sync::atomic::{AtomicU64, AtomicUsize, Ordering};
use std::sync::{Condvar, Mutex, PoisonError, mpsc};
use std::time::{Duration, Instant};

use crate::output::PendingCopy;
use crate::{Destination, Error, Format, Job, Report, Shortage, Warning};
use imgpack_core::BATCH_BYTES_PER_THREAD;
use imgpack_gif::shared::BYTES_PER_CANVAS_PIXEL;
use indicatif::ProgressBar;

use super::sidecars::Sidecar;
use super::tasks::{Target, Task};
use crate::cli::advice::Message;
use crate::cli::flags::Settings;
use crate::cli::terminal::{BUG, is_standard_stream};

/// The memory that files in progress may take together, per thread. One file may always run.
const BUDGET_PER_THREAD: u64 = 128 << 20;

pub struct Outcome {
    pub result: Result<Report, Fault>,
    pub time: Duration,
}

pub enum Fault {
    Error(String),
    Memory(Shortage),
    ClosedPipe,
}

/// Calls `report` for each task, in their order.
pub fn run(
    tasks: &[Task],
    settings: &Settings,
    threads: usize,
    bar: &ProgressBar,
    mut report: impl FnMut(&Task, Outcome),
) {
    if let [task] = tasks {
        return report(task, perform(task, settings, bar));
    }
    let budget = Budget {
        total: BUDGET_PER_THREAD * threads as u64,
        used: Mutex::new(0),
        freed: Condvar::new(),
        turn: Mutex::new(()),
    };
    let next = AtomicUsize::new(0);
    let drive = |sender: mpsc::Sender<(usize, Outcome)>| {
        loop {
            let index = next.fetch_add(1, Ordering::Relaxed);
            let Some(task) = tasks.get(index) else { break };
            let mut outcome = budget.with(memory_of(task, settings, threads), || perform(task, settings, bar));
            // What the other files had may be enough. A pipe cannot be read again.
            if matches!(outcome.result, Err(Fault::Memory(_))) && !task.head.is_empty() {
                outcome = budget.with(u64::MAX, || perform(task, settings, &ProgressBar::hidden()));
            }
            // The receiver outlives the drivers.
            let _ = sender.send((index, outcome));
        }
    };
    let (sender, receiver) = mpsc::channel();
    std::thread::scope(|scope| {
        let start = |_: &usize| {
            let sender = sender.clone();
            std::thread::Builder::new().spawn_scoped(scope, || drive(sender)).is_ok()
        };
        // Fewer drivers do the same work, and this thread does it if the system allows no other.
        if (0..tasks.len().min(2 * threads)).take_while(start).count() == 0 {
            drive(sender.clone());
        }
        drop(sender);
        let mut early = BTreeMap::new();
        let mut due = 0;
        for (index, outcome) in receiver {
            early.insert(index, outcome);
            while let Some(outcome) = early.remove(&due) {
                report(&tasks[due], outcome);
                due += 1;
            }
        }
    });
}

fn perform(task: &Task, settings: &Settings, bar: &ProgressBar) -> Outcome {
    let started = Instant::now();
    let shown = AtomicU64::new(0);
    let show = |bytes: u64| bar.inc(bytes.saturating_sub(shown.fetch_max(bytes, Ordering::Relaxed)));
    let job = settings.job().on_progress(|done| show((done * task.bytes as f64) as u64));
    let result = match &task.problem {
        Some(problem) => Err(Fault::Error(problem.clone())),
        None => {
            // A bug met in one file must not stop the others. Unwinding removes its temporary file.
            let attempt = std::panic::AssertUnwindSafe(|| optimize(task, &job));
            match std::panic::catch_unwind(attempt) {
                Ok(Ok(report)) => Ok(report),
                Ok(Err(Error::Write { source, .. })) if source.kind() == io::ErrorKind::BrokenPipe => {
                    Err(Fault::ClosedPipe)
                }
                Ok(Err(Error::Memory(shortage))) => Err(Fault::Memory(shortage)),
                Ok(Err(error)) => Err(Fault::Error(error.with_flags())),
                Err(_) => Err(Fault::Error(BUG.into())),
            }
        }
    };
    show(task.bytes);
    Outcome { result, time: started.elapsed() }
}

fn optimize(task: &Task, job: &Job) -> Result<Report, Error> {
    let mut stdout = io::stdout();
    let destination = match &task.target {
        Target::File(path) => Destination::File(path),
        Target::InTree(path) => {
            if let Some(folder) =
                path.parent().filter(|_| task.format().is_some() || !task.input.is_file() && task.input.exists())
            {
                std::fs::create_dir_all(folder).map_err(|source| Error::Write { path: folder.into(), source })?;
            }
            Destination::File(path)
        }
        Target::Stdout => Destination::Stream(&mut stdout),
        Target::InPlace => Destination::InPlace,
        Target::Nowhere => Destination::Discard,
    };
    if is_standard_stream(&task.input) {
        return job.optimize_reader(&mut io::stdin(), destination);
    }
    // An image gets its name only if its sidecars could be copied.
    let copies: Vec<PendingCopy> = task.sidecars.iter().map(copy_of).collect::<Result<_, _>>()?;
    let mut report = job.optimize_file(&task.input, destination)?;
    copies.into_iter().try_for_each(PendingCopy::deliver)?;
    report.warnings.extend(task.warnings.iter().cloned().map(Warning::Adapted));
    Ok(report)
}

fn copy_of(sidecar: &Sidecar) -> Result<PendingCopy, Error> {
    PendingCopy::new(&sidecar.from, &sidecar.to).map_err(|error| match error {
        Error::Read(_) => Error::InvalidRequest(format!("its sidecar {}: {error}", sidecar.from.display())),
        other => other,
    })
}

/// An estimate from the file's size and header.
fn memory_of(task: &Task, settings: &Settings, threads: usize) -> u64 {
    // Samples are seldom more than 32 times their packed size.
    let pipeline = task.bytes.saturating_mul(32).min(BATCH_BYTES_PER_THREAD * threads as u64);
    match (task.format(), task.head.get(6..10)) {
        (Some(Format::Gif), Some(&[a, b, c, d])) => {
            let canvas = u64::from(u16::from_le_bytes([a, b])) * u64::from(u16::from_le_bytes([c, d]));
            let lossy =
                if settings.options.loss.is_asked() { imgpack_lossy::shared::memory_for(canvas, u64::MAX) } else { 0 };
            pipeline + task.bytes + BYTES_PER_CANVAS_PIXEL * canvas + lossy
        }
        _ => pipeline,
    }
}

struct Budget {
    total: u64,
    used: Mutex<u64>,
    freed: Condvar,
    /// Held while waiting, so that small files cannot keep a large one waiting for ever.
    turn: Mutex<()>,
}

impl Budget {
    fn with<T>(&self, bytes: u64, work: impl FnOnce() -> T) -> T {
        let bytes = bytes.min(self.total);
        let lock = || self.used.lock().unwrap_or_else(PoisonError::into_inner);
        let turn = self.turn.lock();
        *self.freed.wait_while(lock(), |used| *used + bytes > self.total).unwrap_or_else(PoisonError::into_inner) +=
            bytes;
        drop(turn);
        let result = work();
        *lock() -= bytes;
        self.freed.notify_all();
        result
    }
}
