//! `trace image`.

use std::io;
use std::path::{Path, PathBuf};

use clap::Args;
use imgpack_core::reserve;
use imgpack_gif::{Block, Reader};
use imgpack_tiff::Tiff;
use lzw_variable::Dialect;
use lzw_variable::trace::{Event, Step, Trace};
use serde_json::{Value, json};

use super::heatmap::{self, Layout};
use super::text::Lines;
use crate::cli::terminal::{Failure, input_of, refuse_to_replace, write_file};
use crate::{Error, Format, Result};

const EXAMPLES: &str = "\
Examples:
  imgpack trace image logo.gif | less
  imgpack trace image animation.gif --frame 3 --summary
  imgpack trace image scan.tif --page 0 --chunk 2 --heatmap cost.png";

#[derive(Args)]
#[command(after_help = EXAMPLES)]
pub struct Arguments {
    /// A GIF, or a TIFF with LZW
    file: PathBuf,
    /// GIF: the frame, counted from 0
    #[arg(long, value_name = "N", conflicts_with_all = ["page", "chunk"])]
    frame: Option<usize>,
    /// TIFF: the page, counted from 0
    #[arg(long, value_name = "N")]
    page: Option<usize>,
    /// TIFF: the strip or tile, counted from 0
    #[arg(long, value_name = "N")]
    chunk: Option<usize>,
    /// Print a line per dictionary, not per code
    #[arg(long)]
    summary: bool,
    /// Paint each pixel by the bits that it cost; prints the summary
    #[arg(long, value_name = "OUT.png")]
    heatmap: Option<PathBuf>,
    /// Print one JSON object
    #[arg(long)]
    json: bool,
}

struct Stream {
    name: String,
    dialect: Dialect,
    packed: Vec<u8>,
    /// How the symbols lie in the picture. `None` if the page is too damaged to tell.
    layout: Option<Layout>,
}

/// The codes from one clear to the next.
#[derive(Default)]
struct Dictionary {
    bit_offset: u64,
    position: u64,
    codes: u64,
    /// Codes that came while the table was full.
    deferred: u64,
    symbols: u64,
    longest: u16,
    bits: u64,
}

fn invalid(message: impl Into<String>) -> Error {
    Error::invalid(message)
}

fn gif_stream(bytes: &[u8], wanted: usize) -> Result<Stream> {
    let mut reader = Reader::new(bytes)?;
    let mut count = 0;
    while let Some(block) = reader.next() {
        let image = match block? {
            Block::Image(image) => Some(image),
            Block::Tail(tail) => reader.cut_off_frame(&tail),
            Block::Extension(_) => None,
        };
        count += usize::from(image.is_some());
        if let Some(image) = image.filter(|image| image.number == wanted) {
            let width = image.rect.width.into();
            let size = image.min_code_size;
            return Ok(Stream {
                name: format!("frame {wanted}, {width}x{}, minimum code size {size}", image.rect.height),
                dialect: image.dialect().map_err(imgpack_gif::Error::from)?,
                packed: image.lzw(),
                layout: Some(Layout {
                    width,
                    height: image.rect.height.into(),
                    row_symbols: width,
                    rows: Some(image.stored_rows().collect()),
                }),
            });
        }
    }
    Err(invalid(format!("there is no frame {wanted}: it has {count}, numbered from 0")))
}

fn tiff_stream(bytes: &[u8], number: usize, chunk: usize) -> Result<Stream> {
    let tiff = Tiff::open(&bytes)?;
    let missing = || invalid(format!("there is no page {number}: it has {}, numbered from 0", tiff.pages().len()));
    let page = tiff.pages().get(number).ok_or_else(missing)?;
    if page.codec_name() != "LZW" {
        return Err(invalid(format!(
            "page {number} is {}, not LZW; `optimize --codec lzw` recodes it",
            page.codec_name()
        )));
    }
    let packed = tiff.chunk(page, chunk)?;
    let layout = page.raster().ok().map(|raster| {
        let width = raster.tile.map_or(raster.width, |(width, _)| width) as usize;
        Layout { width, height: raster.chunk_rows(chunk) as usize, row_symbols: raster.row_bytes(), rows: None }
    });
    Ok(Stream {
        name: format!("page {number}, strip or tile {chunk} of {}", page.chunk_count()),
        dialect: Dialect::TIFF,
        packed,
        layout,
    })
}

