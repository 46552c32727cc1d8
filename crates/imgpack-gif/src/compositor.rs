//! Playing an animation: the picture after each frame, and whether all viewers show the same one.
//!
//! Where viewers fill an area differently, it is painted with a marker. If later frames cover the
//! marker before it shows, nothing is in dispute.

use std::io::BufRead;

use crate::block::{CONTROL_LABEL, Control, PLAIN_TEXT_LABEL};
use crate::{Block, Dispute, Error, Extension, Image, Reader, Rect, Screen};

/// Red, green, blue and alpha, from the low byte up. Alpha is 0 or 255.
pub(crate) type Pixel = u32;

pub(crate) const TRANSPARENT: Pixel = 0;
const DISPUTED: Pixel = 1;

/// A larger canvas is not composited. The optimiser holds up to five, of four bytes a pixel.
const MAX_CANVAS_PIXELS: usize = 1 << 25;

pub(crate) fn opaque([red, green, blue]: [u8; 3]) -> Pixel {
    u32::from_le_bytes([red, green, blue, 255])
}

pub(crate) fn rgb(pixel: Pixel) -> [u8; 3] {
    let [red, green, blue, _] = pixel.to_le_bytes();
    [red, green, blue]
}

/// Whether each entry is the grey of its own index.
pub(crate) fn is_grey_ramp(palette: impl Iterator<Item = [u8; 3]>) -> bool {
    palette.zip(0..=255).all(|(colour, index)| colour == [index; 3])
}

/// What becomes of a frame's rectangle before the next frame is drawn.
#[derive(Clone, Copy, Debug, PartialEq, Eq)]
pub(crate) enum Disposal {
    Keep = 1,
    Clear = 2,
    Restore = 3,
}

/// What to do about things that viewers disagree on.
#[derive(Clone, Copy, Debug, PartialEq, Eq)]
pub(crate) enum Disputes {
    Stop,
    /// Do as browsers do.
    Settle,
}

/// One picture of an animation. Its pixels are in the player that returned it.
#[derive(Debug)]
pub(crate) struct Shot {
    /// Outside this, the picture is the one before it.
    pub(crate) dirty: Rect,
    /// The rectangle of the frame that made it.
    pub(crate) drawn: Rect,
    /// Hundredths of a second.
    pub(crate) delay: u16,
    /// The extensions since the last picture, graphic control aside.
    pub(crate) extensions: Vec<Extension>,
    /// The bytes that it took in the file.
    pub(crate) source_bytes: usize,
}

/// A sequence of pictures.
pub(crate) trait Pictures {
    /// Moves to the next picture. After the last, the canvas is what a loop would start from.
    fn advance(&mut self) -> Result<Option<Shot>, Error>;

    fn canvas(&self) -> &[Pixel];

    /// What follows the last picture.
    fn ending(&mut self) -> Vec<Block>;
}

pub(crate) struct Compositor<R> {
    reader: Reader<R>,
    disputes: Disputes,
    canvas: Vec<Pixel>,
    frames: usize,
    /// Pillow shows transparency only if the first frame declares it.
    first_transparent: Option<u8>,
    first_is_grey_ramp: bool,
    previous: Option<Control>,
    /// The last frame's rectangle and what will fill it: the saved pixels if `None`.
    disposal: (Rect, Option<Pixel>),
    saved: Vec<Pixel>,
    ending: Vec<Block>,
}

impl<R: BufRead> Compositor<R> {
    pub(crate) fn new(reader: Reader<R>, disputes: Disputes) -> Result<Self, Error> {
        let area = reader.screen().rect().area();
        if area > MAX_CANVAS_PIXELS {
            return Err(Error::Disputed { frame: 0, dispute: Dispute::Limit("the size of the canvas") });
        }
        Ok(Self {
            reader,
            disputes,
            canvas: vec![TRANSPARENT; area],
            frames: 0,
            first_transparent: None,
            first_is_grey_ramp: false,
            previous: None,
            disposal: (Rect::default(), None),
            saved: Vec::new(),
            ending: Vec::new(),
        })
    }

