//! Playing an animation: the picture after each frame, and whether all viewers show the same one.
//!
//! Where viewers fill an area differently, it is painted with a marker. If later frames cover the
//! marker before it shows, nothing is in dispute.

use std::io::BufRead;

use imgpack_core::timing::TICK;
use imgpack_core::{Area, FrameStream, FrameUpdate};

use crate::block::{CONTROL_LABEL, Control, IMAGE, PLAIN_TEXT_LABEL};
use crate::composite::Origin;
use crate::pixel::{Pixel, TRANSPARENT, is_grey_ramp, opaque};
use crate::{
    Block, Composite, Damage, Disposal, Dispute, EncodedFrame, Error, Extension, Image, Reader, Result, Screen,
};

const DISPUTED: Pixel = 1;

/// A larger canvas is not composited. The optimiser holds up to five, of four bytes a pixel.
const MAX_CANVAS_PIXELS: usize = 1 << 25;

/// A canvas from this size on has to be matched by the size of the file before it is composited.
const VAST_CANVAS_PIXELS: usize = 1 << 22;

/// The pixels of a vast canvas that each byte of the file justifies. LZW itself cannot reach a third of this.
const MAX_PIXELS_PER_BYTE: usize = 8192;

/// What to do about things that viewers disagree on.
#[derive(Clone, Copy, Debug, PartialEq, Eq)]
pub(crate) enum Disputes {
    Stop,
    /// Do as browsers do, and draw what there is of a damaged frame.
    Salvage,
}

/// Stops at a small file that claims a vast canvas.
pub(crate) fn check_canvas(screen: &Screen, file_len: usize) -> Result<()> {
    let backed = VAST_CANVAS_PIXELS.max(file_len.saturating_mul(MAX_PIXELS_PER_BYTE));
    if screen.whole().pixels() > backed {
        return Err(Error::Disputed { frame: 0, dispute: Dispute::Limit("the size of the canvas") });
    }
    Ok(())
}

/// Whether the canvas is within [`MAX_CANVAS_PIXELS`], and passes [`check_canvas`].
pub(crate) fn is_composable(screen: &Screen, file_len: usize) -> bool {
    screen.whole().pixels() <= MAX_CANVAS_PIXELS && check_canvas(screen, file_len).is_ok()
}

/// Plays a GIF in the memory of its canvas.
///
/// A damaged frame is drawn as far as it goes. One that the file ends inside is shown only if it is
/// the first.
#[derive(Debug)]
pub struct Compositor<R> {
    reader: Reader<R>,
    disputes: Disputes,
    composite: Composite,
    frames: usize,
    /// The first frame's transparent index. Pillow shows transparency only if the first frame declares it.
    first_transparent: Option<u8>,
    /// Whether the first frame has a transparent index within reach of the palette, which ImageMagick requires.
    first_shows_transparency: bool,
    first_is_grey_ramp: bool,
    previous: Option<Control>,
    /// The last frame's rectangle and what will fill it: the saved pixels if `None`.
    disposal: (Area, Option<Pixel>),
    saved: Vec<Pixel>,
    /// What disposals have touched since the last picture.
    disposed: Area,
    /// The first damage that has been passed over.
    pub damage: Option<Damage>,
    /// The first thing that viewers disagree on, where that is no reason to stop.
    pub settled: Option<&'static str>,
    /// Whether some area has been left to a fill that viewers disagree on.
    has_disputed_fill: bool,
}

impl<R: BufRead> Compositor<R> {
    /// Starts before the first frame. The canvas is at least `width` by `height`: browsers grow it to
    /// hold the first frame. `file_len` bounds what a header can make it allocate.
    ///
    /// # Errors
    /// If the canvas is past the limit.
    pub fn salvaging(mut reader: Reader<R>, width: u16, height: u16, file_len: u64) -> Result<Self> {
        reader.grow_screen(width, height);
        check_canvas(reader.screen(), usize::try_from(file_len).unwrap_or(usize::MAX))?;
        Self::new(reader, Disputes::Salvage)
    }

    /// Starts before the first frame. Unlike [`salvaging`](Self::salvaging), playing fails with [`Error::Disputed`] at
    /// damage, and at anything that viewers show differently.
    ///
    /// # Errors
    /// If the canvas is past the limit.
    pub fn undisputed(reader: Reader<R>, file_len: u64) -> Result<Self> {
        check_canvas(reader.screen(), usize::try_from(file_len).unwrap_or(usize::MAX))?;
        Self::new(reader, Disputes::Stop)
    }

