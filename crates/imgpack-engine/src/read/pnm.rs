//! PBM, PGM, PPM and PAM, one or many in a file. The decoder crates stop at the first, size their
//! buffers by the header alone, and misread a PAM without a tuple type.

use std::io::{BufRead, BufReader, Read, Seek};
use std::sync::Arc;

use imgpack_core::{Area, Limits, Source};

use super::{Depth, Index, PictureReader, pages};
use crate::io::Sequential;
use crate::picture::{Layout, Metadata, Model, Picture, admit, check_size, pack_rows, swap_pairs};
use crate::report::error::{cut_off, damaged, unsupported};
use crate::{Error, Part, Result};

/// No word of a header is longer.
const MAX_WORD: usize = 64;

#[derive(Clone, Copy, PartialEq, Eq)]
enum Raster {
    /// Digits for bits, where 1 is black.
    TextBits,
    TextNumbers,
    /// Rows of bits, where 1 is black.
    Bits,
    Numbers,
}

struct Header {
    raster: Raster,
    width: usize,
    height: usize,
    channels: usize,
    largest: usize,
    /// Whether PAM calls its channels something other than grey, RGB and alpha.
    is_foreign: bool,
    /// How many channels PAM's tuple type names. Any more mean nothing.
    named_channels: Option<usize>,
}

impl Header {
    fn layout(&self) -> Layout {
        let is_bits = matches!(self.raster, Raster::TextBits | Raster::Bits);
        let bits = if self.largest > 255 { 16 } else { 8 };
        Layout { channels: self.channels, bits: if is_bits { 1 } else { bits } }
    }

    /// The bytes of its raster; as text, the fewest that it can have.
    fn least_bytes(&self) -> u128 {
        let pixels = self.width as u128 * self.height as u128;
        match self.raster {
            Raster::TextBits | Raster::TextNumbers => pixels * self.channels as u128,
            Raster::Bits | Raster::Numbers => self.layout().bytes_of(self.width) as u128 * self.height as u128,
        }
    }
}

struct Parser<'a> {
    input: BufReader<Sequential<'a>>,
    len: u64,
    has_comments: bool,
    /// Whether some picture has had more than 8 bits a sample.
    is_deep: bool,
}

impl<'a> Parser<'a> {
    fn new(source: &'a dyn Source) -> Result<Self> {
        let input = BufReader::new(Sequential::new(source)?);
        Ok(Self { input, len: source.size().map_err(Error::read)?, has_comments: false, is_deep: false })
    }

    fn remaining(&mut self) -> Result<u64> {
        Ok(self.len.saturating_sub(self.input.stream_position().map_err(Error::read)?))
    }

    /// The next byte that is no space and no comment, which stays unread.
    fn peek(&mut self) -> Result<Option<u8>> {
        loop {
            match self.input.fill_buf().map_err(Error::read)?.first().copied() {
                Some(b'#') => self.skip_comment()?,
                Some(byte) if byte.is_ascii_whitespace() => self.input.consume(1),
                other => return Ok(other),
            }
        }
    }

    fn byte(&mut self) -> Result<Option<u8>> {
        self.input.by_ref().bytes().next().transpose().map_err(Error::read)
    }

    fn skip_comment(&mut self) -> Result<()> {
        self.has_comments = true;
        while !matches!(self.byte()?, None | Some(b'\n' | b'\r')) {}
        Ok(())
    }

    /// The next word. The one space or comment after it is read too.
    fn word(&mut self) -> Result<String> {
        self.peek()?.ok_or_else(|| cut_off("PNM"))?;
        let mut word = String::new();
        while let Some(byte) = self.byte()? {
            if byte == b'#' {
                self.skip_comment()?;
            }
            if byte == b'#' || byte.is_ascii_whitespace() || word.len() > MAX_WORD {
                break;
            }
            word.push(byte.into());
        }
        Ok(word)
    }

    fn number(&mut self) -> Result<usize> {
        let word = self.word()?;
        let number: u32 = word.parse().map_err(|_| damaged("PNM", format!("{word:?} stands where a number should")))?;
        Ok(number as usize)
    }

