//! The CCITT codecs: all three are read, and the `fax` crate writes Group 4.
//!
//! The codecs speak of white and black. In a TIFF those are the bits 0 and 1, whatever they show as.

mod decode;

pub(crate) use decode::Decoder;
use fax::encoder::Encoder;
use fax::{Color, VecWriter};

/// The encoder subtracts positions in a row as 16-bit signed numbers.
pub(crate) const MAX_WRITTEN_WIDTH: u32 = i16::MAX as u32;

/// Which of the codecs, with the option that changes how it is read.
#[derive(Clone, Copy, Debug, PartialEq, Eq, Hash)]
pub(crate) enum Scheme {
    /// Compression 2: runs, each row starting at a byte, with no end-of-line codes.
    Huffman,
    Group3OneDimensional,
    Group3TwoDimensional,
    Group4,
}

/// Writes one chunk as Group 4, some rows at a time.
pub(crate) struct Group4Encoder {
    encoder: Encoder<VecWriter>,
    width: u32,
}

impl Group4Encoder {
    /// `width` must be between 1 and [`MAX_WRITTEN_WIDTH`].
    pub(crate) fn new(width: u32) -> Self {
        Self { encoder: Encoder::new(VecWriter::new()), width }
    }

    pub(crate) fn encode(&mut self, rows: &[u8]) {
        let width = self.width as usize;
        for row in rows.chunks_exact(width.div_ceil(8)) {
            let colour = |x: usize| if row[x / 8] << (x % 8) < 0x80 { Color::White } else { Color::Black };
            let Ok(()) = self.encoder.encode_line((0..width).map(colour), self.width);
        }
    }

    pub(crate) fn finish(self) -> Vec<u8> {
        let Ok(writer) = self.encoder.finish();
        writer.finish()
    }
}

/// Clears the bits that pad each row of `width` bits to whole bytes. No fax codec stores them.
pub(crate) fn clear_padding(rows: &mut [u8], width: u32) {
    let kept = 0xFF << (width.next_multiple_of(8) - width);
    for row in rows.chunks_exact_mut(width.div_ceil(8) as usize) {
        row[row.len() - 1] &= kept;
    }
}
