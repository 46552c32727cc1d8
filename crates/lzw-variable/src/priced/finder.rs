//! The search for one phrase: a walk down the dictionary that follows the most promising paths.

use alloc::vec::Vec;

use super::Costs;
use super::guide::Keep;
use super::trie::Trie;
use crate::{Dialect, Effort, EncodeError};

/// Each phrase is priced as if this many more symbols followed at the going rate. Without them, a
/// short phrase would win by stopping before a dear symbol that the next one then has to pay for.
const SYMBOLS_AFTER: f32 = 4.0;

/// A path is given up once it is this many bits dearer than the best phrase, at that phrase's rate.
const SLACK: f32 = 2.0;

pub(super) struct Request {
    pub(super) from: usize,
    /// The most symbols that the phrase may have: at least one.
    pub(super) most: usize,
    /// What its code costs.
    pub(super) bits: f32,
    /// What a symbol has cost lately.
    pub(super) going_rate: f32,
    /// The phrase whose newest child the trie has not counted yet.
    pub(super) unfinished: Option<u16>,
}

#[derive(Clone, Copy)]
pub(super) struct Phrase {
    pub(super) code: u16,
    pub(super) len: usize,
    pub(super) cost: f32,
}

#[derive(Clone, Copy)]
struct Path<Carry> {
    carry: Carry,
    cost: f32,
    /// The cost, less a bit for each doubling of the phrases that go on from here.
    rank: f32,
    code: u16,
}

pub(super) struct Finder<Carry> {
    dialect: Dialect,
    /// How many paths are followed, and how far they may rank behind the best.
    width: usize,
    margin: f32,
    /// The paths of one length, and those of them that go on.
    reached: Vec<Path<Carry>>,
    followed: Vec<Path<Carry>>,
    openings: Vec<u8>,
}

/// Near enough the logarithm of one more than `below`: a float's bits are its logarithm, scaled.
#[inline(always)]
fn promise(below: u16) -> f32 {
    (f32::from(below) + 1.0).to_bits() as f32 / (1 << 23) as f32 - 127.0
}

impl<Carry: Copy + Default> Finder<Carry> {
    pub(super) fn new(dialect: Dialect, effort: Effort) -> Self {
        let (width, margin) = match effort {
            Effort::Greedy => (2, 3.0),
            Effort::Balanced => (3, 6.0),
            _ => (16, 8.0),
        };
        Self { dialect, width, margin, reached: Vec::new(), followed: Vec::new(), openings: Vec::new() }
    }

    /// `None` if `costs` has no place left.
    #[inline(always)]
    pub(super) fn find(
        &mut self,
        trie: &Trie,
        costs: &impl Costs<Carry = Carry>,
        request: &Request,
        keep: Keep,
    ) -> Result<Option<Phrase>, EncodeError> {
        let mut places = costs.places(request.from);
        let Some(first) = places.next() else { return Ok(None) };
        let kept = match keep {
            Keep::Opening(symbol) | Keep::Phrase(&[symbol, ..]) => Some(symbol),
            _ => None,
        };
        let kept =
            kept.filter(|&symbol| usize::from(symbol) < self.dialect.clear_code() && costs.allows(&first, symbol));
        self.openings.clear();
        match kept {
            Some(symbol) => self.openings.push(symbol),
            None => self.list_openings(costs, &first),
        }
        self.reached.clear();
        for &symbol in &self.openings {
            if usize::from(symbol) >= self.dialect.clear_code() {
                self.dialect.check(&[symbol], request.from as u64)?;
            }
            let (cost, carry) = costs.cost(&first, Carry::default(), symbol);
            let rank = cost - promise(trie.node(symbol.into()).below);
            self.reached.push(Path { carry, cost, rank, code: symbol.into() });
        }
        Ok(Some(match keep {
            Keep::Phrase(symbols) if kept.is_some() => {
                spell_out(trie, costs, self.reached[0], symbols[1..].iter().take(request.most - 1).zip(places))
            }
            _ => self.search(trie, costs, request, places),
        }))
    }

