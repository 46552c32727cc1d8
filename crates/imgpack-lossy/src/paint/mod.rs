//! Turning targets into frames, each the draft whose bits and errors together are least.

mod costs;
mod draft;
mod easel;
mod fresh;
mod own;
mod refine;
mod setting;

use imgpack_gif::{Disposal, Frame, Rect};
use imgpack_stream::Area;

use crate::colour::Pixel;
use crate::layer::Layer;
use crate::plane::{Plane, cells_of, pixels_of};
use crate::sight::Target;
use draft::{Draft, Drafter, Price};
use easel::Easel;
use fresh::Planner;
use own::{Kind, Rivalry};
use setting::Palettes;
pub(crate) use setting::{Basis, Setting};

/// All of the canvas is looked over again once the price of a bit has fallen to this share.
const WORTH_LOOKING_OVER: f32 = 0.5;

/// What is known of a picture before its frame is drafted.
struct Brief<'a> {
    setting: &'a Setting<'a>,
    target: &'a Target,
    is_first: bool,
    /// The cells that may be worth drawing.
    cells: Area,
    /// The pixels that have to be drawn.
    faults: Plane<bool>,
}

/// A frame that is not on the canvas yet, or the choice to have none.
pub(crate) struct Proposal {
    draft: Option<Draft>,
    kind: Kind,
    /// The error that is seen after it.
    pub(crate) error: f32,
}

pub(crate) struct Painter<'a> {
    setting: &'a Setting<'a>,
    easel: Easel,
    /// What the last frame's disposal puts on the canvas.
    disposal: Option<Layer>,
    /// The cells in which the canvas or the picture has changed since the last frame.
    touched: Area,
    /// The highest price at which some of the canvas was last looked at.
    dearest: f32,
    rivalry: Rivalry,
    painted: usize,
    /// By how much the bound had to widen, for lack of colours.
    pub(crate) widening: u8,
    /// The bits of own frames after the first, less those of fresh ones.
    pub(crate) own_lead: f32,
}

fn rect_of(area: Area) -> Rect {
    Rect { left: area.left as u16, top: area.top as u16, width: area.width as u16, height: area.height as u16 }
}

impl<'a> Painter<'a> {
    pub(crate) fn new(setting: &'a Setting<'a>) -> Self {
        Self {
            setting,
            easel: Easel::new(setting.whole),
            disposal: None,
            touched: Area::default(),
            dearest: 0.0,
            rivalry: Rivalry::OPEN,
            painted: 0,
            widening: 0,
            own_lead: 0.0,
        }
    }

    pub(crate) fn wanted(&self) -> &[Pixel] {
        &self.easel.wanted.pixels.values
    }

    pub(crate) fn shown(&self) -> &[Pixel] {
        &self.easel.shown.pixels.values
    }

    /// Moves on to the next picture.
    pub(crate) fn aim(&mut self, target: &Target) {
        let mut area = target.wanted.area();
        if let Some(layer) = self.disposal.take() {
            self.easel.shown.paste(&layer);
            area = area.union(layer.area());
        }
        let widening = self.easel.aim(target, self.setting.bound, self.setting.palettes.reach());
        self.widening = self.widening.max(widening);
        self.touched = cells_of(area);
        self.easel.set_errors(&self.easel.errors_of(&self.easel.shown.colours, self.touched));
    }

    /// Gives up serving later pictures with this one's frame, since it is in trouble.
    pub(crate) fn aim_at_truth(&mut self) {
        self.easel.aim_at_truth();
    }

    /// The best frame for `target`, at which the painter is aimed, if a bit is worth an error of `lambda`.
    pub(crate) fn propose(&mut self, target: &Target, lambda: f32) -> Proposal {
        let Setting { whole, labour, basis, readers, .. } = *self.setting;
        if lambda < WORTH_LOOKING_OVER * self.dearest {
            self.touched = cells_of(whole);
            self.dearest = lambda;
        }
        self.dearest = self.dearest.max(lambda);
        let is_first = self.painted == 0;
        let faults = self.easel.faults(pixels_of(self.touched, whole));
        let brief = Brief { setting: self.setting, target, is_first, cells: self.touched, faults };
        // A frame that has to be disposed of shows for its own time only.
        let lifetime = if target.vanishing.area.is_empty() { f32::INFINITY } else { target.time };
        let drafter = Drafter { easel: &self.easel, price: Price { lambda, lifetime }, effort: labour.search, readers };

        let favourite = if is_first && basis == Basis::Fresh || matches!(basis, Basis::Own | Basis::Either) {
            self.rivalry.favourite()
        } else {
            Some(Kind::Fresh)
        };
        let own = || own::draft(drafter, &brief);
        let fresh = || Planner { drafter, brief: &brief }.sketch().map(|sketch| drafter.draft(sketch, None));
        let (draft, kind) = match favourite {
            Some(Kind::Fresh) => (fresh(), Kind::Fresh),
            Some(Kind::Own) => own().map_or_else(|| (fresh(), Kind::Fresh), |own| (Some(own), Kind::Own)),
            None => {
                let (fresh, own) = rayon::join(fresh, own);
                let fresh_balance = fresh.as_ref().map_or(0.0, |fresh| fresh.balance);
                let lead = own.as_ref().map(|own| (fresh_balance - own.balance) / own.bits());
                let kind = if lead.is_some_and(|lead| lead > 0.0) { Kind::Own } else { Kind::Fresh };
                // A first frame says little about those after it.
                if let Some(lead) = lead.filter(|_| !is_first && fresh.is_some()) {
                    self.rivalry.record(kind, lead.abs());
                }
                (if kind == Kind::Own { own } else { fresh }, kind)
            }
        };
        let error = self.easel.overall_error(draft.as_ref().map(|draft| &draft.errors));
        Proposal { draft, kind, error }
    }

    /// Draws it, and gives the frame without its delay.
    pub(crate) fn commit(&mut self, proposal: Proposal) -> Option<Frame> {
        self.painted += 1;
        let draft = proposal.draft?;
        let rect = draft.sketch.rect;
        self.disposal = match draft.sketch.disposal {
            Disposal::Keep => None,
            Disposal::Clear => Some(Layer::transparent(rect)),
            Disposal::Restore => Some(self.easel.shown.part(rect)),
        };
        self.easel.shown.paste(&draft.shown);
        self.easel.set_errors(&draft.errors);
        self.widening = self.widening.max(draft.excess);
        if self.painted > 1 {
            self.own_lead += if proposal.kind == Kind::Own { draft.bits() } else { -draft.bits() };
        }
        Some(draft.frame())
    }
}
