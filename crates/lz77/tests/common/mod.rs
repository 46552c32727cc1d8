//! Seeded inputs, shared by the tests.
#![allow(dead_code, reason = "each test binary uses a part")]

use proptest::prelude::*;
use proptest::test_runner::RngSeed;

pub fn seeded(cases: u32) -> ProptestConfig {
    ProptestConfig { rng_seed: RngSeed::Fixed(77), failure_persistence: None, ..ProptestConfig::with_cases(cases) }
}

pub fn numbers(seed: u64) -> impl FnMut() -> usize {
    let mut state = seed;
    move || {
        state = (state ^ state >> 31).wrapping_mul(0xBF58_476D_1CE4_E5B9).wrapping_add(0x9E37_79B9);
        (state >> 35) as usize
    }
}

/// Noise of varying depth, runs, and copies from near and far.
pub fn mixture(seed: u64, len: usize) -> Vec<u8> {
    let (mut next, mut bytes) = (numbers(seed), Vec::new());
    while bytes.len() < len {
        let (stretch, depth) = (1 + next() % (2 << (next() % 13)), 1 + next() % 8);
        let distance = 1 + next() % (1 << (next() % 17));
        match next() % 3 {
            0 if distance <= bytes.len() => (0..stretch).for_each(|_| bytes.push(bytes[bytes.len() - distance])),
            _ => bytes.extend((0..stretch).map(|_| (next() % (1 << depth)) as u8)),
        }
    }
    bytes.truncate(len);
    bytes
}
