//! GIFs: a still with its palette, or every frame as a browser shows it.

use std::io::BufReader;
use std::sync::Arc;

use imgpack_core::timing::TICK;
use imgpack_core::{Area, FrameStream, FrameUpdate, Limits, Source, reserve};
use imgpack_gif::{BYTES_PER_CANVAS_PIXEL, Block, Compositor, Extension, Image, Indexed, Plays, Reader};

use super::{Index, PictureReader, admit_count, from_fn, still};
use crate::io::{Sequential, read_all, read_part};
use crate::picture::{Layout, Metadata, Model, Origin, Picture, Resolution, admit, widen};
use crate::{Error, Part, Result, Warning};

/// A larger canvas is refused for its size, whatever memory there is.
const MOST_CANVAS_PIXELS: u64 = 1 << 28;

type Input<'a> = BufReader<Sequential<'a>>;

fn reader(source: &dyn Source) -> Result<Reader<Input<'_>>> {
    Ok(Reader::new(BufReader::new(Sequential::new(source)?))?)
}

/// What the blocks of a file say.
pub(crate) struct Outline {
    width: u16,
    height: u16,
    /// The frame with most pixels, which may overhang the canvas.
    largest_frame: Area,
    delays: Vec<u16>,
    plays: Plays,
    metadata: Metadata,
    /// Damage that ends the file.
    broken_off: Option<imgpack_gif::Damage>,
}

impl Outline {
    fn of(source: &dyn Source) -> Result<Self> {
        let mut reader = reader(source)?;
        let mut outline = Self {
            width: reader.screen().width,
            height: reader.screen().height,
            largest_frame: Area::default(),
            delays: Vec::new(),
            plays: Plays::ONCE,
            metadata: Metadata { resolution: pixel_shape(source)?, is_profile_ignored: true, ..Metadata::default() },
            broken_off: None,
        };
        let mut delay = 0;
        while let Some(block) = reader.next().transpose()? {
            match block {
                Block::Extension(extension) => delay = outline.read_extension(&extension).unwrap_or(delay),
                Block::Image(image) => outline.add_frame(&image, std::mem::take(&mut delay)),
                Block::Tail(tail) => {
                    if let Some(image) = reader.cut_off_frame(&tail).filter(|_| outline.delays.is_empty()) {
                        outline.add_frame(&image, delay);
                    }
                    match &tail.damage {
                        Some(damage) => outline.metadata.damage = Some(damage.to_string()),
                        None => outline.metadata.lose_trailing((tail.bytes.len() as u64).saturating_sub(1)),
                    }
                    outline.broken_off = tail.damage;
                }
            }
        }
        Ok(outline)
    }

    /// Takes in what `extension` says, and gives the delay that it sets, if it sets one.
    fn read_extension(&mut self, extension: &Extension) -> Option<u16> {
        if let Some(plays) = extension.plays() {
            self.plays = plays;
        } else if let Some(profile) = extension.icc_profile() {
            self.metadata.set_profile(Some(&profile));
        } else if let Some(name) = extension.metadata_name().filter(|_| extension.loss_mark().is_none()) {
            let part = if extension.is_comment() { Part::COMMENTS } else { Part::named(name).private() };
            self.metadata.lose_once(part);
        }
        extension.delay()
    }

    fn add_frame(&mut self, image: &Image, delay: u16) {
        let right = image.rect.left.saturating_add(image.rect.width);
        let bottom = image.rect.top.saturating_add(image.rect.height);
        if self.delays.is_empty() && (right > self.width || bottom > self.height) {
            self.metadata.adapted.push(Warning::Adapted(
                "its first frame overhangs the canvas, which grows to hold it as in browsers".into(),
            ));
            self.width = self.width.max(right);
            self.height = self.height.max(bottom);
        }
        if right > self.width || bottom > self.height {
            self.metadata.lose_once("the parts of frames that lie outside the canvas".into());
        }
        let size = Area::sized(image.rect.width.into(), image.rect.height.into());
        self.largest_frame = std::cmp::max_by_key(self.largest_frame, size, |size| size.pixels());
        self.delays.push(delay);
    }
}

