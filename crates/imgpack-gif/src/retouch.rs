//! Shrinking an animation whose pictures viewers disagree on, by changing only what no viewer shows.
//!
//! Every frame keeps its delay and disposal, and the file its global palette. A frame that all viewers
//! simply draw and leave is cropped, and gets its palette and transparency chosen anew. It may lean on
//! a pixel of the canvas only if such a frame drew it. The other frames only have their LZW data recoded.

use std::io::{BufRead, Write};

use imgpack_core::Area;

use crate::block::{CONTROL_LABEL, Control, IMAGE, PLAIN_TEXT_LABEL};
use crate::compositor::{draw_image, is_composable};
use crate::frames::{Budget, Redrawing, Redrawn};
use crate::pack::Packer;
use crate::pixel::{Pixel, TRANSPARENT, is_grey_ramp};
use crate::recode::{Recoded, recode_image};
use crate::{Block, Damage, Error, Extension, Image, Reader, Result, Screen, pipeline};

/// A pixel that viewers may show differently. Like a transparent one, no frame can draw it.
const UNKNOWN: Pixel = TRANSPARENT;

/// Stands for the disposal of a graphic control that is malformed or repeated.
const UNKNOWN_DISPOSAL: u8 = u8::MAX;

/// A redrawn frame that is not below this share of the source's competes with the recoded one.
const CLEAR_GAIN: f64 = 0.93;

/// A frame with the extensions before it, or the end of the file with those.
#[derive(Clone)]
pub(crate) struct Passage {
    pub(crate) extensions: Vec<Extension>,
    /// An image or the tail.
    pub(crate) last: Block,
}

impl Passage {
    /// Its graphic control, if it has exactly one, which is well formed and can only be its frame's.
    pub(crate) fn control(&self) -> Option<Control> {
        let mut controls = self.extensions.iter().filter(|extension| extension.label() == CONTROL_LABEL);
        let has_text = self.extensions.iter().any(|extension| extension.label() == PLAIN_TEXT_LABEL);
        controls.next()?.control().filter(|_| controls.next().is_none() && !has_text)
    }

    /// Whether its frame may take over something from the one before, as in Firefox.
    fn may_inherit(&self) -> bool {
        match &self.last {
            Block::Tail(tail) => tail.damage.is_some() && tail.bytes.contains(&IMAGE),
            _ => self.control().is_none(),
        }
    }

    fn size(&self) -> usize {
        self.extensions.iter().map(|extension| extension.bytes.len()).sum::<usize>() + self.last.size()
    }
}

/// Plays a file, and keeps of the canvas what is the same in every viewer.
pub(crate) struct Witness<R> {
    reader: Reader<R>,
    next: Option<Passage>,
    /// The canvas before the last passage, and after it.
    before: Vec<Pixel>,
    known: Vec<Pixel>,
    /// Where `before` and `known` differ.
    drawn: Area,
    /// The last disposal other than 0, which Pillow applies to a frame that states 0.
    stated_disposal: u8,
    /// Whether a palette was a grey ramp or missing, which Pillow confuses. It then treats all frames differently.
    has_met_ramp: bool,
    /// `None` for a witness that only keeps step with another.
    budget: Option<Budget>,
}

/// What [`Witness`] makes of a passage.
#[derive(Clone, Copy, PartialEq, Eq)]
pub(crate) enum Role {
    /// It has to stay as it is, but for its LZW data.
    Pinned,
    /// Any frame will do that changes this rectangle of the known canvas in the same way.
    Free(Area),
}

impl<R: BufRead> Witness<R> {
    /// `None` if the canvas is past the limit.
    pub(crate) fn new(reader: Reader<R>, file_len: usize) -> Result<Option<Self>> {
        let whole = reader.screen().whole();
        if !is_composable(reader.screen(), file_len) {
            return Ok(None);
        }
        let mut witness = Self {
            has_met_ramp: is_ramp(&reader.screen().palette),
            reader,
            next: None,
            before: vec![UNKNOWN; whole.pixels()],
            known: vec![UNKNOWN; whole.pixels()],
            drawn: Area::default(),
            stated_disposal: 0,
            budget: Some(Budget::new(whole)),
        };
        witness.next = witness.read()?;
        Ok(Some(witness))
    }

    /// Lifts the budget, for playing a copy: with fewer bytes, it could run out where its source did not.
    pub(crate) fn without_budget(self) -> Self {
        Self { budget: None, ..self }
    }

    pub(crate) fn screen(&self) -> &Screen {
        self.reader.screen()
    }

    pub(crate) fn known(&self) -> &[Pixel] {
        &self.known
    }

    fn read(&mut self) -> Result<Option<Passage>> {
        let mut extensions = Vec::new();
        while let Some(block) = self.reader.next().transpose()? {
            match block {
                Block::Extension(extension) => extensions.push(extension),
                last => return Ok(Some(Passage { extensions, last })),
            }
        }
        Ok(None)
    }

