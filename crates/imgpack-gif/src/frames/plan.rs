//! Turning pictures into frames. A frame waits for the next picture, which decides its disposal.

use imgpack_core::{Area, timing};

use super::budget::Budget;
use super::census::Census;
use super::encode::{FrameEncoder, Transparency};
use super::patch::{Change, Patch, View, copy_rect};
use crate::composite::{CompositeStream, Step};
use crate::pixel::{Pixel, TRANSPARENT};
use crate::{Disposal, Dispute, Error, Extension, Result, Screen};

/// A disposal's size is estimated only if it leaves at most this many eighths of the fewest changed pixels.
const WORTH_PRICING_EIGHTHS: usize = 10;

/// A graphic control, an image descriptor, a code size and the end of the data.
const FRAME_BYTES: usize = 21;

pub(super) struct PlannedFrame {
    pub(super) number: usize,
    pub(super) extensions: Vec<Extension>,
    pub(super) patch: Patch,
    pub(super) transparency: Transparency,
    pub(super) disposal: Disposal,
    pub(super) delay: u16,
    pub(super) waits_for_input: bool,
    pub(super) source_bytes: usize,
    /// The delay of the last repeat that has merged into it.
    repeat: Option<u16>,
}

/// A disposal for the waiting frame, and what is then left to draw.
struct Choice {
    disposal: Disposal,
    /// The waiting frame's patch, if clearing needs it to be larger.
    grown: Option<Patch>,
    /// A frame that draws nothing and is cleared instead of the waiting one, if a merged repeat is split off for that.
    idle: Option<Patch>,
    cleared: Area,
    change: Change,
}

pub(super) struct Planner<'a, 'b> {
    pictures: &'a mut CompositeStream<'b>,
    census: &'a Census,
    encoder: FrameEncoder<'a>,
    whole: Area,
    budget: Budget,
    /// The canvas before the waiting frame, and after it. They differ only inside its rectangle.
    before: Vec<Pixel>,
    shown: Vec<Pixel>,
    waiting: Option<PlannedFrame>,
    /// A finished frame that comes before the waiting one.
    ready: Option<PlannedFrame>,
    seen: usize,
}

impl<'a, 'b> Planner<'a, 'b> {
    pub(super) fn new(
        screen: &Screen,
        pictures: &'a mut CompositeStream<'b>,
        census: &'a Census,
        encoder: FrameEncoder<'a>,
    ) -> Self {
        let whole = screen.whole();
        let before = vec![TRANSPARENT; whole.pixels()];
        let shown = vec![TRANSPARENT; whole.pixels()];
        Self {
            pictures,
            census,
            encoder,
            whole,
            budget: Budget::new(whole),
            before,
            shown,
            waiting: None,
            ready: None,
            seen: 0,
        }
    }

    fn stride(&self) -> usize {
        self.whole.width
    }

    fn too_many_colours(&self) -> Error {
        Error::Disputed { frame: self.seen.saturating_sub(1), dispute: Dispute::TooManyColours }
    }

    fn next_frame(&mut self) -> Result<Option<PlannedFrame>> {
        if let Some(ready) = self.ready.take() {
            return Ok(Some(ready));
        }
        while let Some(update) = Step::next(self.pictures)? {
            self.encoder.packer.monitor.check()?;
            self.seen += 1;
            let Some(mut waiting) = self.waiting.take() else {
                // Some viewers take the size of the picture from the first frame, so that keeps its rectangle.
                let patch =
                    Patch::cut(View::new(&self.before, self.stride()), self.pictures.canvas().pixels(), update.drawn);
                let transparency =
                    if self.census.shows_transparency { Transparency::Required } else { Transparency::Optional };
                self.wait(update, patch.ok_or_else(|| self.too_many_colours())?, transparency);
                continue;
            };
            self.budget.spend(self.seen - 1, update.dirty.union(waiting.patch.rect), update.source_bytes)?;
            let kept =
                Change::find(View::new(&self.shown, self.stride()), self.pictures.canvas().pixels(), update.dirty);
            let merged = timing::merged(waiting.delay, update.delay);
            let is_repeat = kept.rect.is_empty() && update.extensions.is_empty();
            if let Some(delay) = merged.filter(|_| is_repeat && !waiting.waits_for_input && !update.waits_for_input) {
                let source_bytes = waiting.source_bytes + update.source_bytes;
                self.waiting = Some(PlannedFrame { delay, source_bytes, repeat: Some(update.delay), ..waiting });
                continue;
            }
            let (choice, patch) = self.choose(&waiting, kept).ok_or_else(|| self.too_many_colours())?;
            self.dispose(&mut waiting, choice);
            self.wait(update, patch, Transparency::Optional);
            return Ok(Some(waiting));
        }
        Ok(self.waiting.take().map(|last| self.close_loop(last)))
    }

    fn wait(&mut self, update: Step, patch: Patch, transparency: Transparency) {
        let stride = self.stride();
        copy_rect(self.pictures.canvas().pixels(), &mut self.shown, update.dirty, stride);
        let Step { delay, waits_for_input, extensions, source_bytes, .. } = update;
        let number = self.seen - 1;
        let disposal = Disposal::Keep;
        self.waiting = Some(PlannedFrame {
            number,
            extensions,
            patch,
            transparency,
            disposal,
            delay,
            waits_for_input,
            source_bytes,
            repeat: None,
        });
    }

