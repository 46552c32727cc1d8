//! Comparing the pictures and extensions of two animations over time.

use imgpack_core::{Area, FrameStream, Lockstep, LockstepUpdate, Monitor};

use crate::composite::CompositeStream;
use crate::{Block, Composite, Difference, Error, Extension, Result};

/// How a copy may differ from its original, besides merging repeated frames.
pub struct Tolerance<'a> {
    /// Finds the first pixel at which the copy's picture cannot stand for the original's, as an index into their pixels.
    /// The original comes first. Outside the area, neither has changed since the last call.
    pub find_fault: &'a dyn Fn(&Composite, &Composite, Area) -> Option<usize>,
    /// Whether the copy may start a frame while the original starts none.
    pub may_split: bool,
}

impl Tolerance<'_> {
    pub(crate) const SAME_PIXELS: Self = Self { find_fault: &first_unequal, may_split: true };
}

fn first_unequal(original: &Composite, copy: &Composite, area: Area) -> Option<usize> {
    let (ours, theirs) = (&original.pixels, &copy.pixels);
    let mut row = area.spans(original.whole.width).find(|span| ours[span.clone()] != theirs[span.clone()])?;
    row.find(|&at| ours[at] != theirs[at])
}

/// The first difference in pixels, timing or extensions between two streams of one size. `opening` comes before the
/// original's first frame.
pub fn compare_timelines(
    original: &mut CompositeStream,
    opening: &[Extension],
    copy: &mut dyn FrameStream<Canvas = Composite, Error = Error>,
    tolerance: &Tolerance,
    monitor: Monitor,
) -> Result<Option<Difference>> {
    let mut lockstep = Lockstep::new(original, copy);
    let mut expected = opening.to_vec();
    loop {
        monitor.check()?;
        let update = lockstep.advance()?;
        let frame = lockstep.frame();
        let Lockstep { original, copy, .. } = &lockstep;
        let (ours, theirs) = (original.canvas(), copy.canvas());
        let changed = match update {
            LockstepUpdate::Changed(changed) => changed,
            LockstepUpdate::TimingDiffers => return Ok(Some(Difference::Timing(frame))),
            LockstepUpdate::End => return Ok(compare_endings(ours.ending(), theirs.ending(), original.frames)),
        };
        if original.is_new {
            expected.extend_from_slice(ours.extensions());
        } else if !tolerance.may_split {
            return Ok(Some(Difference::Timing(frame)));
        }
        let found = if copy.is_new { theirs.extensions() } else { &[] };
        if std::mem::take(&mut expected) != found {
            return Ok(Some(Difference::Extensions(frame)));
        }
        if let Some(at) = (tolerance.find_fault)(ours, theirs, changed) {
            return Ok(Some(Difference::Pixel { frame, x: at % ours.whole.width, y: at / ours.whole.width }));
        }
        // A frame that waits for user input never merges.
        if waits(ours) != waits(theirs) || waits(ours) && original.delay != copy.delay {
            return Ok(Some(Difference::Timing(frame)));
        }
    }
}

fn waits(composite: &Composite) -> bool {
    composite.frame().is_some_and(|frame| frame.waits_for_input)
}

/// Compares what follows the last frames of two files: some extensions, and then a tail.
fn compare_endings(mut ours: Vec<Block>, mut theirs: Vec<Block>, frames: usize) -> Option<Difference> {
    let is_same_tail =
        matches!((ours.pop(), theirs.pop()), (Some(Block::Tail(a)), Some(Block::Tail(b))) if a.bytes == b.bytes);
    if ours != theirs { Some(Difference::Extensions(frames)) } else { (!is_same_tail).then_some(Difference::Tail) }
}
