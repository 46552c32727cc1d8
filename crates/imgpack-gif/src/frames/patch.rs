//! The difference between what is on the canvas and what should be: a frame before its encoding.

use std::hint::select_unpredictable;
use std::ops::Range;

use imgpack_core::{Area, ColourSet};

use crate::pixel::{Pixel, TRANSPARENT};

/// Set in a cell whose pixel is on the canvas already, and so may be left transparent.
pub(super) const UNCHANGED: u16 = ColourSet::CAPACITY as u16;

pub(super) const CELL_VALUES: usize = 2 * ColourSet::CAPACITY;

/// The colour number of an unchanged pixel that can only be left transparent.
pub(super) const NO_COLOUR: u16 = UNCHANGED - 1;

/// Colours of unchanged pixels stop being numbered here, which leaves room for a full palette.
const MAX_OPTIONAL_COLOURS: usize = NO_COLOUR as usize - 256;

/// Pixels that are compared, or filled, at once.
const BLOCK: usize = 8;

/// A canvas, with a rectangle of it seen as transparent.
#[derive(Clone, Copy)]
pub(super) struct View<'a> {
    pub(super) pixels: &'a [Pixel],
    pub(super) stride: usize,
    pub(super) cleared: Area,
}

impl<'a> View<'a> {
    pub(super) fn new(pixels: &'a [Pixel], stride: usize) -> Self {
        Self { pixels, stride, cleared: Area::default() }
    }

    fn row<'b>(&'b self, row: usize, columns: Range<usize>, scratch: &'b mut Vec<Pixel>) -> &'b [Pixel] {
        let pixels = &self.pixels[row * self.stride..][columns.clone()];
        if !self.cleared.rows().contains(&row) {
            return pixels;
        }
        let within = |column: usize| column.clamp(columns.start, columns.end) - columns.start;
        pixels.clone_into(scratch);
        scratch[within(self.cleared.columns().start)..within(self.cleared.columns().end)].fill(TRANSPARENT);
        scratch
    }
}

/// Where a canvas differs from a target.
#[derive(Clone, Copy, Debug, Default)]
pub(super) struct Change {
    pub(super) rect: Area,
    pub(super) pixels: usize,
    /// Around the pixels that must turn transparent, which no frame can do.
    pub(super) vanishing: Area,
}

impl Change {
    pub(super) fn find(canvas: View, target: &[Pixel], region: Area) -> Self {
        let mut change = Self::default();
        let mut scratch = Vec::new();
        for (row, span) in region.rows().zip(region.spans(canvas.stride)) {
            let (old, new) = (canvas.row(row, region.columns(), &mut scratch), &target[span]);
            if old == new {
                continue;
            }
            let mut differing = 0u32;
            let mut vanishing = 0u32;
            for (&old, &new) in old.iter().zip(new) {
                differing += u32::from(old != new);
                vanishing += u32::from(vanishes(old, new));
            }
            let left = region.columns().start;
            let rect_of =
                |columns: Range<usize>| Area::spanning(left + columns.start..left + columns.end, row..row + 1);
            change.pixels += differing as usize;
            change.rect = change.rect.union(rect_of(around(old, new, |old, new| old != new)));
            if vanishing > 0 {
                change.vanishing = change.vanishing.union(rect_of(around(old, new, vanishes)));
            }
        }
        change
    }
}

#[inline(always)]
fn vanishes(old: Pixel, new: Pixel) -> bool {
    (old != new) & (new == TRANSPARENT)
}

