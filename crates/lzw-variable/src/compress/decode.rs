//! Reading `.Z`. An entry holds its last few bytes and points to the rest, eight bytes a link.

use alloc::boxed::Box;
use alloc::vec::Vec;
use core::fmt;
use core::hint::select_unpredictable;

use super::Error;
use super::format::{BLOCK_MODE, CLEAR, GROUP, MAGIC, WIDTHS};

const ENTRIES: usize = 1 << 16;
const WORD: usize = size_of::<u64>();

/// Output is made room for this much at a time.
const GROWTH: usize = 128 << 10;

#[derive(Clone, Copy, Default)]
struct Entry {
    /// The bytes after the last whole word of the phrase, or that word if there are none.
    tail: u64,
    /// The entry for everything before the tail.
    head: u16,
    /// The length, less one.
    last: u16,
    first: u8,
}

impl Entry {
    #[inline(always)]
    fn followed_by(self, code: u16, symbol: u8) -> Self {
        let last = self.last.wrapping_add(1);
        let place = usize::from(last) % WORD;
        let tail = select_unpredictable(place == 0, 0, self.tail) | u64::from(symbol) << (8 * place);
        Self { tail, head: select_unpredictable(place == 0, code, self.head), last, first: self.first }
    }
}

/// Decodes a whole `.Z` file of at most `limit` bytes. The format has no end code and no checksum, so a
/// file that was cut off gives the bytes that it has.
///
/// # Errors
/// On a bad header, an undefined code, or output past `limit`.
pub fn decode(packed: &[u8], limit: usize) -> Result<Vec<u8>, Error> {
    let mut decoder = Decoder::new();
    let mut output = Vec::new();
    decoder.decode(packed, &mut output, limit.saturating_add(1))?;
    decoder.finish()?;
    if output.len() > limit { Err(Error::TooLong { limit }) } else { Ok(output) }
}

/// Decodes one `.Z` stream from pieces of any size, in about a megabyte.
pub struct Decoder {
    entries: Box<[Entry; ENTRIES]>,
    header: Vec<u8>,
    state: State,
}

#[derive(Clone, Copy, Default)]
struct State {
    width: u32,
    next_entry: u32,
    previous: Option<u16>,
    /// Codes at this width, and codes of padding still to pass before the next width starts.
    count: u32,
    padding: u32,
    next_width: u32,
    bits: u64,
    pending: u32,
    /// Bytes of input taken so far.
    offset: u64,
}

impl Default for Decoder {
    fn default() -> Self {
        Self::new()
    }
}

impl Decoder {
    /// A decoder that stands before the header.
    pub fn new() -> Self {
        let mut entries: Box<[Entry; ENTRIES]> = crate::zeroed();
        (0..=255)
            .for_each(|byte| entries[usize::from(byte)] = Entry { tail: byte.into(), first: byte, ..Entry::default() });
        Self { entries, header: Vec::new(), state: State::default() }
    }

    /// Appends what `packed` decodes to, but stops after the phrase that brings that to `enough`
    /// bytes. Returns how much of `packed` it has taken. It is done when it takes all and appends
    /// less than `enough`.
    ///
    /// # Errors
    /// On a bad header or an undefined code. The bytes before it are appended.
    pub fn decode(&mut self, packed: &[u8], output: &mut Vec<u8>, enough: usize) -> Result<usize, Error> {
        let taken = packed.len().min(3 - self.header.len());
        self.header.extend_from_slice(&packed[..taken]);
        let flags = match self.header[..] {
            [a, b, flags] if [a, b] == MAGIC => flags,
            _ if MAGIC.starts_with(&self.header) => return Ok(taken),
            _ => return Err(Error::NotCompress),
        };
        let max_width = flags & 0x1F;
        let has_clears = flags & BLOCK_MODE != 0;
        if !WIDTHS.contains(&max_width) {
            return Err(Error::Width(max_width));
        }
        if taken > 0 {
            self.state = State { width: 9, next_entry: CLEAR + u32::from(has_clears), offset: 3, ..State::default() };
        }
        Ok(taken
            + self.run(
                &packed[taken..],
                output,
                enough,
                max_width.into(),
                if has_clears { CLEAR } else { u32::MAX },
            )?)
    }

    /// Checks that there was a whole header. The format cannot tell whether the rest is complete.
    ///
    /// # Errors
    /// If there was not.
    pub fn finish(self) -> Result<(), Error> {
        if self.header.len() == 3 { Ok(()) } else { Err(Error::NotCompress) }
    }

