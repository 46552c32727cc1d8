//! Little-endian samples of whole bytes, of any type, as numbers.

use imgpack_tiff::SampleFormat;

pub(crate) fn number_of(sample: &[u8], format: SampleFormat) -> f64 {
    let raw = sample.iter().rev().fold(0, |raw, &byte| raw << 8 | u64::from(byte));
    match (format, 8 * sample.len()) {
        (SampleFormat::Float, 16) => half::f16::from_bits(raw as u16).into(),
        (SampleFormat::Float, 32) => f32::from_bits(raw as u32).into(),
        (SampleFormat::Float, _) => f64::from_bits(raw),
        (SampleFormat::Signed, bits) => ((raw << (64 - bits)) as i64 >> (64 - bits)) as f64,
        _ => raw as f64,
    }
}

/// Stores the nearest value that the `sample` can hold.
pub(crate) fn put_number(number: f64, format: SampleFormat, sample: &mut [u8]) {
    let unused = 64 - 8 * sample.len();
    let raw = match (format, 8 * sample.len()) {
        (SampleFormat::Float, 16) => half::f16::from_f64(number).to_bits().into(),
        (SampleFormat::Float, 32) => (number as f32).to_bits().into(),
        (SampleFormat::Float, _) => number.to_bits(),
        (SampleFormat::Signed, _) => (number.round() as i64).clamp(i64::MIN >> unused, i64::MAX >> unused) as u64,
        _ => (number.round() as u64).min(u64::MAX >> unused),
    };
    sample.copy_from_slice(&raw.to_le_bytes()[..sample.len()]);
}
