//! The uncompressed pages of a new TIFF. Those that do not fit in memory are made again when they are read, so that they
//! take no temporary space.

use std::collections::VecDeque;
use std::io;
use std::sync::{Arc, Mutex, MutexGuard, PoisonError};

use imgpack_core::{Sink, Source, Spool};

use super::Encoding;
use crate::picture::{Picture, Stream};
use crate::{Error, Result};

/// The pages that were made last are kept up to this many bytes for each thread. That covers a batch of the TIFF writer.
const RECENT_BYTES_PER_THREAD: usize = 10 << 20;

/// Pictures leave so much of the memory of the spool to the tags, which are written last.
const TAG_BYTES: usize = 4 << 20;

pub(super) struct PageStore<'a> {
    encoding: &'a Encoding<'a>,
    /// In the order of their offsets.
    pieces: Vec<Piece>,
    spool: Spool,
    /// The number of the picture whose samples are written next, if the next write is exactly those samples.
    pub(super) next_picture: Option<usize>,
    replay: Mutex<Replay<'a>>,
}

struct Piece {
    offset: u64,
    len: u64,
    place: Place,
}

enum Place {
    /// At this offset in the spool.
    Spool(u64),
    /// In the picture with this number.
    Picture(usize),
}

#[derive(Default)]
struct Replay<'a> {
    /// A stream, and the number of its next picture.
    stream: Option<(Stream<'a>, usize)>,
    recent: VecDeque<(usize, Arc<Picture>)>,
}

impl<'a> PageStore<'a> {
    pub(super) fn new(encoding: &'a Encoding<'a>) -> Self {
        Self { encoding, pieces: Vec::new(), spool: Spool::default(), next_picture: None, replay: Mutex::default() }
    }

    fn replay(&self) -> MutexGuard<'_, Replay<'a>> {
        self.replay.lock().unwrap_or_else(PoisonError::into_inner)
    }

    /// No lock is held while a picture is made: that uses the thread pool, whose other tasks may wait for the same picture.
    fn picture(&self, number: usize) -> Result<Arc<Picture>> {
        if let Some(only) = self.encoding.animation.held() {
            return Ok(only);
        }
        let mut replay = self.replay();
        if let Some((_, picture)) = replay.recent.iter().find(|(recent, _)| *recent == number) {
            return Ok(picture.clone());
        }
        let continued = replay.stream.take().filter(|&(_, next)| next == number);
        drop(replay);
        let mut stream = continued.map_or_else(|| self.encoding.play_from(number), |(stream, _)| stream);
        stream.advance()?;
        let picture = Arc::new(stream.canvas().clone());
        let mut replay = self.replay();
        replay.stream = Some((stream, number + 1));
        replay.recent.truncate(RECENT_BYTES_PER_THREAD * rayon::current_num_threads() / picture.samples.len() + 1);
        replay.recent.push_front((number, picture.clone()));
        Ok(picture)
    }
}

impl Source for PageStore<'_> {
    fn size(&self) -> io::Result<u64> {
        Ok(self.pieces.last().map_or(0, |last| last.offset + last.len))
    }

    fn read_at(&self, mut offset: u64, mut buffer: &mut [u8]) -> io::Result<()> {
        let first = self.pieces.partition_point(|piece| piece.offset + piece.len <= offset);
        for piece in &self.pieces[first..] {
            if buffer.is_empty() {
                break;
            }
            let start = offset.saturating_sub(piece.offset);
            let len = (piece.len - start).min(buffer.len() as u64);
            let part;
            (part, buffer) = buffer.split_at_mut(len as usize);
            offset += len;
            match piece.place {
                Place::Spool(at) => self.spool.read_at(at + start, part)?,
                Place::Picture(number) => {
                    let picture = self.picture(number).map_err(io::Error::other)?;
                    picture.samples.read_at(start, part).map_err(|_| io::Error::other(Error::Changed))?
                }
            }
        }
        if buffer.is_empty() { Ok(()) } else { Err(io::ErrorKind::UnexpectedEof.into()) }
    }

    fn prefetch(&self, offset: u64) -> io::Result<()> {
        self.read_at(offset, &mut [0])
    }
}

/// Each byte is written once, and no gap is left in the end.
impl Sink for PageStore<'_> {
    fn write_at(&mut self, offset: u64, bytes: &[u8]) -> io::Result<()> {
        let picture = self.next_picture.take().filter(|_| !self.spool.can_hold(bytes.len() + TAG_BYTES));
        let place = picture.map_or(Place::Spool(self.spool.len()), Place::Picture);
        if picture.is_none() {
            self.spool.write_at(self.spool.len(), bytes)?;
        }
        let index = self.pieces.partition_point(|piece| piece.offset < offset);
        self.pieces.insert(index, Piece { offset, len: bytes.len() as u64, place });
        Ok(())
    }

    fn clear(&mut self) -> io::Result<()> {
        *self = Self::new(self.encoding);
        Ok(())
    }
}
