//! The stages of a search, and how much of each an effort buys.

use alloc::vec;
use alloc::vec::Vec;

use super::clears::{self, Horizon, Reference};
use super::coder::{Coder, Lookahead, Reading, Strategy};
use super::either::fewest_runs;
use super::{Effort, Symbols};
use crate::Dialect;

/// From this many symbols a code, a dictionary that is still growing is not worth clearing.
const LONG_PHRASES: usize = 4;

const GRID: usize = 2048; //T
const SHORTM: usize = 1900; //T
const PARTS: usize = 4; //T
const SIMPLE: usize = 3800; //T
const LEANS: usize = 1; //T
const LOOK: usize = 1; //T
struct Plan {
    /// Marks between the candidates of the first, coarse path.
    grid: usize,
    /// Input with long phrases and fewer marks than this gets one dictionary, without a search.
    simple_marks: usize,
    /// A second path is sought with each dictionary in this many parts,
    parts: usize,
    /// if the dictionaries are shorter than this on average: those gain most by a well-placed clear.
    short_marks: usize,
    /// Further paths, around the clears: candidates each side, and their fineness.
    windows: &'static [(usize, usize)],
    /// The parses that price a dictionary in the finer paths.
    path_lookaheads: &'static [Lookahead],
    /// The parses that are tried on each chosen dictionary.
    lookaheads: &'static [Lookahead],
    /// How many of the best plain readings are also tried as the leaning of a free choice.
    leanings: usize,
    /// Then each dictionary is cut into this many parts, and the trials repeated for each.
    polished_parts: &'static [usize],
}

const fn ahead(depth: usize, gain: usize) -> Lookahead {
    Lookahead { depth, growing_gain: Some(gain) }
}

const GREEDY: Lookahead = Lookahead::GREEDY;
const WHEN_FULL: Lookahead = Lookahead { depth: 4, growing_gain: None };

const BALANCED: Plan = Plan {
    grid: 2048,
    simple_marks: 3800,
    parts: 4,
    short_marks: 1900,
    windows: &[],
    path_lookaheads: &[GREEDY],
    lookaheads: &[ahead(1, 2)],
    leanings: 1,
    polished_parts: &[],
};

const BEST: Plan = Plan {
    grid: 512,
    simple_marks: 256,
    parts: 8,
    short_marks: usize::MAX,
    windows: &[(3, 24)],
    path_lookaheads: &[GREEDY],
    lookaheads: &[WHEN_FULL, ahead(4, 2), ahead(4, 4)],
    leanings: 3,
    polished_parts: &[3],
};

const EXHAUSTIVE: Plan = Plan {
    grid: 128,
    simple_marks: 0,
    parts: 64,
    windows: &[(12, 64), (16, 512)],
    path_lookaheads: &[GREEDY, ahead(4, 1), ahead(4, 2)],
    lookaheads: &[WHEN_FULL, ahead(8, 1), ahead(8, 2), ahead(8, 3), ahead(8, 5)],
    polished_parts: &[4, 16],
    ..BEST
};

/// The codes of `symbols`, with clear codes between its dictionaries.
pub(super) fn search(dialect: Dialect, effort: Effort, symbols: Symbols) -> Vec<u16> {
    let plan = match effort {
        //DBG Effort::Balanced if true => Plan { grid: GRID, short_marks: SHORTM, parts: PARTS, simple_marks: SIMPLE, leanings: LEANS, lookaheads: if LOOK == 1 { BALANCED.lookaheads } else { &[] }, ..BALANCED },
        Effort::Greedy | Effort::Balanced => BALANCED,
        Effort::Best => BEST,
        Effort::Exhaustive => EXHAUSTIVE,
    };
    let coder = &mut Coder::new(dialect);
    let mut parses = Parses::default();
    parses.add(coder, symbols, (Reading::First, Reading::LeanFirst));
    let mut runs = None;
    if let Some(second) = symbols.second {
        // Runs can gain only where the second symbols form some, and then those do not lose by far.
        let is_near = parses.add(coder, symbols, (Reading::Second, Reading::LeanSecond));
        runs = (is_near || plan.leanings > 1).then(|| fewest_runs(symbols.first, second));
    }
    let symbols = Symbols { runs: runs.as_ref().map(|[chosen, others]| [&chosen[..], &others[..]]), ..symbols };
    if runs.is_some() {
        parses.add(coder, symbols, (Reading::Runs, Reading::LeanRuns));
    }
    let Some((reference, readings)) = parses.best(if symbols.second.is_some() { plan.leanings } else { 0 }) else {
        return Vec::new();
    };
    let mut codes = Vec::new();
    for pair in place_clears(coder, symbols, &plan, &reference, readings[0]).windows(2) {
        let symbols = symbols.slice(reference.marks[pair[0]]..reference.marks[pair[1]]);
        let mut trials = Trials { coder, symbols, best: Vec::new(), best_bits: u64::MAX, scratch: Vec::new() };
        trials.run(&plan, &readings);
        codes.append(&mut trials.best);
    }
    codes.pop();
    codes
}

