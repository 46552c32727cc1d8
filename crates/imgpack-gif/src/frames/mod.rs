//! The frame optimiser: pictures in, the smallest frames that show them out.
//!
//! The pictures are played twice, first for the global palette and then for the frames, so memory
//! follows the canvas and the thread count but not the length of the animation.

mod census;
mod colours;
mod encode;
mod patch;
mod plan;

use std::io::Write;

use imgpack_stream::Pictures;

use crate::block::{Control, palette_flags};
use crate::compositor::{Pixel, TRANSPARENT, opaque, rgb};
use crate::pack::Packer;
use crate::{Block, Dispute, Error, Extension, Image, Rect, Scene, Screen, pipeline};
use census::Census;
use colours::ColourSet;
use encode::{FrameEncoder, Transparency, padded};
use patch::{Change, Patch, View};
pub(crate) use plan::MIN_TRUE_DELAY;
use plan::{Frame, Planner};

/// The screen's flags that give the colour resolution, which is metadata.
pub(crate) const COLOUR_RESOLUTION: u8 = 0x70;

/// Bytes a pixel that a frame takes while it waits and is encoded: its cells and two readings.
const FRAME_BYTES_PER_PIXEL: usize = 2;

/// Writes a whole file, with `opening` before its first frame. `play` starts the pictures from the first. `advance` is told how many bytes
/// of the source each finished frame stands for.
pub(crate) fn write<P: Pictures<Canvas = Scene, Error = Error> + Send>(
    source: &Screen,
    opening: &[Extension],
    play: impl Fn() -> Result<P, Error>,
    output: &mut dyn Write,
    packer: Packer,
    advance: &(dyn Fn(usize) + Sync),
) -> Result<(), Error> {
    let census = Census::take(source, &mut play()?)?;
    if census.pictures == 0 {
        return Err(Error::Disputed { frame: 0, dispute: Dispute::Viewers("a file without frames") });
    }
    let global = ColourSet::of(&padded(&census.palette));
    let palette: Vec<[u8; 3]> = global.colours().iter().copied().map(rgb).collect();
    let background = source.background_colour().and_then(|colour| global.find(opaque(colour))).unwrap_or(0) as u8;
    let flags = source.flags & COLOUR_RESOLUTION | palette_flags(&palette);
    let mut screen = Some(Screen { flags, background, palette, ..*source });

    let (mut pictures, encoder) = (play()?, FrameEncoder { global: &global, packer });
    let encode = |frame: Frame| {
        let encoded = encoder.encode(&frame.patch, frame.transparency);
        let (image, transparent) =
            encoded.ok_or(Error::Disputed { frame: frame.number, dispute: Dispute::TooManyColours })?;
        advance(frame.source_bytes);
        let control =
            Control { disposal: frame.disposal as u8, waits_for_input: false, transparent, delay: frame.delay };
        Ok((frame.extensions, control, image))
    };
    let weigh = |frame: &Frame| FRAME_BYTES_PER_PIXEL * frame.patch.rect.area() + (8 << 10);
    pipeline::run(
        Planner::new(source, &mut pictures, &census, encoder),
        weigh,
        encode,
        |encoded: Result<_, Error>| {
            let (extensions, control, image) = encoded?;
            // Firefox lets a frame without graphic control inherit the last one, so animations have all.
            let has_control = census.pictures > 1 || control.transparent.is_some() || control.delay > 0;
            if let Some(screen) = screen.take() {
                let version = if has_control { *b"89a" } else { screen.version };
                Screen { version, ..screen }.write(output).map_err(Error::Write)?;
                opening.iter().try_for_each(|extension| output.write_all(&extension.bytes)).map_err(Error::Write)?;
            }
            let extensions = extensions.into_iter().chain(has_control.then(|| control.into())).map(Block::Extension);
            extensions.chain([Block::Image(image)]).try_for_each(|block| block.write(output)).map_err(Error::Write)
        },
    )?;
    pictures.canvas().ending().iter().try_for_each(|block| block.write(output)).map_err(Error::Write)
}

/// One frame that turns `canvas` into `target`, and its transparent index. `None` if none can.
pub(crate) fn bridge(
    screen: &Screen,
    canvas: &[Pixel],
    target: &[Pixel],
    is_first: bool,
    packer: Packer,
) -> Option<(Image, Option<u8>)> {
    let view = View::new(canvas, screen.width.into());
    let change = Change::find(view, target, screen.rect());
    if !change.vanishing.is_empty() || screen.rect().is_empty() {
        return None;
    }
    let rect = if is_first {
        screen.rect()
    } else if change.rect.is_empty() {
        Rect::sized(1, 1)
    } else {
        change.rect
    };
    let global: Vec<Pixel> = screen.palette.iter().copied().map(opaque).collect();
    let encoder = FrameEncoder { global: &ColourSet::of(&global), packer };
    let transparency = if target.contains(&TRANSPARENT) { Transparency::Required } else { Transparency::Optional };
    encoder.encode(&Patch::cut(view, target, rect)?, transparency)
}

/// Bounds the pixels visited by the size of the source. Tiny frames in opposite corners of a large
/// canvas would otherwise cost the whole canvas each.
struct Budget(u64);

impl Budget {
    /// More than a byte of LZW can stand for, so frames that pay for their area never run out.
    const PIXELS_PER_SOURCE_BYTE: u64 = 1 << 16;

    fn new(canvas: Rect) -> Self {
        Self((16 * canvas.area() as u64).max(1 << 28))
    }

    fn spend(&mut self, frame: usize, region: Rect, source_bytes: usize) -> Result<(), Error> {
        let left = (self.0 + Self::PIXELS_PER_SOURCE_BYTE * source_bytes as u64).checked_sub(region.area() as u64);
        self.0 =
            left.ok_or(Error::Disputed { frame, dispute: Dispute::Limit("pixels visited per byte of the file") })?;
        Ok(())
    }
}

fn copy_rect(from: &[Pixel], to: &mut [Pixel], rect: Rect, stride: usize) {
    rect.spans(stride).for_each(|span| to[span.clone()].copy_from_slice(&from[span]));
}