    /// Whether another picture follows.
    fn has_next(&mut self) -> Result<bool> {
        self.peek()?;
        let mut mark = Vec::new();
        self.input.by_ref().take(2).read_to_end(&mut mark).map_err(Error::read)?;
        self.input.seek_relative(-(mark.len() as i64)).map_err(Error::read)?;
        Ok(matches!(mark[..], [b'P'] | [b'P', b'1'..=b'7']))
    }

    fn header(&mut self) -> Result<Header> {
        let (raster, channels) = match self.word()?.as_str() {
            "P1" => (Raster::TextBits, 1),
            "P2" => (Raster::TextNumbers, 1),
            "P3" => (Raster::TextNumbers, 3),
            "P4" => (Raster::Bits, 1),
            "P5" => (Raster::Numbers, 1),
            "P6" => (Raster::Numbers, 3),
            "P7" => (Raster::Numbers, 0),
            other => return Err(damaged("PNM", format!("{other:?} starts no picture"))),
        };
        let mut header =
            Header { raster, width: 0, height: 0, channels, largest: 1, is_foreign: false, named_channels: None };
        if channels == 0 {
            self.pam_fields(&mut header)?;
        } else {
            header.width = self.number()?;
            header.height = self.number()?;
            if matches!(raster, Raster::TextNumbers | Raster::Numbers) {
                header.largest = self.number()?;
            }
        }
        let channels = header.named_channels.map_or(header.channels, |named| named.min(header.channels));
        if !(1..=65535).contains(&header.largest) || !(1..=4).contains(&channels) || header.is_foreign {
            return Err(unsupported("PNM", "only grey and RGB PNMs, with or without alpha, of up to 16 bits are read"));
        }
        self.is_deep |= header.largest > 255;
        if header.least_bytes() > self.remaining()?.into() {
            return Err(cut_off("PNM"));
        }
        Ok(header)
    }

    fn pam_fields(&mut self, header: &mut Header) -> Result<()> {
        loop {
            match self.word()?.as_str() {
                "WIDTH" => header.width = self.number()?,
                "HEIGHT" => header.height = self.number()?,
                "DEPTH" => header.channels = self.number()?,
                "MAXVAL" => header.largest = self.number()?,
                "TUPLTYPE" => {
                    let name = self.word()?;
                    let colours = match name.trim_end_matches("_ALPHA") {
                        "BLACKANDWHITE" | "GRAYSCALE" => Some(1),
                        "RGB" => Some(3),
                        _ => None,
                    };
                    header.is_foreign = colours.is_none();
                    header.named_channels = colours.map(|colours| colours + usize::from(name.ends_with("_ALPHA")));
                }
                "ENDHDR" => return Ok(()),
                other => return Err(damaged("PNM", format!("its header has {other:?}"))),
            }
        }
    }

    fn skip_picture(&mut self) -> Result<()> {
        let header = self.header()?;
        match header.raster {
            Raster::Bits | Raster::Numbers => {
                self.input.seek_relative(header.least_bytes() as i64).map_err(Error::read)
            }
            Raster::TextBits | Raster::TextNumbers => self.samples(&header).map(drop),
        }
    }

    /// The raster in the header's layout, with zero for black, and not yet scaled.
    fn samples(&mut self, header: &Header) -> Result<Vec<u8>> {
        let layout = header.layout();
        let len = check_size(header.width, header.height, layout)?;
        let mut samples = Vec::new();
        match header.raster {
            Raster::TextBits => {
                for _ in 0..header.width * header.height {
                    let Some(digit @ (b'0' | b'1')) = self.peek()? else { return Err(cut_off("PNM")) };
                    self.input.consume(1);
                    samples.push(b'1' - digit);
                }
                samples = pack_rows(&samples, header.width, 1);
            }
            Raster::TextNumbers => {
                while samples.len() < len {
                    let value =
                        Some(self.number()?).filter(|&value| value <= header.largest).ok_or_else(out_of_range)?;
                    samples.extend(&value.to_le_bytes()[..layout.bits / 8]);
                }
            }
            Raster::Bits | Raster::Numbers => {
                samples = vec![0; len];
                self.input.read_exact(&mut samples).map_err(Error::read)?;
                match layout.bits {
                    1 => samples.iter_mut().for_each(|byte| *byte = !*byte),
                    16 => swap_pairs(&mut samples),
                    _ => {}
                }
            }
        }
        Ok(samples)
    }