    pub(crate) fn screen(&self) -> &Screen {
        self.reader.screen()
    }

    fn stop(&self, dispute: Dispute) -> Error {
        Error::Disputed { frame: self.frames, dispute }
    }

    fn dispute_if(&self, is_disputed: bool, what: &'static str) -> Result<(), Error> {
        if is_disputed && self.disputes == Disputes::Stop { Err(self.stop(Dispute::Viewers(what))) } else { Ok(()) }
    }

    /// Transparency, or the marker where not all viewers show transparency.
    fn blank(&self, is_agreed: bool) -> Pixel {
        if is_agreed || self.disputes == Disputes::Settle { TRANSPARENT } else { DISPUTED }
    }

    /// Applies the last frame's disposal, and returns the area that it touched.
    fn dispose(&mut self) -> Rect {
        let (rect, fill) = std::mem::take(&mut self.disposal);
        let mut saved = self.saved.chunks_exact(usize::from(rect.width).max(1));
        for span in rect.spans(self.reader.screen().width.into()) {
            match (fill, saved.next()) {
                (None, Some(row)) => self.canvas[span].copy_from_slice(row),
                (fill, _) => self.canvas[span].fill(fill.unwrap_or(TRANSPARENT)),
            }
        }
        rect
    }

    fn plan_disposal(&mut self, rect: Rect, control: Control) {
        let has_transparency = control.transparent.and(self.first_transparent).is_some();
        // Pillow takes 0 for the last method that was stated.
        let inherits = control.disposal == 0 && self.previous.is_some_and(|previous| previous.disposal > 1);
        self.disposal = match (control.disposal, self.disputes) {
            (0 | 1, _) if !inherits => (Rect::default(), None),
            (2, _) => (rect, Some(self.blank(has_transparency))),
            (3, _) | (4, Disputes::Settle) => (rect, None),
            (_, Disputes::Stop) => (rect, Some(DISPUTED)),
            (_, Disputes::Settle) => (Rect::default(), None),
        };
        self.saved.clear();
        if let (rect, None) = self.disposal {
            rect.spans(self.reader.screen().width.into())
                .for_each(|span| self.saved.extend_from_slice(&self.canvas[span]));
        }
        self.previous = Some(match self.previous {
            Some(previous) if inherits => Control { disposal: previous.disposal, ..control },
            _ => control,
        });
    }

    fn draw(&mut self, image: &Image, control: Option<Control>) -> Result<Rect, Error> {
        let carries_over =
            self.previous.is_some_and(|previous| previous.transparent.is_some() || previous.disposal > 1);
        self.dispute_if(control.is_none() && carries_over, "a frame without graphic control")?;
        let control = control.unwrap_or_default();
        self.dispute_if(control.waits_for_input, "waiting for user input")?;
        self.dispute_if(!image.has_usual_code_size(), "a minimum code size outside 2 to 8")?;
        let (width, height) = (self.screen().width, self.screen().height);
        let rect = image.rect.clip(width, height);
        self.dispute_if(rect != image.rect || rect.is_empty(), "a frame that is empty or outside the canvas")?;

        let is_small_87a = self.frames == 0 && rect != self.screen().rect() && self.screen().version == *b"87a";
        self.dispute_if(is_small_87a, "the size of a GIF87a whose first frame is small")?;

        let indexes = image.indexes().map_err(|damage| self.stop(damage.into()))?;
        let palette = if image.palette.is_empty() { &self.screen().palette } else { &image.palette };
        let is_outside = usize::from(indexes.iter().fold(0, |all, index| all | index)) >= palette.len();
        self.dispute_if(is_outside, "an index past the end of the palette")?;
        // Pillow drops such a palette and works in grey, where one value stands for transparency.
        let is_ramp = is_grey_ramp(palette.iter().copied());
        let is_mixed = match (self.first_is_grey_ramp, is_ramp) {
            (true, true) => self
                .first_transparent
                .is_some_and(|first| Some(first) != control.transparent && indexes.contains(&first)),
            (true, false) => true,
            (false, _) => is_ramp && control.transparent.is_some(),
        };
        self.dispute_if(self.frames > 0 && is_mixed, "a palette that is a plain grey ramp")?;
        let mut colours = [opaque([0; 3]); 256];
        colours.iter_mut().zip(palette).for_each(|(pixel, &colour)| *pixel = opaque(colour));

        let mut dirty = self.dispose();
        if self.frames == 0 {
            (self.first_transparent, self.first_is_grey_ramp) = (control.transparent, is_ramp);
            if self.blank(control.transparent.is_some()) == DISPUTED {
                self.canvas.fill(DISPUTED);
            }
            dirty = self.screen().rect();
        }
        self.plan_disposal(rect, control);
        let stored = image.stored_rows().zip(indexes.chunks_exact(usize::from(image.rect.width).max(1)));
        for (row, indexes) in stored.filter(|(row, _)| *row < rect.height.into()) {
            let start = (rect.rows().start + row) * usize::from(width) + rect.columns().start;
            draw_row(&mut self.canvas[start..][..rect.width.into()], indexes, &colours, control.transparent);
        }
        let shows_marker = dirty.spans(width.into()).any(|span| self.canvas[span].contains(&DISPUTED));
        self.dispute_if(shows_marker, "what shows where no frame is drawn")?;
        Ok(dirty.union(rect))
    }
}

