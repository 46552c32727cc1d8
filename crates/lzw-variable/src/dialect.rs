//! What differs between the formats that use LZW, and what is safe to emit in each.

use crate::{CodeSizeError, EncodeError};

pub(crate) const MAX_WIDTH: u32 = 12;
pub(crate) const TABLE_SIZE: usize = 1 << MAX_WIDTH;

/// libtiff's encoder clears after this many codes, so every TIFF reader is known to take it;
/// Java ImageIO fails only four codes later.
const TIFF_CODES_PER_CLEAR: usize = 3836;

#[derive(Clone, Copy, Debug, PartialEq, Eq, Hash)]
pub(crate) enum BitOrder {
    LsbFirst,
    MsbFirst,
}

/// The `EarlyChange` parameter of PDF's `LZWDecode` filter.
#[derive(Clone, Copy, Debug, PartialEq, Eq, Hash)]
pub enum EarlyChange {
    /// `EarlyChange 0`: codes widen as late as they can, as in GIF.
    Off,
    /// `EarlyChange 1`, PDF's default: codes widen one code early, as in TIFF.
    On,
}

#[derive(Clone, Copy, Debug, PartialEq, Eq, Hash)]
enum Family {
    Gif,
    /// GIF for readers that cannot go on with a full table.
    GifAlwaysClearing,
    Tiff,
    OldTiff,
    Pdf(EarlyChange),
}

/// A variant of LZW: its bit order, its code widths, and where an encoder has to clear.
#[derive(Clone, Copy, Debug, PartialEq, Eq, Hash)]
pub struct Dialect {
    family: Family,
    symbol_bits: u8,
}

impl Dialect {
    /// TIFF 6.0: most significant bit first, early change.
    ///
    /// The encoder clears within 3,836 codes and never twice in a row. The decoder recognises
    /// [old-style](Self::TIFF_OLD_STYLE) streams by their first two bytes, as libtiff does.
    pub const TIFF: Self = Self { family: Family::Tiff, symbol_bits: 8 };

    /// The least-significant-bit-first LZW of TIFF writers before 6.0. For decoding only.
    pub const TIFF_OLD_STYLE: Self = Self { family: Family::OldTiff, symbol_bits: 8 };

    /// PDF's `LZWDecode` filter. The encoder keeps to the same limits as for TIFF.
    pub const fn pdf(early_change: EarlyChange) -> Self {
        Self { family: Family::Pdf(early_change), symbol_bits: 8 }
    }

    /// GIF with the given minimum code size: 2 to 8, or for decoding only 1 and 9 to 11.
    ///
    /// # Errors
    /// If the size is outside 1 to 11.
    pub const fn gif(min_code_size: u8) -> Result<Self, CodeSizeError> {
        match min_code_size {
            1..=11 => Ok(Self { family: Family::Gif, symbol_bits: min_code_size }),
            _ => Err(CodeSizeError { min_code_size }),
        }
    }

    /// The same dialect, with an encoder that clears as soon as the table is full.
    ///
    /// Only the size search defers clears, and only in GIF. Every browser reads them; a few old
    /// decoders do not.
    pub const fn without_deferred_clears(self) -> Self {
        match self.family {
            Family::Gif => Self { family: Family::GifAlwaysClearing, ..self },
            _ => self,
        }
    }

    /// The bits of a symbol: GIF's minimum code size, and 8 for TIFF and PDF.
    pub const fn min_code_size(self) -> u8 {
        self.symbol_bits
    }

    /// The dialect of a stream that starts with `head`.
    pub(crate) fn detect(self, head: &[u8]) -> Self {
        match (self.family, head) {
            (Family::Tiff, [0, second, ..]) if second & 1 == 1 => Self::TIFF_OLD_STYLE,
            _ => self,
        }
    }

    /// Checks that this dialect can be written, and can hold every one of `symbols`.
    pub(crate) fn check(self, symbols: &[u8], offset: u64) -> Result<(), EncodeError> {
        let bits = self.symbol_bits;
        if self.family == Family::OldTiff || !(2..=8).contains(&bits) {
            return Err(EncodeError::DecodeOnlyDialect);
        }
        // The fold vectorises; the search runs only on failure.
        if bits == 8 || symbols.iter().fold(0, |all, symbol| all | symbol) >> bits == 0 {
            return Ok(());
        }
        let index = symbols.iter().position(|symbol| symbol >> bits != 0).unwrap_or(0);
        let symbol = symbols[index];
        let position = offset + index as u64;
        Err(EncodeError::SymbolTooLarge { symbol, position, min_code_size: bits })
    }

    pub(crate) const fn bit_order(self) -> BitOrder {
        match self.family {
            Family::Gif | Family::GifAlwaysClearing | Family::OldTiff => BitOrder::LsbFirst,
            Family::Tiff | Family::Pdf(_) => BitOrder::MsbFirst,
        }
    }

    pub(crate) const fn clear_code(self) -> usize {
        1 << self.symbol_bits
    }

    pub(crate) const fn end_code(self) -> usize {
        self.clear_code() + 1
    }

    pub(crate) const fn first_entry(self) -> usize {
        self.clear_code() + 2
    }

    const fn early(self) -> usize {
        matches!(self.family, Family::Tiff | Family::Pdf(EarlyChange::On)) as usize
    }

    /// The width of the code that follows `count` data codes since the last clear.
    pub(crate) fn width_after(self, count: usize) -> u32 {
        let largest = (self.end_code() + self.early() + count.min(TABLE_SIZE)).min(TABLE_SIZE - 1);
        (largest.ilog2() + 1).max(u32::from(self.symbol_bits) + 1)
    }

    /// How many data codes since the last clear are at most `width` bits wide.
    pub(crate) fn codes_through(self, width: u32) -> usize {
        if width >= MAX_WIDTH { usize::MAX } else { (1 << width) - self.end_code() - self.early() }
    }

    /// The most data codes that may stand between two clears.
    pub(crate) const fn max_codes_per_clear(self) -> usize {
        match self.family {
            Family::Gif => usize::MAX,
            _ => self.codes_per_clear(),
        }
    }

    /// The bits of `count` data codes after a clear, and of the clear or end code that follows.
    pub(crate) fn bits_of(self, count: usize) -> u64 {
        let narrowest = u32::from(self.symbol_bits) + 1;
        let wider = |width| (count + 1).saturating_sub(self.codes_through(width)) as u64;
        (count as u64 + 1) * u64::from(narrowest) + (narrowest..MAX_WIDTH).map(wider).sum::<u64>()
    }

    /// How many data codes the greedy encoder writes between two clears.
    pub(crate) const fn codes_per_clear(self) -> usize {
        match self.family {
            Family::Gif | Family::GifAlwaysClearing => TABLE_SIZE - self.first_entry(),
            _ => TIFF_CODES_PER_CLEAR,
        }
    }
}
