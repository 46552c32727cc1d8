//! A GIF's own frame as a candidate, and how often that is worth trying.

use imgpack_core::Area;
use imgpack_gif::{Disposal, Readers};
use lzw_variable::priced::Guide;

use super::candidate::{Candidate, Coder};
use super::layout::{FrameInput, Plan};
use super::settings::{Palettes, Scope};
use crate::colour::{Pixel, TRANSPARENT, opaque};
use crate::palette::Palette;

/// The longest that one kind of candidate goes unchallenged.
const LONGEST_REST: u32 = 48;

/// A kind that wins by this share of its bits is safe for much longer.
const CLEAR_WIN: f32 = 0.15;

/// The source's frame, with the phrases that no later one depends on chosen anew.
/// `None` if it cannot stand for its picture on our canvas.
pub(super) fn candidate(coder: Coder, input: &FrameInput) -> Option<Candidate> {
    let Palettes::Free { own_table, own_scope, .. } = input.settings.palettes else { return None };
    let frame = input.target.own.as_ref()?;
    let image = &frame.image;
    let rect = Area::from(image.rect);
    let (table, scope) =
        if image.palette.is_empty() { (own_table, own_scope) } else { (&image.palette[..], Scope::Local) };
    // Pillow mishandles a grey ramp among other palettes.
    let may_be_ramp = table.starts_with(&[[0; 3], [1; 3]]);
    let is_narrow = coder.readers == Readers::Old && table.len() > 1 << image.min_code_size;
    if image.is_interlaced() || may_be_ramp || is_narrow || rect.union(input.faults.area) != rect {
        return None;
    }

    let vanishing = &input.target.vanishing;
    let is_idle_clear = frame.disposal == Disposal::Clear && vanishing.area.is_empty();
    let disposal = if is_idle_clear { Disposal::Keep } else { frame.disposal };
    let restores_first = disposal == Disposal::Restore && input.is_first;
    let lacks_index = frame.transparent.is_none()
        && (disposal == Disposal::Clear || input.is_first && input.settings.shows_transparency);
    if restores_first || lacks_index || !coder.canvas.can_dispose(disposal, rect, vanishing) {
        return None;
    }

    let mut entries: Vec<Pixel> = table.iter().copied().map(opaque).take(1 << image.min_code_size).collect();
    if let Some(index) = frame.transparent {
        *entries.get_mut(usize::from(index))? = TRANSPARENT;
    }
    let guide = Guide::new(image.dialect().ok()?, &image.lzw(), rect.pixels()).ok()?;
    let palette = Palette::new(entries);
    let plan = Plan {
        rect,
        palette,
        scope,
        is_designed: false,
        transparent: frame.transparent,
        disposal,
        code_size: image.min_code_size,
    };
    coder.candidate(plan, Some(&guide)).filter(|candidate| candidate.excess == 0)
}

#[derive(Clone, Copy, PartialEq, Eq)]
pub(super) enum Kind {
    Fresh,
    Own,
}

/// Which kind of candidate has been winning. The longer it has, the more seldom the other is tried.
pub(super) struct Schedule {
    leader: Kind,
    rest: u32,
    rest_left: u32,
}

impl Schedule {
    pub(super) const OPEN: Self = Self { leader: Kind::Fresh, rest: 0, rest_left: 0 };

    /// The only kind that the next frame needs, if one is enough.
    pub(super) fn favourite(&mut self) -> Option<Kind> {
        self.rest_left = self.rest_left.checked_sub(1)?;
        Some(self.leader)
    }

    /// `lead` is a share of the winner's bits.
    pub(super) fn record(&mut self, winner: Kind, lead: f32) {
        let rest = if winner == self.leader { self.rest } else { 0 };
        self.rest = if lead > CLEAR_WIN { 4 * rest + 4 } else { rest + 2 }.min(LONGEST_REST);
        self.rest_left = self.rest;
        self.leader = winner;
    }
}