/// From the first pair of pixels that passes `test` to the last.
#[inline(always)]
fn around(old: &[Pixel], new: &[Pixel], test: impl Fn(Pixel, Pixel) -> bool) -> Range<usize> {
    // Whole stretches are passed over without a branch for each pixel.
    const STRETCH: usize = 16;
    let passes = |(&old, &new): (&Pixel, &Pixel)| test(old, new);
    let is_clear = |(old, new): &(&[Pixel; STRETCH], &[Pixel; STRETCH])| {
        !old.iter().zip(*new).fold(false, |any, pair| any | passes(pair))
    };
    let start = STRETCH * old.as_chunks().0.iter().zip(new.as_chunks().0).take_while(is_clear).count();
    let end =
        old.len() - STRETCH * old.as_rchunks().1.iter().zip(new.as_rchunks().1).rev().take_while(is_clear).count();
    let first = old[start..].iter().zip(&new[start..]).position(passes).map_or(0, |first| start + first);
    first..old[..end].iter().zip(&new[..end]).rposition(passes).map_or(0, |last| last + 1)
}

#[derive(Clone, Debug)]
pub(crate) struct Patch {
    pub(super) rect: Area,
    pub(super) colours: Vec<Pixel>,
    /// For each pixel the number of its colour, perhaps with [`UNCHANGED`].
    pub(super) cells: Vec<u16>,
    /// About how many pixels have each value of a cell; 0 only if none has.
    counts: Box<[u32; CELL_VALUES]>,
}

impl Patch {
    /// The patch that turns `rect` of `canvas` into `target`, in which no pixel may vanish.
    /// `None` if no palette can hold it.
    pub(super) fn cut(canvas: View, target: &[Pixel], rect: Area) -> Option<Self> {
        let mut set = ColourSet::default();
        let mut scratch = Vec::new();
        let mut cells = vec![0; rect.pixels()];
        // Counting every pixel would make each wait for the last, so one stands for its block.
        let mut counts = Box::new([0; CELL_VALUES]);
        let mut occurs = [false; CELL_VALUES];
        let rows = rect.rows().zip(rect.spans(canvas.stride));
        for ((row, span), cells) in rows.zip(cells.chunks_exact_mut(rect.width.max(1))) {
            let (old, old_rest) = canvas.row(row, rect.columns(), &mut scratch).as_chunks::<BLOCK>();
            let (new, new_rest) = target[span].as_chunks::<BLOCK>();
            let (blocks, rest) = cells.as_chunks_mut::<BLOCK>();
            for ((old, new), cells) in old.iter().zip(new).zip(blocks) {
                if is_flat(new) & is_flat(old) {
                    *cells = [cell_of(&mut set, old[0], new[0])?; BLOCK];
                } else if set.colours().len() >= MAX_OPTIONAL_COLOURS && old == new {
                    *cells = [NO_COLOUR | UNCHANGED; BLOCK];
                } else if let Some(numbers) = set.find_at_once(new) {
                    *cells = std::array::from_fn(|at| numbers[at] | (u16::from(old[at] == new[at]) * UNCHANGED));
                    cells.iter().for_each(|&cell| occurs[usize::from(cell) % CELL_VALUES] = true);
                } else {
                    for ((&old, &new), cell) in old.iter().zip(new).zip(&mut *cells) {
                        *cell = cell_of(&mut set, old, new)?;
                        occurs[usize::from(*cell) % CELL_VALUES] = true;
                    }
                }
                counts[usize::from(cells[row % BLOCK]) % CELL_VALUES] += BLOCK as u32;
            }
            for ((&old, &new), cell) in old_rest.iter().zip(new_rest).zip(rest) {
                *cell = cell_of(&mut set, old, new)?;
                counts[usize::from(*cell) % CELL_VALUES] += 1;
            }
        }
        counts.iter_mut().zip(occurs).for_each(|(count, occurs)| *count += u32::from(occurs));
        let patch = Self { rect, colours: set.colours().to_vec(), cells, counts };
        (patch.needed().count() + usize::from(patch.has_colourless()) <= 256).then_some(patch)
    }

    pub(super) fn changed_count(&self, colour: usize) -> u32 {
        self.counts[colour]
    }

    /// About how many pixels have to be drawn.
    pub(super) fn changed_pixels(&self) -> usize {
        self.counts[..UNCHANGED.into()].iter().map(|&count| count as usize).sum()
    }

