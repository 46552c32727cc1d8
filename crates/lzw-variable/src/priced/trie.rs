//! The dictionary as a tree, in which the phrases that go on from one are priced four at a time.

use alloc::boxed::Box;
use alloc::vec;
use alloc::vec::Vec;

use crate::dialect::TABLE_SIZE;

/// The children in a [`Group`].
pub(super) const LANES: usize = 4;

/// No entry has this code, and no list of groups goes on with this one.
pub(super) const NONE: u16 = 0;

/// A new entry is counted for so many of the phrases that it starts with. Shorter ones have enough below them.
const COUNTED_ANCESTORS: usize = 16;

/// Some children of one phrase, side by side.
#[derive(Clone, Copy)]
#[repr(align(32))]
pub(super) struct Group {
    /// The [`promise`] of each. That of an empty lane is so low that it is never chosen.
    pub(super) promises: [f32; LANES],
    pub(super) codes: [u16; LANES],
    pub(super) symbols: [u8; LANES],
    /// The group with more of them.
    pub(super) next: u16,
    len: u8,
}

impl Group {
    const EMPTY: Self =
        Self { promises: [f32::MIN; LANES], codes: [NONE; LANES], symbols: [0; LANES], next: NONE, len: 0 };

    #[inline(always)]
    fn code_of(&self, symbol: u8) -> Option<u16> {
        // The lowest lane that equals `symbol` is the lowest whose top bit survives.
        let differences = u32::from_le_bytes(self.symbols) ^ u32::from_le_bytes([symbol; LANES]);
        let lane = (differences.wrapping_sub(0x0101_0101) & !differences & 0x8080_8080).trailing_zeros() / 8;
        (lane < self.len.into()).then(|| self.codes[lane as usize % LANES])
    }
}

#[derive(Clone, Copy, Default)]
struct Node {
    parent: u16,
    /// Where it stands among its parent's children: its group times `LANES`, and its lane.
    seat: u16,
    /// The phrases that start with this one, itself aside.
    below: u16,
    /// Its last symbol.
    symbol: u8,
}

/// Near enough the logarithm of one more than `below`: a float's bits are its logarithm, scaled.
#[inline(always)]
fn promise(below: u16) -> f32 {
    (f32::from(below) + 1.0).to_bits() as i32 as f32 / (1 << 23) as f32 - 127.0
}

pub(super) struct Trie {
    nodes: Box<[Node; TABLE_SIZE]>,
    /// The first children of each code, and after those of all codes, the further groups.
    groups: Vec<Group>,
    first_entry: u16,
    /// The codes of one symbol once, twice and more often, as far as they have been looked up.
    run: Vec<u16>,
}

impl Trie {
    pub(super) fn new(first_entry: usize) -> Self {
        let groups = vec![Group::EMPTY; TABLE_SIZE];
        let mut trie = Self { nodes: crate::zeroed(), groups, first_entry: first_entry as u16, run: Vec::new() };
        trie.clear();
        trie
    }

    pub(super) fn clear(&mut self) {
        for (symbol, node) in self.nodes[..self.first_entry.into()].iter_mut().enumerate() {
            *node = Node { symbol: symbol as u8, ..Node::default() };
        }
        self.groups.truncate(TABLE_SIZE);
        self.groups[..self.first_entry.into()].fill(Group::EMPTY);
        self.run.clear();
    }

    /// The first children of `code` are in the group of that number.
    #[inline(always)]
    pub(super) fn group(&self, number: u16) -> &Group {
        &self.groups[usize::from(number)]
    }

    /// A bit for each doubling of the phrases that go on from `code`, and 0 if none does.
    #[inline(always)]
    pub(super) fn promise(&self, code: u16) -> f32 {
        promise(self.nodes[usize::from(code) % TABLE_SIZE].below)
    }

    /// The code of `parent` followed by `symbol`, or else the last group of its children.
    #[inline(always)]
    pub(super) fn child(&self, parent: u16, symbol: u8) -> Result<u16, u16> {
        let mut number = parent;
        loop {
            let group = self.group(number);
            match group.code_of(symbol) {
                Some(code) => return Ok(code),
                None if group.next == NONE => return Err(number),
                None => number = group.next,
            }
        }
    }

    /// The longest phrase of up to `most` times `symbol`: its code and its length.
    pub(super) fn run(&mut self, symbol: u8, most: usize) -> (u16, usize) {
        if self.run.first() != Some(&symbol.into()) {
            self.run = vec![symbol.into()];
        }
        while self.run.len() < most
            && let Ok(longer) = self.child(self.run[self.run.len() - 1], symbol)
        {
            self.run.push(longer);
        }
        let len = most.min(self.run.len());
        (self.run[len - 1], len)
    }

    /// Defines `code`, unless the phrase has one already. Says whether it did.
    #[inline(always)]
    pub(super) fn link(&mut self, parent: u16, symbol: u8, code: u16) -> bool {
        let Err(mut number) = self.child(parent, symbol) else { return false };
        if usize::from(self.group(number).len) == LANES {
            self.groups[usize::from(number)].next = self.groups.len() as u16;
            number = self.groups.len() as u16;
            self.groups.push(Group::EMPTY);
        }
        let group = &mut self.groups[usize::from(number)];
        let lane = usize::from(group.len) % LANES;
        group.promises[lane] = 0.0;
        group.codes[lane] = code;
        group.symbols[lane] = symbol;
        group.len += 1;
        let seat = number * LANES as u16 + lane as u16;
        self.nodes[usize::from(code)] = Node { parent, seat, below: 0, symbol };
        self.groups[usize::from(code)] = Group::EMPTY;
        true
    }

    /// Takes back the last link.
    #[inline(always)]
    pub(super) fn unlink(&mut self, code: u16) {
        let seat = usize::from(self.nodes[usize::from(code)].seat);
        self.groups[seat / LANES].promises[seat % LANES] = f32::MIN;
        self.groups[seat / LANES].len -= 1;
        self.run.pop_if(|last| *last == code);
    }

    /// Counts one more phrase below `code`, and below each that it starts with.
    #[inline(always)]
    pub(super) fn count(&mut self, mut code: u16) {
        for _ in 0..COUNTED_ANCESTORS {
            let node = &mut self.nodes[usize::from(code) % TABLE_SIZE];
            node.below += 1;
            if code < self.first_entry {
                return;
            }
            let seat = usize::from(node.seat);
            self.groups[seat / LANES].promises[seat % LANES] = promise(node.below);
            code = node.parent;
        }
    }

    /// Fills `symbols` with the last symbols of the phrase.
    #[inline(always)]
    pub(super) fn spell(&self, mut code: u16, symbols: &mut [u8]) {
        for symbol in symbols.iter_mut().rev() {
            let node = self.nodes[usize::from(code) % TABLE_SIZE];
            *symbol = node.symbol;
            code = node.parent;
        }
    }
}
