//! Holding a converted file, decoded again, against the pictures that went into it.

use std::time::Duration;

use rayon::prelude::*;

use super::picture::{Colour, Document, Model, Picture};
use crate::{Difference, Format};

/// GIF's delays are rounded to 10 ms.
const TIMING_TOLERANCE: Duration = Duration::from_micros(5100);

/// The first difference, if there is one.
pub(crate) fn difference(source: &Document, decoded: &Document, format: Format) -> Option<Difference> {
    let (ours, theirs) = match format {
        // GIF merges repeated frames.
        Format::Gif => (distinct(source), distinct(decoded)),
        _ => (ends(source).collect(), ends(decoded).collect()),
    };
    let is_timed = source.plays.is_some() && decoded.plays.is_some();
    let differs = |number: &usize| match (ours.get(*number), theirs.get(*number)) {
        (Some((first, first_end)), Some((second, second_end))) => {
            !same_pixels(first, second, format) || is_timed && first_end.abs_diff(*second_end) > TIMING_TOLERANCE
        }
        _ => true,
    };
    (0..ours.len().max(theirs.len())).into_par_iter().find_first(differs).map(Difference::Picture)
}

/// Each picture, and the time at which it ends.
fn ends(document: &Document) -> impl Iterator<Item = (&Picture, Duration)> {
    document.pictures.iter().scan(Duration::ZERO, |elapsed, picture| {
        *elapsed += picture.delay;
        Some((picture, *elapsed))
    })
}

fn distinct(document: &Document) -> Vec<(&Picture, Duration)> {
    let mut pictures: Vec<_> = ends(document).collect();
    pictures.dedup_by(|next, kept| {
        let is_repeat = same_pixels(next.0, kept.0, Format::Gif);
        if is_repeat {
            kept.1 = next.1;
        }
        is_repeat
    });
    pictures
}

fn same_pixels(a: &Picture, b: &Picture, format: Format) -> bool {
    let shown = |colour: Colour| if format == Format::Gif && colour[3] == 0 { [0; 4] } else { colour };
    let is_alike = (a.channels, a.bits, a.format, &a.model) == (b.channels, b.bits, b.format, &b.model);
    let is_special = |picture: &Picture| matches!(picture.model, Model::TiffOnly(_));
    (a.width, a.height) == (b.width, b.height)
        && (is_alike && a.samples == b.samples
            || !is_special(a) && !is_special(b) && a.all_colours().map(shown).eq(b.all_colours().map(shown)))
}
