//! Single frames for a file whose global palette is given.

use imgpack_core::{Area, ColourSet};

use super::encode::{FrameEncoder, Transparency};
use super::patch::{Change, Patch, View};
use crate::pack::Packer;
use crate::pixel::{Pixel, TRANSPARENT, opaque};
use crate::{Image, Screen};

pub(crate) struct Redrawn {
    pub(crate) image: Image,
    pub(crate) transparent: Option<u8>,
}

pub(crate) struct Redrawing<'a> {
    whole: Area,
    global: ColourSet,
    packer: Packer<'a>,
}

impl<'a> Redrawing<'a> {
    pub(crate) fn new(screen: &Screen, packer: Packer<'a>) -> Self {
        let global: Vec<Pixel> = screen.palette.iter().copied().map(opaque).collect();
        Self { whole: screen.whole(), global: ColourSet::of(&global), packer }
    }

    /// What turns `canvas` into `target`, which differ only in `region`. `None` if no frame can.
    pub(crate) fn change(&self, canvas: &[Pixel], target: &[Pixel], region: Area) -> Option<Patch> {
        let view = View::new(canvas, self.whole.width);
        let change = Change::find(view, target, region);
        if !change.vanishing.is_empty() || region.is_empty() {
            return None;
        }
        Patch::cut(
            view,
            target,
            if change.rect.is_empty() { Area { width: 1, height: 1, ..region } } else { change.rect },
        )
    }

    pub(crate) fn encode(&self, patch: &Patch) -> Option<Redrawn> {
        self.encode_with(patch, Transparency::Optional)
    }

    /// One frame that turns `canvas` into `target`, whole if it `is_first`.
    pub(crate) fn bridge(&self, canvas: &[Pixel], target: &[Pixel], is_first: bool) -> Option<Redrawn> {
        let mut patch = self.change(canvas, target, self.whole)?;
        if is_first && patch.rect != self.whole {
            patch = Patch::cut(View::new(canvas, self.whole.width), target, self.whole)?;
        }
        self.encode_with(
            &patch,
            if target.contains(&TRANSPARENT) { Transparency::Required } else { Transparency::Optional },
        )
    }

    fn encode_with(&self, patch: &Patch, transparency: Transparency) -> Option<Redrawn> {
        let (image, transparent) =
            FrameEncoder { global: &self.global, packer: self.packer }.encode(patch, transparency)?;
        Some(Redrawn { image, transparent })
    }
}
