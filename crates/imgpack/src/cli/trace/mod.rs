//! `trace`: the dictionary, step by step.

mod alphabet;
mod heatmap;
mod image;
mod lz77;
mod lzw;
mod text;

use clap::Subcommand;
use text::Lines;

use crate::cli::terminal::Failure;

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
    let mut output = Lines::new();
    let result = match command {
        Command::Lzw(arguments) => lzw::run(arguments, &mut output),
        Command::Lz77(arguments) => lz77::run(arguments, &mut output),
        Command::Image(arguments) => image::run(arguments, &mut output),
    };
    result.and(output.flush().map_err(Failure::from))
}