    pub(crate) fn new(reader: Reader<R>, disputes: Disputes) -> Result<Self> {
        let area = reader.screen().whole().pixels();
        if area > MAX_CANVAS_PIXELS {
            return Err(Error::Disputed { frame: 0, dispute: Dispute::Limit("the size of the canvas") });
        }
        Ok(Self {
            composite: Composite::new(reader.screen().width, reader.screen().height),
            reader,
            disputes,
            frames: 0,
            first_transparent: None,
            first_shows_transparency: false,
            first_is_grey_ramp: false,
            previous: None,
            disposal: (Area::default(), None),
            saved: Vec::new(),
            disposed: Area::default(),
            damage: None,
            settled: None,
            has_disputed_fill: false,
        })
    }

    pub(crate) fn screen(&self) -> &Screen {
        self.reader.screen()
    }

    /// The canvas that the next frame will be drawn on.
    pub(crate) fn before_next_frame(&mut self) -> &[Pixel] {
        self.dispose();
        &self.composite.pixels
    }

    fn pass_over(&mut self, damage: Damage) -> Result<()> {
        if self.disputes != Disputes::Salvage {
            return Err(self.stop(damage.into()));
        }
        self.damage.get_or_insert(damage);
        Ok(())
    }

    fn show(
        &mut self,
        image: Image,
        control: Option<Control>,
        origin: Origin,
        mut extensions: Vec<Extension>,
    ) -> Result<FrameUpdate> {
        let changed = self.draw(&image, control)?;
        self.frames += 1;
        let Control { transparent, delay, disposal, waits_for_input } = control.unwrap_or_default();
        let disposal = match disposal {
            2 => Disposal::Clear,
            3 | 4 => Disposal::Restore,
            _ => Disposal::Keep,
        };
        extensions.retain(|extension| extension.label() != CONTROL_LABEL);
        self.composite.origin = Some(Origin {
            extensions,
            frame: Some(EncodedFrame { image, transparent, disposal, delay, waits_for_input }),
            ..origin
        });
        Ok(FrameUpdate { changed, delay: TICK * delay.into() })
    }

    fn stop(&self, dispute: Dispute) -> Error {
        Error::Disputed { frame: self.frames, dispute }
    }

    fn dispute_if(&mut self, is_disputed: bool, what: &'static str) -> Result<()> {
        if is_disputed && self.disputes == Disputes::Stop {
            return Err(self.stop(Dispute::Viewers(what)));
        }
        self.settled = self.settled.or(is_disputed.then_some(what));
        Ok(())
    }

    /// Transparency, or the marker where not all viewers show transparency.
    fn blank(&mut self, is_agreed: bool) -> Pixel {
        self.has_disputed_fill |= !is_agreed;
        if is_agreed || self.disputes != Disputes::Stop { TRANSPARENT } else { DISPUTED }
    }

    /// Applies the last frame's disposal, unless that has been done.
    fn dispose(&mut self) {
        let (rect, fill) = std::mem::take(&mut self.disposal);
        let mut saved = self.saved.chunks_exact(rect.width.max(1));
        for span in rect.spans(self.reader.screen().width.into()) {
            match (fill, saved.next()) {
                (None, Some(row)) => self.composite.pixels[span].copy_from_slice(row),
                (fill, _) => self.composite.pixels[span].fill(fill.unwrap_or(TRANSPARENT)),
            }
        }
        self.disposed = self.disposed.union(rect);
    }

    fn plan_disposal(&mut self, rect: Area, control: Control, palette_len: usize) {
        let has_transparency = self.first_shows_transparency && declares_transparency(control, palette_len);
        // Pillow reads disposal 0 as the last disposal method that was stated.
        let inherits = control.disposal == 0 && self.previous.is_some_and(|previous| previous.disposal > 1);
        self.disposal = match (control.disposal, self.disputes) {
            (0 | 1, _) if !inherits => (Area::default(), None),
            (2, _) => (rect, Some(self.blank(has_transparency))),
            (3, _) | (4, Disputes::Salvage) => (rect, None),
            (_, Disputes::Stop) => (rect, Some(DISPUTED)),
            _ => (Area::default(), None),
        };
        self.saved.clear();
        if let (rect, None) = self.disposal {
            rect.spans(self.reader.screen().width.into())
                .for_each(|span| self.saved.extend_from_slice(&self.composite.pixels[span]));
        }
        self.previous = Some(match self.previous {
            Some(previous) if inherits => Control { disposal: previous.disposal, ..control },
            _ => control,
        });
    }

