//! A value for each pixel, or each cell, of a rectangle of the canvas.

use std::ops::{Index, IndexMut, Range};

use imgpack_core::Area;

/// Pixels on each side of a cell. Errors are weighed one by one, and summed over cells.
pub(crate) const CELL: usize = 4;
pub(crate) const CELL_PIXELS: f32 = (CELL * CELL) as f32;

/// The cells that hold some pixel of `area`.
pub(crate) fn cells_of(area: Area) -> Area {
    let cells = |range: Range<usize>| range.start / CELL..range.end.div_ceil(CELL);
    if area.is_empty() { area } else { Area::spanning(cells(area.columns()), cells(area.rows())) }
}

/// The pixels of `cells` that lie in `whole`.
pub(crate) fn pixels_of(cells: Area, whole: Area) -> Area {
    let Area { left, top, width, height } = cells;
    Area { left: left * CELL, top: top * CELL, width: width * CELL, height: height * CELL }.intersection(whole)
}

/// Each column and row of `area`, row by row.
pub(crate) fn points(area: Area) -> impl Iterator<Item = (usize, usize)> {
    area.rows().flat_map(move |y| area.columns().map(move |x| (x, y)))
}

/// An empty vector with room for `len` values. If it is large, the system gets its memory back when it is dropped.
///
/// glibc would keep a freed block below 32 MiB for the thread that made it, and as work moves between threads each
/// would come to keep a full set. A larger block is mapped by itself, and stays so when it shrinks.
pub(crate) fn with_room<T>(len: usize) -> Vec<T> {
    const LARGE_BYTES: usize = 3 << 20;
    const MAPPED_BYTES: usize = 33 << 20;
    let mut values = Vec::new();
    let is_large = cfg!(target_env = "gnu") && len * size_of::<T>() >= LARGE_BYTES;
    if is_large && values.try_reserve_exact(len.max(MAPPED_BYTES / size_of::<T>())).is_ok() {
        values.shrink_to(len);
    }
    values.reserve_exact(len);
    values
}

/// Has glibc keep up to 32 MiB of freed memory for each thread, as it does once a block of half that has been freed.
///
/// Otherwise it gives the metric's planes back after each score, and getting them again takes as long as the score.
pub(crate) fn keep_freed_memory() {
    drop(std::hint::black_box(Vec::<u8>::with_capacity(16 << 20)));
}

/// It is indexed by column and row of the canvas, wherever it starts.
#[derive(Clone, Default)]
pub(crate) struct Plane<T> {
    pub(crate) area: Area,
    pub(crate) values: Vec<T>,
}

impl<T: Copy> Plane<T> {
    pub(crate) fn filled(area: Area, value: T) -> Self {
        let mut values = with_room(area.pixels());
        values.resize(area.pixels(), value);
        Self { area, values }
    }

    pub(crate) fn from_fn(area: Area, mut value: impl FnMut(usize, usize) -> T) -> Self {
        let mut values = with_room(area.pixels());
        for y in area.rows() {
            values.extend(area.columns().map(|x| value(x, y)));
        }
        Self { area, values }
    }

    #[inline(always)]
    pub(crate) fn offset(&self, x: usize, y: usize) -> usize {
        (y - self.area.top) * self.area.width + x - self.area.left
    }

    #[inline(always)]
    pub(crate) fn row(&self, y: usize, columns: Range<usize>) -> &[T] {
        &self.values[self.offset(columns.start, y)..][..columns.len()]
    }

    #[inline(always)]
    pub(crate) fn row_mut(&mut self, y: usize, columns: Range<usize>) -> &mut [T] {
        let start = self.offset(columns.start, y);
        &mut self.values[start..][..columns.len()]
    }

    #[inline(always)]
    pub(crate) fn get(&self, x: usize, y: usize) -> Option<T> {
        let is_inside =
            x.wrapping_sub(self.area.left) < self.area.width && y.wrapping_sub(self.area.top) < self.area.height;
        if is_inside { Some(self[(x, y)]) } else { None }
    }

    /// The part `area` of `values`, which cover `whole`.
    pub(crate) fn cut_from(values: &[T], whole: Area, area: Area) -> Self {
        let mut part = with_room(area.pixels());
        area.spans(whole.width).for_each(|span| part.extend_from_slice(&values[span]));
        Self { area, values: part }
    }

