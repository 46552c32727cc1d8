//! What a rewrite is asked to write, and what can end it early.

use imgpack_core::Monitor;

use crate::format::{Flavour, Format};
use crate::plan::Plan;
use crate::survey::Survey;
use crate::{Damage, Error, Level, Readers, Tiff};

/// Everything that decides the bytes of a rewrite.
pub(crate) struct Job<'a> {
    pub(crate) tiff: &'a Tiff<'a>,
    pub(crate) survey: &'a Survey,
    pub(crate) plans: &'a [Plan],
    pub(crate) level: Level,
    pub(crate) readers: Readers,
    pub(crate) flavour: Flavour,
    pub(crate) monitor: Monitor<'a>,
}

/// What ends a rewrite early.
pub(super) enum Abort {
    Failed(Error),
    TooLarge,
    Unreadable(Damage),
}

impl From<Error> for Abort {
    fn from(error: Error) -> Self {
        Self::Failed(error)
    }
}

impl Job<'_> {
    pub(super) fn format(&self) -> Format {
        Format { flavour: self.flavour, ..self.tiff.format }
    }
}
