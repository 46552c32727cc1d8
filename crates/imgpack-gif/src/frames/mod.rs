//! The frame optimiser: pictures in, the smallest frames that show them out.
//!
//! The pictures are played twice, first for the global palette and then for the frames, so memory
//! follows the canvas and the thread count but not the length of the animation.

mod budget;
mod census;

mod encode;
mod order;
mod patch;
mod plan;
mod redraw;

use std::io::Write;

pub(crate) use budget::Budget;
pub(crate) use census::Census;
use encode::FrameEncoder;
use imgpack_core::ColourSet;
use plan::{PlannedFrame, Planner};
pub(crate) use redraw::{Redrawing, Redrawn};

use crate::block::{Control, padded, palette_flags};
use crate::composite::CompositeStream;
use crate::pack::Packer;
use crate::pixel::{opaque, rgb};
use crate::{Block, Dispute, Error, Extension, Result, Screen, pipeline};

/// The screen's flags that give the colour resolution, which is metadata.
pub(crate) const COLOUR_RESOLUTION: u8 = 0x70;

/// Bytes a pixel that a frame takes while it waits and is encoded: its cells and two readings.
const FRAME_BYTES_PER_PIXEL: usize = 2;

/// A frame that has been written, with its extensions.
pub(crate) struct Tally {
    pub(crate) bytes: usize,
    /// The bytes of the source that the frame stands for.
    pub(crate) source_bytes: usize,
}

/// Why the frames end early.
enum Halt {
    Failed(Error),
    GivenUp,
}

/// Writes a whole file, with `opening` before its first frame, unless `goes_on` gives up after some
/// frame. `pictures` are those of `census`, played again.
pub(crate) fn write(
    source: &Screen,
    opening: &[Extension],
    census: &Census,
    pictures: &mut CompositeStream,
    output: &mut dyn Write,
    packer: Packer,
    goes_on: &mut dyn FnMut(Tally) -> bool,
) -> Result<()> {
    if census.pictures == 0 {
        return Err(Error::Disputed { frame: 0, dispute: Dispute::Viewers("a file without frames") });
    }
    let global = ColourSet::of(&padded(&census.palette));
    let palette: Vec<[u8; 3]> = global.colours().iter().copied().map(rgb).collect();
    let background = source.background_colour().and_then(|colour| global.find(opaque(colour))).unwrap_or(0) as u8;
    let flags = source.flags & COLOUR_RESOLUTION | palette_flags(&palette);
    let mut screen = Some(Screen { flags, background, palette, ..*source });

    let encoder = FrameEncoder { global: &global, packer };
    let encode = |frame: PlannedFrame| (encoder.encode(&frame.patch, frame.transparency), frame);
    let mut write_frame = |encoded: Option<_>, frame: PlannedFrame| {
        let PlannedFrame { number, extensions, disposal, delay, waits_for_input, source_bytes, .. } = frame;
        let (image, transparent) =
            encoded.ok_or(Error::Disputed { frame: number, dispute: Dispute::TooManyColours })?;
        let control = Control { disposal: disposal as u8, waits_for_input, transparent, delay };
        // Firefox lets a frame without graphic control inherit the last one, so animations have all.
        let has_control = census.pictures > 1 || transparent.is_some() || delay > 0 || waits_for_input;
        if let Some(screen) = screen.take() {
            let version = if has_control { *b"89a" } else { screen.version };
            Screen { version, ..screen }.write(output).map_err(Error::Write)?;
            opening.iter().try_for_each(|extension| extension.write(output))?;
        }
        let extensions = extensions.into_iter().chain(has_control.then(|| control.into())).map(Block::Extension);
        let mut bytes = 0;
        for block in extensions.chain([Block::Image(image)]) {
            block.write(output).map_err(Error::Write)?;
            bytes += block.size();
        }
        Ok(Tally { bytes, source_bytes })
    };
    let weigh = |frame: &PlannedFrame| FRAME_BYTES_PER_PIXEL * frame.patch.rect.pixels() + (8 << 10);
    let frames = Planner::new(source, pictures, census, encoder).map(|frame| frame.map_err(Halt::Failed));
    let consume = |(encoded, frame)| {
        packer.monitor.check().map_err(|cancelled| Halt::Failed(cancelled.into()))?;
        let tally = write_frame(encoded, frame).map_err(Halt::Failed)?;
        if goes_on(tally) { Ok(()) } else { Err(Halt::GivenUp) }
    };
    match pipeline::run(frames, weigh, encode, consume) {
        Ok(()) => pictures.canvas().write_ending(output),
        Err(Halt::GivenUp) => Ok(()),
        Err(Halt::Failed(error)) => Err(error),
    }
}
