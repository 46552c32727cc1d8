//! `stream`: bare codec streams, in bounded memory.

use std::io::{self, BufRead, BufReader, IsTerminal, Read, Write};

use clap::{Args, ValueEnum};
use lz77::deflate::{Compressor, StreamCompressor, Wrapper};
use lzw_variable::io::DecodeReader;
use lzw_variable::{Dialect, EarlyChange, Stop, StreamEncoder, compress};
use zlib_rs::{Inflate, InflateFlush, Status};

use crate::cli::flags::LevelFlag;
use crate::cli::terminal::{Failure, to_stderr};

const BUFFER: usize = 128 << 10;

const EXAMPLES: &str = "\
Examples:
  imgpack stream encode --format gzip -O3 < data > data.gz
  imgpack stream decode --format compress < old.Z > old
  imgpack stream decode --format pdf --max-size 50M < object.bin
  imgpack stream encode --format gif --code-size 4 < indexes > frame.lzw";

#[derive(Clone, Copy, PartialEq, Eq, ValueEnum)]
enum Direction {
    Encode,
    Decode,
}

#[derive(Clone, Copy, PartialEq, Eq, ValueEnum)]
enum Format {
    /// GIF's LZW, without sub-blocks
    Gif,
    /// TIFF's LZW
    Tiff,
    /// PDF's LZWDecode
    Pdf,
    /// Unix .Z; it has one level
    Compress,
    /// Bare DEFLATE
    Deflate,
    Zlib,
    Gzip,
}

#[derive(Args)]
#[command(after_help = EXAMPLES)]
pub struct Arguments {
    #[arg(value_enum)]
    direction: Direction,
    #[arg(long, value_enum, value_name = "NAME")]
    format: Format,
    /// 1 is the fastest, 3 the smallest [default: 1 for LZW, 2 for DEFLATE]
    #[arg(short = 'O', long, value_name = "1|2|3", overrides_with = "level")]
    #[arg(value_parser = clap::value_parser!(u8).range(1..=3))]
    level: Option<u8>,
    /// gif: the minimum code size [default: 8]
    #[arg(long, alias = "min-code-size", value_name = "BITS", value_parser = clap::value_parser!(u8).range(1..=11))]
    code_size: Option<u8>,
    /// pdf: the EarlyChange parameter [default: 1]
    #[arg(long, value_name = "0|1", value_parser = clap::value_parser!(u8).range(0..=1))]
    early_change: Option<u8>,
    /// compress: the widest code to write [default: 16]
    #[arg(short, long, value_name = "BITS", value_parser = clap::value_parser!(u8).range(9..=16))]
    bits: Option<u8>,
    /// Fail rather than decode more than this many bytes; K, M and G are powers of 1024
    #[arg(long, value_name = "BYTES", value_parser = byte_count)]
    max_size: Option<u64>,
}

fn byte_count(text: &str) -> Result<u64, &'static str> {
    let text = text.to_ascii_uppercase();
    let count = |(suffix, shift): (&str, u32)| text.strip_suffix(suffix)?.parse::<u64>().ok()?.checked_mul(1 << shift);
    [("", 0), ("K", 10), ("M", 20), ("G", 30)]
        .into_iter()
        .find_map(count)
        .ok_or("expected a number of bytes, such as 4096 or 50M")
}

enum Codec {
    Lzw(Dialect),
    Compress,
    Deflate(Wrapper),
}

fn failed(error: impl std::fmt::Display) -> Failure {
    Failure::Error(format!("standard input: {error}"))
}

impl Arguments {
    fn codec(&self) -> Result<Codec, Failure> {
        let misplaced = [
            (self.code_size.is_some() && self.format != Format::Gif, "--code-size is for --format gif"),
            (self.early_change.is_some() && self.format != Format::Pdf, "--early-change is for --format pdf"),
            (self.bits.is_some() && self.format != Format::Compress, "--bits is for --format compress"),
            (self.max_size.is_some() && self.direction == Direction::Encode, "--max-size is for decoding"),
            (
                self.code_size.is_some_and(|size| !(2..=8).contains(&size)) && self.direction == Direction::Encode,
                "--code-size must be 2 to 8 for encoding",
            ),
        ];
        if let Some((_, message)) = misplaced.into_iter().find(|(is_misplaced, _)| *is_misplaced) {
            return Err(Failure::Usage(message.into()));
        }
        Ok(match self.format {
            Format::Gif => Codec::Lzw(
                Dialect::gif(self.code_size.unwrap_or(8)).map_err(|error| Failure::Usage(error.to_string()))?,
            ),
            Format::Tiff => Codec::Lzw(Dialect::TIFF),
            Format::Pdf => {
                Codec::Lzw(Dialect::pdf(if self.early_change == Some(0) { EarlyChange::Off } else { EarlyChange::On }))
            }
            Format::Compress => Codec::Compress,
            Format::Deflate => Codec::Deflate(Wrapper::Raw),
            Format::Zlib => Codec::Deflate(Wrapper::Zlib),
            Format::Gzip => Codec::Deflate(Wrapper::Gzip),
        })
    }
}

