//! The parts of a GIF file, each holding its bytes exactly.

use std::io::{self, Write};

use imgpack_core::Area;
use lzw_variable::{Decoder, Dialect};

use crate::{Damage, Defect, Rect};

pub(crate) const EXTENSION: u8 = 0x21;
pub(crate) const IMAGE: u8 = 0x2C;
pub(crate) const TRAILER: u8 = 0x3B;
pub(crate) const CONTROL_LABEL: u8 = 0xF9;
pub(crate) const PLAIN_TEXT_LABEL: u8 = 0x01;
pub(crate) const COMMENT_LABEL: u8 = 0xFE;
pub(crate) const APPLICATION_LABEL: u8 = 0xFF;
pub(crate) const HAS_PALETTE: u8 = 0x80;
const INTERLACED: u8 = 0x40;
const MAX_SUB_BLOCK: usize = 255;

/// A larger frame is not decoded: 16,384 pixels square.
pub(crate) const MAX_FRAME_PIXELS: usize = 1 << 28;

/// The header, the logical screen descriptor and the global palette.
#[derive(Clone, Debug, PartialEq, Eq)]
pub struct Screen {
    /// `87a` or `89a`.
    pub version: [u8; 3],
    /// The width of the canvas.
    pub width: u16,
    /// The height of the canvas.
    pub height: u16,
    /// The global palette, as red, green and blue. Empty if there is none.
    pub palette: Vec<[u8; 3]>,
    pub(crate) flags: u8,
    pub(crate) background: u8,
    pub(crate) aspect: u8,
}

impl Screen {
    pub(crate) fn write(&self, output: &mut dyn Write) -> io::Result<()> {
        let size = [self.width.to_le_bytes(), self.height.to_le_bytes()];
        let rest = [self.flags, self.background, self.aspect];
        let parts = [b"GIF", &self.version, size.as_flattened(), &rest, self.palette.as_flattened()];
        output.write_all(&parts.concat())
    }

    /// All of the canvas.
    pub(crate) fn whole(&self) -> Area {
        Area::sized(self.width.into(), self.height.into())
    }

    /// Whether `rect` has pixels, and all of them are on the canvas.
    pub(crate) fn holds(&self, rect: Rect) -> bool {
        rect.area() > 0 && self.whole().contains(rect.into())
    }

    pub(crate) fn background_colour(&self) -> Option<[u8; 3]> {
        self.palette.get(usize::from(self.background)).copied()
    }
}

/// What follows the screen.
#[derive(Clone, Debug, PartialEq, Eq)]
pub enum Block {
    /// Graphic control, a comment, application data or plain text.
    Extension(Extension),
    /// A frame.
    Image(Image),
    /// The rest of the file. It is always there, and always last.
    Tail(Tail),
}

impl Block {
    /// Its bytes in the file.
    pub fn size(&self) -> usize {
        match self {
            Self::Extension(extension) => extension.bytes.len(),
            Self::Image(image) => image.size(),
            Self::Tail(tail) => tail.bytes.len(),
        }
    }

    pub(crate) fn write(&self, output: &mut dyn Write) -> io::Result<()> {
        match self {
            Self::Extension(extension) => output.write_all(&extension.bytes),
            Self::Image(image) => image.write(output),
            Self::Tail(tail) => output.write_all(&tail.bytes),
        }
    }
}

/// An extension block. It is never cut into sub-blocks anew, because XMP depends on their lengths.
#[derive(Clone, Debug, PartialEq, Eq)]
pub struct Extension {
    /// From the introducer to the terminator.
    pub(crate) bytes: Vec<u8>,
}

impl Extension {
    /// 0xF9 for graphic control, 0xFE for a comment, 0xFF for application data, 1 for plain text.
    pub fn label(&self) -> u8 {
        self.bytes[1]
    }

    /// The data of its sub-blocks, joined.
    pub fn data(&self) -> Vec<u8> {
        join_sub_blocks(&self.bytes[2..])
    }

    /// The 11-byte name of an application extension, such as `NETSCAPE2.0`.
    pub fn application(&self) -> Option<&[u8]> {
        self.bytes.strip_prefix(&[EXTENSION, APPLICATION_LABEL, 11])?.get(..11)
    }

