//! Changing which frames a GIF has, their delays and its loop count, and keeping their encoded data.

use imgpack_core::{FrameStream, Monitor};

use crate::block::{CONTROL_LABEL, Control};
use crate::composite::trailer;
use crate::compositor::{Disputes, play};
use crate::frames::{Redrawing, Redrawn};
use crate::pack::Packer;
use crate::pixel::Pixel;
use crate::{Block, Disposal, Error, Extension, Image, Options, Plays, Reader, Result, Screen};

/// A frame to keep.
#[derive(Clone, Copy, Debug, PartialEq, Eq)]
pub struct Cut {
    /// Its number in the source, counted from 0.
    pub frame: usize,
    /// Its new delay, in hundredths of a second.
    pub delay: u16,
}

/// `source` with only the frames of `cuts`, and with the loop count `plays`. Other extensions stay.
///
/// A frame that was drawn over one that goes is rebuilt; the others keep their bytes. `None` if the
/// cuts do not ascend, or no single frame can make up for those that go.
///
/// # Errors
/// If `source` is no GIF, or its canvas is past the limit.
pub fn recut(
    source: &[u8],
    cuts: &[Cut],
    plays: Plays,
    options: &Options,
    mut monitor: Monitor,
) -> Result<Option<Vec<u8>>> {
    let _memory = crate::memory::reserve_for(source, &mut monitor.limits)?;
    let reader = Reader::new(source)?;
    let screen = Screen { version: *b"89a", ..reader.screen().clone() };
    let redrawing = Redrawing::new(&screen, Packer::new(options, source.len(), monitor));
    let mut compositor = play(source, Disputes::Salvage)?;
    let mut cuts = cuts.iter().peekable();
    let mut bytes = Vec::with_capacity(source.len());
    screen.write(&mut bytes).map_err(Error::Write)?;
    let mut write = |block: Block| block.write(&mut bytes).map_err(Error::Write);
    Extension::of_plays(plays).map(Block::Extension).map_or(Ok(()), &mut write)?;
    let mut control = Control::default();
    let mut is_first = true;
    // Browsers grow the canvas to hold the first frame, and frames are rebuilt here only on the stated one.
    let mut has_larger_canvas = false;
    // The canvas that the new file's next frame is drawn on, while dropped frames make it differ from the source's.
    let mut behind: Option<Vec<Pixel>> = None;
    for block in reader {
        monitor.check()?;
        let image = match block? {
            Block::Image(image) => image,
            Block::Extension(extension) if extension.label() == CONTROL_LABEL => {
                control = extension.control().unwrap_or_default();
                continue;
            }
            Block::Extension(extension) => {
                if extension.plays().is_none() {
                    write(Block::Extension(extension))?;
                }
                continue;
            }
            Block::Tail(tail) => {
                write(if tail.damage.is_none() && !tail.bytes.is_empty() { Block::Tail(tail) } else { trailer() })?;
                break;
            }
        };
        let control = std::mem::take(&mut control);
        if cuts.peek().is_none() {
            continue;
        }
        has_larger_canvas |= image.number == 0 && !screen.holds(image.rect);
        let before = compositor.before_next_frame();
        let Some(cut) = cuts.next_if(|cut| cut.frame == image.number) else {
            if has_larger_canvas {
                return Ok(None);
            }
            behind.get_or_insert_with(|| before.to_vec());
            compositor.advance()?;
            continue;
        };
        if covers(&screen, &image, control) || behind.as_deref() == Some(before) {
            behind = None;
        }
        compositor.advance()?;
        let mut frame = (image, control);
        if let Some(canvas) = &mut behind {
            let target = compositor.canvas().pixels();
            let Some(Redrawn { image, transparent }) = redrawing.bridge(canvas, target, is_first) else {
                return Ok(None);
            };
            frame = (image, Control { disposal: Disposal::Keep as u8, transparent, ..control });
            canvas.copy_from_slice(target);
        }
        write(Block::Extension(Control { delay: cut.delay, ..frame.1 }.into()))?;
        write(Block::Image(frame.0))?;
        is_first = false;
    }
    Ok(cuts.peek().is_none().then_some(bytes))
}

/// Whether nothing that was on the canvas shows through `image`, now or after its disposal.
fn covers(screen: &Screen, image: &Image, control: Control) -> bool {
    let is_opaque = || {
        let indexes = image.indexes();
        indexes.is_ok_and(|indexes| control.transparent.is_none_or(|transparent| !indexes.contains(&transparent)))
    };
    screen.whole() == image.rect.into() && control.disposal < Disposal::Restore as u8 && is_opaque()
}
