//! The stages of a search, and how much of each an effort buys.

use alloc::vec;
use alloc::vec::Vec;

use super::clears::{self, Horizon, Path, Reference};
use super::coder::{Coder, Lookahead, Reading, Strategy};
use super::detours::Detours;
use super::either::fewest_runs;
use super::{Effort, Symbols};
use crate::Dialect;
use crate::watch::{Cancelled, Watch};

/// From this many symbols a code, a dictionary that is still growing is not worth clearing.
const LONG_PHRASES: usize = 4;

struct Plan {
    /// Marks between the candidates of the first, coarse path.
    grid: usize,
    /// Input with long phrases and fewer marks than this gets one dictionary, without a search.
    simple_marks: usize,
    /// A second path is sought with each dictionary in this many parts,
    parts: usize,
    /// if the dictionaries are shorter than this on average: those gain most by a well-placed clear.
    short_marks: usize,
    /// Input with so many marks gets half as many candidates, and no second path.
    long_marks: usize,
    /// Further paths, around the clears: candidates each side, and their fineness.
    windows: &'static [(usize, usize)],
    /// The parses that price a dictionary in the finer paths.
    path_lookaheads: &'static [Lookahead],
    /// The parses that are tried on each chosen dictionary.
    lookaheads: &'static [Lookahead],
    /// How many of the best plain readings are also tried as the leaning of a free choice.
    leanings: usize,
    /// A shortcut: the leaning is tried with this lookahead alone, and if that wins, nothing else is.
    leaning_lookahead: Option<Lookahead>,
    /// Then each dictionary is cut into this many parts, and the trials repeated for each.
    polished_parts: &'static [usize],
    /// Last, each dictionary is polished phrase by phrase.
    detours: Option<Detours>,
}

impl Plan {
    /// The strategies that differ from `usual` in one respect.
    fn turns(&self, usual: Strategy, readings: &[Reading]) -> Vec<Strategy> {
        let by_reading = readings.iter().map(|&reading| Strategy { reading, ..usual });
        let lookaheads = self.lookaheads.iter().chain(&[GREEDY, RESTLESS]);
        let by_lookahead = lookaheads.map(|&lookahead| Strategy { lookahead, ..usual });
        by_reading.chain(by_lookahead).filter(|&turn| turn != usual).collect()
    }
}

const fn ahead(depth: usize, gain: usize) -> Lookahead {
    Lookahead { depth, growing_gain: Some(gain) }
}

const GREEDY: Lookahead = Lookahead::GREEDY;
const WHEN_FULL: Lookahead = Lookahead { depth: 4, growing_gain: None };

/// Shortens a phrase even for no gain in reach. That loses over a whole dictionary, but makes new detours.
const RESTLESS: Lookahead = ahead(2, 0);

const BALANCED: Plan = Plan {
    grid: 2048,
    simple_marks: 3800,
    parts: 4,
    short_marks: 1900,
    long_marks: 50_000,
    windows: &[],
    path_lookaheads: &[GREEDY],
    lookaheads: &[ahead(3, 2)],
    leanings: 1,
    leaning_lookahead: Some(ahead(2, 2)),
    polished_parts: &[],
    detours: None,
};

const BEST: Plan = Plan {
    grid: 512,
    simple_marks: 256,
    parts: 8,
    short_marks: usize::MAX,
    long_marks: usize::MAX,
    windows: &[(3, 24)],
    path_lookaheads: &[GREEDY],
    lookaheads: &[WHEN_FULL, ahead(4, 2), ahead(4, 4)],
    leanings: 3,
    leaning_lookahead: None,
    polished_parts: &[],
    detours: Some(Detours { steps: 12, slack: 2 }),
};

const EXHAUSTIVE: Plan = Plan {
    grid: 128,
    simple_marks: 0,
    parts: 64,
    windows: &[(12, 64), (16, 512)],
    path_lookaheads: &[GREEDY, ahead(4, 1), ahead(4, 2)],
    lookaheads: &[WHEN_FULL, ahead(8, 1), ahead(8, 2), ahead(8, 3), ahead(8, 5)],
    polished_parts: &[4],
    detours: Some(Detours { steps: 192, slack: 4 }),
    ..BEST
};

#[derive(Default)]
pub(super) struct Found {
    /// With clear codes between the dictionaries.
    pub(super) codes: Vec<u16>,
    /// Those of the data codes of a greedy parse.
    pub(super) greedy_bits: u64,
}

/// Follows the plan of `effort` and those below it, since a finer search does not always find more.
pub(super) fn search(dialect: Dialect, effort: Effort, symbols: Symbols, watch: Watch) -> Result<Found, Cancelled> {
    let finer_plans: &[Plan] = match effort {
        Effort::Greedy | Effort::Balanced => &[],
        Effort::Best => &[BEST],
        Effort::Exhaustive => &[BEST, EXHAUSTIVE],
    };
    let bits_of = |found: &Found| -> u64 {
        found.codes.split(|&code| usize::from(code) == dialect.clear_code()).map(|run| dialect.bits_of(run.len())).sum()
    };
    let coder = &mut Coder::new(dialect, watch);
    let mut best = follow(&BALANCED, coder, symbols)?;
    for plan in finer_plans {
        best = core::cmp::min_by_key(best, follow(plan, coder, symbols)?, bits_of);
    }
    Ok(best)
}