    /// The usual name of what it holds. `None` for graphic control, which is no metadata.
    pub fn metadata_name(&self) -> Option<&'static str> {
        Some(match (self.label(), self.application()) {
            (CONTROL_LABEL, _) => return None,
            (COMMENT_LABEL, _) => "comments",
            (PLAIN_TEXT_LABEL, _) => "plain text",
            (_, Some(b"NETSCAPE2.0" | b"ANIMEXTS1.0")) => "loop count",
            (_, Some(b"XMP DataXMP")) => "XMP",
            (_, Some(b"ICCRGBG1012")) => "ICC profile",
            (_, Some(b"IMGPACK LOS")) => "mark of loss",
            _ => "other extensions",
        })
    }

    /// Whether the extension is a comment.
    pub fn is_comment(&self) -> bool {
        self.label() == COMMENT_LABEL
    }

    /// The delay in hundredths of a second, if it is a graphic control extension.
    pub fn delay(&self) -> Option<u16> {
        self.control().map(|control| control.delay)
    }

    /// Its content, if it is a graphic control extension of the standard size.
    pub(crate) fn control(&self) -> Option<Control> {
        let [EXTENSION, CONTROL_LABEL, 4, flags, low, high, index, 0] = self.bytes[..] else {
            return None;
        };
        Some(Control {
            disposal: flags >> 2 & 7,
            waits_for_input: flags & 2 != 0,
            transparent: (flags & 1 != 0).then_some(index),
            delay: u16::from_le_bytes([low, high]),
        })
    }
}

/// A graphic control extension.
#[derive(Clone, Copy, Debug, Default, PartialEq, Eq)]
pub(crate) struct Control {
    pub(crate) disposal: u8,
    pub(crate) waits_for_input: bool,
    pub(crate) transparent: Option<u8>,
    /// Hundredths of a second.
    pub(crate) delay: u16,
}

impl From<Control> for Extension {
    fn from(control: Control) -> Self {
        let flags =
            control.disposal << 2 | u8::from(control.waits_for_input) << 1 | u8::from(control.transparent.is_some());
        let [low, high] = control.delay.to_le_bytes();
        Self { bytes: vec![EXTENSION, CONTROL_LABEL, 4, flags, low, high, control.transparent.unwrap_or(0), 0] }
    }
}

/// A frame: its descriptor, palette and LZW data.
#[derive(Clone, Debug, PartialEq, Eq)]
pub struct Image {
    /// Its place among the frames, from 0.
    pub number: usize,
    /// Where it starts in the file.
    pub offset: u64,
    /// Where it is drawn.
    pub rect: Rect,
    /// Its local palette. Empty if it uses the global one.
    pub palette: Vec<[u8; 3]>,
    /// The LZW minimum code size.
    pub min_code_size: u8,
    pub(crate) flags: u8,
    /// The sub-blocks of LZW data, with their lengths and the terminator.
    pub(crate) sub_blocks: Vec<u8>,
}

impl Image {
    /// A frame that still lacks its data. `palette` must have a size that a file can hold.
    pub(crate) fn new(rect: Rect, palette: Vec<[u8; 3]>) -> Self {
        Self {
            number: 0,
            offset: 0,
            rect,
            flags: palette_flags(&palette),
            palette,
            min_code_size: 0,
            sub_blocks: Vec::new(),
        }
    }

    /// Whether its rows are stored in four passes.
    pub fn is_interlaced(&self) -> bool {
        self.flags & INTERLACED != 0
    }

    /// The bare LZW stream.
    pub fn lzw(&self) -> Vec<u8> {
        join_sub_blocks(&self.sub_blocks)
    }

    /// The dialect of its LZW stream.
    ///
    /// # Errors
    /// If its minimum code size is impossible.
    pub fn dialect(&self) -> Result<Dialect, Damage> {
        Dialect::gif(self.min_code_size).map_err(|error| self.damage(Defect::CodeSize(self.number, error)))
    }

    /// Its palette indexes, in stored order: see [`stored_rows`](Self::stored_rows).
    ///
    /// # Errors
    /// If the data is damaged or short, or the frame has more than 2^28 pixels.
    pub fn indexes(&self) -> Result<Vec<u8>, Damage> {
        let mut indexes = Vec::new();
        self.decode_into(&mut indexes).map(|()| indexes)
    }

    /// The most pixels that it can decode to. No code stands for more than 4,096, so the data bounds what is allocated.
    pub(crate) fn most_pixels(&self) -> usize {
        self.rect.area().min(self.sub_blocks.len().saturating_mul(4096))
    }