fn open(arguments: &Arguments) -> Result<Stream> {
    let bytes = imgpack_engine::io::read_all(&*input_of(&arguments.file).open()?)?;
    match (Format::detect(&bytes), arguments.page.or(arguments.chunk), arguments.frame) {
        (Some(Format::Gif), None, frame) => gif_stream(&bytes, frame.unwrap_or(0)),
        (Some(Format::Gif), ..) => Err(invalid("it is a GIF; pick a frame with --frame")),
        (Some(Format::Tiff), _, None) => tiff_stream(&bytes, arguments.page.unwrap_or(0), arguments.chunk.unwrap_or(0)),
        (Some(Format::Tiff), ..) => Err(invalid("it is a TIFF; pick a stream with --page and --chunk")),
        _ => Err(invalid("not a GIF or TIFF")),
    }
}

pub fn run(arguments: &Arguments, output: &mut Lines) -> Result<(), Failure> {
    let stream = open(arguments).map_err(|error| Failure::of(&arguments.file, error))?;
    let _memory =
        reserve(stream.memory(arguments)).map_err(|shortage| Failure::of(&arguments.file, shortage.into()))?;
    if let Some(path) = &arguments.heatmap {
        refuse_to_replace(path, &[&arguments.file])?;
        paint(&stream, path, input_of(&arguments.file))?;
    }
    let dictionaries = stream.dictionaries();
    let fault = stream.fault();
    let shows_codes = !arguments.summary && arguments.heatmap.is_none();
    if arguments.json {
        print_json(&stream, shows_codes, &dictionaries, fault.as_deref(), output)?;
    } else {
        output.line(format_args!(
            "{}: {}, {} bytes of LZW",
            arguments.file.display(),
            stream.name,
            stream.packed.len()
        ))?;
        if shows_codes { print_codes(&stream, output) } else { print_dictionaries(&dictionaries, output) }?;
        if fault.is_none() && stream.trace().last().is_none_or(|step| step.event != Event::End) {
            output.line("The stream has no end code.")?;
        }
    }
    fault.map_or(Ok(()), |fault| Err(Failure::Error(format!("{}: {}: {fault}", arguments.file.display(), stream.name))))
}

fn paint(stream: &Stream, path: &Path, source: crate::Input) -> Result<(), Failure> {
    let layout = stream
        .layout
        .as_ref()
        .ok_or_else(|| Failure::Error("the page has no layout that a heat map could show".into()))?;
    let png = heatmap::paint(stream.trace(), layout).map_err(Failure::Error)?;
    write_file(path, &png, &[source])
}

impl Stream {
    fn trace(&self) -> Trace<'_> {
        Trace::new(self.dialect, &self.packed)
    }

    /// About the bytes that tracing the stream takes.
    fn memory(&self, arguments: &Arguments) -> u64 {
        const BYTES_PER_CODE: u64 = 80;
        const BYTES_PER_DICTIONARY: u64 = 1000;
        let per_code = if arguments.json { BYTES_PER_CODE } else { 0 };
        let of_step = |step: Step| per_code + if step.event == Event::Clear { BYTES_PER_DICTIONARY } else { 0 };
        let steps: u64 = self.trace().map(of_step).sum();
        let heatmap = self.layout.as_ref().filter(|_| arguments.heatmap.is_some()).map_or(0, Layout::memory);
        steps + heatmap
    }

    /// What keeps the stream from giving all of its picture.
    fn fault(&self) -> Option<String> {
        let needed = self.layout.as_ref().map(|layout| layout.row_symbols as u64 * layout.height as u64);
        let Some(Step { event, code, bit_offset, width, position, .. }) = self.trace().last() else {
            return needed.filter(|&needed| needed > 0).map(|_| "it has no codes".into());
        };
        let decoded = position + if let Event::Phrase { len, .. } = event { len.into() } else { 0 };
        let of = needed.map(|needed| format!(" of {needed}")).unwrap_or_default();
        match (event, needed) {
            (_, Some(needed)) if decoded >= needed => None,
            (Event::Invalid(_), _) => {
                Some(format!("invalid code {code} at bit {bit_offset}, after {decoded}{of} symbols"))
            }
            (_, Some(_)) => {
                Some(format!("the stream ends at bit {}, after {decoded}{of} symbols", bit_offset + u64::from(width)))
            }
            (_, None) => None,
        }
    }

    fn dictionaries(&self) -> Vec<Dictionary> {
        let mut dictionaries: Vec<Dictionary> = Vec::new();
        for step in self.trace() {
            if dictionaries.last().is_none_or(|last| step.event == Event::Clear && last.codes > 0) {
                dictionaries.push(Dictionary {
                    bit_offset: step.bit_offset,
                    position: step.position,
                    ..Dictionary::default()
                });
            }
            let Some(dictionary) = dictionaries.last_mut() else { continue };
            dictionary.bits += u64::from(step.width);
            if let Event::Phrase { len, entry } = step.event {
                dictionary.deferred += u64::from(entry.is_none() && dictionary.codes > 0);
                dictionary.codes += 1;
                dictionary.symbols += u64::from(len);
                dictionary.longest = dictionary.longest.max(len);
            }
        }
        dictionaries
    }
}