    pub(crate) fn advance(&mut self) -> Result<Option<(Passage, Role)>> {
        let stride = usize::from(self.screen().width);
        for span in std::mem::take(&mut self.drawn).spans(stride) {
            self.before[span.clone()].copy_from_slice(&self.known[span]);
        }
        let Some(passage) = self.next.take() else { return Ok(None) };
        self.next = self.read()?;
        let Block::Image(image) = &passage.last else { return Ok(Some((passage, Role::Pinned))) };
        let whole = self.screen().whole();
        let control = passage.control();
        let has_no_palette = image.palette.is_empty() && self.screen().palette.is_empty();
        self.has_met_ramp |= has_no_palette || is_ramp(&image.palette);
        self.stated_disposal = match control {
            Some(Control { disposal: 0, .. }) => self.stated_disposal,
            Some(control) => control.disposal,
            None if passage.extensions.iter().any(|extension| extension.label() == CONTROL_LABEL) => UNKNOWN_DISPOSAL,
            None => self.stated_disposal,
        };
        self.drawn = whole.intersection(image.rect.into());
        let is_kept = self.stated_disposal <= 1 && !self.has_met_ramp;
        let screen = self.reader.screen();
        let is_drawn = control.is_some_and(|control| is_kept && draw_image(&mut self.known, screen, image, control));
        if !is_drawn {
            // A disposal stays within the rectangle. Of anything odder, such as a kept frame that could not be
            // drawn, nothing is certain.
            let is_odd = control.is_none() || is_kept || !screen.holds(image.rect);
            self.drawn = if is_odd { whole } else { self.drawn };
            self.drawn.spans(stride).for_each(|span| self.known[span].fill(UNKNOWN));
        }
        if let Some(budget) = &mut self.budget {
            budget.spend(image.number, self.drawn, passage.size())?;
        }
        // Some viewers fill the canvas from the first frame's palette and transparency.
        let is_free = is_drawn && image.number > 0 && !self.next.as_ref().is_some_and(Passage::may_inherit);
        Ok(Some((passage, if is_free { Role::Free(self.drawn) } else { Role::Pinned })))
    }
}

fn is_ramp(palette: &[[u8; 3]]) -> bool {
    !palette.is_empty() && is_grey_ramp(palette.iter().copied())
}

/// Recodes as [`recode`](crate::recode::recode) does, and also redraws the frames that are [`Role::Free`].
///
/// # Errors
/// [`Error::Disputed`] if the file passes a limit. Part of it may have been written.
pub(crate) fn retouch(source: &[u8], output: &mut dyn Write, packer: Packer) -> Result<Recoded> {
    let too_large = Error::Disputed { frame: 0, dispute: crate::Dispute::Limit("the size of the canvas") };
    let mut witness = Witness::new(Reader::new(source)?, source.len())?.ok_or(too_large)?;
    let screen = witness.screen().clone();
    screen.write(output).map_err(Error::Write)?;
    let redrawing = Redrawing::new(&screen, packer);

    let mut next = || {
        packer.monitor.check()?;
        let Some((passage, role)) = witness.advance()? else { return Ok(None) };
        let Role::Free(rect) = role else { return Ok(Some((passage, None))) };
        Ok(Some((passage, redrawing.change(&witness.before, &witness.known, rect))))
    };
    let weigh = |(passage, _): &(Passage, _)| match &passage.last {
        Block::Image(image) => passage.size() + 3 * image.rect.area(),
        _ => passage.size(),
    };
    let work = |(mut passage, change): (Passage, Option<_>)| {
        let share = passage.size() as f64 / source.len() as f64;
        let redrawn = change.and_then(|change| redrawing.encode(&change));
        let result = improve(&mut passage, redrawn, screen.palette.len(), packer);
        packer.monitor.advance(share);
        (passage, result)
    };
    let mut recoded = Recoded::default();
    pipeline::run(std::iter::from_fn(|| next().transpose()), weigh, work, |(passage, result)| {
        packer.monitor.check()?;
        recoded.add(result);
        passage.extensions.iter().try_for_each(|extension| extension.write(output))?;
        passage.last.write(output).map_err(Error::Write)
    })?;
    Ok(recoded)
}

/// Keeps the smallest of the frame as it is, recoded and `redrawn`. The result means the same as [`recode_image`]'s.
fn improve(passage: &mut Passage, redrawn: Option<Redrawn>, global_len: usize, packer: Packer) -> Result<bool, Damage> {
    let control = passage.control();
    let image: &mut Image = match &mut passage.last {
        Block::Image(image) => image,
        Block::Tail(tail) => return tail.damage.clone().map_or(Ok(false), Err),
        Block::Extension(_) => return Ok(false),
    };
    let Some((redrawn, control)) = redrawn.zip(control) else { return recode_image(image, global_len, packer) };
    let is_clear_gain = (redrawn.image.size() as f64) < CLEAR_GAIN * image.size() as f64;
    let was_ordered = !is_clear_gain && recode_image(image, global_len, packer)?;
    if redrawn.image.size() < image.size() {
        *image = redrawn.image;
        for extension in passage.extensions.iter_mut().filter(|extension| extension.label() == CONTROL_LABEL) {
            *extension = Control { transparent: redrawn.transparent, ..control }.into();
        }
    }
    Ok(was_ordered)
}
