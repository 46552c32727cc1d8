//! Placing clear codes: a shortest path over candidate positions, whose edges are dictionaries.
//!
//! Positions are counted in the phrases of a plain reference parse, called marks, so candidates are
//! dense where the bits are, and flat areas get few.

use alloc::vec;
use alloc::vec::Vec;

use super::Symbols;
use super::coder::{Coder, Strategy};
use crate::watch::Cancelled;

/// A full dictionary is dropped once it has lost this many bits against the reference parse, from
/// its best point. It is a third of what the reference pays to learn a dictionary.
const PATIENCE_BITS: i64 = 2000;

/// A parse is held against its rival this often. It is out if it is behind by these fractions of the
/// rival's bits so far and of all its bits.
const CODES_PER_LOOK: usize = 128;
const BEHIND: u32 = 8;
const BEHIND_ALL: u32 = 24;

/// How far the parse from a candidate is followed.
#[derive(Clone, Copy)]
pub(super) enum Horizon<'a> {
    /// Until the dictionary is full and stops paying.
    WhileItPays,
    /// A little past the next clear of this path.
    Near(&'a [usize]),
}

pub(super) struct Reference {
    /// Where each phrase starts, and last the end of the input.
    pub(super) marks: Vec<usize>,
    /// The bits before each mark.
    bits: Vec<u32>,
}

impl Reference {
    /// Parses with a clear whenever the table is full. Gives up once it is out of the running against `rival`.
    pub(super) fn new(
        coder: &mut Coder,
        symbols: Symbols,
        strategy: Strategy,
        rival: Option<&Self>,
    ) -> Result<Option<Self>, Cancelled> {
        let dialect = coder.dialect;
        let mut marks = vec![0];
        let mut bits = vec![0];
        let mut start = 0;
        let mut total = 0;
        let mut is_out = false;
        while start < symbols.len() && !is_out {
            let base = start;
            let mut count = 0;
            coder.parse(
                symbols.slice(base..symbols.len()),
                &[strategy],
                #[inline(always)]
                |_, end| {
                    total += dialect.width_after(count);
                    start = base + end;
                    count += 1;
                    marks.push(start);
                    bits.push(total);
                    if count.is_multiple_of(CODES_PER_LOOK) {
                        is_out = rival.is_some_and(|rival| rival.outruns(total, start));
                    }
                    count < dialect.codes_per_clear() && !is_out
                },
            )?;
        }
        let is_in = !is_out && rival.is_none_or(|rival| total <= rival.bound());
        Ok(is_in.then_some(Self { marks, bits }))
    }

    /// The most bits of another parse that is worth having. A reading that is an eighth behind over the
    /// whole input hardly ever wins a part of it.
    pub(super) fn bound(&self) -> u32 {
        self.total_bits() + self.total_bits() / 8
    }

    /// Whether a parse that has spent `bits` up to `position` is too far behind to come within the bound.
    fn outruns(&self, bits: u32, position: usize) -> bool {
        let own = self.bits[self.marks.partition_point(|&mark| mark < position)];
        bits > self.bound() || bits > own + own / BEHIND + self.total_bits() / BEHIND_ALL
    }

    /// The index of the last mark.
    pub(super) fn end(&self) -> usize {
        self.marks.len() - 1
    }

    pub(super) fn total_bits(&self) -> u32 {
        self.bits[self.end()]
    }
}

pub(super) struct Path {
    /// Those of the clears, with the start and the end.
    pub(super) marks: Vec<usize>,
    /// What each dictionary takes, where that is known.
    pub(super) bits: Vec<u64>,
}

const UNREACHED: i64 = i64::MAX / 2;

/// The cheapest path from the first of `candidates` to the last, each dictionary parsed with the
/// best of `strategies`. The candidates are ascending marks.
pub(super) fn shortest_path(
    coder: &mut Coder,
    symbols: Symbols,
    strategies: &[Strategy],
    reference: &Reference,
    candidates: &[usize],
    horizon: Horizon,
) -> Result<Path, Cancelled> {
    let mut graph = Graph { reference, candidates, horizon, best: vec![(UNREACHED, 0); candidates.len()] };
    graph.best[0].0 = 0;
    for from in 0..candidates.len() - 1 {
        for &strategy in strategies {
            graph.sweep(coder, symbols, strategy, from)?;
        }
        // The dialect's limit came before the next candidate: go there with a forced clear.
        if graph.best[from + 1].0 == UNREACHED {
            let forced = 2 * coder.dialect.bits_of(candidates[from + 1] - candidates[from]) as i64;
            graph.best[from + 1] = (graph.best[from].0 + forced, from);
        }
    }
    let mut path = vec![candidates.len() - 1];
    while let Some(&to) = path.last().filter(|&&to| to > 0) {
        path.push(graph.best[to].1);
    }
    path.reverse();
    Ok(Path {
        bits: path.windows(2).map(|pair| (graph.best[pair[1]].0 - graph.best[pair[0]].0) as u64).collect(),
        marks: path.into_iter().map(|index| candidates[index]).collect(),
    })
}