fn print_codes(stream: &Stream, output: &mut Lines) -> io::Result<()> {
    output.line(format_args!(
        "{:>9} {:>5} {:>5} {:>9} {:>6}  {:<20}",
        "bit", "width", "code", "position", "length", "entry added"
    ))?;
    let mut was_growing = false;
    for Step { bit_offset, width, next_width, code, position, event, .. } in stream.trace() {
        let (len, entry) =
            if let Event::Phrase { len, entry } = event { (len.to_string(), entry) } else { (String::new(), None) };
        let note = match event {
            Event::Clear => Some("clear"),
            Event::End => Some("end"),
            Event::Phrase { .. } if entry.is_some_and(|entry| entry.code == code) => Some("KwKwK"),
            Event::Phrase { .. } => {
                (was_growing && entry.is_none()).then_some("the table is full, and its clear deferred")
            }
            _ => Some("INVALID: the stream goes wrong here"),
        };
        was_growing = entry.is_some();
        let notes: Vec<String> = note
            .map(String::from)
            .into_iter()
            .chain((next_width != width).then(|| format!("width becomes {next_width}")))
            .collect();
        let entry =
            entry.map(|entry| format!("{} = ({}, {})", entry.code, entry.prefix, entry.symbol)).unwrap_or_default();
        output.line(format_args!(
            "{bit_offset:>9} {width:>5} {code:>5} {position:>9} {len:>6}  {entry:<20}{}",
            notes.join("; ")
        ))?;
    }
    Ok(())
}

fn print_dictionaries(dictionaries: &[Dictionary], output: &mut Lines) -> io::Result<()> {
    let row = |(number, dictionary): (usize, &Dictionary)| {
        let Dictionary { bit_offset, position, codes, deferred, symbols, longest, bits } = *dictionary;
        let [a, b, c, d, e, f, g, h] =
            [number as u64, bit_offset, position, codes, deferred, symbols, longest.into(), bits]
                .map(|value| value.to_string());
        [a, b, c, d, e, f, g, h, format!("{:.3}", bits as f64 / symbols.max(1) as f64)]
    };
    let heads = ["dictionary", "bit", "position", "codes", "while full", "symbols", "longest", "bits", "bits/symbol"];
    output.table(heads, dictionaries.iter().enumerate().map(row))
}

fn print_json(
    stream: &Stream,
    shows_codes: bool,
    dictionaries: &[Dictionary],
    fault: Option<&str>,
    output: &mut Lines,
) -> io::Result<()> {
    let summary = |&Dictionary { bit_offset, position, codes, deferred, symbols, longest, bits }: &Dictionary| json!({ "bit": bit_offset, "position": position, "codes": codes, "while_full": deferred, "symbols": symbols, "longest": longest, "bits": bits });
    let mut others = json!({ "dictionaries": dictionaries.iter().map(summary).collect::<Vec<_>>(), "fault": fault });
    if !shows_codes {
        return output.line(others);
    }
    others["codes"] = stream.trace().map(|step| step.code).collect();
    output.json(stream.trace().map(step_json), &others)
}

fn step_json(step: Step) -> Value {
    let (event, len, entry) = match step.event {
        Event::Clear => ("clear", None, None),
        Event::End => ("end", None, None),
        Event::Phrase { len, entry } => ("phrase", Some(len), entry),
        _ => ("invalid", None, None),
    };
    let entry = entry.map(|entry| json!({ "code": entry.code, "prefix": entry.prefix, "symbol": entry.symbol }));
    let Step { bit_offset, width, code, position, .. } = step;
    json!({ "bit": bit_offset, "width": width, "code": code, "position": position, "event": event, "length": len, "entry": entry })
}
