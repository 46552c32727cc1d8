//! Running many files at once on one pool, within one memory budget.
//!
//! Driver threads take files in order, hand the coding to the pool, and wait for the disk. They are
//! twice as many as the pool's threads, so that no core waits for a sync, unless memory or
//! open files are short.

use std::collections::BTreeMap;
use std::sync::atomic::{AtomicUsize, Ordering};
use std::sync::{Condvar, Mutex, PoisonError, mpsc};

use imgpack_core::{BATCH_BYTES_PER_THREAD, spare_files, spare_threads};
use imgpack_gif::BYTES_PER_CANVAS_PIXEL;
use indicatif::ProgressBar;

use super::perform::{Fault, Outcome, perform};
use super::task::{Task, Work};
use crate::{Format, Settings};

/// The memory that files in progress may take together, per thread. One file may always run.
const BUDGET_PER_THREAD: u64 = 128 << 20;

/// The files that a task may have open: its source, its result twice over, and the temporary files of candidates and frames.
const FILES_PER_TASK: usize = 8;

/// Calls `report` for each task, in their order.
pub fn run(
    tasks: &[Task],
    settings: &Settings,
    threads: usize,
    bar: &ProgressBar,
    mut report: impl FnMut(&Task, Outcome),
) {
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
            // Short of memory, try again alone: what the other files held may be enough. A pipe cannot be read again.
            if matches!(outcome.result, Err(Fault::Memory(_))) && !task.head.is_empty() {
                outcome = budget.with(u64::MAX, || perform(task, settings, &ProgressBar::hidden()));
            }
            // The receiver outlives the drivers.
            let _ = sender.send((index, outcome));
        }
    };
    let (sender, receiver) = mpsc::channel();
    std::thread::scope(|scope| {
        // No task starts until every driver has taken its own memory, which would else be promised twice.
        let turn = budget.turn.lock();
        let start = |_: &usize| {
            let sender = sender.clone();
            let (ready, is_ready) = mpsc::channel();
            let driver = std::thread::Builder::new().spawn_scoped(scope, move || {
                let _ = ready.send(());
                drive(sender);
            });
            driver.is_ok() && is_ready.recv().is_ok()
        };
        let drivers = (0..driver_count(tasks.len(), threads)).take_while(start).count();
        drop((turn, sender));
        if drivers == 0 {
            return tasks.iter().for_each(|task| report(task, perform(task, settings, bar)));
        }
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

/// How many driver threads to start. Fewer do the same work, and with none the calling thread does it.
fn driver_count(tasks: usize, threads: usize) -> usize {
    let is_caller_the_pool = rayon::current_thread_index().is_some();
    if tasks == 1 || is_caller_the_pool {
        return 0;
    }
    tasks.min(2 * threads).min(spare_threads()).min(spare_files() / FILES_PER_TASK)
}

/// The memory that `task` needs, estimated from the file's size and header.
fn memory_of(task: &Task, settings: &Settings, threads: usize) -> u64 {
    // A video's header does not tell its size, so each thread gets one conversion.
    if matches!(task.work, Work::Convert { .. }) {
        return BUDGET_PER_THREAD;
    }
    // Samples are seldom more than 32 times their packed size.
    let pipeline = task.bytes.saturating_mul(32).min(BATCH_BYTES_PER_THREAD * threads as u64);
    match (task.format(), task.head.get(6..10)) {
        (Some(Format::Gif), Some(&[a, b, c, d])) => {
            let canvas = u64::from(u16::from_le_bytes([a, b])) * u64::from(u16::from_le_bytes([c, d]));
            let lossy = if settings.options.loss.is_asked() { imgpack_lossy::memory_for(canvas, u64::MAX) } else { 0 };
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