    /// The rows of the cell in column `x` and row `y`. Past the edge, the last column and row repeat.
    #[inline(always)]
    pub(crate) fn cell(&self, x: usize, y: usize) -> [[T; CELL]; CELL] {
        let (left, top) = (x * CELL, y * CELL);
        let (right, bottom) = (self.area.left + self.area.width, self.area.top + self.area.height);
        if left + CELL <= right && top + CELL <= bottom {
            let start = self.offset(left, top);
            let row = |line: usize| std::array::from_fn(|at| self.values[start + line * self.area.width..][..CELL][at]);
            return [row(0), row(1), row(2), row(3)];
        }
        self.cell_at_edge(left, top)
    }

    #[cold]
    fn cell_at_edge(&self, left: usize, top: usize) -> [[T; CELL]; CELL] {
        let (right, bottom) = (self.area.columns().end - 1, self.area.rows().end - 1);
        std::array::from_fn(|line| std::array::from_fn(|at| self[((left + at).min(right), (top + line).min(bottom))]))
    }

    /// Sets what there is of the cell in column `x` and row `y`.
    #[inline(always)]
    pub(crate) fn set_cell(&mut self, x: usize, y: usize, rows: [[T; CELL]; CELL]) {
        let (left, right) = (x * CELL, self.area.columns().end);
        for (y, values) in (y * CELL..self.area.rows().end).zip(rows) {
            let row = self.row_mut(y, left..right);
            match row.first_chunk_mut() {
                Some(whole) => *whole = values,
                None => row.copy_from_slice(&values[..row.len()]),
            }
        }
    }

    pub(crate) fn part(&self, area: Area) -> Self {
        let mut values = with_room(area.pixels());
        area.rows().for_each(|y| values.extend_from_slice(self.row(y, area.columns())));
        Self { area, values }
    }

    pub(crate) fn paste(&mut self, part: &Self) {
        let columns = part.area.columns();
        part.area.rows().for_each(|y| self.row_mut(y, columns.clone()).copy_from_slice(part.row(y, columns.clone())));
    }
}

impl<T: Copy> Index<(usize, usize)> for Plane<T> {
    type Output = T;

    #[inline(always)]
    fn index(&self, (x, y): (usize, usize)) -> &T {
        &self.values[self.offset(x, y)]
    }
}

impl<T: Copy> IndexMut<(usize, usize)> for Plane<T> {
    #[inline(always)]
    fn index_mut(&mut self, (x, y): (usize, usize)) -> &mut T {
        let offset = self.offset(x, y);
        &mut self.values[offset]
    }
}

impl Plane<f32> {
    /// Each value mixed with its two neighbours by `mix`, across and then down. The edges repeat.
    pub(crate) fn mixed(&self, mix: impl Fn(f32, f32, f32) -> f32) -> Self {
        let Area { width, height, .. } = self.area;
        let mut across = Vec::with_capacity(self.values.len());
        for row in self.values.chunks(width.max(1)) {
            across.extend((0..width).map(|x| mix(row[x.saturating_sub(1)], row[x], row[(x + 1).min(width - 1)])));
        }
        let row = |y: usize| &across[y.min(height - 1) * width..][..width];
        let mut values = Vec::with_capacity(across.len());
        for y in 0..height {
            let columns = row(y.saturating_sub(1)).iter().zip(row(y)).zip(row(y + 1));
            values.extend(columns.map(|((&above, &own), &below)| mix(above, own, below)));
        }
        Self { area: self.area, values }
    }
}

impl Plane<bool> {
    /// For each cell, whether one of its pixels is true.
    pub(crate) fn any_by_cell(&self) -> Self {
        Self::from_fn(cells_of(self.area), |x, y| {
            let cell = pixels_of(spot(x, y), self.area);
            cell.rows().any(|y| self.row(y, cell.columns()).contains(&true))
        })
    }

    /// Cut to the rectangle around what is true.
    pub(crate) fn cropped(&self) -> Self {
        let mut around = Area::default();
        for y in self.area.rows() {
            let row = self.row(y, self.area.columns());
            if let (Some(first), Some(last)) = (row.iter().position(|&is| is), row.iter().rposition(|&is| is)) {
                around = around.union(Area::spanning(self.area.left + first..self.area.left + last + 1, y..y + 1));
            }
        }
        self.part(around)
    }
}

/// The one pixel, or cell, in column `x` and row `y`.
pub(crate) fn spot(x: usize, y: usize) -> Area {
    Area { left: x, top: y, width: 1, height: 1 }
}
