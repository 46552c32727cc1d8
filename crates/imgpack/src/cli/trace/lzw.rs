//! `trace lzw`.

use clap::{ArgGroup, Args, ValueEnum};
use lzw_variable::textbook::{Coding, Entry, Error, Lzw, Step, WhenFull};
use serde_json::json;

use super::alphabet::{Alphabet, MAX_SYMBOLS, TextFlags, reserve_for};
use super::text::{Lines, bit_string, parse_bits, ratio};
use crate::cli::terminal::{Failure, counted};

/// Memory for each symbol: a step and an entry of the dictionary.
const BYTES_PER_SYMBOL: u64 = 500;

/// Memory for each decoded symbol, which is in a step's phrase, in its entry, and twice in the dictionary.
const BYTES_PER_DECODED_SYMBOL: u64 = 64;

const EXAMPLES: &str = "\
Examples:
  imgpack trace lzw --text ABABBABCABABBA --alphabet ABC --first-code 1
  imgpack trace lzw --decode '1 2 4 5 2 3 6 10' --alphabet ABC --first-code 1
  imgpack trace lzw notes.txt --width growing --entries 512 --when-full unused";

#[derive(Clone, Copy, ValueEnum)]
enum Policy {
    /// Start again
    Restart,
    /// Go on with the entries that there are
    Freeze,
    /// Free the half that has gone unused the longest
    Unused,
    /// Free the phrases that are prefixes of longer ones
    Prefixes,
}

#[derive(Args)]
#[command(after_help = EXAMPLES, group = ArgGroup::new("input").required(true))]
pub struct Arguments {
    #[command(flatten)]
    text: TextFlags,
    /// Codes to decode, with spaces or commas between them
    #[arg(long, value_name = "CODES", group = "input")]
    decode: Option<String>,
    /// Bits to decode
    #[arg(long, value_name = "BITS", group = "input")]
    decode_bits: Option<String>,
    /// The code of the first symbol
    #[arg(long, value_name = "N", default_value_t = 0)]
    first_code: u32,
    /// How codes are written
    #[arg(long, value_name = "BITS|growing|gamma|delta", default_value = "12", value_parser = coding)]
    width: Coding,
    /// The size of the dictionary [default: what a fixed width can name, or else no limit]
    #[arg(long, value_name = "N")]
    entries: Option<usize>,
    /// What to do when the dictionary is full
    #[arg(long, value_enum, value_name = "POLICY", default_value = "restart")]
    when_full: Policy,
    /// Print one JSON object
    #[arg(long)]
    json: bool,
}

fn coding(text: &str) -> Result<Coding, &'static str> {
    match text {
        "growing" => Ok(Coding::Growing),
        "gamma" => Ok(Coding::Gamma),
        "delta" => Ok(Coding::Delta),
        _ => text.parse().map(Coding::Fixed).or(Err("expected a number of bits, `growing`, `gamma` or `delta`")),
    }
}

fn parse_codes(text: &str) -> Result<Vec<u32>, Failure> {
    let words = text
        .split(|character: char| character.is_whitespace() || ",[]".contains(character))
        .filter(|word| !word.is_empty());
    let code = |(position, word): (usize, &str)| {
        word.parse().map_err(|_| Failure::Error(format!("{word:?} at position {position} is not a code")))
    };
    words.enumerate().map(code).collect()
}

pub fn run(arguments: &Arguments, output: &mut Lines) -> Result<(), Failure> {
    let alphabet = arguments.text.alphabet()?;
    let mut lzw = Lzw::new(alphabet.len());
    lzw.first_code = arguments.first_code;
    lzw.coding = arguments.width;
    lzw.capacity = arguments.entries;
    lzw.limit = MAX_SYMBOLS;
    lzw.when_full = match arguments.when_full {
        Policy::Restart => WhenFull::Restart,
        Policy::Freeze => WhenFull::Freeze,
        Policy::Unused => WhenFull::FreeUnused,
        Policy::Prefixes => WhenFull::FreePrefixes,
    };
    let is_decoding = arguments.decode.is_some() || arguments.decode_bits.is_some();
    let text = arguments.text.symbols(&alphabet)?;
    let given = arguments.decode.as_ref().or(arguments.decode_bits.as_ref()).map_or(0, String::len);
    let _for_steps = reserve_for(text.len() + given, BYTES_PER_SYMBOL)?;
    // A phrase has no more symbols than there are codes up to it, so the output is at most their number squared.
    let _for_phrases = reserve_for(given.saturating_mul(given).min(MAX_SYMBOLS), BYTES_PER_DECODED_SYMBOL)?;
    let steps = match (&arguments.decode, &arguments.decode_bits) {
        (Some(codes), _) => lzw.decode(&parse_codes(codes)?),
        (_, Some(bits)) => lzw.decode_bits(&parse_bits(bits)?),
        (None, None) => lzw.encode(&text),
    };
    let steps = steps.map_err(|error| match error {
        Error::Settings(reason) => Failure::Usage(reason.into()),
        Error::TooLong(_) => Failure::Error(format!("{error}; a trace takes up to {MAX_SYMBOLS} symbols")),
        error => Failure::Error(error.to_string()),
    })?;
    let trace = Traced { alphabet, steps, is_decoding };
    if arguments.json { trace.print_json(output) } else { trace.print(output) }.map_err(Failure::from)
}