    pub(super) fn unchanged_count(&self, colour: usize) -> u32 {
        self.counts[colour + usize::from(UNCHANGED)]
    }

    /// The numbers of the colours that have to be drawn.
    pub(super) fn needed(&self) -> impl Iterator<Item = usize> + Clone {
        (0..self.colours.len()).filter(|&colour| self.changed_count(colour) > 0)
    }

    /// Whether some pixel can only be left transparent.
    pub(super) fn has_colourless(&self) -> bool {
        self.unchanged_count(NO_COLOUR.into()) > 0
    }

    pub(super) fn has_unchanged(&self) -> bool {
        self.counts[UNCHANGED.into()..].iter().any(|&count| count > 0)
    }
}

#[inline(always)]
fn is_flat(block: &[Pixel; BLOCK]) -> bool {
    block.iter().fold(0, |bits, pixel| bits | pixel ^ block[0]) == 0
}

/// `None` if a colour has to be drawn and there are too many already.
#[inline(always)]
fn cell_of(set: &mut ColourSet, old: Pixel, new: Pixel) -> Option<u16> {
    if new == TRANSPARENT {
        return Some(NO_COLOUR | UNCHANGED);
    }
    let flag = u16::from(old == new) * UNCHANGED;
    match set.add(new, MAX_OPTIONAL_COLOURS) {
        Some(number) => Some(number | flag),
        None if old == new => Some(NO_COLOUR | UNCHANGED),
        None => set.add(new, NO_COLOUR.into()),
    }
}

/// The colours that have to be drawn to turn `rect` of `canvas` into `target`, and how many pixels
/// that is. `None` if no palette can hold them.
pub(super) fn colours_to_draw(canvas: View, target: &[Pixel], rect: Area) -> Option<(Vec<Pixel>, usize)> {
    let mut set = ColourSet::default();
    let mut scratch = Vec::new();
    let mut drawn = 0;
    for (row, span) in rect.rows().zip(rect.spans(canvas.stride)) {
        let old = canvas.row(row, rect.columns(), &mut scratch);
        let new = &target[span];
        let (old_blocks, old_rest) = old.as_chunks::<BLOCK>();
        let (new_blocks, new_rest) = new.as_chunks::<BLOCK>();
        for (old, new) in old_blocks.iter().zip(new_blocks).filter(|(old, new)| old != new) {
            // A known colour stands in for the pixels that are not drawn, so none needs a branch.
            let known = set.colours().first().copied().unwrap_or(TRANSPARENT);
            let colours: [Pixel; BLOCK] =
                std::array::from_fn(|at| select_unpredictable(is_drawn(old[at], new[at]), new[at], known));
            if set.find_at_once(&colours).is_some() {
                drawn += old.iter().zip(new).map(|(&old, &new)| u32::from(is_drawn(old, new))).sum::<u32>() as usize;
            } else {
                drawn += add_drawn(&mut set, old, new)?;
            }
        }
        drawn += add_drawn(&mut set, old_rest, new_rest)?;
    }
    Some((set.colours().to_vec(), drawn))
}

#[inline(always)]
fn is_drawn(old: Pixel, new: Pixel) -> bool {
    (old != new) & (new != TRANSPARENT)
}

/// Adds the colours that have to be drawn, and counts their pixels. `None` if a palette cannot hold them.
#[inline(always)]
fn add_drawn(set: &mut ColourSet, old: &[Pixel], new: &[Pixel]) -> Option<usize> {
    let mut drawn = 0;
    for (_, &colour) in old.iter().zip(new).filter(|&(&old, &new)| is_drawn(old, new)) {
        set.add(colour, 256)?;
        drawn += 1;
    }
    Some(drawn)
}

pub(super) fn copy_rect(from: &[Pixel], to: &mut [Pixel], rect: Area, stride: usize) {
    rect.spans(stride).for_each(|span| to[span.clone()].copy_from_slice(&from[span]));
}
