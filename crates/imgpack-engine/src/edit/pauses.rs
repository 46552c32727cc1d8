//! Finding the stretches of an animation in which nothing happens, and shortening them.
//!
//! Pictures are compared by the mean colours of small cells, which averages noise away. A small change counts only if it
//! lasts: a cursor that blinks returns to how it was a moment ago, and typed text does not.

use std::collections::VecDeque;
use std::time::Duration;

use imgpack_core::Area;

use super::timing;
use crate::Result;
use crate::picture::{Model, Picture, Stream};
use crate::read::selection::SelectedFrame;

/// The side of a cell, in pixels.
const CELL: usize = 4;

/// The levels by which a cell's mean has to change. In a noisy picture it is so many times the mean change of all cells.
const LEVELS: std::ops::RangeInclusive<f32> = 10.0..=30.0;
const NOISE_FACTOR: f32 = 5.0;

/// A change counts if it is so many cells wide, or so many times as strong. A video's key frames change lone cells a little.
const LEAST_RUN: usize = 4;
const STRONG_FACTOR: f32 = 2.5;

/// A cursor has no side of more cells than this, or than this part of the picture's longer side.
const CURSOR_CELLS: usize = 12;
const CURSOR_PART_OF_SIDE: usize = 16;

/// Nor does it cover more than this part of the picture.
const CURSOR_PART_OF_PICTURE: usize = 32;

/// The most steps that a blink may have. Some cursors fade.
const MOST_STEPS: usize = 16;

/// The sums of red, green, blue and alpha in a cell.
type Cell = [u16; 4];

/// Shortens each pause in the `selection`, which `stream` plays, to `most`. Frames for which `is_exempt` is true stay.
pub(crate) fn shorten(
    selection: &mut Vec<SelectedFrame>,
    mut stream: Stream,
    most: Duration,
    is_exempt: impl Fn(&SelectedFrame) -> bool,
) -> Result<()> {
    let mut watcher = Watcher::default();
    while let Some(update) = stream.advance()? {
        watcher.watch(stream.canvas(), update.changed);
    }
    let mut events = watcher.events.into_iter();
    let mut left = most;
    timing::shorten(selection, |frame| {
        if events.next() != Some(false) {
            left = most;
        }
        if is_exempt(frame) {
            return frame.delay;
        }
        let delay = frame.delay.min(left);
        left -= delay;
        delay
    });
    Ok(())
}

/// A small change, which may turn out to be part of a blink.
struct Step {
    frame: usize,
    /// Its cells, and what they held before it.
    area: Area,
    before: Vec<Cell>,
}

#[derive(Default)]
struct Watcher {
    /// For each frame so far, whether something happens in it.
    events: Vec<bool>,
    picture_size: Area,
    /// The size in cells.
    grid: Area,
    cells: Vec<Cell>,
    /// Each cell as it was at its last change. Slow changes add up against this.
    settled: Vec<Cell>,
    /// The latest small changes, since the last large one.
    steps: VecDeque<Step>,
    /// The cells that were last seen to blink.
    cursor: Area,
}

fn distance(a: Cell, b: Cell) -> u16 {
    (0..4).map(|channel| a[channel].abs_diff(b[channel])).fold(0, u16::max)
}

fn strong(threshold: u16) -> u16 {
    (STRONG_FACTOR * f32::from(threshold)) as u16
}

impl Watcher {
    fn watch(&mut self, picture: &Picture, changed: Area) {
        let is_new_size = picture.whole() != self.picture_size;
        if is_new_size {
            let grid = Area::sized(picture.width.div_ceil(CELL), picture.height.div_ceil(CELL));
            let (events, cells) = (std::mem::take(&mut self.events), vec![Cell::default(); grid.pixels()]);
            *self =
                Self { events, picture_size: picture.whole(), grid, settled: cells.clone(), cells, ..Self::default() };
        }
        // Measurements have no colours by which to tell noise.
        let is_event =
            if picture.model == Model::Bands { !changed.is_empty() } else { self.is_event(picture, changed) };
        self.events.push(is_event || is_new_size);
    }

