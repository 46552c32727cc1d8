//! What is planned for each page, and what a plan is made from.

use imgpack_core::Monitor;

use crate::read::Cut;
use crate::readers::Audience;
use crate::survey::Survey;
use crate::{Coding, Options, Tiff};

#[derive(Clone, Copy, Debug, PartialEq, Eq)]
pub(crate) enum Plan {
    /// Its stored bytes are copied.
    Carry,
    Recode(Recode),
}

#[derive(Clone, Copy, Debug, PartialEq, Eq)]
pub(crate) struct Recode {
    pub(crate) coding: Coding,
    pub(crate) cut: Cut,
    pub(crate) need: Need,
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
    pub(super) audience: Audience,
    pub(super) monitor: Monitor<'a>,
}
