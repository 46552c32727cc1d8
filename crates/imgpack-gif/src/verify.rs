//! Comparing two files: the same metadata, and the same pictures for the same times.

use std::io::{BufRead, Seek};

use imgpack_stream::Pictures;

use crate::block::{CONTROL_LABEL, Control};
use crate::compositor::{Compositor, Disputes};
use crate::frames::{COLOUR_RESOLUTION, MIN_TRUE_DELAY};
use crate::optimize::play;
use crate::retouch::{Passage, Role, Witness};
use crate::scene::Step;
use crate::{Block, Dispute, Error, Extension, Image, Reader, Rect, Screen, pipeline};

/// The first way in which two files differ. Frames are those of the first file, counted from 0.
#[derive(Clone, Debug, PartialEq, Eq, thiserror::Error)]
#[non_exhaustive]
pub enum Difference {
    /// This field of the logical screen differs.
    #[error("the {0} differs")]
    Screen(&'static str),
    /// The extensions before this frame, or after the last, differ.
    #[error("the extensions before frame {0} differ")]
    Extensions(usize),
    /// The bytes after the last block differ.
    #[error("the data at the end of the file differs")]
    Tail,
    /// A pixel of the canvas differs.
    #[error("frame {frame}: pixel ({x}, {y}) differs")]
    Pixel {
        /// The frame.
        frame: usize,
        /// The column.
        x: usize,
        /// The row.
        y: usize,
    },
    /// This frame is shown for another time, or only one file has it.
    #[error("frame {0}: the timing differs, or only one file has this frame")]
    Timing(usize),
    /// The frames are not the same, and their pictures cannot be compared.
    #[error("the frames differ, and cannot be shown to look the same: frame {0}: {1}")]
    Uncertain(usize, Dispute),
}

/// On a smaller canvas, waking a thread for each frame can take longer than drawing the frame.
const WORTH_A_THREAD: usize = 4 << 20;

type Verdict = Result<Option<Difference>, Error>;

/// The first difference in what `original` and `copy` show or say, if there is one.
///
/// Files that differ only in their LZW data are the same. Otherwise every viewer has to agree on
/// the pictures of both, and those have to be the same for the same times; or the files have to differ
/// only in frames that draw the same in every viewer.
///
/// # Errors
/// If either is no GIF, or `copy` cannot be read.
pub fn verify(original: &[u8], mut copy: impl BufRead + Seek + Send) -> Result<Option<Difference>, Error> {
    let _memory = crate::memory::reserve_for(original)?;
    let Blocks::Differ(mismatch) = compare_blocks(Reader::new(original)?, Reader::new(&mut copy)?)? else {
        return Ok(None);
    };
    copy.rewind().map_err(Error::Read)?;
    let (ours, theirs) = (Reader::new(original)?, Reader::new(&mut copy)?);
    if let Some(field) = differing_field(ours.screen(), theirs.screen()) {
        return Ok(Some(Difference::Screen(field)));
    }
    let played = || compare_timelines(play(original, Disputes::Stop)?, Compositor::new(theirs, Disputes::Stop)?);
    match played() {
        Err(Error::Disputed { frame, dispute }) => {
            copy.rewind().map_err(Error::Read)?;
            if is_retouched(original, Reader::new(copy)?)? {
                return Ok(None);
            }
            Ok(Some(mismatch.unwrap_or(Difference::Uncertain(frame, dispute))))
        }
        verdict => verdict,
    }
}

enum Stop {
    Failed(Error),
    /// The blocks differ, in this way if it has a simple name.
    Mismatch(Option<Difference>),
}

enum Blocks {
    /// But for their LZW data.
    Same,
    /// In this way, if it has a simple name.
    Differ(Option<Difference>),
}

fn compare_blocks<A, B>(ours: Reader<A>, theirs: Reader<B>) -> Result<Blocks, Error>
where
    A: BufRead + Send,
    B: BufRead + Send,
{
    if ours.screen() != theirs.screen() {
        return Ok(Blocks::Differ(None));
    }
    let mut frames = 0;
    // Each ends with its tail, so if one is shorter, its last pair does not match.
    let pairs =
        ours.zip(theirs).map(|(ours, theirs)| match (ours.map_err(Stop::Failed)?, theirs.map_err(Stop::Failed)?) {
            (Block::Image(ours), Block::Image(theirs)) if has_same_head(&ours, &theirs) => {
                frames += 1;
                Ok(Some((ours, theirs)))
            }
            (Block::Extension(ours), Block::Extension(theirs)) if ours != theirs => {
                let is_control = ours.label() == CONTROL_LABEL || theirs.label() == CONTROL_LABEL;
                Err(Stop::Mismatch((!is_control).then_some(Difference::Extensions(frames))))
            }
            (Block::Extension(_), Block::Extension(_)) => Ok(None),
            (Block::Tail(ours), Block::Tail(theirs)) if ours.bytes == theirs.bytes => Ok(None),
            (Block::Tail(_), Block::Tail(_)) => Err(Stop::Mismatch(Some(Difference::Tail))),
            _ => Err(Stop::Mismatch(None)),
        });
    let compare = |(ours, theirs): (Image, Image)| {
        if (ours.min_code_size, &ours.sub_blocks) == (theirs.min_code_size, &theirs.sub_blocks) {
            return Ok(());
        }
        let (Ok(first), Ok(second)) = (ours.indexes(), theirs.indexes()) else {
            return Err(Stop::Mismatch(None));
        };
        if first == second {
            return Ok(());
        }
        let at = first.iter().zip(&second).position(|(first, second)| first != second).unwrap_or(0);
        let width = usize::from(ours.rect.width);
        let x = ours.rect.columns().start + at % width;
        let y = ours.rect.rows().start + ours.stored_rows().nth(at / width).unwrap_or(0);
        Err(Stop::Mismatch(Some(Difference::Pixel { frame: ours.number, x, y })))
    };
    let weigh = |pair: &Option<(Image, Image)>| {
        pair.as_ref().map_or(0, |(ours, theirs)| ours.rect.area() + ours.size() + theirs.size())
    };
    match pipeline::run(pairs, weigh, |pair| pair.map_or(Ok(()), compare), |result| result) {
        Ok(()) => Ok(Blocks::Same),
        Err(Stop::Mismatch(difference)) => Ok(Blocks::Differ(difference)),
        Err(Stop::Failed(error)) => Err(error),
    }
}

/// Whether `copy` differs from `original` only as [`retouch`](crate::retouch::retouch) may make it.
fn is_retouched(original: &[u8], copy: Reader<impl BufRead>) -> Result<bool, Error> {
    let ours = Witness::new(Reader::new(original)?, original.len())?;
    let theirs = Witness::new(copy, original.len())?.map(Witness::without_budget);
    let Some((mut ours, mut theirs)) = ours.zip(theirs) else { return Ok(false) };
    let stride = usize::from(ours.screen().width);
    let mut is_same = ours.screen() == theirs.screen();
    while is_same {
        let (first, second) = match (ours.advance(), theirs.advance()) {
            (Ok(Some(first)), Ok(Some(second))) => (first, second),
            (Ok(None), Ok(None)) => break,
            (Err(Error::Read(error)), _) | (_, Err(Error::Read(error))) => return Err(Error::Read(error)),
            _ => return Ok(false),
        };
        is_same = match (first, second) {
            ((first, Role::Free(drawn)), (second, Role::Free(redrawn))) => {
                let mut spans = drawn.union(redrawn).spans(stride);
                without_transparency(first) == without_transparency(second)
                    && spans.all(|span| ours.known()[span.clone()] == theirs.known()[span])
            }
            ((first, _), (second, _)) => first.extensions == second.extensions && is_recoded(&first.last, &second.last),
        };
    }
    Ok(is_same)
}

fn without_transparency(passage: Passage) -> Vec<Extension> {
    let opaque = |extension: Extension| {
        extension.control().map_or(extension, |control| Control { transparent: None, ..control }.into())
    };
    passage.extensions.into_iter().map(opaque).collect()
}

/// Whether two blocks are the same but for their LZW data.
fn is_recoded(ours: &Block, theirs: &Block) -> bool {
    match (ours, theirs) {
        (Block::Image(ours), Block::Image(theirs)) => {
            let has_same_data = (ours.min_code_size, &ours.sub_blocks) == (theirs.min_code_size, &theirs.sub_blocks);
            has_same_head(ours, theirs)
                && (has_same_data || ours.indexes().is_ok_and(|indexes| theirs.indexes() == Ok(indexes)))
        }
        (Block::Tail(ours), Block::Tail(theirs)) => ours.bytes == theirs.bytes,
        _ => false,
    }
}

fn has_same_head(ours: &Image, theirs: &Image) -> bool {
    (ours.rect, ours.flags) == (theirs.rect, theirs.flags) && ours.palette == theirs.palette
}

pub(crate) fn differing_field(ours: &Screen, theirs: &Screen) -> Option<&'static str> {
    let fields = [
        (ours.rect() != theirs.rect(), "size of the canvas"),
        (ours.aspect != theirs.aspect, "pixel aspect ratio"),
        ((ours.flags ^ theirs.flags) & COLOUR_RESOLUTION != 0, "colour resolution"),
        (
            ours.background_colour().is_some_and(|colour| Some(colour) != theirs.background_colour()),
            "background colour",
        ),
    ];
    fields.into_iter().find_map(|(differs, field)| differs.then_some(field))
}

