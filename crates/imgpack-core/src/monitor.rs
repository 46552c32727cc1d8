//! The caller's hold on a running job: its progress, its limits, and a way to cancel it.

use crate::Limits;

/// Told of each further share of the work, out of 1, as it is done. Called from any thread.
type Progress<'a> = &'a (dyn Fn(f64) + Sync);

/// The caller has cancelled the job.
#[derive(Clone, Copy, Debug, PartialEq, Eq, thiserror::Error)]
#[error("the job was cancelled")]
pub struct Cancelled;

/// Watches a job, or a part of one.
#[derive(Clone, Copy)]
pub struct Monitor<'a> {
    progress: Progress<'a>,
    /// How much of the whole job this part is.
    share: f64,
    /// Once this returns true it must keep doing so, because a step that is cut short leaves the error to the next check.
    pub is_cancelled: &'a (dyn Fn() -> bool + Sync),
    /// Called when a file has been written, before it is checked.
    pub after_write: &'a (dyn Fn() + Sync),
    /// The limits that remain for this part of the job.
    pub limits: Limits,
}

impl Default for Monitor<'_> {
    fn default() -> Self {
        Self::new(&|_| {})
    }
}

impl<'a> Monitor<'a> {
    /// A monitor for a job that has no limits, and is never cancelled.
    pub fn new(progress: Progress<'a>) -> Self {
        Self { progress, share: 1.0, is_cancelled: &|| false, after_write: &|| {}, limits: Limits::default() }
    }

    /// A monitor for a step that is this `share` of the work.
    #[must_use]
    pub fn part(self, share: f64) -> Self {
        Self { share: self.share * share, ..self }
    }

    /// A monitor for a step whose progress is not reported.
    #[must_use]
    pub fn silent(self) -> Self {
        self.part(0.0)
    }

    /// Reports that a further `share` of this part is done.
    pub fn advance(self, share: f64) {
        if self.share > 0.0 {
            (self.progress)(self.share * share);
        }
    }

    /// Fails if the job has been cancelled.
    pub fn check(self) -> Result<(), Cancelled> {
        if (self.is_cancelled)() { Err(Cancelled) } else { Ok(()) }
    }
}

impl std::fmt::Debug for Monitor<'_> {
    fn fmt(&self, f: &mut std::fmt::Formatter<'_>) -> std::fmt::Result {
        f.debug_struct("Monitor").field("limits", &self.limits).finish_non_exhaustive()
    }
}
