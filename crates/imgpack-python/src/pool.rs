//! The threads that do the work. A Python thread keeps its last pool, since starting one takes longer than a small job.

use std::cell::RefCell;
use std::mem::ManuallyDrop;
use std::sync::Arc;

use imgpack_core::{check_room_for_first_thread, threads_that_fit};
use pyo3::exceptions::PyOSError;
use pyo3::prelude::*;
use rayon::{ThreadPool, ThreadPoolBuilder};

use crate::errors;

thread_local! {
    static LAST: RefCell<Option<Arc<Pool>>> = RefCell::default();
}

pub struct Pool {
    pub threads: ThreadPool,
    wanted: Option<usize>,
    /// The id of the process that has the threads. A forked child has none of them.
    process: u32,
}

impl Pool {
    /// A pool of the `wanted` number of threads, or else of one for each core, that no other task is using.
    pub fn with(py: Python, wanted: Option<usize>) -> PyResult<Arc<Self>> {
        let pool = match LAST.take() {
            // Ending it would wait for locks that the parent's threads may hold.
            Some(last) if !last.is_of_this_process() => {
                _ = ManuallyDrop::new(last);
                Self::start(py, wanted)?
            }
            Some(last) if last.wanted == wanted && Arc::strong_count(&last) == 1 => last,
            _ => Self::start(py, wanted)?,
        };
        LAST.set(Some(pool.clone()));
        Ok(pool)
    }

    fn start(py: Python, wanted: Option<usize>) -> PyResult<Arc<Self>> {
        check_room_for_first_thread().map_err(|shortage| errors::of_error(py, &shortage.into(), None))?;
        // The calling thread watches for Ctrl-C and cannot do the work, so the pool has at least one thread.
        let count = if wanted == Some(1) { 1 } else { threads_that_fit(wanted).max(1) };
        let threads = ThreadPoolBuilder::new().num_threads(count).build();
        let threads = threads.map_err(|error| PyOSError::new_err(format!("cannot start threads: {error}")))?;
        if count > 1 {
            // A thread's own memory shows only once it runs, and has to be counted before any is promised to the work.
            threads.broadcast(|_| ());
        }
        Ok(Arc::new(Self { threads, wanted, process: std::process::id() }))
    }

    pub fn is_of_this_process(&self) -> bool {
        self.process == std::process::id()
    }
}