    fn picture(&mut self, limits: Limits) -> Result<Picture> {
        let header = self.header()?;
        admit(Area::sized(header.width, header.height), limits)?;
        let mut picture = Picture::of(header.width, header.height, header.layout(), self.samples(&header)?);
        let mut metadata = Metadata::default();
        let bits = picture.layout.bits;
        if let Some(channels) = header.named_channels.filter(|&named| named < header.channels) {
            let pixels = picture.samples.chunks_exact(picture.layout.bytes_of(1));
            picture.samples = pixels.flat_map(|pixel| &pixel[..channels * bits / 8]).copied().collect();
            picture.layout.channels = channels;
            metadata.lose("the channels that its tuple type does not name");
        }
        if header.largest == 1 && picture.layout == Layout::BYTE && picture.samples.iter().all(|&bit| bit <= 1) {
            picture.samples = pack_rows(&picture.samples, picture.width, 1);
            picture.layout.bits = 1;
        } else if header.largest != (1 << bits) - 1 {
            scale(&mut picture, header.largest as u32)?;
            metadata.lose(format!("the range 0 to {}; the samples are scaled to {bits} bits", header.largest));
        }
        if !self.has_next()? {
            metadata.lose_trailing(self.remaining()?);
        }
        if self.has_comments {
            metadata.lose(Part::COMMENTS);
        }
        Ok(Picture { model: Model::Direct, metadata: Arc::new(metadata), ..picture })
    }
}

fn out_of_range() -> Error {
    damaged("PNM", "a sample is above the largest value that its header allows")
}

/// Stretches samples from 0 to `largest` over all of their bits.
fn scale(picture: &mut Picture, largest: u32) -> Result<()> {
    let full = (1 << picture.layout.bits) - 1;
    for sample in picture.samples.chunks_exact_mut(picture.layout.bits / 8) {
        let value = sample.iter().rev().fold(0, |value, &byte| value << 8 | u32::from(byte));
        if value > largest {
            return Err(out_of_range());
        }
        let scaled = (value * full + largest / 2) / largest;
        sample.copy_from_slice(&scaled.to_le_bytes()[..sample.len()]);
    }
    Ok(())
}

pub(super) fn index(source: &dyn Source) -> Result<Index> {
    let mut parser = Parser::new(source)?;
    let mut count = 0;
    let mut broken_off = None;
    while broken_off.is_none() && parser.has_next()? {
        match parser.skip_picture() {
            Ok(()) => count += 1,
            Err(error @ Error::Read(_)) => return Err(error),
            Err(error) => broken_off = Some(error),
        }
    }
    let depth = if parser.is_deep { Depth::Deep } else { Depth::Ordinary };
    Ok(Index { depth, broken_off, ..Index::of_pages(count) })
}

/// The length in bytes of the picture that starts with `head`, if its header is whole and it is not written as text.
pub(crate) fn picture_len(head: &[u8]) -> Option<usize> {
    let mut parser = Parser { len: u64::MAX, ..Parser::new(&head).ok()? };
    let header = parser.header().ok().filter(|header| matches!(header.raster, Raster::Bits | Raster::Numbers))?;
    usize::try_from(u128::from(parser.input.stream_position().ok()?) + header.least_bytes()).ok()
}

pub(super) fn open(source: &dyn Source, limits: Limits) -> Result<Box<dyn PictureReader + '_>> {
    let mut parser = Parser::new(source)?;
    let mut next = 0;
    Ok(pages(usize::MAX, move |number| {
        (next..number).try_for_each(|_| parser.skip_picture())?;
        next = number + 1;
        parser.picture(limits)
    }))
}
