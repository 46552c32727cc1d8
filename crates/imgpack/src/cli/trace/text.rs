//! Printing a trace, and the bits and ratios in it.

use std::io::{self, BufWriter, Write};

use crate::cli::terminal::{Failure, printable};

/// Standard output, buffered, because a trace has a line per code.
pub(super) struct Lines(BufWriter<io::StdoutLock<'static>>);

impl Lines {
    pub(super) fn new() -> Self {
        Self(BufWriter::new(io::stdout().lock()))
    }

    pub(super) fn flush(&mut self) -> io::Result<()> {
        self.0.flush()
    }

    pub(super) fn part(&mut self, text: impl std::fmt::Display) -> io::Result<()> {
        self.0.write_all(printable(text).as_bytes())
    }

    pub(super) fn line(&mut self, text: impl std::fmt::Display) -> io::Result<()> {
        writeln!(self.0, "{}", printable(text).trim_end())
    }

    /// Columns as wide as their widest cell.
    pub(super) fn table<const N: usize>(&mut self, heads: [&str; N], rows: &[[String; N]]) -> io::Result<()> {
        let heads = heads.map(String::from);
        let all = || [&heads].into_iter().chain(rows);
        let widths: [usize; N] =
            std::array::from_fn(|column| all().map(|row| row[column].chars().count()).max().unwrap_or(0));
        all().try_for_each(|row| {
            self.line(row.iter().zip(widths).map(|(cell, width)| format!("{cell:width$}  ")).collect::<String>())
        })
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

/// Zeros and ones, with any white space between them.
pub(super) fn parse_bits(text: &str) -> Result<Vec<bool>, Failure> {
    let bit = |(position, character): (usize, char)| match character {
        '0' | '1' => Ok(character == '1'),
        _ => Err(Failure::Error(format!("{character:?} at position {position} is not a bit"))),
    };
    text.chars().filter(|character| !character.is_whitespace()).enumerate().map(bit).collect()
}
