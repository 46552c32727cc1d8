//! Reading fax data a row at a time, with the code tables of the `fax` crate.
//!
//! The crate's own decoders have no two-dimensional Group 3, and pass over damage in silence. Readers
//! repair a damaged line in different ways, so here nothing is guessed unless salvage is asked for.

use std::convert::Infallible;

use fax::BitReader;
use fax::maps::{Mode, black, mode, white};

use super::Scheme;

/// The zeros of an end-of-line code. Fill bits add more, and a one ends it.
const END_OF_LINE_ZEROS: usize = 11;

/// A run is any number of codes from this length up, and then a shorter one.
const LEAST_MAKE_UP: u16 = 64;

/// Bytes after the last row that are taken for end marks and padding, whatever they hold.
const MAX_ENDING_BYTES: usize = 1 << 10;

/// Salvage gives up when more lines are damaged than this, and half of those so far.
const TOLERATED_LINES: u64 = 16;

/// The bits of a chunk, followed by zeros without end.
struct Bits {
    bytes: Vec<u8>,
    position: usize,
}

impl BitReader for Bits {
    type Error = Infallible;

    fn peek(&self, count: u8) -> Option<u16> {
        let byte = |index: usize| self.bytes.get(self.position / 8 + index).copied().unwrap_or(0);
        let window = u32::from_be_bytes([byte(0), byte(1), byte(2), 0]) << (self.position % 8);
        Some((u64::from(window) << count >> 32) as u16)
    }

    fn consume(&mut self, count: u8) -> Result<(), Infallible> {
        self.position += usize::from(count);
        Ok(())
    }

    fn bits_to_byte_boundary(&self) -> u8 {
        (self.position.next_multiple_of(8) - self.position) as u8
    }
}

impl Bits {
    fn is_past_end(&self) -> bool {
        self.position > 8 * self.bytes.len()
    }

    fn next_bit(&mut self) -> bool {
        let is_set = self.peek(1) == Some(1);
        self.position += 1;
        is_set
    }

    fn end_of_line(&mut self) -> Option<()> {
        let start = self.position;
        while !self.next_bit() && !self.is_past_end() {}
        (self.position - start > END_OF_LINE_ZEROS).then_some(())
    }

    /// Moves to the zeros of the next end-of-line code, or past the end.
    fn seek_end_of_line(&mut self) {
        while self.peek(END_OF_LINE_ZEROS as u8) != Some(0) {
            self.position += 1;
        }
    }
}

/// The lines of Group 3 data that could not be read whole.
#[derive(Default)]
struct Salvage {
    first: Option<u64>,
    count: u64,
}

pub(crate) struct Decoder {
    scheme: Scheme,
    bits: Bits,
    width: u32,
    /// A 0, and then where each run of the row ends: white at odd indexes, black at even ones.
    ///
    /// Empty runs stay in the list. Some encoders write them and then count them in the row below,
    /// and libtiff reads such files as they were meant.
    ends: Vec<u32>,
    /// The same of the row above.
    above: Vec<u32>,
    rows: u64,
    /// The first line that was coded against a row with an empty run inside it.
    disputed: Option<u64>,
    salvage: Option<Salvage>,
    /// The bit at which the code that was read last starts.
    last_code: usize,
}

impl Decoder {
    pub(crate) fn new(scheme: Scheme, stored: Vec<u8>, width: u32) -> Self {
        let bits = Bits { bytes: stored, position: 0 };
        Self {
            scheme,
            bits,
            width,
            ends: vec![0, width],
            above: Vec::new(),
            rows: 0,
            disputed: None,
            salvage: None,
            last_code: 0,
        }
    }

    /// From now on, as in libtiff, the rest of a damaged line of Group 3 is white and the next line is read.
    /// The other schemes have no end-of-line codes to find it by.
    pub(crate) fn salvage(&mut self) {
        if matches!(self.scheme, Scheme::Group3OneDimensional | Scheme::Group3TwoDimensional) {
            self.salvage.get_or_insert_default();
        }
    }

    /// The first line so far that was salvaged.
    pub(crate) fn salvaged_line(&self) -> Option<u64> {
        self.salvage.as_ref()?.first
    }

    /// Fills `output` with whole rows, each padded with zeros to whole bytes.
    ///
    /// # Errors
    /// The number of the line that is damaged or missing.
    pub(crate) fn read(&mut self, output: &mut [u8]) -> Result<(), u64> {
        for row in output.chunks_exact_mut(self.width.div_ceil(8) as usize) {
            let start = self.bits.position;
            if self.next_line().is_none() || self.bits.is_past_end() {
                self.salvage_line(start)?;
            }
            row.fill(0);
            for &[start, end] in self.ends[1..].as_chunks().0 {
                set_bits(row, start as usize, end as usize);
            }
            self.rows += 1;
        }
        Ok(())
    }

