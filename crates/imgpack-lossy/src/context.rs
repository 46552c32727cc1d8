//! What all passes over a file share.

use imgpack_core::Monitor;
use imgpack_gif::Readers;

use crate::Animation;
use crate::loss::Preset;
use crate::statistics::Statistics;

#[derive(Clone, Copy)]
pub(crate) struct Context<'a> {
    pub(crate) animation: &'a Animation<'a>,
    pub(crate) statistics: &'a Statistics,
    pub(crate) preset: Preset,
    pub(crate) readers: Readers,
    pub(crate) monitor: Monitor<'a>,
}
