//! Decoding whole buffers.

pub(crate) mod codes;
mod kernel;
mod progress;
mod stream;

use alloc::vec::Vec;
use core::fmt;

use crate::{DecodeError, Dialect, StreamError};
use codes::Input;
use kernel::{Kernel, Overrun};
pub use progress::{Decoded, Stop};
pub use stream::StreamDecoder;

/// Decodes one whole stream of at most `limit` bytes. What follows its end code is ignored.
///
/// Memory grows with the data, not with `limit`.
///
/// # Errors
/// On an invalid code, on output past `limit`, and on a stream without an end code, which cannot be told
/// from one that was cut off. Where the container gives the length, as in GIF and TIFF, such a stream is
/// usable: [`Decoder`] takes it, and also keeps the bytes before an invalid code.
pub fn decode(dialect: Dialect, packed: &[u8], limit: usize) -> Result<Vec<u8>, StreamError> {
    let mut output = Vec::new();
    // One byte more tells a stream that is too long from one that just fits.
    let done = Decoder::new(dialect).decode_to_vec(packed, &mut output, limit.saturating_add(1))?;
    match done.stop {
        _ if output.len() > limit => Err(StreamError::TooLong { limit }),
        Stop::EndCode => Ok(output),
        Stop::InputEnded | Stop::OutputFull => Err(StreamError::NoEndCode),
    }
}

/// Decodes whole streams, one per call.
pub struct Decoder {
    dialect: Dialect,
    kernel: Kernel,
}

impl Decoder {
    /// A decoder for streams of `dialect`.
    pub fn new(dialect: Dialect) -> Self {
        Self { dialect, kernel: Kernel::new() }
    }

    /// Changes the dialect for the streams that follow, keeping the allocation.
    pub fn set_dialect(&mut self, dialect: Dialect) {
        self.dialect = dialect;
    }

    /// Decodes `packed` into `output` until an end code, or the end of either.
    ///
    /// Bytes of `output` past [`Decoded::written`] are scratch space and may change.
    ///
    /// # Errors
    /// On an invalid code before `output` is full. The first [`DecodeError::written`] bytes are good.
    pub fn decode(&mut self, packed: &[u8], output: &mut [u8]) -> Result<Decoded, DecodeError> {
        self.kernel.restart(self.dialect.detect(packed));
        let stop = self.kernel.run(packed, Input::Complete, output, Overrun::Truncate)?;
        Ok(self.progress(stop))
    }

    /// Decodes `packed` and appends at most `limit` bytes to `output`.
    ///
    /// Memory grows with the data, not with `limit`. A longer stream stops with [`Stop::OutputFull`].
    ///
    /// # Errors
    /// On an invalid code within the limit. The bytes before it are appended.
    pub fn decode_to_vec(&mut self, packed: &[u8], output: &mut Vec<u8>, limit: usize) -> Result<Decoded, DecodeError> {
        self.kernel.restart(self.dialect.detect(packed));
        let start = output.len();
        let mut room = packed.len().saturating_mul(4).max(4096).min(limit);
        let result = loop {
            output.resize(start + room, 0);
            let overrun = if room == limit { Overrun::Truncate } else { Overrun::Pause };
            match self.kernel.run(packed, Input::Complete, &mut output[start..], overrun) {
                Ok(Stop::OutputFull) if room < limit => room = room.saturating_mul(2).min(limit),
                result => break result,
            }
        };
        output.truncate(start + self.kernel.written);
        result.map(|stop| self.progress(stop))
    }

    fn progress(&self, stop: Stop) -> Decoded {
        let consumed = self.kernel.bit.div_ceil(8) as usize;
        Decoded { consumed, written: self.kernel.written, stop }
    }
}

impl fmt::Debug for Decoder {
    fn fmt(&self, f: &mut fmt::Formatter<'_>) -> fmt::Result {
        f.debug_struct("Decoder").field("dialect", &self.dialect).finish_non_exhaustive()
    }
}
