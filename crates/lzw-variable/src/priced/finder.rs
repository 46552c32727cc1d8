//! The search for one phrase: a walk down the dictionary that follows the most promising paths.
//!
//! Which paths go on cannot be predicted, so each is written to its list whether it does or not, and only the count
//! depends on it.

use alloc::boxed::Box;
use alloc::vec::Vec;
use core::array::from_fn;
use core::hint::select_unpredictable;

use super::Costs;
use super::guide::Keep;
use super::trie::{LANES, NONE, Trie};
use crate::{Dialect, Effort, EncodeError};

/// Each phrase is priced as if this many more symbols followed at the going rate. Without them, a
/// short phrase would win by stopping before a dear symbol that the next one then has to pay for.
const SYMBOLS_AFTER: f32 = 4.0;

/// A path is given up once it is this many bits dearer than the best phrase, at that phrase's rate.
const SLACK: f32 = 2.0;

/// The most groups that are priced at one place, and room for their children.
const GROUPS: usize = 128;
const SEATS: usize = GROUPS * LANES;

/// For each set of lanes, as bits: those lanes in order, and in the hexadecimal digit of that number, how many they are.
#[rustfmt::skip]
const LANES_OF: [[u16; LANES]; 16] = [
    [0; 4], [0; 4], [1; 4], [0, 1, 0, 0], [2; 4], [0, 2, 0, 0], [1, 2, 0, 0], [0, 1, 2, 0],
    [3; 4], [0, 3, 0, 0], [1, 3, 0, 0], [0, 1, 3, 0], [2, 3, 0, 0], [0, 2, 3, 0], [1, 2, 3, 0], [0, 1, 2, 3],
];
const LANE_COUNTS: u64 = 0x4332_3221_3221_2110;

/// Above any real cost, and far enough below infinity to be added to.
const UNAFFORDABLE: f32 = 1e30;

pub(super) struct Request {
    pub(super) from: usize,
    /// The most symbols that the phrase may have: at least one.
    pub(super) most: usize,
    /// What its code costs.
    pub(super) bits: f32,
    /// What a symbol has cost lately.
    pub(super) going_rate: f32,
}

#[derive(Clone, Copy)]
pub(super) struct Phrase {
    pub(super) code: u16,
    pub(super) len: usize,
    pub(super) cost: f32,
}

#[derive(Clone, Copy, Default)]
struct Path<Carry> {
    carry: Carry,
    cost: f32,
    /// The cost, less a bit for each doubling of the phrases that go on from here.
    rank: f32,
    /// The group of its children that is to be priced. That of the first is its code.
    group: u16,
}

/// The cheapest of the phrases of one length, and the best rank among them.
struct Leader {
    code: u16,
    cost: f32,
    least_rank: f32,
}

pub(super) struct Finder<Carry> {
    dialect: Dialect,
    /// How many paths are followed, and how far they may rank behind the best.
    width: usize,
    margin: f32,
    /// The paths that are followed, and room for those that go on from them.
    followed: Box<[Path<Carry>; SEATS]>,
    reached: Box<[Path<Carry>; SEATS]>,
    /// What the children of each followed path cost, and the seats of those that are worth following.
    costs: [[f32; LANES]; GROUPS],
    seats: [u16; SEATS + LANES],
    openings: Vec<u8>,
}

