//! The memory that work on a GIF takes, estimated from its blocks.

use imgpack_core::{BATCH_BYTES_PER_THREAD, Limits, Reservation, Spool};

use crate::block::MAX_FRAME_PIXELS;
use crate::compositor::is_composable;
use crate::{Block, Reader, Result};

/// Five canvases of four bytes a pixel, and a frame in the making.
pub const BYTES_PER_CANVAS_PIXEL: u64 = 24;

/// A frame's indexes, twice over and with the codes that the search finds for them.
const BYTES_PER_FRAME_PIXEL: u64 = 4;

/// The extensions before a frame go along with it, as does the tail, in a copy for each stage and candidate.
const COPIES_OF_EXTENSIONS: u64 = 8;

/// Sets aside what optimising or checking `source` takes, besides `source` itself.
///
/// # Errors
/// If it is no GIF, or memory is short.
pub fn reserve_for(source: &[u8], limits: &mut Limits) -> Result<Reservation> {
    let reader = Reader::new(source)?;
    let canvas = if is_composable(reader.screen(), source.len()) { reader.screen().whole().pixels() as u64 } else { 0 };
    let mut largest_frame = 0;
    let mut all_frames = 0;
    let mut extensions = 0;
    let mut is_after_extension = false;
    for block in reader {
        let block = block?;
        // A frame's one graphic control is not counted: it passes through with its frame, so they do not add up.
        let is_usual =
            !is_after_extension && matches!(&block, Block::Extension(extension) if extension.control().is_some());
        is_after_extension = matches!(block, Block::Extension(_));
        match &block {
            Block::Image(image) if image.rect.area() <= MAX_FRAME_PIXELS => {
                let pixels = image.most_pixels() as u64;
                largest_frame = largest_frame.max(pixels).max(block.size() as u64);
                all_frames += pixels;
            }
            Block::Extension(_) | Block::Tail(_) if !is_usual => {
                extensions += (size_of::<Block>() + block.size()) as u64
            }
            _ => {}
        }
    }
    let largest = (BYTES_PER_CANVAS_PIXEL * canvas).max(BYTES_PER_FRAME_PIXEL * largest_frame);
    let threads = rayon::current_num_threads() as u64;
    let batches = all_frames.saturating_mul(BYTES_PER_FRAME_PIXEL).min(BATCH_BYTES_PER_THREAD * threads);
    // Two candidates wait side by side.
    let candidates = 2 * source.len().min(Spool::HELD_BYTES) as u64;
    Ok(limits.reserve(largest + batches + candidates + COPIES_OF_EXTENSIONS * extensions)?)
}