    /// Pillow drops a palette that is a grey ramp. It then takes the global one for a first frame, or else
    /// works in grey, where one value stands for transparency.
    fn confuses_pillow(&self, is_ramp: bool, transparent: Option<u8>, indexes: &[u8]) -> bool {
        if self.frames == 0 {
            is_ramp && !is_grey_ramp(self.screen().palette.iter().copied())
        } else if self.first_is_grey_ramp {
            !is_ramp
                || self.first_transparent.is_some_and(|first| Some(first) != transparent && indexes.contains(&first))
        } else {
            is_ramp && transparent.is_some()
        }
    }

    fn draw(&mut self, image: &Image, control: Option<Control>) -> Result<Area> {
        // Firefox carries over transparency and disposal, and ImageMagick the delay.
        let carries_over = self
            .previous
            .is_some_and(|previous| previous.transparent.is_some() || previous.disposal > 1 || previous.delay > 0);
        self.dispute_if(control.is_none() && carries_over, "a frame without graphic control")?;
        let control = control.unwrap_or_default();
        // Only salvaging reports the flag: a rebuilt GIF carries it, and another format cannot.
        self.dispute_if(control.waits_for_input && self.disputes != Disputes::Stop, "waiting for user input")?;
        self.dispute_if(!image.has_usual_code_size(), "a minimum code size outside 2 to 8")?;
        let whole = self.screen().whole();
        let rect = whole.intersection(image.rect.into());
        self.dispute_if(!self.screen().holds(image.rect), "a frame that is empty or outside the canvas")?;

        let is_small_87a = self.frames == 0 && rect != whole && self.screen().version == *b"87a";
        self.dispute_if(is_small_87a, "the size of a GIF87a whose first frame is small")?;

        let mut indexes = Vec::new();
        if let Err(damage) = image.decode_into(&mut indexes) {
            self.pass_over(damage)?;
        }
        let palette = palette_of(image, self.screen()).to_vec();
        self.dispute_if(
            leaves_palette(&indexes, palette.len(), control.transparent),
            "an index past the end of the palette",
        )?;
        let is_ramp = is_grey_ramp(palette.iter().copied());
        self.dispute_if(
            self.confuses_pillow(is_ramp, control.transparent, &indexes),
            "a palette that is a plain grey ramp",
        )?;

        self.dispose();
        let mut dirty = std::mem::take(&mut self.disposed);
        if self.frames == 0 {
            self.first_transparent = control.transparent;
            self.first_shows_transparency = declares_transparency(control, palette.len());
            self.first_is_grey_ramp = is_ramp;
            if self.blank(self.first_shows_transparency) == DISPUTED {
                self.composite.pixels.fill(DISPUTED);
            }
            dirty = whole;
        }
        self.plan_disposal(rect, control, palette.len());
        draw_indexes(&mut self.composite.pixels, self.reader.screen(), image, &indexes, control.transparent);
        // When salvaging, a disputed area has been made transparent instead of being painted with the marker.
        let marker = if self.disputes == Disputes::Stop || !self.has_disputed_fill { DISPUTED } else { TRANSPARENT };
        let shows_marker = dirty.spans(whole.width).any(|span| self.composite.pixels[span].contains(&marker));
        self.dispute_if(shows_marker, "what shows where no frame is drawn")?;
        Ok(dirty.union(rect))
    }
}

/// ImageMagick passes over a transparent index that lies further out than just past the palette.
fn declares_transparency(control: Control, palette_len: usize) -> bool {
    control.transparent.is_some_and(|index| usize::from(index) <= palette_len)
}

fn palette_of<'a>(image: &'a Image, screen: &'a Screen) -> &'a [[u8; 3]] {
    if image.palette.is_empty() { &screen.palette } else { &image.palette }
}

/// Whether an index has no colour. Viewers agree on a transparent one that directly follows the palette.
fn leaves_palette(indexes: &[u8], len: usize, transparent: Option<u8>) -> bool {
    // The length is a power of two, so the bits of all indexes tell whether any is that large.
    let has_large = usize::from(indexes.iter().fold(0, |all, index| all | index)) >= len;
    let is_next_transparent = len > 0 && transparent.map(usize::from) == Some(len);
    has_large && (!is_next_transparent || indexes.iter().any(|&index| usize::from(index) > len))
}

/// Draws `image` on `canvas`, if all viewers would draw the same. Says whether it did.
pub(crate) fn draw_image(canvas: &mut [Pixel], screen: &Screen, image: &Image, control: Control) -> bool {
    let fits = screen.holds(image.rect);
    let Some(indexes) = (fits && image.has_usual_code_size()).then(|| image.indexes().ok()).flatten() else {
        return false;
    };
    if leaves_palette(&indexes, palette_of(image, screen).len(), control.transparent) {
        return false;
    }
    draw_indexes(canvas, screen, image, &indexes, control.transparent);
    true
}

