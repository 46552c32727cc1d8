//! Reading one code at a time, with the rules for sloppy end codes.

use crate::dialect::{BitOrder, Dialect};

/// Whether more bytes of the stream may follow the ones at hand.
#[derive(Clone, Copy, Debug, PartialEq, Eq)]
pub(crate) enum Input {
    Partial,
    Complete,
}

/// What stands at a position of the stream.
#[derive(Clone, Copy, Debug, PartialEq, Eq)]
pub(crate) enum Next {
    /// A code, perhaps an invalid one.
    Code { code: usize, width: u32 },
    /// An end code written at the width before a width change. In the last byte of a stream the
    /// same bits may also spell the valid code `or_data` at the right width.
    NarrowEnd { width: u32, or_data: Option<usize> },
    /// Too few bits to tell.
    Starved,
}

/// The code in the four bytes `word`, `skip` bits in.
fn extract(order: BitOrder, word: [u8; 4], skip: u32, width: u32) -> usize {
    match order {
        BitOrder::LsbFirst => ((u32::from_le_bytes(word) >> skip) & ((1 << width) - 1)) as usize,
        BitOrder::MsbFirst => ((u32::from_be_bytes(word) << skip) >> (32 - width)) as usize,
    }
}

/// Reads at `bit`, which follows `count` data codes since the last clear.
pub(crate) fn next(dialect: Dialect, packed: &[u8], input: Input, bit: u64, count: usize) -> Next {
    let rest = packed.get((bit / 8) as usize..).unwrap_or_default();
    let skip = (bit % 8) as u32;
    let (word, available) = match rest.first_chunk() {
        Some(word) => (*word, 32 - skip),
        None => (
            core::array::from_fn(|index| rest.get(index).copied().unwrap_or(0)),
            (8 * rest.len() as u32).saturating_sub(skip),
        ),
    };
    let read = |width| (width <= available).then(|| extract(dialect.bit_order(), word, skip, width));

    let width = dialect.width_after(count);
    let code = read(width);
    let narrow = dialect.width_after(count.saturating_sub(1));
    let end = Some(dialect.end_code());
    if narrow < width && code != end && read(narrow) == end {
        let in_last_byte = available < narrow + 8;
        if in_last_byte && input == Input::Partial {
            return Next::Starved;
        }
        let or_data = code.filter(|&code| code < dialect.first_entry() + count);
        if in_last_byte || or_data.is_none() {
            return Next::NarrowEnd { width: narrow, or_data };
        }
    }
    code.map_or(Next::Starved, |code| Next::Code { code, width })
}