impl<Carry: Copy + Default> Finder<Carry> {
    pub(super) fn new(dialect: Dialect, effort: Effort) -> Self {
        let (width, margin) = match effort {
            Effort::Greedy => (2, 2.0),
            Effort::Balanced => (3, 6.0),
            _ => (16, 8.0),
        };
        Self {
            dialect,
            width,
            margin,
            followed: crate::zeroed(),
            reached: crate::zeroed(),
            costs: [[0.0; LANES]; GROUPS],
            seats: [0; SEATS + LANES],
            openings: Vec::new(),
        }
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
        let mut leader = Leader { code: self.openings[0].into(), cost: UNAFFORDABLE, least_rank: UNAFFORDABLE };
        for (&symbol, path) in self.openings.iter().zip(&mut *self.followed) {
            if usize::from(symbol) >= self.dialect.clear_code() {
                self.dialect.check(&[symbol], request.from as u64)?;
            }
            let (cost, carry) = costs.cost(&first, Carry::default(), symbol);
            *path = Path { carry, cost, rank: cost - trie.promise(symbol.into()), group: symbol.into() };
            leader.code = select_unpredictable(cost < leader.cost, path.group, leader.code);
            leader.cost = lesser(leader.cost, cost);
            leader.least_rank = lesser(leader.least_rank, path.rank);
        }
        if let (Keep::Phrase(symbols), Some(_)) = (keep, kept) {
            let rest = symbols[1..].iter().take(request.most - 1).zip(places);
            return Ok(Some(spell_out(trie, costs, self.followed[0], rest)));
        }
        let mut goal = Goal::new(request, &leader);
        let worst_rank = lesser(leader.least_rank + self.margin, goal.hopeless);
        let mut count = 0;
        for at in 0..self.openings.len().min(SEATS) {
            let path = self.followed[at];
            self.followed[count % SEATS] = path;
            count += usize::from((path.rank <= worst_rank) & (path.rank < path.cost));
        }
        self.search(trie, costs, &mut goal, count, places);
        Ok(Some(goal.best))
    }

