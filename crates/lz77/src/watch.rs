//! Asking the caller, now and then, whether a long job is still wanted.

use core::{error::Error, fmt};

/// The caller's `is_cancelled` has stopped the compression. The call has appended nothing.
#[derive(Clone, Copy, Debug, PartialEq, Eq)]
pub struct Cancelled;

impl fmt::Display for Cancelled {
    fn fmt(&self, f: &mut fmt::Formatter<'_>) -> fmt::Result {
        f.write_str("compression was cancelled")
    }
}

impl Error for Cancelled {}

/// Counts the bytes that are parsed, since there is no clock without `std`.
pub(crate) struct Watch<'a> {
    is_cancelled: &'a dyn Fn() -> bool,
    /// Bytes between two questions, and until the next.
    interval: usize,
    left: usize,
}

impl<'a> Watch<'a> {
    /// The first [`spend`](Self::spend) asks.
    pub(crate) fn new(is_cancelled: &'a dyn Fn() -> bool, interval: usize) -> Self {
        Self { is_cancelled, interval, left: 0 }
    }

    /// Does a `job` that nobody can cancel.
    pub(crate) fn never(job: impl FnOnce(&mut Watch) -> Result<(), Cancelled>) {
        let result = job(&mut Watch::new(&|| false, usize::MAX));
        debug_assert!(result.is_ok());
    }

    /// Books `bytes`, and asks if it is time to.
    pub(crate) fn spend(&mut self, bytes: usize) -> Result<(), Cancelled> {
        if bytes < self.left {
            self.left -= bytes;
            return Ok(());
        }
        self.left = self.interval;
        if (self.is_cancelled)() { Err(Cancelled) } else { Ok(()) }
    }
}
