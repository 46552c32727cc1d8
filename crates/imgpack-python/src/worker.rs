//! Running work without the GIL, while the calling thread attends to Ctrl-C, the timeout and progress.

use std::panic::{AssertUnwindSafe, catch_unwind};
use std::path::Path;
use std::sync::atomic::{AtomicBool, AtomicU64, Ordering};
use std::sync::mpsc::{RecvTimeoutError, channel};
use std::sync::{Arc, Mutex, PoisonError};
use std::time::{Duration, Instant};

use imgpack::{Error, Job, Report, Settings};
use pyo3::exceptions::{PyRuntimeError, PyValueError};
use pyo3::prelude::*;

use crate::errors;
use crate::pool::Pool;

/// How often the calling thread checks for Ctrl-C, the timeout and progress.
const POLL: Duration = Duration::from_millis(25);

/// What the work and the calling thread tell each other.
#[derive(Default)]
pub struct Signals {
    is_cancelled: AtomicBool,
    /// The share that is done, as the bits of an `f64`.
    done: AtomicU64,
}

impl Signals {
    fn check(&self) -> Result<(), Error> {
        if self.is_cancelled.load(Ordering::Relaxed) { Err(Error::Cancelled) } else { Ok(()) }
    }
}

/// What the keywords of one call, or of one writer, ask for.
#[pyclass(frozen)]
pub struct Task {
    pub settings: Settings,
    pub signals: Arc<Signals>,
    pool: Arc<Pool>,
    timeout: Option<f64>,
    progress: Option<Py<PyAny>>,
}

#[pymethods]
impl Task {
    #[new]
    fn new(
        py: Python,
        settings: &str,
        threads: Option<usize>,
        timeout: Option<f64>,
        progress: Option<Py<PyAny>>,
    ) -> PyResult<Self> {
        let given: serde_json::Map<_, _> =
            serde_json::from_str(settings).map_err(|error| PyValueError::new_err(error.to_string()))?;
        let settings = Settings::try_from(given).map_err(|error| errors::of_error(py, &error, None))?;
        Ok(Self { settings, signals: Arc::default(), pool: Pool::with(py, threads)?, timeout, progress })
    }
}

impl Task {
    pub fn job(&self) -> Job<'static> {
        let [for_progress, for_cancelling] = [self.signals.clone(), self.signals.clone()];
        Job::with_settings(&self.settings)
            .on_progress(move |done| for_progress.done.store(done.to_bits(), Ordering::Relaxed))
            .cancel_when(move || for_cancelling.check().is_err())
    }

    /// Does `work` as [`run`](Self::run) does, and gives its report as JSON.
    pub fn report(
        &self,
        py: Python,
        input: Option<&Path>,
        work: impl FnOnce() -> Result<Report, Error> + Send,
    ) -> PyResult<String> {
        let started = Instant::now();
        let report = self.run(py, input, work)?;
        let mut summary = serde_json::json!(report.summary(&self.settings.options, &errors::Keywords));
        summary["seconds"] = started.elapsed().as_secs_f64().into();
        Ok(summary.to_string())
    }

    /// Does `work` on the pool. The work has ended when this returns. Errors name `input` as the file at fault.
    pub fn run<T: Send>(
        &self,
        py: Python,
        input: Option<&Path>,
        work: impl FnOnce() -> Result<T, Error> + Send,
    ) -> PyResult<T> {
        if !self.pool.is_of_this_process() {
            return Err(PyRuntimeError::new_err(
                "a writer or an iterator of frames cannot cross a fork; make it in the child",
            ));
        }
        let (sender, receiver) = channel();
        let receiver = Mutex::new(receiver);
        let wait = || receiver.lock().unwrap_or_else(PoisonError::into_inner).recv_timeout(POLL);
        let started = Instant::now();
        let mut reported = 0.0;
        let mut interruption = None;
        self.signals.is_cancelled.store(false, Ordering::Relaxed);
        let outcome = self.pool.threads.in_place_scope(|scope| {
            scope.spawn(move |_| _ = sender.send(catch_unwind(AssertUnwindSafe(work))));
            loop {
                let outcome = py.detach(wait);
                if !matches!(outcome, Err(RecvTimeoutError::Timeout)) {
                    return outcome;
                }
                if interruption.is_none() {
                    interruption = self.attend(py, started, &mut reported).err();
                    self.signals.is_cancelled.store(interruption.is_some(), Ordering::Relaxed);
                }
            }
        });
        match (outcome, interruption) {
            // Work that was finished in spite of its timeout has had its effect.
            (Ok(Ok(Ok(value))), Some(error)) if error.is_instance_of::<pyo3::exceptions::PyTimeoutError>(py) => {
                Ok(value)
            }
            (_, Some(error)) => Err(error),
            (Ok(Ok(Ok(value))), None) => self.report_progress(py, &mut reported).map(|()| value),
            (Ok(Ok(Err(error))), None) => Err(errors::of_error(py, &error, input)),
            (Ok(Err(panic)), None) => Err(errors::of_panic(&*panic)),
            (Err(_), None) => Err(errors::of_panic(&"the work was not run")),
        }
    }

    /// Fails with the reason to stop the work, if there is one.
    fn attend(&self, py: Python, started: Instant, reported: &mut f64) -> PyResult<()> {
        py.check_signals()?;
        if let Some(seconds) = self.timeout.filter(|&seconds| started.elapsed().as_secs_f64() > seconds) {
            return Err(errors::timed_out(seconds));
        }
        self.report_progress(py, reported)
    }

    fn report_progress(&self, py: Python, reported: &mut f64) -> PyResult<()> {
        let done = f64::from_bits(self.signals.done.load(Ordering::Relaxed));
        if let Some(progress) = self.progress.as_ref().filter(|_| done > *reported) {
            *reported = done;
            progress.call1(py, (done,))?;
        }
        Ok(())
    }
}