    fn is_event(&mut self, picture: &Picture, changed: Area) -> bool {
        let in_cells = |pixels: std::ops::Range<usize>| pixels.start / CELL..pixels.end.div_ceil(CELL);
        let area = Area::spanning(in_cells(changed.columns()), in_cells(changed.rows()));
        self.sum_cells(picture, area);
        let threshold = self.threshold(area);
        let area = self.around_changes(area, threshold);
        if area.is_empty() {
            return false;
        }
        let before = area.spans(self.grid.width).flat_map(|span| &self.settled[span]).copied();
        if self.is_like_cursor(area) {
            self.steps.push_back(Step { frame: self.events.len(), area, before: before.collect() });
            self.steps.drain(..self.steps.len().saturating_sub(MOST_STEPS));
        } else {
            self.steps.clear();
        }
        area.spans(self.grid.width).for_each(|span| self.settled[span.clone()].copy_from_slice(&self.cells[span]));
        if !self.cursor.is_empty() && self.cursor.contains(area) || self.ends_blink(threshold) {
            return false;
        }
        self.cursor = Area::default();
        true
    }

    fn sum_cells(&mut self, picture: &Picture, area: Area) {
        let columns = CELL * area.left..picture.width.min(CELL * area.columns().end);
        let mut scratch = Vec::new();
        for (row, span) in area.rows().zip(area.spans(self.grid.width)) {
            let cells = &mut self.cells[span];
            cells.fill(Cell::default());
            for y in CELL * row..picture.height.min(CELL * (row + 1)) {
                for (cell, pixels) in cells.iter_mut().zip(picture.rgba(y, columns.clone(), &mut scratch).chunks(CELL))
                {
                    for pixel in pixels {
                        *cell = std::array::from_fn(|channel| cell[channel] + u16::from(pixel[channel]));
                    }
                }
            }
        }
    }

    /// The distance of each cell in `span` from how it had settled.
    fn distances(&self, span: std::ops::Range<usize>) -> impl Iterator<Item = u16> {
        self.cells[span.clone()].iter().zip(&self.settled[span]).map(|(&now, &settled)| distance(now, settled))
    }

    /// The distance from which a cell has changed, if only those in `area` may have.
    fn threshold(&self, area: Area) -> u16 {
        let sum: u64 = area.spans(self.grid.width).flat_map(|span| self.distances(span)).map(u64::from).sum();
        let mean_levels = sum as f32 / (self.grid.pixels() * CELL * CELL) as f32;
        (NOISE_FACTOR * mean_levels).clamp(*LEVELS.start(), *LEVELS.end()) as u16 * (CELL * CELL) as u16
    }

    fn around_changes(&self, area: Area, threshold: u16) -> Area {
        let mut around = Area::default();
        for (y, span) in area.rows().zip(area.spans(self.grid.width)) {
            let mut run = 0;
            for (x, distance) in area.columns().zip(self.distances(span)) {
                run = if distance > threshold { run + 1 } else { 0 };
                if run >= LEAST_RUN || distance > strong(threshold) {
                    around = around.union(Area::spanning(x + 1 - run..x + 1, y..y + 1));
                }
            }
        }
        around
    }

    fn is_like_cursor(&self, area: Area) -> bool {
        let longest = CURSOR_CELLS.max(self.grid.width.max(self.grid.height) / CURSOR_PART_OF_SIDE);
        area.width.max(area.height) <= longest && CURSOR_PART_OF_PICTURE * area.pixels() <= self.grid.pixels()
    }

    /// Whether the latest steps have undone each other. If so, none of them was an event.
    fn ends_blink(&mut self, threshold: u16) -> bool {
        let mut cursor = Area::default();
        // What each cell held before the steps that have been gone back over.
        let mut earlier = std::collections::BTreeMap::new();
        for (index, step) in self.steps.iter().enumerate().rev() {
            cursor = cursor.union(step.area);
            if !self.is_like_cursor(cursor) {
                return false;
            }
            earlier.extend(step.area.spans(self.grid.width).flatten().zip(step.before.iter().copied()));
            if earlier.iter().all(|(&at, &cell)| distance(cell, self.cells[at]) <= strong(threshold)) {
                for step in self.steps.range(index..self.steps.len() - 1) {
                    self.events[step.frame] = false;
                }
                self.cursor = cursor;
                return true;
            }
        }
        false
    }
}
