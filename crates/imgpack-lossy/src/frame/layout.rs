//! A frame but for its indexes, and what is known of a picture before its frame is planned.

use imgpack_core::Area;
use imgpack_gif::Disposal;

use super::settings::{Scope, Settings};
use crate::analysis::{Target, Weights};
use crate::palette::Palette;
use crate::plane::Plane;

/// How errors are turned into bits.
#[derive(Clone, Copy)]
pub(super) struct Price {
    /// The error that one bit is worth.
    pub(super) lambda: f32,
    /// The longest that anything in the frame will show.
    pub(super) lifetime: f32,
}

impl Price {
    #[inline(always)]
    pub(super) fn bits_per_error(self, weights: &Weights) -> f32 {
        weights.attention * weights.persistence.min(self.lifetime) / self.lambda
    }
}

#[derive(Clone)]
pub(super) struct Plan {
    pub(super) rect: Area,
    pub(super) palette: Palette,
    pub(super) scope: Scope,
    /// Whether the palette is ours, and not the source's.
    pub(super) is_designed: bool,
    pub(super) transparent: Option<u8>,
    pub(super) disposal: Disposal,
    pub(super) code_size: u8,
}

pub(super) struct FrameInput<'a> {
    pub(super) settings: &'a Settings<'a>,
    pub(super) target: &'a Target,
    pub(super) is_first: bool,
    /// The cells that may be worth drawing.
    pub(super) cells: Area,
    /// The pixels that have to be drawn.
    pub(super) faults: Plane<bool>,
}