fn follow(plan: &Plan, coder: &mut Coder, symbols: Symbols) -> Result<Found, Cancelled> {
    let dialect = coder.dialect;
    let mut parses = Parses::default();
    parses.add(coder, symbols, Reading::First, Reading::LeanFirst)?;
    let greedy_bits = parses.leader().map_or(0, |parse| parse.total_bits().into());
    let mut runs = None;
    if let Some(second) = symbols.second {
        // Runs can gain only where the second symbols form some, and then those do not lose by far.
        let is_near = parses.add(coder, symbols, Reading::Second, Reading::LeanSecond)?;
        if is_near || plan.leanings > 1 {
            runs = Some(fewest_runs(symbols.first, second, &mut coder.watch)?);
        }
    }
    let symbols = Symbols { runs: runs.as_ref().map(|[chosen, others]| [&chosen[..], &others[..]]), ..symbols };
    if runs.is_some() {
        parses.add(coder, symbols, Reading::Runs, Reading::LeanRuns)?;
    }
    let Some((reference, readings)) = parses.best(if symbols.second.is_some() { plan.leanings } else { 0 }) else {
        return Ok(Found::default());
    };
    let mut codes = Vec::new();
    let path = place_clears(coder, symbols, plan, &reference, readings[0])?;
    // With one dictionary, the reference has beaten the other plain readings on these very symbols.
    let is_decided = path.marks.len() == 2 && reference.end() < dialect.codes_per_clear();
    let rivals: Vec<Reading> = readings.iter().copied().filter(|reading| reading.leans() || !is_decided).collect();
    for (number, pair) in path.marks.windows(2).enumerate() {
        let symbols = symbols.slice(reference.marks[pair[0]]..reference.marks[pair[1]]);
        let mut trials = Trials { coder, symbols, best: Vec::new(), best_bits: u64::MAX, scratch: Vec::new() };
        // A path that was priced by plain parses has told the bits of the first trial.
        let is_plain = plan.path_lookaheads == [GREEDY] && dialect.max_codes_per_clear() == usize::MAX;
        trials.run(plan, &readings, &rivals, path.bits.get(number).copied().filter(|_| is_plain))?;
        codes.append(&mut trials.best);
    }
    codes.pop();
    Ok(Found { codes, greedy_bits })
}

/// A greedy parse of one reading.
struct PlainParse {
    reference: Reference,
    reading: Reading,
    /// The free choice that leans on that reading.
    leaning: Reading,
}

/// The smallest first.
#[derive(Default)]
struct Parses(Vec<PlainParse>);

impl Parses {
    fn leader(&self) -> Option<&Reference> {
        self.0.first().map(|parse| &parse.reference)
    }

    /// Gives up on a parse that is too far behind. Says whether it was finished.
    fn add(
        &mut self,
        coder: &mut Coder,
        symbols: Symbols,
        reading: Reading,
        leaning: Reading,
    ) -> Result<bool, Cancelled> {
        let strategy = Strategy { reading, lookahead: GREEDY };
        let Some(reference) = Reference::new(coder, symbols, strategy, self.leader())? else { return Ok(false) };
        self.0.push(PlainParse { reference, reading, leaning });
        self.0.sort_by_key(|parse| parse.reference.total_bits());
        Ok(true)
    }

    /// The best parse, and the readings that are worth trying, with that parse's first.
    fn best(mut self, leanings: usize) -> Option<(Reference, Vec<Reading>)> {
        let bound = self.leader()?.bound();
        self.0.retain(|parse| parse.reference.total_bits() <= bound);
        let plain = self.0.iter().map(|parse| parse.reading);
        let leaning = self.0.iter().map(|parse| parse.leaning).take(leanings);
        let readings = plain.chain(leaning).collect();
        Some((self.0.into_iter().next()?.reference, readings))
    }
}

