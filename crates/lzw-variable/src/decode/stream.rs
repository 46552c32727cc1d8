//! Decoding a stream that arrives, and leaves, in pieces.

use alloc::vec::Vec;
use core::fmt;

use super::codes::Input;
use super::kernel::{Kernel, Overrun};
use super::{Decoded, Stop};
use crate::{DecodeError, Dialect};

/// Input taken at a time: enough to amortise a call, small enough for the first-level cache.
const INPUT_STEP: usize = 16 << 10;

/// Output decoded at a time. It exceeds the longest phrase, so every round makes progress.
const OUTPUT_STEP: usize = 64 << 10;

/// Decodes one stream from input and into output of any sizes.
///
/// It keeps the output that the dictionary refers to: some tens of kilobytes for a photograph, and
/// under 9 MB for any stream.
pub struct StreamDecoder {
    /// The dialect, until the first bytes have confirmed it.
    undetected: Option<Dialect>,
    kernel: Kernel,
    /// Input taken from the caller and not yet decoded.
    packed: Vec<u8>,
    window: Vec<u8>,
    /// The part of `window` before this has been handed out.
    delivered: usize,
    /// Totals that `packed` and `window` no longer hold, for error positions.
    dropped_bits: u64,
    dropped_output: usize,
    /// How the stream ended, to be reported once the output before it has been handed out.
    outcome: Option<Result<(), DecodeError>>,
}

impl StreamDecoder {
    /// A decoder at the start of a stream of `dialect`.
    pub fn new(dialect: Dialect) -> Self {
        Self {
            undetected: Some(dialect),
            kernel: Kernel::new(),
            packed: Vec::new(),
            window: Vec::new(),
            delivered: 0,
            dropped_bits: 0,
            dropped_output: 0,
            outcome: None,
        }
    }

    /// Decodes the next piece. Call again with the unconsumed input after [`Stop::OutputFull`], and
    /// with more input, or [`finish`](Self::finish), after [`Stop::InputEnded`].
    ///
    /// # Errors
    /// On an invalid code, once earlier calls have returned all the output before it.
    pub fn decode(&mut self, packed: &[u8], output: &mut [u8]) -> Result<Decoded, DecodeError> {
        self.advance(packed, Input::Partial, output)
    }

    /// Decodes what is left when there is no more input. Call again after [`Stop::OutputFull`].
    ///
    /// # Errors
    /// As [`decode`](Self::decode).
    pub fn finish(&mut self, output: &mut [u8]) -> Result<Decoded, DecodeError> {
        self.advance(&[], Input::Complete, output)
    }

    fn advance(&mut self, packed: &[u8], input: Input, output: &mut [u8]) -> Result<Decoded, DecodeError> {
        let mut consumed = 0;
        let mut written = 0;
        let mut starved = false;
        let stop = loop {
            let ready = &self.window[self.delivered..self.kernel.written];
            let len = ready.len().min(output.len() - written);
            output[written..written + len].copy_from_slice(&ready[..len]);
            self.delivered += len;
            written += len;
            match self.outcome {
                _ if len < ready.len() => break Stop::OutputFull,
                Some(Ok(())) => break Stop::EndCode,
                Some(Err(error)) if written == 0 => return Err(error),
                Some(Err(_)) => break Stop::OutputFull,
                None if starved && consumed == packed.len() => break Stop::InputEnded,
                None => {}
            }

            let taken = (packed.len() - consumed).min(INPUT_STEP);
            self.packed.extend_from_slice(&packed[consumed..consumed + taken]);
            starved = self.refill(input);
            // Hand back unread bytes, so that what follows the end code stays with the caller.
            let unread = self.packed.len() - self.kernel.bit.div_ceil(8) as usize;
            let returned = if starved { 0 } else { unread.min(taken) };
            self.packed.truncate(self.packed.len() - returned);
            consumed += taken - returned;
        };
        Ok(Decoded { consumed, written, stop })
    }

    /// Decodes more into the drained window. Returns whether it stopped for lack of input.
    fn refill(&mut self, input: Input) -> bool {
        if let Some(dialect) = self.undetected {
            if self.packed.len() < 2 && input == Input::Partial {
                return true;
            }
            self.kernel.restart(dialect.detect(&self.packed));
            self.undetected = None;
        }
        self.kernel.compact(&mut self.window);
        self.dropped_output = self.dropped_output.saturating_add(self.delivered - self.kernel.written);
        self.delivered = self.kernel.written;
        let end = self.delivered + OUTPUT_STEP;
        if self.window.len() < end {
            self.window.resize(end, 0);
        }

        let result = self.kernel.run(&self.packed, input, &mut self.window[..end], Overrun::Pause);
        self.outcome = match result {
            Ok(Stop::EndCode) => Some(Ok(())),
            Ok(_) => None,
            Err(error) => Some(Err(DecodeError {
                bit_offset: error.bit_offset + self.dropped_bits,
                written: error.written.saturating_add(self.dropped_output),
                ..error
            })),
        };
        let whole_bytes = self.kernel.bit / 8;
        self.packed.drain(..whole_bytes as usize);
        self.kernel.bit %= 8;
        self.dropped_bits += 8 * whole_bytes;
        result == Ok(Stop::InputEnded)
    }
}

impl fmt::Debug for StreamDecoder {
    fn fmt(&self, f: &mut fmt::Formatter<'_>) -> fmt::Result {
        f.debug_struct("StreamDecoder").field("outcome", &self.outcome).finish_non_exhaustive()
    }
}