/// Draws as many of `indexes` as there are, as far as they lie on the canvas.
fn draw_indexes(canvas: &mut [Pixel], screen: &Screen, image: &Image, indexes: &[u8], transparent: Option<u8>) {
    let mut colours = [opaque([0; 3]); 256];
    colours.iter_mut().zip(palette_of(image, screen)).for_each(|(pixel, &colour)| *pixel = opaque(colour));
    let rect = screen.whole().intersection(image.rect.into());
    let stored = image.stored_rows().zip(indexes.chunks(usize::from(image.rect.width).max(1)));
    for (row, indexes) in stored.filter(|(row, _)| *row < rect.height) {
        let start = (rect.rows().start + row) * usize::from(screen.width) + rect.columns().start;
        draw_row(&mut canvas[start..][..rect.width], indexes, &colours, transparent);
    }
}

fn draw_row(row: &mut [Pixel], indexes: &[u8], colours: &[Pixel; 256], transparent: Option<u8>) {
    const BLOCK: usize = 16;
    let paint = |pixels: &mut [Pixel], indexes: &[u8]| {
        for (pixel, &index) in pixels.iter_mut().zip(indexes) {
            *pixel = std::hint::select_unpredictable(Some(index) == transparent, *pixel, colours[usize::from(index)]);
        }
    };
    let len = row.len().min(indexes.len());
    let (pixel_blocks, last_pixels) = row[..len].as_chunks_mut::<BLOCK>();
    let (index_blocks, last_indexes) = indexes[..len].as_chunks::<BLOCK>();
    for (pixels, indexes) in pixel_blocks.iter_mut().zip(index_blocks) {
        // Most of a frame is flat, and most of an optimised one is transparent.
        if *indexes != [indexes[0]; BLOCK] {
            paint(pixels, indexes);
        } else if Some(indexes[0]) != transparent {
            *pixels = [colours[usize::from(indexes[0])]; BLOCK];
        }
    }
    paint(last_pixels, last_indexes);
}

impl<R: BufRead> FrameStream for Compositor<R> {
    type Canvas = Composite;
    type Error = Error;

    /// After the last picture, the canvas is what a loop would start from.
    fn advance(&mut self) -> Result<Option<FrameUpdate>> {
        let mut origin = Origin::default();
        let mut control = None;
        // Graphic controls are collected too: if no frame follows, they are kept as plain data.
        let mut extensions = Vec::new();
        let mut flaw = None;
        while let Some(block) = self.reader.next().transpose()? {
            origin.bytes += block.size();
            match block {
                Block::Extension(extension) => {
                    if extension.label() == CONTROL_LABEL {
                        flaw = flaw.or(control.map(|_| "two graphic controls for one frame"));
                        control = extension.control();
                        flaw = flaw.or(control.is_none().then_some("a malformed graphic control"));
                    }
                    self.dispute_if(extension.label() == PLAIN_TEXT_LABEL, "plain text")?;
                    extensions.push(extension);
                }
                Block::Image(image) => {
                    self.dispute_if(flaw.is_some(), flaw.unwrap_or_default())?;
                    return self.show(image, control, origin, extensions).map(Some);
                }
                Block::Tail(tail) => {
                    // Damage after the last frame shows nowhere, unless some viewer can find a frame in it.
                    let is_harmless =
                        self.disputes == Disputes::Stop && self.frames > 0 && !tail.bytes.contains(&IMAGE);
                    if let Some(damage) = tail.damage.clone().filter(|_| !is_harmless) {
                        self.pass_over(damage)?;
                        if let Some(image) = self.reader.cut_off_frame(&tail).filter(|_| self.frames == 0) {
                            return self.show(image, control, origin, extensions).map(Some);
                        }
                    }
                    let ending = extensions.into_iter().map(Block::Extension).chain([Block::Tail(tail)]).collect();
                    self.composite.origin = Some(Origin { ending, ..Origin::default() });
                    self.dispose();
                    break;
                }
            }
        }
        Ok(None)
    }

    fn canvas(&self) -> &Composite {
        &self.composite
    }
}

/// Starts playing `source`, unless it is a small file that claims a vast canvas.
pub(crate) fn play(source: &[u8], disputes: Disputes) -> Result<Compositor<&[u8]>> {
    let reader = Reader::new(source)?;
    check_canvas(reader.screen(), source.len())?;
    Compositor::new(reader, disputes)
}
