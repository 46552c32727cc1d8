//! The horizontal and floating-point predictors, in place, 16 bytes at a time.
//!
//! Differencing has no dependency between samples if it runs backwards. Its inverse is a running
//! sum, which does; but adding each sample to the one `lag` before it doubles the lag of the sum
//! that is left to do, and once that lag is whole blocks, blocks can be added to blocks.

use crate::{ByteOrder, Predictor};

/// One vector register on every target that has them.
const BLOCK: usize = 16;

/// How the bytes of a row group into samples and pixels.
#[derive(Clone, Copy, Debug, PartialEq, Eq)]
pub(crate) struct RowShape {
    pub(crate) row_bytes: usize,
    pub(crate) sample_bytes: usize,
    /// Samples from one pixel to the next.
    pub(crate) stride: usize,
    pub(crate) order: ByteOrder,
}

#[derive(Clone, Copy, PartialEq, Eq)]
pub(crate) enum Direction {
    Apply,
    Undo,
}

/// Applies or undoes `predictor` on whole `rows`.
pub(crate) fn run(predictor: Predictor, direction: Direction, shape: RowShape, rows: &mut [u8]) {
    match (predictor, shape.sample_bytes) {
        (Predictor::Horizontal, 1) => horizontal::<u8>(direction, shape, rows),
        (Predictor::Horizontal, 2) => horizontal::<u16>(direction, shape, rows),
        (Predictor::Horizontal, 4) => horizontal::<u32>(direction, shape, rows),
        (Predictor::Horizontal, 8) => horizontal::<u64>(direction, shape, rows),
        (Predictor::Float, 2) => float::<2>(direction, shape, rows),
        (Predictor::Float, 3) => float::<3>(direction, shape, rows),
        (Predictor::Float, 4) => float::<4>(direction, shape, rows),
        (Predictor::Float, 8) => float::<8>(direction, shape, rows),
        _ => debug_assert_eq!(predictor, Predictor::None),
    }
}

/// A little-endian integer sample.
trait Lane {
    const SIZE: usize;
    /// Adds each sample of `other` to, or subtracts it from, the one in `target`.
    fn combine<const ADD: bool>(target: &mut [u8], other: &[u8]);
    fn swap_bytes(samples: &mut [u8]);
}

macro_rules! lanes {
    ($($integer:ty),*) => {$(
        impl Lane for $integer {
            const SIZE: usize = size_of::<Self>();

            #[inline(always)]
            fn combine<const ADD: bool>(target: &mut [u8], other: &[u8]) {
                for (target, other) in target.as_chunks_mut().0.iter_mut().zip(other.as_chunks().0) {
                    let (a, b) = (Self::from_le_bytes(*target), Self::from_le_bytes(*other));
                    *target = if ADD { a.wrapping_add(b) } else { a.wrapping_sub(b) }.to_le_bytes();
                }
            }

            fn swap_bytes(samples: &mut [u8]) {
                for sample in samples.as_chunks_mut().0 {
                    *sample = Self::from_le_bytes(*sample).to_be_bytes();
                }
            }
        }
    )*};
}
lanes!(u8, u16, u32, u64);

fn horizontal<L: Lane>(direction: Direction, shape: RowShape, rows: &mut [u8]) {
    for row in rows.chunks_exact_mut(shape.row_bytes) {
        if shape.order == ByteOrder::Big {
            L::swap_bytes(row);
        }
        match direction {
            Direction::Apply => backwards::<L, false>(row, shape.stride * L::SIZE),
            Direction::Undo => running_sum::<L>(row, shape.stride * L::SIZE),
        }
        if shape.order == ByteOrder::Big {
            L::swap_bytes(row);
        }
    }
}

fn float<const SIZE: usize>(direction: Direction, shape: RowShape, rows: &mut [u8]) {
    let mut planes = vec![0; shape.row_bytes];
    let count = shape.row_bytes / SIZE;
    // The most significant bytes come first in either byte order.
    let plane_of = |byte| if shape.order == ByteOrder::Big { byte } else { SIZE - 1 - byte };
    for row in rows.chunks_exact_mut(shape.row_bytes) {
        if direction == Direction::Apply {
            for byte in 0..SIZE {
                let plane = &mut planes[plane_of(byte) * count..][..count];
                plane.iter_mut().zip(row.as_chunks::<SIZE>().0).for_each(|(to, from)| *to = from[byte]);
            }
            row.copy_from_slice(&planes);
            backwards::<u8, false>(row, shape.stride);
        } else {
            planes.copy_from_slice(row);
            running_sum::<u8>(&mut planes, shape.stride);
            let planes: [_; SIZE] = std::array::from_fn(|byte| &planes[plane_of(byte) * count..][..count]);
            for (index, sample) in row.as_chunks_mut::<SIZE>().0[..count].iter_mut().enumerate() {
                *sample = planes.map(|plane| plane[index]);
            }
        }
    }
}

/// Combines the `len` bytes at `at`, at most a block, with those `lag` before them.
#[inline(always)]
fn combine_at<L: Lane, const ADD: bool>(row: &mut [u8], at: usize, len: usize, lag: usize) {
    let mut target = [0; BLOCK];
    let mut other = [0; BLOCK];
    target[..len].copy_from_slice(&row[at..at + len]);
    other[..len].copy_from_slice(&row[at - lag..at - lag + len]);
    L::combine::<ADD>(&mut target, &other);
    row[at..at + len].copy_from_slice(&target[..len]);
}

/// Combines every sample with the old value of the one `lag` bytes before it.
fn backwards<L: Lane, const ADD: bool>(row: &mut [u8], lag: usize) {
    let mut end = row.len();
    while end >= lag + BLOCK {
        end -= BLOCK;
        combine_at::<L, ADD>(row, end, BLOCK, lag);
    }
    if end > lag {
        combine_at::<L, ADD>(row, lag, end - lag, lag);
    }
}

/// Adds to every sample the new value of the one `lag` bytes before it.
fn running_sum<L: Lane>(row: &mut [u8], lag: usize) {
    match lag {
        1 => sum_by_pixels::<L, 1>(row),
        2 => sum_by_pixels::<L, 2>(row),
        3 => sum_by_pixels::<L, 3>(row),
        4 => sum_by_pixels::<L, 4>(row),
        6 => sum_by_pixels::<L, 6>(row),
        8 => sum_by_pixels::<L, 8>(row),
        _ => sum_by_blocks::<L>(row, lag),
    }
}

/// For the usual sizes of a pixel, whose sum stays in registers.
#[inline(never)]
fn sum_by_pixels<L: Lane, const LAG: usize>(row: &mut [u8]) {
    let mut sum = [0; LAG];
    for pixel in row.as_chunks_mut::<LAG>().0 {
        L::combine::<true>(&mut sum, pixel);
        *pixel = sum;
    }
}

fn sum_by_blocks<L: Lane>(row: &mut [u8], mut lag: usize) {
    while !lag.is_multiple_of(BLOCK) {
        backwards::<L, true>(row, lag);
        lag *= 2;
    }
    let mut at = lag;
    while at + BLOCK <= row.len() {
        combine_at::<L, true>(row, at, BLOCK, lag);
        at += BLOCK;
    }
    if at < row.len() {
        combine_at::<L, true>(row, at, row.len() - at, lag);
    }
}