    fn run(
        &mut self,
        packed: &[u8],
        output: &mut Vec<u8>,
        enough: usize,
        max_width: u32,
        clear: u32,
    ) -> Result<usize, Error> {
        let mut state = self.state;
        let entries = &mut *self.entries;
        let mut taken = 0;
        let mut at = output.len();
        let end = at.saturating_add(enough);
        let mut result = Ok(());
        while at < end {
            if output.len() < at + 2 * WORD {
                output.resize(at + GROWTH.min(64 * (packed.len() - taken)).min(end - at), 0);
            }
            let room = output.len().min(end);
            (taken, at) = if state.next_entry < 1 << max_width {
                state.run_fast::<true>(entries, (packed, taken), (&mut output[..room], at), clear)
            } else {
                state.run_fast::<false>(entries, (packed, taken), (&mut output[..room], at), clear)
            };
            if let Some(word) = packed[taken..].first_chunk() {
                // Bits past `pending` are those of the next byte, which will be put there again.
                state.bits |= u64::from_le_bytes(*word) << state.pending;
                taken += (63 - state.pending as usize) / 8;
                state.pending |= 56;
            } else if state.pending < state.width {
                let Some(&byte) = packed.get(taken) else { break };
                state.bits |= u64::from(byte) << state.pending;
                taken += 1;
                state.pending += 8;
                continue;
            }
            let code = state.bits as u32 & ((1 << state.width) - 1);
            if state.padding == 0 && code != clear && code >= state.next_entry + u32::from(state.previous.is_some()) {
                let bit_offset = 8 * (state.offset + taken as u64) - u64::from(state.pending);
                result = Err(Error::UndefinedCode { code: code as u16, bit_offset });
                break;
            }
            state.bits >>= state.width;
            state.pending -= state.width;
            if state.padding > 0 {
                state.padding -= 1;
                state.width = if state.padding == 0 { state.next_width } else { state.width };
                continue;
            }
            state.count = state.count.wrapping_add(1);
            if code == clear {
                state.next_entry = CLEAR + 1;
                state.previous = None;
                state.change_width(9);
                continue;
            }

            let code = code as u16;
            if let Some(previous) = state.previous.replace(code).filter(|_| state.next_entry < 1 << max_width) {
                let spelling = if u32::from(code) == state.next_entry { previous } else { code };
                entries[state.next_entry as usize % ENTRIES] =
                    entries[usize::from(previous)].followed_by(previous, entries[usize::from(spelling)].first);
                state.next_entry += 1;
                // Every `compress` goes on to 10 bits, even with a limit of 9.
                if state.next_entry == 1 << state.width && state.width < max_width.max(10) {
                    state.change_width(state.width + 1);
                }
            } else if u32::from(code) == state.next_entry {
                let bit_offset = 8 * (state.offset + taken as u64) - u64::from(state.pending + state.width);
                result = Err(Error::UndefinedCode { code, bit_offset });
                break;
            }
            at = write_phrase(entries, code, output, at);
        }
        output.truncate(at);
        self.state = State { offset: state.offset + taken as u64, ..state };
        result.map(|()| taken)
    }
}

impl State {
    /// Decodes ordinary codes while input and output have room to spare, and stops before a change
    /// of width. Returns the positions in both.
    #[inline(never)]
    fn run_fast<const GROWS: bool>(
        &mut self,
        entries: &mut [Entry; ENTRIES],
        (packed, mut taken): (&[u8], usize),
        (output, mut at): (&mut [u8], usize),
        clear: u32,
    ) -> (usize, usize) {
        let Self { width, mut next_entry, mut count, mut bits, mut pending, .. } = *self;
        let Some(mut previous) = self.previous.filter(|_| self.padding == 0) else { return (taken, at) };
        let mut before = entries[usize::from(previous)];
        while let Some(word) = packed.get(taken..).and_then(<[u8]>::first_chunk) {
            bits |= u64::from_le_bytes(*word) << pending;
            taken += (63 - pending as usize) / 8;
            pending |= 56;
            let code = bits as u32 & ((1 << width) - 1);
            let entry = entries[code as usize % ENTRIES];
            let last = usize::from(entry.last);
            let is_special = code == clear || code >= next_entry || GROWS && next_entry + 1 == 1 << width;
            let Some(target) = output.get_mut(at..at + last / WORD * WORD + WORD).filter(|_| !is_special) else {
                break;
            };
            write_backwards(entries, entry, target);
            if GROWS {
                entries[next_entry as usize % ENTRIES] = before.followed_by(previous, entry.first);
                next_entry += 1;
            }
            previous = code as u16;
            before = entry;
            at += last + 1;
            bits >>= width;
            pending -= width;
            count = count.wrapping_add(1);
        }
        *self = Self { next_entry, count, bits, pending, previous: Some(previous), ..*self };
        (taken, at)
    }
    fn change_width(&mut self, width: u32) {
        self.padding = self.count.wrapping_neg() % GROUP;
        self.next_width = width;
        self.count = 0;
        if self.padding == 0 {
            self.width = width;
        }
    }
}

/// Writes a phrase, and returns the position after it.
fn write_phrase(entries: &[Entry; ENTRIES], code: u16, output: &mut Vec<u8>, at: usize) -> usize {
    let entry = entries[usize::from(code)];
    let last = usize::from(entry.last);
    if output.len() < at + last + WORD {
        output.resize(at + last + WORD, 0);
    }
    write_backwards(entries, entry, &mut output[at..at + last / WORD * WORD + WORD]);
    at + last + 1
}

/// `target` is the phrase's length, rounded up to whole words.
#[inline(always)]
fn write_backwards(entries: &[Entry; ENTRIES], mut entry: Entry, target: &mut [u8]) {
    let Some((tail, words)) = target.as_chunks_mut().0.split_last_mut() else { return };
    *tail = entry.tail.to_le_bytes();
    for word in words.iter_mut().rev() {
        entry = entries[usize::from(entry.head)];
        *word = entry.tail.to_le_bytes();
    }
}

impl fmt::Debug for Decoder {
    fn fmt(&self, f: &mut fmt::Formatter<'_>) -> fmt::Result {
        f.debug_struct("Decoder").field("header", &self.header).finish_non_exhaustive()
    }
}