pub fn run(arguments: &Arguments) -> Result<(), Failure> {
    let codec = arguments.codec()?;
    if arguments.direction == Direction::Encode && io::stdout().is_terminal() {
        return Err(Failure::Usage("compressed data is not written to a terminal; redirect it to a file".into()));
    }
    let mut input = BufReader::with_capacity(BUFFER, io::stdin().lock());
    let mut output = Capped { inner: io::stdout().lock(), limit: arguments.max_size.unwrap_or(u64::MAX), written: 0 };
    let result = match (arguments.direction, codec) {
        (Direction::Encode, codec) => encode(codec, arguments, &mut input, &mut output),
        (Direction::Decode, Codec::Lzw(dialect)) => decode_lzw(dialect, &mut input, &mut output),
        (Direction::Decode, Codec::Compress) => decode_compress(&mut input, &mut output),
        (Direction::Decode, Codec::Deflate(wrapper)) => inflate(wrapper, &mut input, &mut output),
    };
    result.and(output.inner.flush().map_err(Failure::from))
}

struct Capped {
    inner: io::StdoutLock<'static>,
    limit: u64,
    written: u64,
}

impl Capped {
    fn put(&mut self, bytes: &[u8]) -> Result<(), Failure> {
        let allowed = (self.limit - self.written).min(bytes.len() as u64) as usize;
        self.inner.write_all(&bytes[..allowed])?;
        self.written += allowed as u64;
        if allowed < bytes.len() {
            return Err(failed(format!("it decodes to more than --max-size {}; the output stops there", self.limit)));
        }
        Ok(())
    }
}

/// Takes a piece of input, and appends the output that is ready.
type Step<'a> = &'a mut dyn FnMut(&[u8], &mut Vec<u8>) -> Result<(), Failure>;

fn encode(codec: Codec, arguments: &Arguments, input: &mut impl BufRead, output: &mut Capped) -> Result<(), Failure> {
    let level_or = |usual| LevelFlag { number: arguments.level.unwrap_or(usual) }.level();
    let mut packed = Vec::new();
    let mut feed = |take: Step| {
        let mut ready = Vec::new();
        while let piece @ [_, ..] = input.fill_buf().map_err(failed)? {
            let len = piece.len();
            take(piece, &mut ready)?;
            input.consume(len);
            output.put(&ready)?;
            ready.clear();
        }
        Ok::<(), Failure>(())
    };
    match codec {
        Codec::Lzw(dialect) => {
            let mut encoder = StreamEncoder::with_effort(dialect, level_or(1).lzw_effort());
            feed(&mut |piece, ready| encoder.encode(piece, ready).map_err(failed))?;
            encoder.finish(&mut packed).map_err(failed)?;
        }
        Codec::Compress => {
            let mut encoder = compress::Encoder::new(arguments.bits.unwrap_or(16)).map_err(failed)?;
            feed(&mut |piece, ready| {
                encoder.encode(piece, ready);
                Ok(())
            })?;
            encoder.finish(&mut packed);
        }
        Codec::Deflate(wrapper) => {
            let mut compressor = StreamCompressor::new(Compressor::new(level_or(2).deflate_level()), wrapper);
            feed(&mut |piece, ready| {
                compressor.compress(piece, ready);
                Ok(())
            })?;
            compressor.finish(&mut packed);
        }
    }
    output.put(&packed)
}

fn decode_lzw(dialect: Dialect, input: &mut impl BufRead, output: &mut Capped) -> Result<(), Failure> {
    let mut reader = DecodeReader::new(input, dialect);
    let mut buffer = vec![0; BUFFER];
    while let len @ 1.. = reader.read(&mut buffer).map_err(failed)? {
        output.put(&buffer[..len])?;
    }
    if reader.stop() != Stop::EndCode {
        to_stderr("warning: standard input: the stream has no end code, and may be cut off");
    }
    Ok(())
}

fn decode_compress(input: &mut impl BufRead, output: &mut Capped) -> Result<(), Failure> {
    let mut decoder = compress::Decoder::new();
    let mut buffer = Vec::new();
    loop {
        let piece = input.fill_buf().map_err(failed)?;
        let is_last = piece.is_empty();
        let taken = decoder.decode(piece, &mut buffer, BUFFER);
        output.put(&buffer)?;
        input.consume(taken.map_err(failed)?);
        if is_last && buffer.is_empty() {
            return decoder.finish().map_err(failed);
        }
        buffer.clear();
    }
}

fn inflate(wrapper: Wrapper, input: &mut impl BufRead, output: &mut Capped) -> Result<(), Failure> {
    // As in zlib, 16 more window bits ask for gzip.
    let new = || Inflate::new(wrapper != Wrapper::Raw, if wrapper == Wrapper::Gzip { 15 + 16 } else { 15 });
    let mut stream = new();
    let mut buffer = vec![0; BUFFER];
    let mut offset = 0;
    loop {
        let read = stream.total_in();
        let written = stream.total_out();
        let status = stream.decompress(input.fill_buf().map_err(failed)?, &mut buffer, InflateFlush::NoFlush);
        let read = stream.total_in() - read;
        let written = stream.total_out() - written;
        input.consume(read as usize);
        offset += read;
        output.put(&buffer[..written as usize])?;
        match status {
            Err(error) => {
                return Err(failed(format_args!(
                    "near byte {offset}: {}",
                    stream.error_message().unwrap_or(error.as_str())
                )));
            }
            Ok(Status::StreamEnd) => match input.fill_buf().map_err(failed)? {
                [] => return Ok(()),
                // A gzip file may be several, one after the other.
                [0x1F, ..] if wrapper == Wrapper::Gzip => stream = new(),
                _ => {
                    to_stderr(format_args!(
                        "warning: standard input: what follows the end of the stream, from byte {offset}, is ignored"
                    ));
                    return Ok(());
                }
            },
            Ok(_) if read + written == 0 => return Err(failed(format_args!("the stream is cut off at byte {offset}"))),
            Ok(_) => {}
        }
    }
}