fn place_clears(
    coder: &mut Coder,
    symbols: Symbols,
    plan: &Plan,
    reference: &Reference,
    reading: Reading,
) -> Result<Path, Cancelled> {
    let end = reference.end();
    if end < plan.simple_marks && symbols.len() >= LONG_PHRASES * end {
        let bits = (end < coder.dialect.codes_per_clear()).then(|| coder.dialect.bits_of(end));
        return Ok(Path { marks: vec![0, end], bits: bits.into_iter().collect() });
    }
    let is_long = end >= plan.long_marks;
    let step = if is_long { 2 * plan.grid } else { plan.grid.min(end / 2).max(32) };
    let coarse = clears::grid(end, step, coder.dialect.codes_per_clear());
    let greedy = [Strategy { reading, lookahead: GREEDY }];
    let mut path = clears::shortest_path(coder, symbols, &greedy, reference, &coarse, Horizon::WhileItPays)?;

    let strategies: Vec<Strategy> =
        plan.path_lookaheads.iter().map(|&lookahead| Strategy { reading, lookahead }).collect();
    let mut refine = |path: &[usize], candidates: Vec<usize>| {
        clears::shortest_path(coder, symbols, &strategies, reference, &candidates, Horizon::Near(path))
    };
    if end / (path.marks.len() - 1) < plan.short_marks && !is_long {
        path = refine(&path.marks, clears::subdivide(&path.marks, plan.parts))?;
    }
    for &(each_side, fineness) in plan.windows {
        path = refine(&path.marks, clears::surround(&path.marks, each_side, fineness))?;
    }
    Ok(path)
}

/// Ways to parse one dictionary's symbols, of which the shortest is kept.
struct Trials<'a, 'watch> {
    coder: &'a mut Coder<'watch>,
    symbols: Symbols<'a>,
    /// The codes so far the shortest, and a clear code.
    best: Vec<u16>,
    best_bits: u64,
    scratch: Vec<u16>,
}

impl Trials<'_, '_> {
    /// `rivals` are those of the `readings` that may beat the first over all of the symbols.
    fn run(
        &mut self,
        plan: &Plan,
        readings: &[Reading],
        rivals: &[Reading],
        plain_bits: Option<u64>,
    ) -> Result<(), Cancelled> {
        let mut parts = vec![Strategy { reading: readings[0], lookahead: GREEDY }];
        match plain_bits {
            Some(bits) => self.best_bits = bits,
            None => drop(self.improves(&parts)?),
        }
        self.try_whole(plan, rivals, &mut parts)?;
        for &count in plan.polished_parts {
            parts = (0..count).map(|part| parts[part * parts.len() / count]).collect();
            for part in 0..count {
                for &reading in readings {
                    self.try_part(&mut parts, part, |strategy| Strategy { reading, ..strategy })?;
                }
                for &lookahead in plan.lookaheads.iter().chain([&GREEDY]) {
                    self.try_part(&mut parts, part, |strategy| Strategy { lookahead, ..strategy })?;
                }
            }
        }
        if self.best.is_empty() {
            self.best_bits = u64::MAX;
            self.improves(&parts)?;
        }
        // Detours know nothing of the clears that a dialect forces.
        let is_one_dictionary = self.best.len() <= self.coder.dialect.max_codes_per_clear();
        if let Some(detours) = plan.detours.filter(|_| is_one_dictionary) {
            self.best = detours.polish(self.coder, self.symbols, &parts, |usual| plan.turns(usual, readings))?;
            self.best.push(self.coder.dialect.clear_code() as u16);
        }
        Ok(())
    }

    /// Finds the strategy for all of the symbols, which is the only one in `parts`.
    fn try_whole(&mut self, plan: &Plan, readings: &[Reading], parts: &mut [Strategy]) -> Result<(), Cancelled> {
        for &reading in readings {
            let lookahead = plan.leaning_lookahead.filter(|_| reading.leans()).unwrap_or(GREEDY);
            self.try_part(parts, 0, |_| Strategy { reading, lookahead })?;
        }
        if parts[0].lookahead == GREEDY {
            for &lookahead in plan.lookaheads {
                self.try_part(parts, 0, |strategy| Strategy { lookahead, ..strategy })?;
            }
        }
        Ok(())
    }

    fn try_part(
        &mut self,
        parts: &mut [Strategy],
        part: usize,
        change: impl FnOnce(Strategy) -> Strategy,
    ) -> Result<(), Cancelled> {
        let old = parts[part];
        parts[part] = change(old);
        if parts[part] != old && !self.improves(parts)? {
            parts[part] = old;
        }
        Ok(())
    }

    /// Parses, with a clear wherever the dialect demands one, and keeps the codes if they are shorter.
    fn improves(&mut self, parts: &[Strategy]) -> Result<bool, Cancelled> {
        let dialect = self.coder.dialect;
        let codes = &mut self.scratch;
        let mut symbols = self.symbols;
        let mut bits = 0;
        codes.clear();
        while symbols.len() > 0 {
            let first = codes.len();
            let mut taken = 0;
            let limit = first.saturating_add(dialect.max_codes_per_clear());
            self.coder.parse(
                symbols,
                parts,
                #[inline(always)]
                |code, end| {
                    codes.push(code);
                    taken = end;
                    codes.len() < limit
                },
            )?;
            bits += dialect.bits_of(codes.len() - first);
            codes.push(dialect.clear_code() as u16);
            symbols = symbols.slice(taken..symbols.len());
        }
        let is_better = bits < self.best_bits;
        if is_better {
            self.best_bits = bits;
            core::mem::swap(&mut self.best, &mut self.scratch);
        }
        Ok(is_better)
    }
}
