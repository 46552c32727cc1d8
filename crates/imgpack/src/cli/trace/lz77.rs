//! `trace lz77`.

use clap::{ArgGroup, Args};
use lz77::textbook::{Lz77, Phrase, Step};
use serde_json::json;

use super::alphabet::{MAX_SYMBOLS, TextFlags};
use super::text::{Lines, bit_string, parse_bits, ratio};
use crate::cli::terminal::Failure;

const EXAMPLES: &str = "\
Examples:
  imgpack trace lz77 --text 001010010000011011011000 --alphabet 01 --window 8
  imgpack trace lz77 --decode '00101001 011010 010' --alphabet 01 --window 8";

#[derive(Args)]
#[command(after_help = EXAMPLES, group = ArgGroup::new("input").required(true))]
pub struct Arguments {
    #[command(flatten)]
    text: TextFlags,
    /// Bits to decode
    #[arg(long, value_name = "BITS", group = "input")]
    decode: Option<String>,
    /// Symbols in the window: a power of two
    #[arg(long, value_name = "N", default_value_t = 8)]
    window: usize,
    /// Print one JSON object
    #[arg(long)]
    json: bool,
}

/// `L` and `m`. A symbol that the window lacks has length 0, and its number for `m`.
fn pair(step: &Step) -> Option<[usize; 2]> {
    match step.phrase {
        Phrase::Window => None,
        Phrase::Copy { len, m } => Some([len, m]),
        Phrase::Raw(symbol) => Some([0, symbol]),
    }
}

pub fn run(arguments: &Arguments, output: &mut Lines) -> Result<(), Failure> {
    let alphabet = arguments.text.alphabet()?;
    let coder = Lz77::new(alphabet.len(), arguments.window).map_err(|error| Failure::Usage(error.to_string()))?;
    let traced = match &arguments.decode {
        Some(bits) => coder.decode(&parse_bits(bits)?, MAX_SYMBOLS),
        None => {
            let text = arguments.text.symbols(&alphabet)?;
            coder.encode(&text).map(|steps| (steps, text))
        }
    };
    let (steps, text) = traced.map_err(|error| Failure::Error(error.to_string()))?;
    let bits: String = steps.iter().map(|step| bit_string(&step.bits)).collect();
    let bits_in = text.len() * coder.symbol_bits();
    let window = |step: &Step| &text[step.range.start.saturating_sub(arguments.window)..step.range.start];
    let copy = |step: &Step| pair(step).filter(|[len, _]| *len > 0);

    if arguments.json {
        let step = |step: &Step| {
            json!({
                "window": alphabet.spell(window(step)),
                "phrase": alphabet.spell(&text[step.range.clone()]),
                "L": copy(step).map(|[len, _]| len),
                "m": copy(step).map(|[_, m]| m),
                "bits": bit_string(&step.bits),
            })
        };
        return Ok(output.line(json!({
            "steps": steps.iter().map(step).collect::<Vec<_>>(),
            "phrases": steps.iter().filter_map(pair).collect::<Vec<_>>(),
            "bits": bits,
            "text": alphabet.spell(&text),
            "bits_in": bits_in,
            "bits_out": bits.len(),
            "ratio": ratio(bits_in, bits.len()),
        }))?);
    }

    let row = |(index, step): (usize, &Step)| {
        let (split, note) = match step.phrase {
            Phrase::Window => (0, "the first window, as it is"),
            Phrase::Copy { .. } => (step.bits.len() - coder.position_bits(), ""),
            Phrase::Raw(_) => (2, "not in the window"),
        };
        let code = format!("{} {}", bit_string(&step.bits[..split]), bit_string(&step.bits[split..]));
        let [len, m] = copy(step).map(|pair| pair.map(|number| number.to_string())).unwrap_or_default();
        [
            index.to_string(),
            alphabet.show(window(step)),
            alphabet.show(&text[step.range.clone()]),
            len,
            m,
            code.trim().into(),
            note.into(),
        ]
    };
    output.table(
        ["step", "window", "phrase", "L", "m", "bits", ""],
        &steps.iter().enumerate().map(row).collect::<Vec<_>>(),
    )?;
    output.line("")?;
    match arguments.decode {
        Some(_) => output.line(format_args!("text: {}", alphabet.spell(&text)))?,
        None => output.line(format_args!("bits: {bits}"))?,
    }
    Ok(output.totals(bits_in, bits.len())?)
}