    /// Leaves at least one opening.
    #[inline(always)]
    fn list_openings<C: Costs<Carry = Carry>>(&mut self, costs: &C, place: &C::Place) {
        costs.openings(place, self.margin, &mut self.openings);
        let alphabet = (0..self.dialect.clear_code().min(256)).map(|symbol| symbol as u8);
        if self.openings.is_empty() {
            self.openings.extend(alphabet.clone().filter(|&symbol| costs.allows(place, symbol)));
        }
        if self.openings.is_empty() {
            let cost = |symbol: &u8| costs.cost(place, Carry::default(), *symbol).0;
            self.openings.extend(alphabet.min_by(|a, b| cost(a).total_cmp(&cost(b))));
        }
    }

    /// Goes on from the openings in `reached`, a symbol at a time.
    #[inline(always)]
    fn search<C: Costs<Carry = Carry>>(
        &mut self,
        trie: &Trie,
        costs: &C,
        request: &Request,
        mut places: impl Iterator<Item = C::Place>,
    ) -> Phrase {
        let overhead = request.bits + SYMBOLS_AFTER * request.going_rate;
        let mut best = Phrase { code: self.reached[0].code, len: 1, cost: self.reached[0].cost };
        let mut best_rate = f32::INFINITY;
        for len in 1.. {
            let mut cheapest = &self.reached[0];
            let mut least_rank = f32::INFINITY;
            for path in &self.reached {
                if path.cost < cheapest.cost {
                    cheapest = path;
                }
                if path.rank < least_rank {
                    least_rank = path.rank;
                }
            }
            let span = len as f32 + SYMBOLS_AFTER;
            let rate = (overhead + cheapest.cost) / span;
            if rate <= best_rate {
                best_rate = rate;
                best = Phrase { code: cheapest.code, len, cost: cheapest.cost };
            }

            let hopeless = best_rate * span - overhead + SLACK;
            self.choose_paths(trie, request, lesser(least_rank + self.margin, hopeless));
            if self.followed.is_empty() || len == request.most {
                break;
            }
            let Some(place) = places.next() else { break };
            self.extend_paths(trie, costs, &place, hopeless + best_rate);
            if self.reached.is_empty() {
                break;
            }
        }
        best
    }

    #[inline(always)]
    fn choose_paths(&mut self, trie: &Trie, request: &Request, worst_rank: f32) {
        self.followed.clear();
        for path in &self.reached {
            if path.rank <= worst_rank && (trie.node(path.code).below > 0 || request.unfinished == Some(path.code)) {
                self.followed.push(*path);
            }
        }
        if self.followed.len() > self.width {
            self.followed.select_nth_unstable_by(self.width, |a, b| a.rank.total_cmp(&b.rank));
            self.followed.truncate(self.width);
        }
    }

    #[inline(always)]
    fn extend_paths<C: Costs<Carry = Carry>>(&mut self, trie: &Trie, costs: &C, place: &C::Place, mut worst_rank: f32) {
        self.reached.clear();
        for path in &self.followed {
            for (code, child) in trie.children(path.code) {
                let (cost, carry) = costs.cost(place, path.carry, child.symbol);
                let cost = path.cost + cost;
                let rank = cost - promise(child.below);
                if rank <= worst_rank && costs.allows(place, child.symbol) {
                    worst_rank = lesser(worst_rank, rank + self.margin);
                    self.reached.push(Path { carry, cost, rank, code });
                }
            }
        }
    }
}

/// `f32::min` without its care for NaN, which takes three more instructions.
#[inline(always)]
fn lesser(a: f32, b: f32) -> f32 {
    if b < a { b } else { a }
}

/// As much of `rest` after `opening` as the dictionary has and the costs allow.
fn spell_out<'a, C: Costs>(
    trie: &Trie,
    costs: &C,
    opening: Path<C::Carry>,
    rest: impl Iterator<Item = (&'a u8, C::Place)>,
) -> Phrase {
    let mut phrase = Phrase { code: opening.code, len: 1, cost: opening.cost };
    let mut carry = opening.carry;
    for (&symbol, place) in rest {
        let child = trie.children(phrase.code).find(|(_, child)| child.symbol == symbol);
        let Some((code, _)) = child.filter(|_| costs.allows(&place, symbol)) else { break };
        let (cost, next) = costs.cost(&place, carry, symbol);
        phrase = Phrase { code, len: phrase.len + 1, cost: phrase.cost + cost };
        carry = next;
    }
    phrase
}
