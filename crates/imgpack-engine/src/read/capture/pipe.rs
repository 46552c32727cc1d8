//! Reading a stream with a look ahead.

use std::io::Read;

use crate::{Error, Result};

/// The most bytes that one picture may take in a stream.
const MOST_BYTES: usize = 1 << 30;

pub(super) struct Pipe<'a> {
    reader: &'a mut (dyn Read + Send),
    /// What has been read, and not taken.
    pub(super) ahead: Vec<u8>,
}

impl<'a> Pipe<'a> {
    pub(super) fn new(reader: &'a mut (dyn Read + Send)) -> Self {
        Self { reader, ahead: Vec::new() }
    }

    /// The next `len` bytes, or as many as there are. It reads no more than `MOST_BYTES` ahead.
    pub(super) fn peek(&mut self, len: usize) -> Result<&[u8]> {
        let missing = len.min(MOST_BYTES).saturating_sub(self.ahead.len());
        self.reader.take(missing as u64).read_to_end(&mut self.ahead).map_err(Error::read)?;
        Ok(&self.ahead[..len.min(self.ahead.len())])
    }

    /// The `N` bytes that start `offset` bytes ahead, unless the stream ends first.
    pub(super) fn peek_at<const N: usize>(&mut self, offset: usize) -> Result<Option<[u8; N]>> {
        Ok(self.peek(offset.saturating_add(N))?.get(offset..).and_then(|bytes| bytes.try_into().ok()))
    }

    /// The next `len` bytes, if there are so many.
    pub(super) fn take(&mut self, len: usize) -> Result<Option<Vec<u8>>> {
        if self.peek(len)?.len() < len {
            return Ok(None);
        }
        let rest = self.ahead.split_off(len);
        Ok(Some(std::mem::replace(&mut self.ahead, rest)))
    }

    /// The next line with its end, if that is within `most` bytes.
    pub(super) fn take_line(&mut self, most: usize) -> Result<Option<Vec<u8>>> {
        let end = self.peek(most)?.iter().position(|&byte| byte == b'\n');
        end.map_or(Ok(None), |end| self.take(end + 1))
    }
}
