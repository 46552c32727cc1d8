//! Comparing two files: the same metadata, and the same pictures for the same times.

use std::io::{BufRead, Seek};

use imgpack_core::Monitor;

use crate::block::{CONTROL_LABEL, Control};
use crate::compositor::{Compositor, Disputes, play};
use crate::frames::COLOUR_RESOLUTION;
use crate::retouch::{Passage, Role, Witness};
use crate::timeline::{Tolerance, compare_timelines};
use crate::{Block, Difference, Error, Extension, Image, Reader, Result, Screen, pipeline};

type Verdict = Result<Option<Difference>>;

/// The first difference in what `original` and `copy` show or say, if there is one.
///
/// Files that differ only in their LZW data are the same. Otherwise every viewer has to agree on
/// the pictures of both, and those have to be the same for the same times; or the files have to differ
/// only in frames that draw the same in every viewer.
///
/// # Errors
/// If either is no GIF, or `copy` cannot be read.
pub fn verify(original: &[u8], mut copy: impl BufRead + Seek + Send, mut monitor: Monitor) -> Verdict {
    let _memory = crate::memory::reserve_for(original, &mut monitor.limits)?;
    let Blocks::Differ(mismatch) = compare_blocks(Reader::new(original)?, Reader::new(&mut copy)?, monitor)? else {
        return Ok(None);
    };
    copy.rewind().map_err(Error::Read)?;
    let (ours, theirs) = (Reader::new(original)?, Reader::new(&mut copy)?);
    if let Some(field) = differing_field(ours.screen(), theirs.screen()) {
        return Ok(Some(Difference::Screen(field)));
    }
    let played = || {
        let mut first = play(original, Disputes::Stop)?;
        let mut second = Compositor::new(theirs, Disputes::Stop)?;
        compare_timelines(&mut first, &[], &mut second, &Tolerance::SAME_PIXELS, monitor)
    };
    match played() {
        Err(Error::Disputed { frame, dispute }) => {
            copy.rewind().map_err(Error::Read)?;
            if is_retouched(original, Reader::new(copy)?, monitor)? {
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
    /// The blocks are the same but for their LZW data.
    Same,
    /// The blocks differ, in this way if it has a simple name.
    Differ(Option<Difference>),
}

fn compare_blocks<A, B>(ours: Reader<A>, theirs: Reader<B>, monitor: Monitor) -> Result<Blocks>
where
    A: BufRead + Send,
    B: BufRead + Send,
{
    if ours.screen() != theirs.screen() {
        return Ok(Blocks::Differ(None));
    }
    let mut frames = 0;
    // Each file ends with its tail, so if one is shorter, the last pair does not match.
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
        monitor.check().map_err(|cancelled| Stop::Failed(cancelled.into()))?;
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
        let x = usize::from(ours.rect.left) + at % width;
        let y = usize::from(ours.rect.top) + ours.stored_rows().nth(at / width).unwrap_or(0);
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
fn is_retouched(original: &[u8], copy: Reader<impl BufRead>, monitor: Monitor) -> Result<bool> {
    let ours = Witness::new(Reader::new(original)?, original.len())?;
    let theirs = Witness::new(copy, original.len())?.map(Witness::without_budget);
    let Some((mut ours, mut theirs)) = ours.zip(theirs) else { return Ok(false) };
    let stride = usize::from(ours.screen().width);
    let mut is_same = ours.screen() == theirs.screen();
    while is_same {
        monitor.check()?;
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
        (ours.whole() != theirs.whole(), "size of the canvas"),
        (ours.aspect != theirs.aspect, "pixel aspect ratio"),
        ((ours.flags ^ theirs.flags) & COLOUR_RESOLUTION != 0, "colour resolution"),
        (
            ours.background_colour().is_some_and(|colour| Some(colour) != theirs.background_colour()),
            "background colour",
        ),
    ];
    fields.into_iter().find_map(|(differs, field)| differs.then_some(field))
}
