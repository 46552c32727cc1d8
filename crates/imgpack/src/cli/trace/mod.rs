//! `trace`: the dictionary, step by step.

mod alphabet;
mod heatmap;
mod image;
mod lz77;
mod lzw;

use std::io::{self, BufWriter, Write};

use clap::Subcommand;

use crate::terminal::{Failure, printable};

#[derive(Subcommand)]
pub enum Command {
    /// Textbook LZW, on text or a file
    Lzw(lzw::Arguments),
    /// Textbook sliding-window LZ77, on text or a file
    Lz77(lz77::Arguments),
    /// The real LZW stream of a GIF frame, or of a TIFF strip or tile
    Image(image::Arguments),
}

pub fn run(command: &Command) -> Result<(), Failure> {
    let mut output = Lines(BufWriter::new(io::stdout().lock()));
    let result = match command {
        Command::Lzw(arguments) => lzw::run(arguments, &mut output),
        Command::Lz77(arguments) => lz77::run(arguments, &mut output),
        Command::Image(arguments) => image::run(arguments, &mut output),
    };
    result.and(output.0.flush().map_err(Failure::from))
}

/// Standard output, buffered, because a trace has a line per code.
struct Lines(BufWriter<io::StdoutLock<'static>>);

impl Lines {
    fn part(&mut self, text: impl std::fmt::Display) -> io::Result<()> {
        self.0.write_all(printable(text).as_bytes())
    }

    fn line(&mut self, text: impl std::fmt::Display) -> io::Result<()> {
        writeln!(self.0, "{}", printable(text).trim_end())
    }

    /// Columns as wide as their widest cell.
    fn table<const N: usize>(&mut self, heads: [&str; N], rows: &[[String; N]]) -> io::Result<()> {
        let heads = heads.map(String::from);
        let all = || [&heads].into_iter().chain(rows);
        let widths: [usize; N] =
            std::array::from_fn(|column| all().map(|row| row[column].chars().count()).max().unwrap_or(0));
        all().try_for_each(|row| {
            self.line(row.iter().zip(widths).map(|(cell, width)| format!("{cell:width$}  ")).collect::<String>())
        })
    }

    fn totals(&mut self, bits_in: usize, bits_out: usize) -> io::Result<()> {
        self.line(format_args!("bits in: {bits_in}, bits out: {bits_out}, ratio: {:.2}", ratio(bits_in, bits_out)))
    }
}

fn ratio(before: usize, after: usize) -> f64 {
    if after == 0 { 1.0 } else { before as f64 / after as f64 }
}

fn bit_string(bits: &[bool]) -> String {
    bits.iter().map(|&bit| if bit { '1' } else { '0' }).collect()
}

/// Zeros and ones, with any white space between them.
fn parse_bits(text: &str) -> Result<Vec<bool>, Failure> {
    let bit = |(position, character): (usize, char)| match character {
        '0' | '1' => Ok(character == '1'),
        _ => Err(Failure::Error(format!("{character:?} at position {position} is not a bit"))),
    };
    text.chars().filter(|character| !character.is_whitespace()).enumerate().map(bit).collect()
}
