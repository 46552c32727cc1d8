//! Codes as bits: fixed and growing widths, and the Elias codes.

use alloc::vec::Vec;

use super::{Coding, Lzw};

/// How many binary digits a number has. Zero has one.
fn digit_count(number: u64) -> u32 {
    number.max(1).ilog2() + 1
}

/// The last `count` binary digits of a number.
fn digits(number: u64, count: u32) -> impl Iterator<Item = bool> {
    (0..count).rev().map(move |place| number >> place & 1 == 1)
}

/// The number's digits, after one zero fewer than there are of them.
fn gamma(number: u64) -> impl Iterator<Item = bool> {
    digits(0, digit_count(number) - 1).chain(digits(number, digit_count(number)))
}

/// Appends `count` more digits to `number`. A number too large for any code stays too large.
fn read_digits(bits: &mut &[bool], count: u64, number: u64) -> Option<u64> {
    let taken = bits.split_off(..usize::try_from(count).ok()?)?;
    Some(taken.iter().fold(number, |number, &bit| number.saturating_mul(2) | u64::from(bit)))
}

fn read_gamma(bits: &mut &[bool]) -> Option<u64> {
    let zeros = bits.iter().position(|&bit| bit)?;
    read_digits(bits, 2 * zeros as u64 + 1, 0)
}

impl Lzw {
    fn elias_offset(&self) -> u64 {
        (self.first_code == 0).into()
    }

    pub(super) fn write(&self, code: u32, highest_code: u32) -> Vec<bool> {
        let number = u64::from(code) + self.elias_offset();
        match self.coding {
            Coding::Fixed(width) => digits(code.into(), width).collect(),
            Coding::Growing => digits(code.into(), digit_count(highest_code.into())).collect(),
            Coding::Gamma => gamma(number).collect(),
            // The count of digits in gamma, and then the digits but for the leading one.
            Coding::Delta => gamma(digit_count(number).into()).chain(digits(number, digit_count(number) - 1)).collect(),
        }
    }

    /// Takes a code from the front of `bits`. `None` if they end inside it.
    pub(super) fn read(&self, bits: &mut &[bool], highest_code: u32) -> Option<u64> {
        match self.coding {
            Coding::Fixed(width) => read_digits(bits, width.into(), 0),
            Coding::Growing => read_digits(bits, digit_count(highest_code.into()).into(), 0),
            Coding::Gamma => Some(read_gamma(bits)? - self.elias_offset()),
            Coding::Delta => {
                let count = read_gamma(bits)?;
                Some(read_digits(bits, count - 1, 1)? - self.elias_offset())
            }
        }
    }
}
