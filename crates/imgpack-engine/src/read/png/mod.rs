//! PNGs, with their samples as they are stored, and APNGs.

mod chunks;
mod metadata;
mod pixels;
mod streamed;

use std::sync::Arc;
use std::time::Duration;

pub(crate) use chunks::UNKNOWN_COUNT;
use chunks::{FrameChunks, Structure};
use imgpack_core::{FrameUpdate, Limits, Source};
use imgpack_gif::Disposal;
pub(crate) use streamed::StreamedFrames;

use super::compositor::Compositor;
use super::{Depth, Index, PictureReader, from_fn, still};
use crate::picture::{Layout, Model, Origin, Picture, admit};
use crate::{Error, Result};

/// Frames of these sizes are decoded two at a time. Smaller ones take too little time, and larger too much memory.
const PAIRED_PIXELS: std::ops::Range<usize> = 16 << 10..1 << 20;

pub(super) fn index(source: &dyn Source) -> Result<Index> {
    let structure = Structure::of(source)?;
    let depth = if structure.header[8] == 16 { Depth::Deep } else { Depth::Ordinary };
    let index = match structure.plays {
        Some(plays) => Index::of_frames(structure.frames.iter().map(|frame| frame.delay), plays),
        None => Index::of_pages(1),
    };
    Ok(Index { depth, ..index })
}

pub(super) fn open(source: &dyn Source, limits: Limits) -> Result<Box<dyn PictureReader + '_>> {
    let structure = Structure::of(source)?;
    let pattern = pixels::pattern(&structure)?;
    let metadata = metadata::read(&structure)?;
    let whole = structure.whole();
    admit(whole, limits)?;
    let Some(first) = structure.frames.first() else {
        let picture = pixels::decode(source, &structure, &pattern, whole, &structure.still)?;
        return Ok(still(Picture { metadata: Arc::new(metadata), ..picture }, Duration::ZERO));
    };

    pixels::check_backed(whole, pattern.layout, source.size().map_err(Error::read)?)?;
    let starts_bare = first.placement.area != whole || first.placement.disposal == Disposal::Restore;
    let clears = structure.frames.iter().any(|frame| frame.placement.disposal == Disposal::Clear);
    let layout = Layout::direct(pattern.is_grey(), pattern.has_alpha() || starts_bare || clears, pattern.is_deep());
    let has_palette = matches!(pattern.model, Model::Palette(_)) || pattern.layout.bits < 8;
    let origin = if has_palette { Origin::CompositedFromPalettes } else { Origin::Composited };
    let compositor = Compositor::new(whole, layout, origin, metadata)?;
    let mut numbers = 0..;
    // The next frame, if it was decoded beside the last.
    let mut ahead: Option<Result<Picture>> = None;
    let draw_next = move |compositor: &mut Compositor| {
        let rest = numbers.next().and_then(|number| structure.frames.get(number..));
        let Some([frame, later @ ..]) = rest else { return Ok(None) };
        let decode =
            |frame: &FrameChunks| pixels::decode(source, &structure, &pattern, frame.placement.area, &frame.data);
        let is_worth_a_thread = |next: &&FrameChunks| PAIRED_PIXELS.contains(&next.placement.area.pixels());
        let part = match (ahead.take(), later.first().filter(is_worth_a_thread)) {
            (Some(part), _) => part?,
            (None, None) => decode(frame)?,
            (None, Some(next)) => {
                let (part, next_part) = rayon::join(|| decode(frame), || decode(next));
                ahead = Some(next_part);
                part?
            }
        };
        Ok(Some(FrameUpdate { changed: compositor.draw(&part, frame.placement)?, delay: frame.delay }))
    };
    Ok(from_fn(compositor, |compositor| &compositor.canvas, draw_next))
}
