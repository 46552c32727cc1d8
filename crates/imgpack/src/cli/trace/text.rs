//! Printing a trace, and the bits and ratios in it.

use std::io::{self, BufWriter, Write};

use serde_json::Value;

use crate::cli::terminal::{Failure, printable};

/// In a table, a longer string of bits is shown by its two ends.
const MOST_BITS_SHOWN: usize = 128;

/// Standard output, buffered, because a trace has a line per code.
pub(super) struct Lines(BufWriter<io::StdoutLock<'static>>);

impl Lines {
    pub(super) fn new() -> Self {
        Self(BufWriter::new(io::stdout().lock()))
    }

    pub(super) fn flush(&mut self) -> io::Result<()> {
        self.0.flush()
    }

    fn part(&mut self, text: impl std::fmt::Display) -> io::Result<()> {
        self.0.write_all(printable(text).as_bytes())
    }

    pub(super) fn line(&mut self, text: impl std::fmt::Display) -> io::Result<()> {
        writeln!(self.0, "{}", printable(text).trim_end())
    }

    /// Columns as wide as their widest cell. The rows are made twice, so that they need not be held.
    pub(super) fn table<const N: usize>(
        &mut self,
        heads: [&str; N],
        rows: impl Iterator<Item = [String; N]> + Clone,
    ) -> io::Result<()> {
        let mut all = std::iter::once(heads.map(String::from)).chain(rows);
        let widen = |widths: [usize; N], row: [String; N]| {
            std::array::from_fn(|column| widths[column].max(row[column].chars().count()))
        };
        let widths = all.clone().fold([0; N], widen);
        all.try_for_each(|row| {
            self.line(row.iter().zip(widths).map(|(cell, width)| format!("{cell:width$}  ")).collect::<String>())
        })
    }

    /// Prints the object `others` with its `steps`, which are written as they come: there may be millions.
    pub(super) fn json(&mut self, steps: impl Iterator<Item = Value>, others: &Value) -> io::Result<()> {
        self.part(r#"{"steps":["#)?;
        for (index, step) in steps.enumerate() {
            self.part(format_args!("{}{step}", if index > 0 { "," } else { "" }))?;
        }
        self.line(format_args!("],{}", &others.to_string()[1..]))
    }

    pub(super) fn totals(&mut self, bits_in: usize, bits_out: usize) -> io::Result<()> {
        self.line(format_args!("bits in: {bits_in}, bits out: {bits_out}, ratio: {:.2}", ratio(bits_in, bits_out)))
    }
}

pub(super) fn ratio(before: usize, after: usize) -> f64 {
    if after == 0 { 1.0 } else { before as f64 / after as f64 }
}

pub(super) fn bit_string(bits: &[bool]) -> String {
    bits.iter().map(|&bit| if bit { '1' } else { '0' }).collect()
}

/// As [`bit_string`], but shortened to its two ends if it is too long for a table.
pub(super) fn shown_bits(bits: &[bool]) -> String {
    match (bits.first_chunk::<12>(), bits.last_chunk::<12>()) {
        (Some(first), Some(last)) if bits.len() > MOST_BITS_SHOWN => {
            format!("{}…{} ({})", bit_string(first), bit_string(last), bits.len())
        }
        _ => bit_string(bits),
    }
}

/// Zeros and ones, with any white space between them.
pub(super) fn parse_bits(text: &str) -> Result<Vec<bool>, Failure> {
    let bit = |(position, character): (usize, char)| match character {
        '0' | '1' => Ok(character == '1'),
        _ => Err(Failure::Error(format!("{character:?} at position {position} is not a bit"))),
    };
    text.chars().filter(|character| !character.is_whitespace()).enumerate().map(bit).collect()
}