/// One side of a comparison of timelines.
struct Player<R> {
    compositor: Compositor<R>,
    frames: usize,
    /// The delay of its current frame, and how much of that is still to pass.
    delay: u16,
    left: u16,
    waits_for_input: bool,
}

impl<R: BufRead + Send> Player<R> {
    fn new(compositor: Compositor<R>) -> Self {
        Self { compositor, frames: 0, delay: 0, left: 0, waits_for_input: false }
    }

    /// Moves on if the current frame is over. Gives what changed, or `None` at the end.
    fn step(&mut self) -> Result<Option<(Rect, Vec<Extension>)>, Error> {
        if self.left > 0 {
            return Ok(Some(Default::default()));
        }
        let Some(shot) = Step::next(&mut self.compositor)? else { return Ok(None) };
        self.frames += 1;
        self.delay = shot.delay;
        self.left = shot.delay;
        self.waits_for_input = shot.waits_for_input;
        Ok(Some((shot.dirty, shot.extensions)))
    }
}

fn compare_timelines<A: BufRead + Send, B: BufRead + Send>(ours: Compositor<A>, theirs: Compositor<B>) -> Verdict {
    let (mut ours, mut theirs) = (Player::new(ours), Player::new(theirs));
    let stride = usize::from(ours.compositor.screen().width);
    loop {
        let (first, second) = if ours.compositor.canvas().pixels().len() >= WORTH_A_THREAD {
            rayon::join(|| ours.step(), || theirs.step())
        } else {
            (ours.step(), theirs.step())
        };
        let frame = ours.frames.saturating_sub(1);
        let ((first_dirty, first), (second_dirty, second)) = match (first?, second?) {
            (Some(first), Some(second)) => (first, second),
            (None, None) => break,
            _ => return Ok(Some(Difference::Timing(frame))),
        };
        if first != second {
            return Ok(Some(Difference::Extensions(frame)));
        }
        let region = first_dirty.union(second_dirty);
        let (a, b) = (ours.compositor.canvas().pixels(), theirs.compositor.canvas().pixels());
        if let Some(mut span) = region.spans(stride).find(|span| a[span.clone()] != b[span.clone()]) {
            let at = span.find(|&at| a[at] != b[at]).unwrap_or(0);
            return Ok(Some(Difference::Pixel { frame, x: at % stride, y: at / stride }));
        }
        let may_merge = ours.delay.min(theirs.delay) >= MIN_TRUE_DELAY && !ours.waits_for_input;
        if !may_merge && ours.delay != theirs.delay || ours.waits_for_input != theirs.waits_for_input {
            return Ok(Some(Difference::Timing(frame)));
        }
        let passed = ours.left.min(theirs.left);
        ours.left -= passed;
        theirs.left -= passed;
    }
    let mut first = ours.compositor.canvas().ending();
    let mut second = theirs.compositor.canvas().ending();
    let is_same_tail = first.pop().zip(second.pop()).is_some_and(|(first, second)| is_recoded(&first, &second));
    Ok(if first != second {
        Some(Difference::Extensions(ours.frames))
    } else {
        (!is_same_tail).then_some(Difference::Tail)
    })
}