/// The last byte of the header gives a pixel's width over its height, as (byte + 15) / 64.
fn pixel_shape(source: &dyn Source) -> Result<Option<Resolution>> {
    let byte = read_part(source, 12, 1)?;
    let width = byte.first().map(|&byte| u32::from(byte) + 15).filter(|&width| width != 15 && width != 64);
    Ok(width.map(|width| Resolution { density: [(64, 1), (width, 1)], unit: None }))
}

pub(super) fn index(source: &dyn Source) -> Result<Index> {
    let Outline { delays, plays, broken_off, .. } = Outline::of(source)?;
    admit_count(delays.len())?;
    match (delays.len(), broken_off) {
        (0, Some(damage)) => Err(imgpack_gif::Error::from(damage).into()),
        _ => Ok(Index::of_timed(delays.into_iter().map(|delay| TICK * delay.into()), plays)),
    }
}

pub(super) fn open(source: &dyn Source, limits: Limits) -> Result<Box<dyn PictureReader + '_>> {
    let Outline { width, height, largest_frame, delays, metadata, .. } = Outline::of(source)?;
    admit(largest_frame, limits)?;
    admit(Area::sized(width.into(), height.into()), limits)?;
    let metadata = Arc::new(metadata);
    let pixels = u64::from(width) * u64::from(height);
    if delays.len() == 1 {
        // Memory for the file, its frame's data, and the indexes before and after they are put in order.
        drop(reserve(2 * (source.size().map_err(Error::read)? + pixels.min(MOST_CANVAS_PIXELS)))?);
        // A damaged still is salvaged as a frame.
        if let Ok(Some(indexed)) = Indexed::read(&read_all(source)?) {
            return Ok(still(
                Picture { metadata, ..of_indexed(indexed, width.into(), height.into()) },
                TICK * delays[0].into(),
            ));
        }
    }
    if pixels <= MOST_CANVAS_PIXELS {
        drop(reserve(BYTES_PER_CANVAS_PIXEL * pixels)?);
    }
    let mut compositor = Compositor::salvaging(reader(source)?, width, height, source.size().map_err(Error::read)?)?;
    let blank = Picture::blank(width.into(), height.into(), Layout::RGBA)?;
    let canvas = Picture { origin: Origin::CompositedFromPalettes, metadata, ..blank };
    Ok(from_fn(canvas, |canvas| canvas, move |canvas| draw_next(&mut compositor, canvas)))
}

fn of_indexed(Indexed { palette, transparent, indexes }: Indexed, width: usize, height: usize) -> Picture {
    let alpha = |index| if transparent.map(usize::from) == Some(index) { 0 } else { 255 };
    let colour = |(index, [red, green, blue]): (usize, [u8; 3])| widen([red, green, blue, alpha(index)]);
    let model = Model::Palette(palette.into_iter().enumerate().map(colour).collect());
    Picture { model, ..Picture::of(width, height, Layout::BYTE, indexes) }
}

/// Has `compositor` draw its next frame, and copies what that changed to `canvas`.
fn draw_next(compositor: &mut Compositor<Input>, canvas: &mut Picture) -> Result<Option<FrameUpdate>> {
    let Some(update) = compositor.advance()? else { return Ok(None) };
    let drawn = compositor.canvas().pixels();
    let pixels = canvas.samples.as_chunks_mut().0;
    for span in update.changed.spans(canvas.width) {
        pixels[span.clone()].iter_mut().zip(&drawn[span]).for_each(|(to, from)| *to = from.to_le_bytes());
    }
    if let Some(damage) = compositor.damage.as_ref().filter(|_| canvas.metadata.damage.is_none()) {
        Arc::make_mut(&mut canvas.metadata).damage = Some(damage.to_string());
    }
    if canvas.metadata.dispute != compositor.settled {
        Arc::make_mut(&mut canvas.metadata).dispute = compositor.settled;
    }
    Ok(Some(update))
}

/// Fails if the canvas of the GIF `file`, or any frame, is past the limit.
pub fn check_gif_pixels(file: &[u8], limits: Limits) -> Result<()> {
    if limits.pixels.is_none() {
        return Ok(());
    }
    let (width, height) = imgpack_gif::shown_size(file)?;
    limits.check_pixels(Area::sized(width.into(), height.into()))?;
    for block in Reader::new(file)? {
        if let Block::Image(image) = block? {
            limits.check_pixels(image.rect.into())?;
        }
    }
    Ok(())
}