struct Traced {
    alphabet: Alphabet,
    steps: Vec<Step>,
    is_decoding: bool,
}

impl Traced {
    fn text(&self) -> Vec<usize> {
        self.steps.iter().flat_map(|step| &step.phrase).copied().collect()
    }

    fn bits(&self) -> String {
        self.steps.iter().map(|step| bit_string(&step.bits)).collect()
    }

    /// The symbol after step `index`.
    fn next(&self, index: usize) -> Option<&[usize]> {
        self.steps.get(index + 1).map(|next| &next.phrase[..1])
    }

    fn row(&self, index: usize, step: &Step) -> [String; 8] {
        let show = |symbols: &[usize]| self.alphabet.show(symbols);
        let as_pair = |entry: &Entry| format!("({}, {})", entry.prefix, show(&entry.phrase[entry.phrase.len() - 1..]));
        let (entry, pair) = step
            .entry
            .as_ref()
            .map(|entry| (format!("{} = {}", entry.code, show(&entry.phrase)), as_pair(entry)))
            .unwrap_or_default();
        let freed = match step.freed.len() {
            0 => None,
            1..=8 => {
                Some(format!("full: frees {}", step.freed.iter().map(u32::to_string).collect::<Vec<_>>().join(" ")))
            }
            count => Some(format!("full: frees {count} entries")),
        };
        let notes: Vec<String> =
            (step.is_kwkwk && self.is_decoding).then(|| "KwKwK".into()).into_iter().chain(freed).collect();
        let number = (index + 1).to_string();
        let code = step.code.to_string();
        let bits = bit_string(&step.bits);
        let phrase = show(&step.phrase);
        if self.is_decoding {
            let previous = index.checked_sub(1).map(|before| show(&self.steps[before].phrase)).unwrap_or_default();
            [number, code, bits, previous, phrase, entry, pair, notes.join("; ")]
        } else {
            [number, phrase, self.next(index).map(show).unwrap_or_default(), code, bits, entry, pair, notes.join("; ")]
        }
    }

    fn print(&self, output: &mut Lines) -> std::io::Result<()> {
        let heads = if self.is_decoding {
            ["step", "code", "bits", "previous", "output", "new entry", "as a pair", ""]
        } else {
            ["step", "phrase", "next", "output", "bits", "new entry", "as a pair", ""]
        };
        output.table(heads, self.steps.iter().enumerate().map(|(index, step)| self.row(index, step)))?;
        output.line("")?;
        let text = self.text();
        let codes = self.steps.len();
        if self.is_decoding {
            output.line(format_args!("text: {}", self.alphabet.spell(&text)))?
        } else {
            output.line(format_args!(
                "codes: {}",
                self.steps.iter().map(|step| step.code.to_string()).collect::<Vec<_>>().join(" ")
            ))?
        }
        output.line(format_args!(
            "{} in {}: {:.2} symbols a code",
            counted(text.len(), "symbol"),
            counted(codes, "code"),
            ratio(text.len(), codes)
        ))?;
        output.totals(text.len() * self.alphabet.bits(), self.bits().len())
    }

    fn print_json(&self, output: &mut Lines) -> std::io::Result<()> {
        let spell = |symbols: &[usize]| self.alphabet.spell(symbols);
        let entry = |entry: &Entry| json!({ "code": entry.code, "phrase": spell(&entry.phrase), "prefix": entry.prefix, "symbol": spell(&entry.phrase[entry.phrase.len() - 1..]) });
        let step = |(index, step): (usize, &Step)| {
            json!({
                "phrase": spell(&step.phrase),
                "next": self.next(index).map(spell),
                "code": step.code,
                "bits": bit_string(&step.bits),
                "entry": step.entry.as_ref().map(entry),
                "kwkwk": step.is_kwkwk,
                "freed": step.freed,
            })
        };
        let text = self.text();
        let bits = self.bits();
        let bits_in = text.len() * self.alphabet.bits();
        let others = json!({
            "codes": self.steps.iter().map(|step| step.code).collect::<Vec<_>>(),
            "text": spell(&text),
            "bits": bits,
            "bits_in": bits_in,
            "bits_out": bits.len(),
            "ratio": ratio(bits_in, bits.len()),
        });
        output.json(self.steps.iter().enumerate().map(step), &others)
    }
}