    fn view(&self, choice: &Choice) -> View<'_> {
        let pixels = if choice.disposal == Disposal::Restore { &self.before } else { &self.shown };
        View { pixels, stride: self.stride(), cleared: choice.cleared }
    }

    /// The choice to clear `waiting`, grown to cover `vanishing`. `None` if it has no room for a transparent index.
    fn clearing(&self, waiting: &PlannedFrame, vanishing: Area) -> Option<Choice> {
        let cleared = waiting.patch.rect.union(vanishing);
        let grown = if cleared == waiting.patch.rect {
            None
        } else {
            Some(Patch::cut(View::new(&self.before, self.stride()), &self.shown, cleared)?)
        };
        let has_room = waiting.patch.needed().count() < 256;
        has_room.then_some(Choice { disposal: Disposal::Clear, grown, idle: None, cleared, change: Change::default() })
    }

    /// The choice to give the last merged repeat of `waiting` its own frame, which clears no more than `vanishing`.
    fn splitting(&self, waiting: &PlannedFrame, vanishing: Area) -> Option<Choice> {
        waiting.repeat.filter(|_| !vanishing.is_empty())?;
        let idle = Some(Patch::cut(View::new(&self.shown, self.stride()), &self.shown, vanishing)?);
        Some(Choice { disposal: Disposal::Clear, grown: None, idle, cleared: vanishing, change: Change::default() })
    }

    /// The disposal of `waiting` that makes the next frame smallest, and that frame's patch.
    fn choose(&self, waiting: &PlannedFrame, kept: Change) -> Option<(Choice, Patch)> {
        let target = self.pictures.canvas().pixels();
        let plain = |disposal| Choice { disposal, grown: None, idle: None, cleared: Area::default(), change: kept };
        // Viewers disagree about restoring the first frame, and about clearing an opaque animation.
        let restoring = (waiting.number > 0).then(|| plain(Disposal::Restore));
        let clearing = self.census.shows_transparency.then(|| self.clearing(waiting, kept.vanishing)).flatten();
        let mut choices = vec![plain(Disposal::Keep)];
        for mut choice in restoring.into_iter().chain(clearing).chain(self.splitting(waiting, kept.vanishing)) {
            let region = kept.rect.union(waiting.patch.rect).union(choice.cleared);
            choice.change = Change::find(self.view(&choice), target, region);
            choices.push(choice);
        }
        choices.retain(|choice| choice.change.vanishing.is_empty());
        choices.sort_by_key(|choice| choice.change.pixels);

        let mut cut: Vec<(Choice, Patch)> = Vec::new();
        for choice in choices {
            // Clearing can win with more pixels, because its frame needs no transparency among them.
            let is_far_behind =
                |(best, _): &(Choice, Patch)| 8 * choice.change.pixels > WORTH_PRICING_EIGHTHS * best.change.pixels;
            if choice.disposal != Disposal::Clear && cut.first().is_some_and(is_far_behind) {
                continue;
            }
            let rect = if choice.change.rect.is_empty() {
                Area { width: 1, height: 1, ..waiting.patch.rect }
            } else {
                choice.change.rect
            };
            cut.extend(Patch::cut(self.view(&choice), target, rect).map(|patch| (choice, patch)));
        }
        if cut.len() == 1 {
            return cut.pop();
        }
        cut.into_iter().min_by_key(|(choice, patch)| {
            let growth = choice
                .grown
                .as_ref()
                .map(|grown| self.encoder.estimate(grown).saturating_sub(self.encoder.estimate(&waiting.patch)));
            let idle = choice.idle.as_ref().map(|idle| FRAME_BYTES + self.encoder.estimate(idle));
            (self.encoder.estimate(patch) + growth.or(idle).unwrap_or(0), choice.disposal as u8)
        })
    }

    /// Gives `frame` its disposal, and makes `before` the canvas that the next frame is drawn on. If the choice
    /// splits a repeat off, the repeat gets the disposal, and is left in `ready`.
    fn dispose(&mut self, frame: &mut PlannedFrame, mut choice: Choice) {
        let stride = self.stride();
        if let (Some(patch), Some(delay)) = (choice.idle.take(), frame.repeat) {
            copy_rect(&self.shown, &mut self.before, frame.patch.rect, stride);
            frame.delay -= delay;
            let mut idle = PlannedFrame { extensions: Vec::new(), patch, delay, source_bytes: 0, ..*frame };
            self.dispose(&mut idle, choice);
            self.ready = Some(idle);
            return;
        }
        frame.disposal = choice.disposal;
        match choice.disposal {
            Disposal::Keep => copy_rect(&self.shown, &mut self.before, frame.patch.rect, stride),
            Disposal::Restore => {}
            Disposal::Clear => {
                choice.cleared.spans(stride).for_each(|span| self.before[span].fill(TRANSPARENT));
                frame.transparency = Transparency::Required;
            }
        }
        if let Some(grown) = choice.grown {
            frame.patch = grown;
        }
    }

    /// Browsers clear the canvas before they loop. For viewers that do not, the last frame clears
    /// what the source's last frame cleared.
    fn close_loop(&mut self, mut last: PlannedFrame) -> PlannedFrame {
        let must_clear = self.shown.iter().zip(&self.census.clear_for_loop);
        let target: Vec<Pixel> = must_clear.map(|(&pixel, &clear)| if clear { TRANSPARENT } else { pixel }).collect();
        if !target.is_empty() {
            let vanishing = Change::find(View::new(&self.shown, self.stride()), &target, self.whole).vanishing;
            if let Some(choice) = self.clearing(&last, vanishing).filter(|_| !vanishing.is_empty()) {
                self.dispose(&mut last, choice);
            }
        }
        last
    }
}

impl Iterator for Planner<'_, '_> {
    type Item = Result<PlannedFrame>;

    fn next(&mut self) -> Option<Self::Item> {
        self.next_frame().transpose()
    }
}
