//! The figures of each choice, summed over files.

use std::time::Duration;

use crate::{Choice, Comparison, Measurement};

/// A choice's figures over one file or many.
#[derive(Clone)]
pub(super) struct Figures {
    pub(super) choice: Choice,
    /// How many of the files the choice can hold.
    pub(super) files: usize,
    /// The total size: in this choice for the files that it can hold, and unchanged for the others.
    pub(super) bytes: u64,
    /// The uncompressed bytes of the files that the choice can hold.
    pub(super) sample_bytes: u64,
    pub(super) encode_time: Duration,
    pub(super) decode_time: Duration,
}

impl Figures {
    /// Megabytes of samples a second, encoding and decoding.
    pub(super) fn speeds(&self) -> [f64; 2] {
        [self.encode_time, self.decode_time].map(|time| self.sample_bytes as f64 / 1e6 / time.as_secs_f64().max(1e-9))
    }
}

/// The figures of every choice over some files, the smallest first.
pub(super) struct Totals {
    pub(super) files: usize,
    pub(super) bytes_in: u64,
    pub(super) pixels: u64,
    pub(super) sample_bytes: u64,
    /// The total size with each file in its own best choice, or as it is if that is smaller.
    pub(super) best_bytes: u64,
    pub(super) rows: Vec<Figures>,
}

pub(super) fn measured(comparison: &Comparison) -> impl Iterator<Item = (Choice, &Measurement)> {
    comparison.rows.iter().filter_map(|row| Some((row.choice, row.result.as_ref().ok()?)))
}

impl Totals {
    pub(super) fn of(comparisons: &[Comparison]) -> Self {
        let sum = |of: fn(&Comparison) -> u64| comparisons.iter().map(of).sum::<u64>();
        let bytes_in = sum(|file| file.bytes_in);
        let mut rows = Vec::<Figures>::new();
        for file in comparisons {
            for (choice, measurement) in measured(file) {
                let (encode_time, decode_time) = Default::default();
                let place = rows.iter().position(|row| row.choice == choice).unwrap_or_else(|| {
                    rows.push(Figures { choice, files: 0, bytes: bytes_in, sample_bytes: 0, encode_time, decode_time });
                    rows.len() - 1
                });
                let row = &mut rows[place];
                row.files += 1;
                row.bytes = row.bytes - file.bytes_in + measurement.bytes;
                row.sample_bytes += file.sample_bytes;
                row.encode_time += measurement.encode_time;
                row.decode_time += measurement.decode_time;
            }
        }
        rows.sort_by_key(|row| row.bytes);
        let best_bytes =
            sum(|file| measured(file).map(|(_, measurement)| measurement.bytes).fold(file.bytes_in, u64::min));
        Self {
            files: comparisons.len(),
            bytes_in,
            pixels: sum(|file| file.pixels),
            sample_bytes: sum(|file| file.sample_bytes),
            best_bytes,
            rows,
        }
    }

    pub(super) fn ratio(&self, bytes: u64) -> f64 {
        self.sample_bytes as f64 / bytes as f64
    }

    pub(super) fn bits_per_pixel(&self, bytes: u64) -> f64 {
        8.0 * bytes as f64 / self.pixels as f64
    }
}
