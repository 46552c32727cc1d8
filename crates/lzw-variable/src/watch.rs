//! Asking the caller, now and then, whether a long job is still wanted.

use core::ops::Range;

use crate::EncodeError;

/// Work between two questions, in symbols that are each looked up once: a few milliseconds at most.
pub(crate) const INTERVAL: usize = 1 << 20;

/// A pass that only copies or compares does about this many bytes in the time of a lookup.
pub(crate) const BYTES_PER_LOOKUP: usize = 8;

pub(crate) type IsCancelled<'a> = &'a (dyn Fn() -> bool + Sync);

#[derive(Clone, Copy, Debug)]
pub(crate) struct Cancelled;

impl From<Cancelled> for EncodeError {
    fn from(_: Cancelled) -> Self {
        Self::Cancelled
    }
}

/// Counts work, since there is no clock without `std`.
pub(crate) struct Watch<'a> {
    pub(crate) is_cancelled: IsCancelled<'a>,
    /// Since the last question.
    work: usize,
}

impl<'a> Watch<'a> {
    pub(crate) fn new(is_cancelled: IsCancelled<'a>) -> Self {
        Self { is_cancelled, work: 0 }
    }

    pub(crate) fn ask(&mut self) -> Result<(), Cancelled> {
        self.work = 0;
        if (self.is_cancelled)() { Err(Cancelled) } else { Ok(()) }
    }

    /// Books `work`, and asks if it is time to.
    #[inline]
    pub(crate) fn spend(&mut self, work: usize) -> Result<(), Cancelled> {
        self.work += work;
        if self.work < INTERVAL { Ok(()) } else { self.ask() }
    }

    /// Hands `0..len` to `pass` in pieces. It is for a pass as quick as a copy, which counts for less.
    pub(crate) fn skim<E: From<Cancelled>>(
        &mut self,
        len: usize,
        mut pass: impl FnMut(Range<usize>) -> Result<(), E>,
    ) -> Result<(), E> {
        for start in (0..len).step_by(INTERVAL) {
            let piece = start..len.min(start + INTERVAL);
            self.spend(piece.len() / BYTES_PER_LOOKUP)?;
            pass(piece)?;
        }
        Ok(())
    }
}