    /// Keeps what could be read of the line whose code starts at bit `start`, and moves on to the next.
    fn salvage_line(&mut self, start: usize) -> Result<(), u64> {
        let Some(salvage) = &mut self.salvage else { return Err(self.rows) };
        // The damage may be in the line before, which then seemed to end early.
        self.bits.position = start;
        self.bits.seek_end_of_line();
        let own_start = self.bits.position;
        self.bits.end_of_line();
        // Data that only lacks lines is cut off, but damage can swallow the code between two.
        let is_cut_off = salvage.first.is_none() && self.bits.is_past_end();
        let first = *salvage.first.get_or_insert(self.rows);
        salvage.count += 1;
        if is_cut_off || salvage.count > TOLERATED_LINES + self.rows / 2 {
            return Err(first);
        }
        self.bits.position = own_start;
        std::mem::swap(&mut self.ends, &mut self.above);
        if self.next_line().is_none() {
            self.bits.position = self.last_code.max(own_start + END_OF_LINE_ZEROS);
            self.bits.seek_end_of_line();
            self.ends.retain(|&end| end <= self.width);
            self.ends.truncate(self.width as usize + 1);
            // A run at an odd index is white.
            let last = self.ends.last().copied().unwrap_or(0);
            self.ends.extend(self.ends.len().is_multiple_of(2).then_some(last));
            self.ends.push(self.width);
        }
        Ok(())
    }

    /// The first line so far that readers decode differently, because only some count empty runs.
    pub(crate) fn disputed_line(&self) -> Option<u64> {
        self.disputed
    }

    /// Whether much data follows the rows that have been read.
    pub(crate) fn has_surplus(&self) -> bool {
        let consumed = self.bits.position.div_ceil(8);
        let surplus = self.bits.bytes.iter().skip(consumed).filter(|&&byte| byte != 0).count();
        surplus > MAX_ENDING_BYTES.max(consumed / 4)
    }

    fn next_line(&mut self) -> Option<()> {
        std::mem::swap(&mut self.ends, &mut self.above);
        self.ends.clear();
        self.ends.push(0);
        match self.scheme {
            Scheme::Huffman => {
                self.bits.position = self.bits.position.next_multiple_of(8);
                self.line_of_runs()
            }
            Scheme::Group3OneDimensional => self.bits.end_of_line().and_then(|()| self.line_of_runs()),
            Scheme::Group3TwoDimensional => {
                self.bits.end_of_line()?;
                if self.bits.next_bit() { self.line_of_runs() } else { self.line_of_changes() }
            }
            Scheme::Group4 => self.line_of_changes(),
        }
    }

    /// One-dimensional coding.
    fn line_of_runs(&mut self) -> Option<()> {
        let mut x = 0;
        while x < self.width {
            x = self.run_from(x)?;
            // An empty white run and an empty black one change nothing, and libtiff drops the pair.
            if self.ends.len() % 2 == 1 && self.ends.ends_with(&[x; 3]) {
                self.ends.truncate(self.ends.len() - 2);
            }
        }
        Some(())
    }

    /// Two-dimensional coding. `x` is T.4's a0, and `index` is where its b1 is in the row above.
    fn line_of_changes(&mut self) -> Option<()> {
        let mut x = 0;
        let mut index = 1;
        if self.above[1..].windows(2).any(|run| run[0] == run[1] && run[0] < self.width) {
            self.disputed.get_or_insert(self.rows);
        }
        while x < self.width {
            while self.ends.len() > 1 && self.end_above(index) <= x {
                index += 2;
            }
            self.last_code = self.bits.position;
            match mode::decode(&mut self.bits)? {
                Mode::Pass if self.end_above(index) < self.width => {
                    x = self.end_above(index + 1);
                    index += 2;
                }
                Mode::Horizontal => {
                    x = self.run_from(x)?;
                    x = self.run_from(x)?;
                }
                Mode::Vertical(shift) => {
                    let end = self.end_above(index).checked_add_signed(shift.into()).filter(|&end| end >= x)?;
                    x = self.end_run(end)?;
                    index = if shift < 0 { index - 1 } else { index + 1 };
                }
                Mode::Pass | Mode::Extension | Mode::EOF => return None,
            }
        }
        // A pass that reaches the edge leaves its run open.
        if self.ends.last() != Some(&self.width) {
            self.ends.push(self.width);
        }
        Some(())
    }

    fn end_above(&self, index: usize) -> u32 {
        self.above.get(index).copied().unwrap_or(self.width)
    }

    /// Reads the length of the next run, and gives where it ends.
    fn run_from(&mut self, start: u32) -> Option<u32> {
        let is_white = self.ends.len() % 2 == 1;
        let mut end = start;
        loop {
            self.last_code = self.bits.position;
            let len = if is_white { white::decode(&mut self.bits) } else { black::decode(&mut self.bits) }?;
            end = end.checked_add(len.into())?;
            if len < LEAST_MAKE_UP {
                return self.end_run(end);
            }
        }
    }

    fn end_run(&mut self, end: u32) -> Option<u32> {
        // A row of single pixels has the 0, an empty run at either edge, and a run for each.
        let has_room = self.ends.len() < self.width as usize + 3;
        self.ends.push(end);
        (end <= self.width && has_room).then_some(end)
    }
}

fn set_bits(row: &mut [u8], start: usize, end: usize) {
    if start >= end {
        return;
    }
    let first = start / 8;
    let last = (end - 1) / 8;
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
