//! Why a survey ends early.

use crate::{Error, Reason};

/// A survey stops at a failure to read, or at a reason to leave the file alone.
pub(crate) enum Halt {
    Failed(Error),
    Leave(Reason),
}

impl From<Error> for Halt {
    fn from(error: Error) -> Self {
        Self::Failed(error)
    }
}

impl From<Reason> for Halt {
    fn from(reason: Reason) -> Self {
        Self::Leave(reason)
    }
}
