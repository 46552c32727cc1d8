//! Hashing and comparing the first bytes at a position.

use core::array::from_fn;

use wide::u8x16;

use super::MOST_CANDIDATES;
use crate::finder::{Hasher, WORD};

/// The bytes that are compared at once where there are three candidates. With fewer, matches are shorter, and a word is
/// compared, which is quicker. Only the last candidate is measured further.
pub(crate) const PREFIX: usize = 16;

/// Hashes the first bytes of a prefix.
#[derive(Clone, Copy)]
pub(super) struct PrefixHasher {
    word: Hasher,
    /// The bits of the second word that count.
    mask: u64,
}

impl PrefixHasher {
    pub(super) fn new(bytes: usize) -> Self {
        let unused = PREFIX - bytes.clamp(WORD, PREFIX);
        Self { word: Hasher::new(bytes), mask: u64::MAX.unbounded_shr(8 * unused as u32) }
    }
}

#[inline(always)]
pub(super) fn hashes<const N: usize>(hashers: [PrefixHasher; N], prefix: &[u8; PREFIX]) -> [usize; N] {
    let prefix = u128::from_le_bytes(*prefix);
    from_fn(|which| {
        let PrefixHasher { word, mask } = hashers[which];
        let second = if N == MOST_CANDIDATES && which > 0 { (prefix >> 64) as u64 & mask } else { 0 };
        // One byte of a pair tells little, so the telling bytes of the second word are laid over the others of the first.
        word.hash(prefix as u64 ^ second.rotate_left(8))
    })
}

/// How far two prefixes agree, where there are `N` candidates.
pub(super) struct Agreement {
    /// In bytes of a prefix, or in bits of a word, whose last bit is made to differ to spare a test for zero.
    pub(super) len: usize,
    /// Whether all that was compared agrees.
    pub(super) is_whole: bool,
}

#[inline(always)]
pub(super) fn agreement<const N: usize>(ours: &[u8; PREFIX], theirs: &[u8; PREFIX]) -> Agreement {
    if N == MOST_CANDIDATES {
        let same = u8x16::from(*ours).simd_eq(u8x16::from(*theirs)).to_bitmask() as u16;
        Agreement { len: u32::from(same).trailing_ones() as usize, is_whole: same == u16::MAX }
    } else {
        let difference = (u128::from_le_bytes(*ours) ^ u128::from_le_bytes(*theirs)) as u64;
        Agreement { len: (difference | 1 << 63).trailing_zeros() as usize, is_whole: difference == 0 }
    }
}

/// What a position of `UNIT` bytes adds to the length of an [`Agreement`].
pub(super) const fn agreement_per_position<const UNIT: usize, const N: usize>() -> usize {
    if N == MOST_CANDIDATES { UNIT } else { 8 * UNIT }
}