    /// Decodes the frame into `indexes`. On damage, they hold the pixels that come before it.
    pub(crate) fn decode_into(&self, indexes: &mut Vec<u8>) -> Result<(), Damage> {
        let area = self.rect.area();
        if area > MAX_FRAME_PIXELS {
            return Err(self.damage(Defect::TooLarge(self.number)));
        }
        let mut decoder = Decoder::new(self.dialect()?);
        *indexes = vec![0; self.most_pixels()];
        let result = decoder.decode(&self.lzw(), indexes);
        indexes.truncate(result.as_ref().map_or_else(|error| error.written, |done| done.written));
        match result {
            Ok(done) if done.written == area => Ok(()),
            Ok(_) => Err(self.damage(Defect::MissingPixels(self.number))),
            Err(error) => Err(self.damage(Defect::Lzw(self.number, error))),
        }
    }

    /// The row of the frame that each stored row belongs to.
    pub fn stored_rows(&self) -> impl Iterator<Item = usize> + use<> {
        let passes: &[(usize, usize)] =
            if self.is_interlaced() { &[(0, 8), (4, 8), (2, 4), (1, 2)] } else { &[(0, 1)] };
        let height = usize::from(self.rect.height);
        passes.iter().flat_map(move |&(first, step)| (first..height).step_by(step))
    }

    /// Whether viewers agree on how to read its codes.
    pub(crate) fn has_usual_code_size(&self) -> bool {
        (2..=8).contains(&self.min_code_size)
    }

    pub(crate) fn set_lzw(&mut self, min_code_size: u8, lzw: &[u8]) {
        self.min_code_size = min_code_size;
        self.sub_blocks = split_sub_blocks(lzw);
    }

    /// Its bytes in a file.
    pub fn size(&self) -> usize {
        11 + 3 * self.palette.len() + self.sub_blocks.len()
    }

    pub(crate) fn write(&self, output: &mut dyn Write) -> io::Result<()> {
        let Rect { left, top, width, height } = self.rect;
        let rect = [left, top, width, height].map(u16::to_le_bytes);
        let parts = [&[IMAGE], rect.as_flattened(), &[self.flags], self.palette.as_flattened(), &[self.min_code_size]];
        output.write_all(&parts.concat())?;
        output.write_all(&self.sub_blocks)
    }

    fn damage(&self, defect: Defect) -> Damage {
        Damage { offset: self.offset, defect }
    }
}

/// The trailer and what follows it; or everything from the first block that cannot be read.
#[derive(Clone, Debug, PartialEq, Eq)]
pub struct Tail {
    /// The bytes. Empty if the file simply lacks its trailer.
    pub bytes: Vec<u8>,
    /// Why reading stopped, if not at the trailer or between two blocks.
    pub damage: Option<Damage>,
}

/// The bits that index a palette of `colours` entries. GIF has no smaller palette than two.
pub(crate) fn depth_of(colours: usize) -> u8 {
    colours.max(2).next_power_of_two().ilog2() as u8
}

/// A palette at a size that a file can hold, filled up with black.
pub(crate) fn padded<Colour: Copy + Default>(palette: &[Colour]) -> Vec<Colour> {
    let len = if palette.is_empty() { 0 } else { 1 << depth_of(palette.len().min(256)) };
    palette.iter().copied().chain(std::iter::repeat(Colour::default())).take(len).collect()
}

/// The presence and size bits of a descriptor's flags.
pub(crate) fn palette_flags(palette: &[[u8; 3]]) -> u8 {
    if palette.is_empty() { 0 } else { HAS_PALETTE | (depth_of(palette.len()) - 1) }
}

pub(crate) fn split_sub_blocks(data: &[u8]) -> Vec<u8> {
    let mut bytes = Vec::with_capacity(data.len() + data.len() / MAX_SUB_BLOCK + 2);
    for piece in data.chunks(MAX_SUB_BLOCK) {
        bytes.push(piece.len() as u8);
        bytes.extend_from_slice(piece);
    }
    bytes.push(0);
    bytes
}

/// The data of the sub-blocks in `bytes`, the last of which may be cut off.
fn join_sub_blocks(mut bytes: &[u8]) -> Vec<u8> {
    let mut data = Vec::with_capacity(bytes.len());
    while let Some((&len, rest)) = bytes.split_first() {
        let piece;
        (piece, bytes) = rest.split_at(rest.len().min(len.into()));
        data.extend_from_slice(piece);
    }
    data
}