struct Graph<'a> {
    reference: &'a Reference,
    candidates: &'a [usize],
    horizon: Horizon<'a>,
    /// For each candidate, the fewest bits known to reach it, and the clear before it on that path.
    best: Vec<(i64, usize)>,
}

impl Graph<'_> {
    /// Parses on from one candidate, and prices a clear at each that it passes.
    fn sweep(&mut self, coder: &mut Coder, symbols: Symbols, strategy: Strategy, from: usize) -> Result<(), Cancelled> {
        let dialect = coder.dialect;
        let candidates = self.candidates;
        let last = match self.horizon {
            Horizon::WhileItPays => candidates.len() - 1,
            Horizon::Near(path) => {
                let limit = near_limit(path, candidates[from]);
                candidates.partition_point(|&mark| mark <= limit).max(from + 2) - 1
            }
        };
        let position = |candidate: usize| self.reference.marks[candidates[candidate]];
        let start = position(from);
        let base_bits = self.best[from].0;
        let most_codes = dialect.max_codes_per_clear();
        let mut to = from + 1;
        let mut best_lead = i64::MIN;
        // Prices the candidate that `count` codes reach. Gives the next one's distance, if it pays to go on.
        let mut reach = |count: usize| {
            let bits = base_bits + dialect.bits_of(count) as i64;
            let gap = bits - self.best[to].0;
            if gap < 0 {
                self.best[to] = (bits, from);
            }
            if count >= dialect.codes_per_clear() && matches!(self.horizon, Horizon::WhileItPays) {
                let lead = i64::from(self.reference.bits[candidates[to]]) - bits;
                best_lead = best_lead.max(lead);
                // One that is behind another path hardly ever catches up.
                if lead < best_lead - PATIENCE_BITS || gap > 0 {
                    return None;
                }
            }
            to += 1;
            (to <= last).then(|| position(to) - start)
        };
        let reach: &mut dyn FnMut(usize) -> Option<usize> = &mut reach;
        let mut count = 0;
        let mut next = position(from + 1) - start;
        coder.parse(
            symbols.slice(start..position(last)),
            &[strategy],
            #[inline(always)]
            move |_, end| {
                count += 1;
                while end >= next {
                    let Some(further) = reach(count) else { return false };
                    next = further;
                }
                count < most_codes
            },
        )
    }
}

/// One and a quarter of the path's dictionaries on from `mark`.
fn near_limit(path: &[usize], mark: usize) -> usize {
    let index = path.partition_point(|&clear| clear <= mark) - 1;
    let share = (mark - path[index]) as f32 / (path[index + 1] - path[index]) as f32;
    let target = index as f32 + share + 1.25;
    match path.get(target as usize..) {
        Some(&[before, after, ..]) => before + ((after - before) as f32 * (target % 1.0)) as usize,
        _ => usize::MAX,
    }
}

/// Marks about `step` apart, and the last. The clears of the reference, which has so many `codes_per_clear`, are among
/// them, so that no path through them is longer than the reference.
pub(super) fn grid(end: usize, step: usize, codes_per_clear: usize) -> Vec<usize> {
    let parts = codes_per_clear.div_ceil(step);
    (0..).map(|number| number * codes_per_clear / parts).take_while(|&mark| mark < end).chain([end]).collect()
}

/// Each dictionary of `path` in `parts` parts.
pub(super) fn subdivide(path: &[usize], parts: usize) -> Vec<usize> {
    let inside = path.windows(2).flat_map(|pair| (0..parts).map(|part| pair[0] + (pair[1] - pair[0]) * part / parts));
    let mut marks: Vec<usize> = inside.chain(path.last().copied()).collect();
    marks.dedup();
    marks
}

/// Each clear of `path`, and `each_side` marks around it, `1 / fineness` of a dictionary apart.
pub(super) fn surround(path: &[usize], each_side: usize, fineness: usize) -> Vec<usize> {
    let mut marks = path.to_vec();
    for clears in path.windows(3) {
        let &[before, clear, after] = clears else { continue };
        let room = (clear - before).min(after - clear);
        let offsets = (1..=each_side).map(|index| index * (room / fineness).max(1));
        marks.extend(offsets.filter(|&offset| offset < room).flat_map(|offset| [clear - offset, clear + offset]));
    }
    marks.sort_unstable();
    marks.dedup();
    marks
}
