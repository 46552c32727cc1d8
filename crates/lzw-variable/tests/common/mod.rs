//! Inputs, the weezl oracle and a plain code reader and writer, shared by the tests.
#![allow(dead_code, reason = "each test binary uses a part")]

use lzw_variable::{Dialect, EarlyChange};
use proptest::prelude::*;
use proptest::test_runner::RngSeed;
use weezl::BitOrder;

pub fn seeded(cases: u32) -> ProptestConfig {
    let rng_seed = RngSeed::Fixed(0x12A);
    ProptestConfig { cases, rng_seed, failure_persistence: None, ..ProptestConfig::default() }
}

/// A dialect, spelled out without the crate's help.
#[derive(Clone, Copy, Debug)]
pub struct Spec {
    pub dialect: Dialect,
    pub msb: bool,
    pub early: bool,
    pub bits: u8,
}

pub const TIFF: Spec = Spec { dialect: Dialect::TIFF, msb: true, early: true, bits: 8 };

pub fn gif(bits: u8) -> Spec {
    Spec { dialect: Dialect::gif(bits).unwrap(), msb: false, early: false, bits }
}

pub fn writable() -> Vec<Spec> {
    let pdf = |change, early| Spec { dialect: Dialect::pdf(change), early, ..TIFF };
    let others = [TIFF, pdf(EarlyChange::On, true), pdf(EarlyChange::Off, false)];
    (2..=8).map(gif).chain(others).collect()
}

impl Spec {
    pub fn clear(self) -> u16 {
        1 << self.bits
    }

    fn order(self) -> BitOrder {
        if self.msb { BitOrder::Msb } else { BitOrder::Lsb }
    }

    pub fn weezl_encode(self, symbols: &[u8]) -> Vec<u8> {
        use weezl::encode::Encoder;
        let new = if self.early { Encoder::with_tiff_size_switch } else { Encoder::new };
        new(self.order(), self.bits).encode(symbols).unwrap()
    }

    pub fn weezl_decoder(self) -> weezl::decode::Decoder {
        use weezl::decode::Decoder;
        let new = if self.early { Decoder::with_tiff_size_switch } else { Decoder::new };
        new(self.order(), self.bits)
    }

    pub fn weezl_decode(self, packed: &[u8]) -> Vec<u8> {
        self.weezl_decoder().decode(packed).unwrap()
    }

    pub fn width(self, count: usize) -> usize {
        let largest = usize::from(self.clear()) + 1 + count + usize::from(self.early);
        (usize::from(self.bits) + 1..12).find(|width| largest < 1 << width).unwrap_or(12)
    }

    /// Each code with the width that a decoder expects.
    pub fn widths(self, codes: &[u16]) -> Vec<(u16, usize)> {
        let mut count = 0;
        let sized = codes.iter().map(|&code| {
            let width = self.width(count);
            count = if code == self.clear() { 0 } else { count + 1 };
            (code, width)
        });
        sized.collect()
    }

    pub fn pack(self, codes: &[u16]) -> Vec<u8> {
        self.pack_sized(&self.widths(codes))
    }

    pub fn pack_sized(self, codes: &[(u16, usize)]) -> Vec<u8> {
        let place = |bit: usize, of: usize| if self.msb { of - 1 - bit } else { bit };
        let bits =
            codes.iter().flat_map(|&(code, width)| (0..width).map(move |bit| (code >> place(bit, width)) as u8 & 1));
        let byte = |bits: &[u8]| bits.iter().enumerate().map(|(at, bit)| bit << place(at, 8)).sum();
        bits.collect::<Vec<_>>().chunks(8).map(byte).collect()
    }

    /// The codes up to and including the end code.
    pub fn unpack(self, packed: &[u8]) -> Vec<u16> {
        let place = |bit: usize, of: usize| if self.msb { of - 1 - bit } else { bit };
        let (mut codes, mut at, mut count) = (Vec::new(), 0, 0);
        while codes.last() != Some(&(self.clear() + 1)) {
            let width = self.width(count);
            let bit = |n: usize| u16::from(packed[(at + n) / 8] >> place((at + n) % 8, 8) & 1);
            let code = (0..width).map(|n| bit(n) << place(n, width)).sum();
            count = if code == self.clear() { 0 } else { count + 1 };
            at += width;
            codes.push(code);
        }
        codes
    }
}

pub struct Noise(pub u64);

impl Noise {
    pub fn next(&mut self) -> usize {
        self.0 = self.0.wrapping_mul(6_364_136_223_846_793_005).wrapping_add(1_442_695_040_888_963_407);
        (self.0 >> 33) as usize
    }

    pub fn symbols(&mut self, len: usize, bits: u8) -> Vec<u8> {
        (0..len).map(|_| (self.next() % (1 << bits)) as u8).collect()
    }
}

/// Stretches of noise, of few symbols, of one symbol and of short patterns, as in pictures.
pub fn picture(seed: u64, len: usize, bits: u8) -> Vec<u8> {
    let (mut noise, mut symbols) = (Noise(seed), Vec::new());
    while symbols.len() < len {
        let stretch = 1 + noise.next() % (4 << (noise.next() % 13));
        let period = 1 + noise.next() % 5;
        match noise.next() % 4 {
            0 => symbols.extend(noise.symbols(stretch, bits)),
            1 => symbols.extend(noise.symbols(stretch, 1)),
            2 => symbols.extend(noise.symbols(1, 2).repeat(stretch)),
            _ => symbols.extend(noise.symbols(period, bits).repeat(stretch)),
        }
    }
    symbols.truncate(len);
    symbols
}

pub fn spec_and_picture(max_len: usize) -> impl Strategy<Value = (Spec, Vec<u8>)> {
    let len = prop_oneof![0..100usize, 0..max_len];
    (proptest::sample::select(writable()), any::<u64>(), len)
        .prop_map(|(spec, seed, len)| (spec, picture(seed, len, spec.bits)))
        .no_shrink()
}

pub fn encode(spec: Spec, symbols: &[u8]) -> Vec<u8> {
    let mut packed = Vec::new();
    lzw_variable::Encoder::new(spec.dialect).encode(symbols, &mut packed).unwrap();
    packed
}
