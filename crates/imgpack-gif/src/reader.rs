//! Reading a file block by block, in the memory of one block.

use std::io::{self, BufRead, Read};

use imgpack_core::reserve;

use crate::block::{EXTENSION, HAS_PALETTE, IMAGE, TRAILER};
use crate::{Block, Damage, Defect, Error, Extension, Image, Rect, Result, Screen, Tail};

/// What follows the last block is read in pieces of so many bytes.
const TAIL_STEP: usize = 4096;

/// The blocks of a GIF. Written out in order after its screen, they are the file, damage included.
#[derive(Debug)]
pub struct Reader<R> {
    input: R,
    screen: Screen,
    offset: u64,
    images: usize,
    is_done: bool,
}

/// Appends `len` bytes to `bytes`, or as many as there are. Says whether there were enough.
fn take(input: &mut impl BufRead, len: usize, bytes: &mut Vec<u8>) -> io::Result<bool> {
    if bytes.capacity() - bytes.len() < len {
        // A block may be of any length. Its vector is about to double.
        drop(reserve(2 * bytes.capacity() as u64)?);
    }
    if let Some(piece) = input.fill_buf()?.get(..len) {
        bytes.extend_from_slice(piece);
        input.consume(len);
        return Ok(true);
    }
    Ok(input.take(len as u64).read_to_end(bytes)? == len)
}

fn take_sub_blocks(input: &mut impl BufRead, bytes: &mut Vec<u8>) -> io::Result<bool> {
    // Each piece is taken with the length byte of the next.
    let mut len = 0;
    while take(input, len + 1, bytes)? {
        len = bytes[bytes.len() - 1].into();
        if len == 0 {
            return Ok(true);
        }
    }
    Ok(false)
}

fn palette_bytes(flags: u8) -> usize {
    if flags & HAS_PALETTE == 0 { 0 } else { 6 << (flags & 7) }
}

fn word(bytes: &[u8], at: usize) -> u16 {
    u16::from_le_bytes([bytes[at], bytes[at + 1]])
}

impl<R: BufRead> Reader<R> {
    /// Reads the screen.
    ///
    /// # Errors
    /// If the input fails, is no GIF, or ends inside its header or global palette.
    pub fn new(mut input: R) -> Result<Self> {
        let mut bytes = Vec::new();
        let has_header = take(&mut input, 13, &mut bytes).map_err(Error::Read)?;
        if !bytes.starts_with(b"GIF87a") && !bytes.starts_with(b"GIF89a") {
            return Err(Error::NotGif);
        }
        if !has_header || !take(&mut input, palette_bytes(bytes[10]), &mut bytes).map_err(Error::Read)? {
            return Err(Damage { offset: 0, defect: Defect::Truncated("its header") }.into());
        }
        let screen = Screen {
            version: [bytes[3], bytes[4], bytes[5]],
            width: word(&bytes, 6),
            height: word(&bytes, 8),
            flags: bytes[10],
            background: bytes[11],
            aspect: bytes[12],
            palette: bytes[13..].as_chunks().0.to_vec(),
        };
        Ok(Self { input, screen, offset: bytes.len() as u64, images: 0, is_done: false })
    }

    /// The size of the canvas, and the global palette.
    pub fn screen(&self) -> &Screen {
        &self.screen
    }

    pub(crate) fn grow_screen(&mut self, width: u16, height: u16) {
        self.screen.width = self.screen.width.max(width);
        self.screen.height = self.screen.height.max(height);
    }

    fn read_block(&mut self) -> io::Result<Block> {
        let input = &mut self.input;
        let mut bytes = Vec::new();
        take(input, 1, &mut bytes)?;
        let defect = match bytes.first().copied() {
            None | Some(TRAILER) => None,
            Some(EXTENSION) => {
                if take(input, 1, &mut bytes)? && take_sub_blocks(input, &mut bytes)? {
                    return Ok(Block::Extension(Extension { bytes }));
                }
                Some(Defect::Truncated("an extension"))
            }
            Some(IMAGE) => {
                if take(input, 9, &mut bytes)? && take(input, palette_bytes(bytes[9]) + 1, &mut bytes)? {
                    let head_len = bytes.len();
                    if take_sub_blocks(input, &mut bytes)? {
                        self.images += 1;
                        return Ok(Block::Image(image(bytes, head_len, self.images - 1, self.offset)));
                    }
                }
                Some(Defect::Truncated("a frame"))
            }
            Some(other) => Some(Defect::UnknownBlock(other)),
        };
        while take(input, TAIL_STEP, &mut bytes)? {}
        Ok(Block::Tail(Tail { bytes, damage: defect.map(|defect| Damage { offset: self.offset, defect }) }))
    }

    /// What there is of the frame that the file ends inside, if `tail`, its last block, is one.
    pub fn cut_off_frame(&self, tail: &Tail) -> Option<Image> {
        let head_len = 11 + palette_bytes(*tail.bytes.get(9)?);
        let damage = tail.damage.as_ref().filter(|_| tail.bytes[0] == IMAGE && tail.bytes.len() >= head_len)?;
        Some(image(tail.bytes.clone(), head_len, self.images, damage.offset))
    }
}

/// `bytes` are a descriptor, a palette and a code size, which take `head_len`, and then sub-blocks.
fn image(mut bytes: Vec<u8>, head_len: usize, number: usize, offset: u64) -> Image {
    let head: Vec<u8> = bytes.drain(..head_len).collect();
    let [left, top, width, height] = [1, 3, 5, 7].map(|at| word(&head, at));
    let rect = Rect { left, top, width, height };
    let palette = head[10..].as_chunks().0.to_vec();
    Image { number, offset, rect, flags: head[9], palette, min_code_size: head[head_len - 1], sub_blocks: bytes }
}

/// The width and height at which browsers show `file`: they grow the screen to hold the first frame.
pub fn shown_size(file: &[u8]) -> Result<(u16, u16)> {
    let mut reader = Reader::new(file)?;
    let is_extension = |block: &Result<Block>| matches!(block, Ok(Block::Extension(_)));
    let first = match reader.find(|block| !is_extension(block)).transpose()? {
        Some(Block::Image(image)) => Some(image),
        Some(Block::Tail(tail)) => reader.cut_off_frame(&tail),
        _ => None,
    };
    let Rect { left, top, width, height } = first.map(|image| image.rect).unwrap_or_default();
    reader.grow_screen(left.saturating_add(width), top.saturating_add(height));
    Ok((reader.screen.width, reader.screen.height))
}

impl<R: BufRead> Iterator for Reader<R> {
    type Item = Result<Block>;

    fn next(&mut self) -> Option<Self::Item> {
        if self.is_done {
            return None;
        }
        let block = self.read_block().map_err(Error::Read);
        self.is_done = matches!(block, Err(_) | Ok(Block::Tail(_)));
        self.offset += block.as_ref().map_or(0, |block| block.size() as u64);
        Some(block)
    }
}