    /// The best phrase that goes on from `code`, which is free and ends with the first position of `request`.
    #[inline(always)]
    pub(super) fn extend(
        &mut self,
        trie: &Trie,
        costs: &impl Costs<Carry = Carry>,
        request: &Request,
        code: u16,
    ) -> Phrase {
        let mut goal = Goal::new(request, &Leader { code, cost: 0.0, least_rank: 0.0 });
        self.followed[0] = Path { group: code, ..Path::default() };
        let count = usize::from(trie.promise(code) > 0.0 && request.most > 1);
        if count > 0 {
            self.search(trie, costs, &mut goal, count, costs.places(request.from + 1));
        }
        goal.best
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

    /// Goes on from the first `count` followed paths, a symbol at a time.
    #[inline(always)]
    fn search<C: Costs<Carry = Carry>>(
        &mut self,
        trie: &Trie,
        costs: &C,
        goal: &mut Goal,
        mut count: usize,
        mut places: impl Iterator<Item = C::Place>,
    ) {
        while count > 0
            && goal.len < goal.most
            && let Some(place) = places.next()
        {
            if count > self.width {
                self.keep_best(count);
                count = self.width;
            }
            let (leader, seats) = self.price_children(trie, costs, &place, count, goal.hopeless + goal.best_rate);
            goal.advance(&leader);
            let worst_rank = lesser(leader.least_rank + self.margin, goal.hopeless);
            count = 0;
            for &seat in &self.seats[..seats] {
                let (number, lane) = (usize::from(seat) / LANES % GROUPS, usize::from(seat) % LANES);
                let parent = &self.followed[number];
                let group = trie.group(parent.group);
                let cost = self.costs[number][lane];
                let rank = cost - group.promises[lane];
                let carry = costs.cost(&place, parent.carry, group.symbols[lane]).1;
                self.reached[count % SEATS] = Path { carry, cost, rank, group: group.codes[lane] };
                count += usize::from(rank <= worst_rank);
            }
            core::mem::swap(&mut self.followed, &mut self.reached);
        }
    }

    /// Moves the best of the first `count` followed paths to the front.
    #[inline(always)]
    fn keep_best(&mut self, count: usize) {
        for front in 0..self.width {
            let (mut best, mut least) = (front, UNAFFORDABLE);
            for (at, path) in self.followed[..count].iter().enumerate().skip(front) {
                best = select_unpredictable(path.rank < least, at, best);
                least = lesser(least, path.rank);
            }
            self.followed.swap(front, best);
        }
    }

    /// Prices the children of the first `count` followed paths. Also gives how many seats it has listed: those of the
    /// children that have children, and rank no worse than `worst_rank`.
    #[inline(always)]
    fn price_children<C: Costs<Carry = Carry>>(
        &mut self,
        trie: &Trie,
        costs: &C,
        place: &C::Place,
        mut count: usize,
        worst_rank: f32,
    ) -> (Leader, usize) {
        let mut cheapest = [UNAFFORDABLE; LANES];
        let mut least_ranks = [UNAFFORDABLE; LANES];
        let mut seats = 0;
        let mut number = 0;
        while number < count.min(GROUPS) {
            let path = self.followed[number];
            let group = trie.group(path.group);
            self.followed[count % SEATS] = Path { group: group.next, ..path };
            count += usize::from(group.next != NONE);
            let own = costs.four_costs(place, path.carry, group.symbols);
            let totals: [f32; LANES] = from_fn(|lane| path.cost + own[lane]);
            let ranks: [f32; LANES] = from_fn(|lane| totals[lane] - group.promises[lane]);
            self.costs[number] = totals;
            let mut worth_following = 0;
            for (lane, rank) in ranks.into_iter().enumerate() {
                let is_worthy = (rank <= worst_rank) & (0.0 < group.promises[lane]);
                worth_following |= u8::from(is_worthy) << lane;
            }
            let listed = LANES_OF[usize::from(worth_following)];
            self.seats[seats % SEATS..][..LANES].copy_from_slice(&listed.map(|lane| lane + (number * LANES) as u16));
            seats += (LANE_COUNTS >> (4 * worth_following) & 7) as usize;
            // Each cost carries its seat in its lowest bits, so that one minimum finds both.
            let marked: [f32; LANES] = from_fn(|lane| {
                f32::from_bits(totals[lane].to_bits() & !(SEATS as u32 - 1) | (number * LANES) as u32 | lane as u32)
            });
            cheapest = from_fn(|lane| {
                lesser(cheapest[lane], if ranks[lane] <= worst_rank { marked[lane] } else { UNAFFORDABLE })
            });
            least_ranks = from_fn(|lane| lesser(least_ranks[lane], ranks[lane]));
            number += 1;
        }
        let least = |[a, b, c, d]: [f32; LANES]| lesser(lesser(a, c), lesser(b, d));
        let cost = least(cheapest);
        let seat = if cost < UNAFFORDABLE { cost.to_bits() as usize % SEATS } else { 0 };
        let code = trie.group(self.followed[seat / LANES].group).codes[seat % LANES];
        (Leader { code, cost, least_rank: least(least_ranks) }, seats)
    }
}

/// The best phrase so far, and what a longer one has to beat.
struct Goal {
    best: Phrase,
    /// Its bits for each symbol.
    best_rate: f32,
    /// The bits of a phrase besides the costs of its symbols.
    overhead: f32,
    /// The length that the search has reached, and the rank above which a path of that length is given up.
    len: usize,
    hopeless: f32,
    most: usize,
}

impl Goal {
    #[inline(always)]
    fn new(request: &Request, opening: &Leader) -> Self {
        let overhead = request.bits + SYMBOLS_AFTER * request.going_rate;
        let best = Phrase { code: opening.code, len: 1, cost: opening.cost };
        let best_rate = (overhead + opening.cost) / (1.0 + SYMBOLS_AFTER);
        Self { best, best_rate, overhead, len: 1, hopeless: opening.cost + SLACK, most: request.most }
    }

    /// Takes in the cheapest phrase that is one symbol longer than the last.
    #[inline(always)]
    fn advance(&mut self, leader: &Leader) {
        self.len += 1;
        let span = self.len as u16 as f32 + SYMBOLS_AFTER;
        let rate = (self.overhead + leader.cost) / span;
        let is_better = (rate <= self.best_rate) & (leader.cost < UNAFFORDABLE);
        self.best.code = select_unpredictable(is_better, leader.code, self.best.code);
        self.best.len = select_unpredictable(is_better, self.len, self.best.len);
        self.best.cost += f32::from(is_better) * (leader.cost - self.best.cost);
        self.best_rate = lesser(self.best_rate, rate);
        self.hopeless = self.best_rate * span - self.overhead + SLACK;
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
    let mut phrase = Phrase { code: opening.group, len: 1, cost: opening.cost };
    let mut carry = opening.carry;
    for (&symbol, place) in rest {
        let Some(code) = trie.child(phrase.code, symbol).ok().filter(|_| costs.allows(&place, symbol)) else { break };
        let (cost, next) = costs.cost(&place, carry, symbol);
        phrase = Phrase { code, len: phrase.len + 1, cost: phrase.cost + cost };
        carry = next;
    }
    phrase
}
