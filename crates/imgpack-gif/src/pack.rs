//! Turning palette indexes into LZW data.

use std::cell::RefCell;

use imgpack_core::Monitor;
use lzw_variable::{Dialect, Effort, EncodeError, Encoder, Section, Symbols};
use rayon::prelude::*;

use crate::block::depth_of;
use crate::{Level, Options, Readers};

const SYMBOLS_FIT: &str = "the code size is between 2 and 8, and covers the largest index";

/// A file up to each of these sizes gets more effort, which takes it a few milliseconds. At the best level it is a second.
const SMALL_FILE_BYTES: usize = 6 << 10;
const MIDDLING_FILE_BYTES: usize = 200 << 10;
const TINY_FILE_BYTES: usize = 1 << 10;

thread_local! {
    // Its tables cost more to allocate than a small frame does to encode.
    static GREEDY: RefCell<Encoder> = RefCell::new(Encoder::new(Dialect::TIFF));
}

#[derive(Clone, Copy, Debug)]
pub(crate) struct Packer<'a> {
    pub(crate) effort: Effort,
    pub(crate) readers: Readers,
    pub(crate) monitor: Monitor<'a>,
}

impl<'a> Packer<'a> {
    pub(crate) fn new(options: &Options, file_len: usize, monitor: Monitor<'a>) -> Self {
        let effort = match options.level {
            Level::Fast => Effort::Greedy,
            Level::Best if file_len <= MIDDLING_FILE_BYTES => Effort::Exhaustive,
            Level::Best => Effort::Best,
            _ if file_len <= TINY_FILE_BYTES => Effort::Exhaustive,
            _ if file_len <= SMALL_FILE_BYTES => Effort::Best,
            _ => Effort::Balanced,
        };
        Self { effort, readers: options.readers, monitor }
    }

    pub(crate) fn greedy(self) -> Self {
        Self { effort: Effort::Greedy, ..self }
    }

    /// The narrowest minimum code size that the readers take for `indexes` into a palette.
    pub(crate) fn code_size(self, indexes: &[u8], palette_len: usize) -> u8 {
        let used = depth_of(usize::from(indexes.iter().fold(0, |all, index| all | index)) + 1);
        let depth = if self.readers == Readers::Old { depth_of(palette_len) } else { 0 };
        used.max(depth).max(2)
    }

    /// `code_size` must be at least what [`code_size`](Self::code_size) gives for the symbols. The data is empty once the
    /// job is cancelled, so the monitor has to be checked before it is used.
    pub(crate) fn pack(self, code_size: u8, symbols: Symbols) -> Vec<u8> {
        let dialect = Dialect::gif(code_size).expect(SYMBOLS_FIT);
        let dialect = if self.readers == Readers::Old { dialect.without_deferred_clears() } else { dialect };
        let is_cancelled = self.monitor.is_cancelled;
        let share = |sections: &mut [Section]| sections.par_iter_mut().with_max_len(1).for_each(Section::search);
        let mut lzw = Vec::new();
        let result = match self.effort {
            Effort::Greedy => GREEDY.with_borrow_mut(|encoder| {
                encoder.set_dialect(dialect);
                encoder.encode_until(symbols, &mut lzw, |_| {}, is_cancelled)
            }),
            effort => Encoder::with_effort(dialect, effort).encode_until(symbols, &mut lzw, share, is_cancelled),
        };
        if result != Err(EncodeError::Cancelled) {
            result.expect(SYMBOLS_FIT);
        }
        lzw
    }
}
