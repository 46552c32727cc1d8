//! What the caller tells the lossy search, and is told by it.

use alloc::vec::Vec;

/// What each symbol costs at each position, in bits.
pub trait Costs {
    /// All that is needed to price the symbols at one position.
    type Place;
    /// What the earlier symbols of a phrase tell the next. A phrase starts with the default.
    type Carry: Copy + Default;

    /// How many symbols the stream is to have.
    fn positions(&self) -> usize;

    /// The places from position `from` on, as far as they are asked for. All before it are settled.
    fn places(&self, from: usize) -> impl Iterator<Item = Self::Place>;

    /// What `symbol` costs at `place`, and what it tells the next symbol.
    fn cost(&self, place: &Self::Place, carry: Self::Carry, symbol: u8) -> (f32, Self::Carry);

    /// Whether `symbol` may stand at `place` at all. Where none may, the cheapest is taken.
    fn allows(&self, _place: &Self::Place, _symbol: u8) -> bool {
        true
    }

    /// A shortcut: what each of four symbols costs at `place`, or infinity if it may not stand there.
    #[inline(always)]
    fn four_costs(&self, place: &Self::Place, carry: Self::Carry, symbols: [u8; 4]) -> [f32; 4] {
        symbols.map(|symbol| if self.allows(place, symbol) { self.cost(place, carry, symbol).0 } else { f32::INFINITY })
    }

    /// A shortcut: a symbol that is as good as any at the positions from `from` on, and how many those are.
    /// More than 4,096 need not be counted.
    fn run(&self, _from: usize) -> Option<(u8, usize)> {
        None
    }

    /// A shortcut: adds the symbols that a phrase may start with at `place`. Those that cost `margin`
    /// more than the cheapest can be left out. If it adds none, every symbol is tried.
    fn openings(&self, _place: &Self::Place, _margin: f32, _symbols: &mut Vec<u8>) {}

    /// Told of the symbols that were chosen from position `from` on.
    fn settle(&mut self, from: usize, symbols: &[u8]);

    /// Whether to give up, with [`EncodeError::Cancelled`](crate::EncodeError::Cancelled). It is asked
    /// before the first phrase, and then about every 4,096 positions.
    fn is_cancelled(&self) -> bool {
        false
    }
}