/// Plain parses, each with its reading and the free choice that leans on it, the smallest first.
#[derive(Default)]
struct Parses(Vec<(Reference, (Reading, Reading))>);

impl Parses {
    /// The most bits of a parse that is worth having. A reading that is an eighth behind over the whole
    /// input hardly ever wins a part of it.
    fn bound(&self) -> u32 {
        self.0.first().map_or(u32::MAX, |(best, _)| best.total_bits() + best.total_bits() / 8)
    }

    /// Gives up on a parse that passes the bound. Says whether it was finished.
    fn add(&mut self, coder: &mut Coder, symbols: Symbols, readings: (Reading, Reading)) -> bool {
        let strategy = Strategy { reading: readings.0, lookahead: GREEDY };
        let Some(parse) = Reference::new(coder, symbols, strategy, self.bound()) else { return false };
        self.0.push((parse, readings));
        self.0.sort_by_key(|(parse, _)| parse.total_bits());
        true
    }

    /// The best parse, and the readings that are worth trying, with that parse's first.
    fn best(mut self, leanings: usize) -> Option<(Reference, Vec<Reading>)> {
        let bound = self.bound();
        self.0.retain(|(parse, _)| parse.total_bits() <= bound);
        let (plain, leaning): (Vec<Reading>, Vec<Reading>) = self.0.iter().map(|(_, readings)| *readings).unzip();
        Some((self.0.into_iter().next()?.0, plain.into_iter().chain(leaning.into_iter().take(leanings)).collect()))
    }
}

/// The marks of the clears, with the start and the end.
fn place_clears(
    coder: &mut Coder,
    symbols: Symbols,
    plan: &Plan,
    reference: &Reference,
    reading: Reading,
) -> Vec<usize> {
    let end = reference.end();
    if end < plan.simple_marks && symbols.len() >= LONG_PHRASES * end {
        return vec![0, end];
    }
    let coarse = clears::grid(end, plan.grid.min(end / 2).max(32));
    let greedy = [Strategy { reading, lookahead: GREEDY }];
    let mut path = clears::shortest_path(coder, symbols, &greedy, reference, &coarse, Horizon::WhileItPays);

    let strategies: Vec<Strategy> =
        plan.path_lookaheads.iter().map(|&lookahead| Strategy { reading, lookahead }).collect();
    let mut refine = |path: &[usize], candidates: Vec<usize>| {
        clears::shortest_path(coder, symbols, &strategies, reference, &candidates, Horizon::Near(path))
    };
    if end / (path.len() - 1) < plan.short_marks {
        path = refine(&path, clears::subdivide(&path, plan.parts));
    }
    for &(each_side, fineness) in plan.windows {
        path = refine(&path, clears::surround(&path, each_side, fineness));
    }
    path
}

/// Ways to parse one dictionary's symbols, of which the shortest is kept.
struct Trials<'a> {
    coder: &'a mut Coder,
    symbols: Symbols<'a>,
    /// The codes so far the shortest, and a clear code.
    best: Vec<u16>,
    best_bits: u64,
    scratch: Vec<u16>,
}

impl Trials<'_> {
    fn run(&mut self, plan: &Plan, readings: &[Reading]) {
        let mut parts = vec![Strategy { reading: readings[0], lookahead: GREEDY }];
        self.improves(&parts);
        for &count in [1].iter().chain(plan.polished_parts) {
            parts = (0..count).map(|part| parts[part * parts.len() / count]).collect();
            for part in 0..count {
                for &reading in readings {
                    self.try_part(&mut parts, part, |strategy| Strategy { reading, ..strategy });
                }
                for &lookahead in plan.lookaheads.iter().chain((count > 1).then_some(&GREEDY)) {
                    self.try_part(&mut parts, part, |strategy| Strategy { lookahead, ..strategy });
                }
            }
        }
    }

    fn try_part(&mut self, parts: &mut [Strategy], part: usize, change: impl FnOnce(Strategy) -> Strategy) {
        let old = parts[part];
        parts[part] = change(old);
        if parts[part] != old && !self.improves(parts) {
            parts[part] = old;
        }
    }

    /// Parses, with a clear wherever the dialect demands one, and keeps the codes if they are shorter.
    fn improves(&mut self, parts: &[Strategy]) -> bool {
        let (dialect, codes) = (self.coder.dialect, &mut self.scratch);
        let (mut symbols, mut bits) = (self.symbols, 0);
        codes.clear();
        while symbols.len() > 0 {
            let (first, mut taken) = (codes.len(), 0);
            let limit = first.saturating_add(dialect.max_codes_per_clear());
            self.coder.parse(symbols, parts, |code, end| {
                codes.push(code);
                taken = end;
                codes.len() < limit
            });
            bits += dialect.bits_of(codes.len() - first);
            codes.push(dialect.clear_code() as u16);
            symbols = symbols.slice(taken..symbols.len());
        }
        let is_better = bits < self.best_bits;
        if is_better {
            self.best_bits = bits;
            core::mem::swap(&mut self.best, &mut self.scratch);
        }
        is_better
    }
}
