//! Turning targets into frames, each the candidate whose bits and errors together are least.

mod candidate;
mod canvas;
mod costs;
mod layout;
mod limits;
mod plan;
mod refine;
mod reuse;
mod settings;

use candidate::{Candidate, Coder};
use canvas::Canvas;
use imgpack_core::{Area, Cancelled};
use imgpack_gif::{Disposal, EncodedFrame};
use layout::{FrameInput, Price};
use plan::Planner;
use reuse::{Kind, Schedule};
pub(crate) use settings::{Basis, Settings};

use crate::analysis::{Aim, Target};
use crate::colour::{Pixel, TRANSPARENT};
use crate::plane::{Plane, cells_of, pixels_of};
use crate::tuning::Tuning;

/// All of the canvas is looked over again once lambda has fallen to this share.
const WORTH_LOOKING_OVER: f32 = 0.5;

/// About what a pixel of a first frame takes.
const FIRST_BYTES_PER_PIXEL: f32 = 0.2;

/// A frame that is not on the canvas yet, or the choice to have none.
pub(crate) struct Proposal {
    candidate: Option<Candidate>,
    kind: Kind,
    /// The error that is seen after it.
    pub(crate) error: f32,
}

pub(crate) struct FrameEncoder<'a> {
    settings: &'a Settings<'a>,
    canvas: Canvas,
    /// What the last frame's disposal puts on the canvas.
    disposal: Option<Plane<Pixel>>,
    /// The cells in which the canvas or the picture has changed since the last frame.
    touched: Area,
    /// The highest lambda at which some of the canvas was last looked at.
    highest_lambda: f32,
    schedule: Schedule,
    bytes_per_pixel: f32,
    encoded: usize,
    /// By how much the bound had to widen, for lack of colours.
    pub(crate) widening: u8,
    /// The bits of own frames after the first, less those of fresh ones.
    pub(crate) own_lead: f32,
}

impl<'a> FrameEncoder<'a> {
    pub(crate) fn new(settings: &'a Settings<'a>) -> Self {
        Self {
            settings,
            canvas: Canvas::new(settings.whole, settings.bound),
            disposal: None,
            touched: Area::default(),
            highest_lambda: 0.0,
            schedule: Schedule::OPEN,
            bytes_per_pixel: FIRST_BYTES_PER_PIXEL,
            encoded: 0,
            widening: 0,
            own_lead: 0.0,
        }
    }

    pub(crate) fn wanted(&self) -> &[Pixel] {
        &self.canvas.wanted.values
    }

    pub(crate) fn shown(&self) -> &[Pixel] {
        &self.canvas.shown.pixels.values
    }

    /// The errors of all of the canvas, which the frames trade against bits.
    pub(crate) fn summed_error(&self) -> f32 {
        self.canvas.summed_error()
    }

    /// Moves on to the next picture.
    pub(crate) fn aim(&mut self, aim: &Aim) {
        let mut area = aim.wanted.area;
        if let Some(left) = self.disposal.take() {
            self.canvas.shown.paste(&left);
            area = area.union(left.area);
        }
        let Settings { palettes, exact_colours, .. } = self.settings;
        self.widening = self.widening.max(self.canvas.aim(aim, palettes.reach(), exact_colours));
        self.touched = cells_of(area);
        self.canvas.set_errors(&self.canvas.errors_of(self.touched));
    }

    /// Gives up serving later pictures with this one's frame, since it is in trouble.
    pub(crate) fn aim_at_picture(&mut self) {
        self.canvas.aim_at_picture(pixels_of(self.touched, self.settings.whole));
    }

    /// The best frame for `target`, at which the encoder is aimed, if a bit is worth an error of `lambda`.
    pub(crate) fn propose(&mut self, target: &Target, lambda: f32) -> Result<Proposal, Cancelled> {
        let Settings { whole, preset, basis, readers, monitor, .. } = *self.settings;
        monitor.check()?;
        if lambda < WORTH_LOOKING_OVER * self.highest_lambda {
            self.touched = cells_of(whole);
            self.highest_lambda = lambda;
        }
        self.highest_lambda = self.highest_lambda.max(lambda);
        let is_first = self.encoded == 0;
        let faults = self.canvas.faults(pixels_of(self.touched, whole));
        let faulty_cells = faults.any_by_cell();
        let input = FrameInput { settings: self.settings, target, is_first, cells: self.touched, faults };
        // A frame that has to be disposed of shows for its own time only.
        let lifetime = if target.vanishing.area.is_empty() { f32::INFINITY } else { target.time };
        let coder = Coder {
            canvas: &self.canvas,
            faults: &faulty_cells,
            price: Price { lambda, lifetime },
            preset,
            readers,
            monitor,
            bytes_per_pixel: self.bytes_per_pixel,
        };

        let favourite = if is_first && basis == Basis::Fresh || matches!(basis, Basis::Own | Basis::Either) {
            self.schedule.favourite()
        } else {
            Some(Kind::Fresh)
        };
        let own = || reuse::candidate(coder, &input);
        let fresh = || Planner { coder, input: &input }.plan().and_then(|plan| coder.candidate(plan, None));
        let (candidate, kind) = match favourite {
            Some(Kind::Fresh) => (fresh(), Kind::Fresh),
            Some(Kind::Own) => own().map_or_else(|| (fresh(), Kind::Fresh), |own| (Some(own), Kind::Own)),
            None => {
                let fresh = fresh();
                let own_bits = target.own.as_ref().map_or(0.0, |own| 8.0 * own.image.size() as f32);
                let may_win =
                    fresh.as_ref().is_none_or(|fresh| fresh.bits() > Tuning::get().least_own_share * own_bits);
                let own = if may_win { own() } else { None };
                if !may_win && !is_first {
                    self.schedule.record(Kind::Fresh, 1.0);
                }
                let fresh_balance = fresh.as_ref().map_or(0.0, |fresh| fresh.balance);
                let lead = own.as_ref().map(|own| (fresh_balance - own.balance) / own.bits());
                let kind = if lead.is_some_and(|lead| lead > 0.0) { Kind::Own } else { Kind::Fresh };
                // A first frame says little about those after it.
                if let Some(lead) = lead.filter(|_| !is_first && fresh.is_some()) {
                    self.schedule.record(kind, lead.abs());
                }
                (if kind == Kind::Own { own } else { fresh }, kind)
            }
        };
        monitor.check()?;
        let error = self.canvas.overall_error(candidate.as_ref().map(|candidate| &candidate.errors));
        Ok(Proposal { candidate, kind, error })
    }

    /// Draws it, and gives the frame without its delay.
    pub(crate) fn commit(&mut self, proposal: Proposal) -> Option<EncodedFrame> {
        self.encoded += 1;
        let candidate = proposal.candidate?;
        let rect = candidate.plan.rect;
        self.disposal = match candidate.plan.disposal {
            Disposal::Keep => None,
            Disposal::Clear => Some(Plane::filled(rect, TRANSPARENT)),
            Disposal::Restore => Some(self.canvas.shown.pixels.part(rect)),
        };
        candidate.draw(&mut self.canvas.shown);
        self.bytes_per_pixel = candidate.bits() / 8.0 / rect.pixels() as f32;
        self.canvas.set_errors(&candidate.errors);
        self.widening = self.widening.max(candidate.excess);
        if self.encoded > 1 {
            self.own_lead += if proposal.kind == Kind::Own { candidate.bits() } else { -candidate.bits() };
        }
        Some(candidate.frame())
    }
}
