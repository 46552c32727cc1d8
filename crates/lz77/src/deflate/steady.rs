//! The parsers of the fastest levels, which search all input in one way.

use alloc::vec::Vec;
use core::ops::Range;
use core::panic::{RefUnwindSafe, UnwindSafe};

use super::model::Model;
use super::quick::Parser;
use crate::Raster;
use crate::finder::{HashChains, Hinted, HintedAfter, MatchFinder};
use crate::parse::sequential::{Style, parse_range};
use crate::token::Sequence;

/// A finder that can be told about the input.
pub(crate) trait Tunable: MatchFinder {
    fn set_shape(&mut self, raster: Option<Raster>);
    fn set_shortest(&mut self, len: usize);
}

impl Tunable for HintedAfter {
    fn set_shape(&mut self, raster: Option<Raster>) {
        self.0.set_raster(raster);
    }

    fn set_shortest(&mut self, len: usize) {
        // The shortest that pay earn too little for the time that they take.
        self.0.inner.set_hashed_len(len + 1);
    }
}

impl Tunable for Hinted<HashChains> {
    fn set_shape(&mut self, raster: Option<Raster>) {
        self.set_raster(raster);
    }

    fn set_shortest(&mut self, len: usize) {
        self.inner.set_hashed_len(len);
    }
}

pub(crate) struct Steady<F> {
    finder: F,
    style: Style,
    has_history: bool,
}

impl<F> Steady<F> {
    pub(crate) fn new(finder: F, style: Style) -> Self {
        Self { finder, style, has_history: false }
    }
}

impl<F: Tunable + Send + Sync + UnwindSafe + RefUnwindSafe> Parser for Steady<F> {
    fn set_raster(&mut self, raster: Option<Raster>) {
        self.finder.set_shape(raster);
    }

    fn reset(&mut self) {
        self.finder.reset();
        self.has_history = false;
    }

    fn set_shortest(&mut self, len: usize) {
        self.finder.set_shortest(len);
    }

    fn parse(&mut self, data: &[u8], range: Range<usize>, model: &Model, sequences: &mut Vec<Sequence>) -> usize {
        if !core::mem::replace(&mut self.has_history, true) {
            self.finder.skip(data, 0..range.start);
        }
        let style = Style { byte_value: model.byte_value(), ..self.style };
        parse_range(&mut self.finder, data, range, &model.costs, style, sequences)
    }
}
