//! `trace lz77`.

use clap::{ArgGroup, Args};
use lz77::textbook::{Lz77, Phrase, Step};
use serde_json::json;

use super::alphabet::{MAX_SYMBOLS, TextFlags, reserve_for};
use super::text::{Lines, bit_string, parse_bits, ratio, shown_bits};
use crate::cli::terminal::Failure;

/// Bounds the time of a trace: each symbol after the first window may be compared with a whole window.
const MOST_COMPARISONS: u64 = 1 << 35;

/// Bounds the size of the JSON, which has the window of every step.
const MOST_SYMBOLS_IN_JSON: u64 = 1 << 28;

/// Memory for each symbol: its place in the text, a step, and the step's pair in the JSON.
const BYTES_PER_SYMBOL: u64 = 500;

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

/// The textbook's length `L` and position `m`. A symbol that the window lacks has length 0, and its number for `m`.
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
            if text.len().saturating_sub(arguments.window) as u64 * arguments.window as u64 > MOST_COMPARISONS {
                let most = MOST_COMPARISONS / arguments.window as u64;
                return Err(Failure::Error(format!(
                    "with a window of {}, a trace takes up to {most} symbols after it; give it a smaller window or less text",
                    arguments.window
                )));
            }
            drop(reserve_for(text.len(), BYTES_PER_SYMBOL)?);
            coder.encode(&text).map(|steps| (steps, text))
        }
    };
    let (steps, text) = traced.map_err(|error| Failure::Error(error.to_string()))?;
    let bits: String = steps.iter().map(|step| bit_string(&step.bits)).collect();
    let bits_in = text.len() * coder.symbol_bits();
    let window = |step: &Step| &text[step.range.start.saturating_sub(arguments.window)..step.range.start];
    let copy = |step: &Step| pair(step).filter(|[len, _]| *len > 0);

    if arguments.json {
        if steps.iter().map(|step| window(step).len() as u64).sum::<u64>() > MOST_SYMBOLS_IN_JSON {
            return Err(Failure::Error(format!(
                "the JSON takes up to {MOST_SYMBOLS_IN_JSON} symbols in the windows of all steps; \
                 leave out --json, or give it a smaller window or less text"
            )));
        }
        let step = |step: &Step| {
            json!({
                "window": alphabet.spell(window(step)),
                "phrase": alphabet.spell(&text[step.range.clone()]),
                "L": copy(step).map(|[len, _]| len),
                "m": copy(step).map(|[_, m]| m),
                "bits": bit_string(&step.bits),
            })
        };
        let others = json!({
            "phrases": steps.iter().filter_map(pair).collect::<Vec<_>>(),
            "bits": bits,
            "text": alphabet.spell(&text),
            "bits_in": bits_in,
            "bits_out": bits.len(),
            "ratio": ratio(bits_in, bits.len()),
        });
        return Ok(output.json(steps.iter().map(step), &others)?);
    }

    let row = |(index, step): (usize, &Step)| {
        let (split, note) = match step.phrase {
            Phrase::Window => (0, "the first window, as it is"),
            Phrase::Copy { .. } => (step.bits.len() - coder.position_bits(), ""),
            Phrase::Raw(_) => (2, "not in the window"),
        };
        let code = format!("{} {}", bit_string(&step.bits[..split]), shown_bits(&step.bits[split..]));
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
    output.table(["step", "window", "phrase", "L", "m", "bits", ""], steps.iter().enumerate().map(row))?;
    output.line("")?;
    match arguments.decode {
        Some(_) => output.line(format_args!("text: {}", alphabet.spell(&text)))?,
        None => output.line(format_args!("bits: {bits}"))?,
    }
    Ok(output.totals(bits_in, bits.len())?)
}