fn draw_row(row: &mut [Pixel], indexes: &[u8], colours: &[Pixel; 256], transparent: Option<u8>) {
    const BLOCK: usize = 16;
    let Some(transparent) = transparent else {
        row.iter_mut().zip(indexes).for_each(|(pixel, &index)| *pixel = colours[usize::from(index)]);
        return;
    };
    for (pixels, indexes) in row.chunks_mut(BLOCK).zip(indexes.chunks(BLOCK)) {
        // Most of an optimised frame is transparent.
        if indexes.first_chunk() != Some(&[transparent; BLOCK]) {
            for (pixel, &index) in pixels.iter_mut().zip(indexes) {
                *pixel = std::hint::select_unpredictable(index == transparent, *pixel, colours[usize::from(index)]);
            }
        }
    }
}

impl<R: BufRead> Pictures for Compositor<R> {
    fn advance(&mut self) -> Result<Option<Shot>, Error> {
        let (mut extensions, mut control, mut source_bytes) = (Vec::new(), None, 0);
        while let Some(block) = self.reader.next().transpose()? {
            source_bytes += block.size();
            match block {
                Block::Extension(extension) if extension.label() == CONTROL_LABEL => {
                    self.dispute_if(control.is_some(), "two graphic controls for one frame")?;
                    control = extension.control();
                    self.dispute_if(control.is_none(), "a malformed graphic control")?;
                }
                Block::Extension(extension) => {
                    self.dispute_if(extension.label() == PLAIN_TEXT_LABEL, "plain text")?;
                    extensions.push(extension);
                }
                Block::Image(image) => {
                    let dirty = self.draw(&image, control)?;
                    self.frames += 1;
                    return Ok(Some(Shot {
                        dirty,
                        drawn: image.rect,
                        delay: control.unwrap_or_default().delay,
                        extensions,
                        source_bytes,
                    }));
                }
                Block::Tail(tail) => {
                    if let Some(damage) = tail.damage {
                        return Err(self.stop(damage.into()));
                    }
                    self.dispute_if(control.is_some(), "a graphic control without a frame")?;
                    self.ending = extensions.drain(..).map(Block::Extension).chain([Block::Tail(tail)]).collect();
                    self.dispose();
                }
            }
        }
        Ok(None)
    }

    fn canvas(&self) -> &[Pixel] {
        &self.canvas
    }

    fn ending(&mut self) -> Vec<Block> {
        std::mem::take(&mut self.ending)
    }
}
