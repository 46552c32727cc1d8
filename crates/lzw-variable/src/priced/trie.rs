//! The dictionary as a tree, in which the phrases that go on from one can be listed.

use alloc::boxed::Box;

use crate::dialect::TABLE_SIZE;

/// No entry has this code, so it ends a list.
const NONE: u16 = 0;

#[derive(Clone, Copy, Default)]
#[repr(align(8))]
pub(super) struct Node {
    child: u16,
    sibling: u16,
    /// The phrases that start with this one, itself aside.
    pub(super) below: u16,
    /// Its last symbol.
    pub(super) symbol: u8,
}

#[derive(Clone)]
pub(super) struct Trie {
    nodes: Box<[Node; TABLE_SIZE]>,
    parents: Box<[u16; TABLE_SIZE]>,
    first_entry: u16,
}

impl Trie {
    pub(super) fn new(first_entry: usize) -> Self {
        let mut trie = Self { nodes: crate::zeroed(), parents: crate::zeroed(), first_entry: first_entry as u16 };
        trie.clear();
        trie
    }

    pub(super) fn clear(&mut self) {
        for (symbol, node) in self.nodes[..self.first_entry.into()].iter_mut().enumerate() {
            *node = Node { symbol: symbol as u8, ..Node::default() };
        }
    }

    #[inline(always)]
    pub(super) fn node(&self, code: u16) -> Node {
        self.nodes[usize::from(code) % TABLE_SIZE]
    }

    #[inline(always)]
    pub(super) fn children(&self, code: u16) -> impl Iterator<Item = (u16, Node)> {
        let mut next = self.node(code).child;
        core::iter::from_fn(move || {
            let code = Some(next).filter(|&code| code != NONE)?;
            next = self.node(code).sibling;
            Some((code, self.node(code)))
        })
    }

    /// Defines `code`, unless the phrase has one already. Says whether it did.
    pub(super) fn link(&mut self, parent: u16, symbol: u8, code: u16) -> bool {
        if self.children(parent).any(|(_, child)| child.symbol == symbol) {
            return false;
        }
        let sibling = core::mem::replace(&mut self.nodes[usize::from(parent)].child, code);
        self.nodes[usize::from(code)] = Node { child: NONE, sibling, below: 0, symbol };
        self.parents[usize::from(code)] = parent;
        true
    }

    /// Takes back the last link.
    pub(super) fn unlink(&mut self, code: u16) {
        self.nodes[usize::from(self.parents[usize::from(code)])].child = self.node(code).sibling;
    }

    /// Counts one more phrase below `code`, and below each that it starts with.
    pub(super) fn count(&mut self, mut code: u16) {
        loop {
            self.nodes[usize::from(code)].below += 1;
            if code < self.first_entry {
                return;
            }
            code = self.parents[usize::from(code)];
        }
    }

    /// Fills `symbols`, which has the length of the phrase.
    pub(super) fn spell(&self, mut code: u16, symbols: &mut [u8]) {
        for symbol in symbols.iter_mut().rev() {
            *symbol = self.node(code).symbol;
            code = self.parents[usize::from(code) % TABLE_SIZE];
        }
    }
}
