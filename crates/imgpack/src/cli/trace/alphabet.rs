//! Text to symbol numbers and back.

use std::io::Read;
use std::path::PathBuf;

use clap::Args;
use imgpack_core::{Reservation, reserve};

use crate::cli::terminal::{Failure, input_of, spelled_bytes};

/// The textbook coders keep every step, and a longer table teaches nothing more.
pub const MAX_SYMBOLS: usize = 1 << 20;

/// Phrases longer than this are shown by their two ends.
const LONGEST_SHOWN: usize = 40;

#[derive(Args)]
pub struct TextFlags {
    /// A file to encode, or - for standard input
    #[arg(group = "input")]
    file: Option<PathBuf>,
    /// The text to encode
    #[arg(long, group = "input", allow_hyphen_values = true)]
    text: Option<String>,
    /// The symbols, in the order of their codes [default: the 256 bytes]
    #[arg(long, value_name = "CHARACTERS", allow_hyphen_values = true)]
    alphabet: Option<String>,
}

pub enum Alphabet {
    Bytes,
    Characters(Vec<char>),
}

impl TextFlags {
    pub fn alphabet(&self) -> Result<Alphabet, Failure> {
        let Some(text) = &self.alphabet else { return Ok(Alphabet::Bytes) };
        let characters: Vec<char> = text.chars().collect();
        match characters.iter().enumerate().find(|&(index, character)| characters[..index].contains(character)) {
            Some((_, twice)) => Err(Failure::Usage(format!("the alphabet has {twice:?} twice"))),
            None => Ok(Alphabet::Characters(characters)),
        }
    }

    pub fn symbols(&self, alphabet: &Alphabet) -> Result<Vec<usize>, Failure> {
        let mut bytes = self.text.clone().unwrap_or_default().into_bytes();
        if let Some(path) = &self.file {
            let file = input_of(path).path().map_or_else(crate::input::standard_input, std::fs::File::open);
            let read = file.and_then(|file| file.take(MAX_SYMBOLS as u64 + 1).read_to_end(&mut bytes));
            if read.map_err(|error| Failure::of(path, crate::Error::Read(error)))? > MAX_SYMBOLS {
                return Err(Failure::Error(format!(
                    "{}: a trace takes up to 1 MiB; give it the start of the file",
                    path.display()
                )));
            }
        }
        let Alphabet::Characters(characters) = alphabet else {
            return Ok(bytes.into_iter().map(usize::from).collect());
        };
        let not_utf8 = |error: std::str::Utf8Error| {
            Failure::Error(format!(
                "the text is not UTF-8 at byte {}; without --alphabet it is taken as bytes",
                error.valid_up_to()
            ))
        };
        let mut text = str::from_utf8(&bytes).map_err(not_utf8)?;
        if self.file.is_some() {
            // Editors put these around a file's text.
            let is_wrapping =
                |character| matches!(character, '\u{FEFF}' | '\r' | '\n') && !characters.contains(&character);
            text = text.trim_matches(is_wrapping);
        }
        let number = |(position, character): (usize, char)| {
            let missing = || Failure::Error(format!("{character:?} at position {position} is not in the alphabet"));
            characters.iter().position(|&known| known == character).ok_or_else(missing)
        };
        text.chars().enumerate().map(number).collect()
    }
}

/// Sets the memory aside for tracing so many `symbols`.
pub fn reserve_for(symbols: usize, bytes_per_symbol: u64) -> Result<Reservation, Failure> {
    reserve(symbols as u64 * bytes_per_symbol)
        .map_err(|shortage| Failure::Error(format!("cannot trace it: {shortage}")))
}

impl Alphabet {
    pub fn len(&self) -> usize {
        match self {
            Self::Bytes => 256,
            Self::Characters(characters) => characters.len(),
        }
    }

    /// The bits that a symbol takes uncompressed.
    pub fn bits(&self) -> usize {
        self.len().max(2).next_power_of_two().ilog2() as usize
    }

    /// The symbols as text. Bytes that are not UTF-8 become `\xNN`.
    pub fn spell(&self, symbols: &[usize]) -> String {
        match self {
            Self::Characters(characters) => symbols.iter().map(|&symbol| characters[symbol]).collect(),
            Self::Bytes => spelled_bytes(&symbols.iter().map(|&symbol| symbol as u8).collect::<Vec<_>>()),
        }
    }

    /// The symbols for a table: spaces and control characters visible, a long phrase shortened.
    pub fn show(&self, symbols: &[usize]) -> String {
        if symbols.len() > LONGEST_SHOWN {
            return format!(
                "{}…{} ({})",
                self.show(&symbols[..12]),
                self.show(&symbols[symbols.len() - 12..]),
                symbols.len()
            );
        }
        let visible = |character: char| match character {
            ' ' => "␣".into(),
            _ if character.is_ascii_control() => [character as u8].escape_ascii().to_string(),
            _ => character.to_string(),
        };
        self.spell(symbols).chars().map(visible).collect()
    }
}
