//! What is planned for each page, and what a plan is made from.

use imgpack_core::Monitor;

use crate::read::Cut;
use crate::readers::Audience;
use crate::survey::Survey;
use crate::{Coding, Options, Raster, Tiff};

#[derive(Clone, Copy, Debug, PartialEq, Eq)]
pub(crate) enum Plan {
    /// Its stored bytes are copied.
    Carry,
    Recode(Recode),
}

impl Plan {
    /// See [`Recode::layout`].
    pub(crate) fn layout(&self) -> Option<Raster> {
        match self {
            Self::Carry => None,
            Self::Recode(recode) => recode.layout,
        }
    }
}

#[derive(Clone, Copy, Debug, PartialEq, Eq)]
pub(crate) struct Recode {
    pub(crate) coding: Coding,
    pub(crate) cut: Cut,
    pub(crate) need: Need,
    /// The page in its new strips or tiles, if it gets another kind or size of tile.
    pub(crate) layout: Option<Raster>,
}

/// Whether pages may stay as they are when recoding gains nothing.
#[derive(Clone, Copy, Debug, PartialEq, Eq)]
pub(crate) enum Need {
    IfSmaller,
    /// They differ in coding, which is worth mending unless the whole file grows.
    Alike,
    /// The source is not what the options ask for.
    Ordered,
}

pub(crate) struct Planner<'a> {
    pub(super) tiff: &'a Tiff<'a>,
    pub(super) survey: &'a Survey,
    pub(super) options: &'a Options,
    pub(crate) audience: Audience,
    pub(super) monitor: Monitor<'a>,
}
