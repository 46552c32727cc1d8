//! The CCITT codecs: hayro-ccitt reads all three, and the `fax` crate writes Group 4.
//!
//! The codecs speak of white and black. In a TIFF those are the bits 0 and 1, whatever they show as.

use fax::encoder::Encoder;
use fax::{Color, VecWriter};
use hayro_ccitt::{DecodeError, DecodeSettings, EncodingMode};

/// A strip or tile is decoded in one piece, so its samples are bounded: a thousand million pixels.
pub(crate) const MAX_CHUNK_BYTES: u64 = 128 << 20;

/// The encoder subtracts positions in a row as 16-bit signed numbers.
pub(crate) const MAX_WRITTEN_WIDTH: u32 = i16::MAX as u32;

/// Bytes after the last row that are taken for end marks and padding, whatever they hold.
const MAX_ENDING_BYTES: usize = 1 << 10;

/// Which of the codecs, with the option that changes how it is read.
#[derive(Clone, Copy, Debug, PartialEq, Eq, Hash)]
pub(crate) enum Scheme {
    /// Compression 2: runs, each row starting at a byte, with no end-of-line codes.
    Huffman,
    Group3OneDimensional,
    Group3TwoDimensional,
    Group4,
}

/// Why stored bytes are not a chunk's rows.
pub(crate) enum Fault {
    /// This row of the chunk is damaged or missing.
    Line(u64),
    /// Much data follows the last row.
    Surplus,
}

/// `height` rows of `width` bits, each padded with zeros to whole bytes.
///
/// Nothing is guessed: readers repair a damaged line in different ways, so it is a fault.
pub(crate) fn decode(scheme: Scheme, stored: &[u8], width: u32, height: u32) -> Result<Vec<u8>, Fault> {
    let has_line_ends = matches!(scheme, Scheme::Group3OneDimensional | Scheme::Group3TwoDimensional);
    // libtiff skips everything before the first end-of-line code, which is eleven zeros and a one.
    if has_line_ends && !matches!(stored, [0, ..0x20, ..]) {
        return Err(Fault::Line(0));
    }
    let settings = DecodeSettings {
        columns: width,
        rows: height,
        end_of_block: true,
        end_of_line: has_line_ends,
        rows_are_byte_aligned: scheme == Scheme::Huffman,
        encoding: match scheme {
            Scheme::Huffman | Scheme::Group3OneDimensional => EncodingMode::Group3_1D,
            Scheme::Group3TwoDimensional => EncodingMode::Group3_2D,
            Scheme::Group4 => EncodingMode::Group4,
        },
        strict: true,
        cancel: None,
    };
    let mut rows = Rows { bytes: Vec::new(), width, count: 0 };
    let consumed: Result<usize, DecodeError> = hayro_ccitt::decode(stored, &mut rows, &settings);
    let Some(consumed) = consumed.ok().filter(|_| rows.count == height) else {
        return Err(Fault::Line(rows.count.into()));
    };
    let surplus = stored.iter().skip(consumed).filter(|&&byte| byte != 0).count();
    if surplus > MAX_ENDING_BYTES.max(consumed / 4) {
        return Err(Fault::Surplus);
    }
    Ok(rows.bytes)
}

struct Rows {
    bytes: Vec<u8>,
    width: u32,
    count: u32,
}

impl hayro_ccitt::Decoder for Rows {
    fn push_row(&mut self, changes: &[u32]) {
        let start = self.bytes.len();
        self.bytes.resize(start + self.width.div_ceil(8) as usize, 0);
        for run in changes.chunks(2) {
            let end = run.get(1).copied().unwrap_or(self.width);
            set_bits(&mut self.bytes[start..], run[0] as usize, end as usize);
        }
        self.count += 1;
    }
}

fn set_bits(row: &mut [u8], start: usize, end: usize) {
    if start >= end {
        return;
    }
    let (first, last) = (start / 8, (end - 1) / 8);
    let from_start = 0xFF >> (start % 8);
    let to_end = 0xFF << (7 - (end - 1) % 8);
    if first == last {
        row[first] |= from_start & to_end;
    } else {
        row[first] |= from_start;
        row[first + 1..last].fill(0xFF);
        row[last] |= to_end;
    }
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
