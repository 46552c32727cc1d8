//! Cutting parts out of XML, and leaving the rest byte for byte.

use std::ops::Range;

/// Where `part`, which a reader has borrowed from `text`, is in it.
pub(super) fn span_in(text: &str, part: &str) -> Option<Range<usize>> {
    let start = part.as_ptr().addr().checked_sub(text.as_ptr().addr())?;
    let span = start..start + part.len();
    text.get(span.clone()).map(|_| span)
}

/// `text` without the `cuts`, which do not overlap.
pub(super) fn without(text: &str, mut cuts: Vec<Range<usize>>) -> String {
    cuts.sort_by_key(|cut| cut.start);
    let mut rest = String::new();
    let mut from = 0;
    for cut in cuts {
        rest += &text[from..cut.start];
        from = cut.end;
    }
    rest + &text[from..]
}
