//! The frame cache: frames that are decoded once, and then played any number of times.

use std::io;
use std::ops::Deref;
use std::sync::{Arc, OnceLock};
use std::time::Duration;

use imgpack_core::{Area, FrameSpool, FrameStream, FrameUpdate, Limits, Monitor, Tally, reserve};
use imgpack_gif::Plays;

use crate::picture::{Layout, Picture, Stream};
use crate::read::own_frame::{OwnFrame, OwnSamples, StatedSpace};
use crate::read::{Depth, Index, PictureReader, from_fn};
use crate::{Error, Result};

/// How many bytes of frames are kept in memory by default. Also the limit on the bytes of their metadata.
const HELD_BYTES: u64 = 48 << 20;

/// An animation that would take more of the temporary folder is decoded for each pass instead.
const MOST_DISK_BYTES: u64 = 2 << 30;

/// Caching in memory alone is not begun unless this many whole frames would fit, or all of a shorter animation.
const LEAST_FRAMES: usize = 12;

/// The memory for a frame's entries in the cache's list and the spool's, which may grow to twice their length.
const BYTES_PER_FRAME: u64 = 400;

/// Decoded frames, kept in a spool so that they can be played again.
#[derive(Debug, Default)]
pub struct FrameCache {
    spool: FrameSpool,
    held_bytes: u64,
    frames: Vec<CachedFrame>,
    metadata_bytes: usize,
    /// The memory taken by `frames`, and by the spool's own list.
    memory: Tally,
    pub(crate) content: Content,
    /// Whether the frames got their colours and their shape before they were cached.
    pub(crate) is_prepared: bool,
    /// What the metadata of the last frame was made from, if that is a program's own.
    last_own: Option<Box<LastOwn>>,
    /// Whether it has a program's frames that are not yet 8 bits of sRGB.
    pub(crate) needs_rendering: bool,
}

#[derive(Debug)]
struct LastOwn {
    kind: OwnSamples,
    space: StatedSpace,
}

/// What the frames are.
#[derive(Clone, Copy, Debug, Default, PartialEq, Eq)]
pub(crate) enum Content {
    /// The frames of an animation.
    Frames(Plays),
    /// The frames of a video. If it is trimmed, they are only those between the start and the end that were asked for.
    Video { is_trimmed: bool },
    /// The frames of a program, which play forever unless an edit says otherwise.
    #[default]
    Own,
    /// Pictures without delays.
    Stills,
}

#[derive(Debug)]
struct CachedFrame {
    /// The picture without its samples. Frames share it for as long as it stays the same.
    form: Arc<Picture>,
    update: FrameUpdate,
    /// The number of the last frame up to this one that needs none before it.
    key: usize,
}

impl FrameCache {
    /// An empty cache that keeps up to so many `bytes` of frames in memory, and fewer if memory is short.
    pub fn new(bytes: Option<u64>, limits: Limits) -> Self {
        let bytes = bytes.unwrap_or(HELD_BYTES);
        let allowed = limits.memory.map_or(bytes, |limit| bytes.min(limit / 8));
        // A vector that grows can take twice its length.
        let held_bytes = if reserve(2 * allowed).is_ok() { allowed } else { 0 };
        Self { spool: FrameSpool::holding(held_bytes as usize), held_bytes, ..Self::default() }
    }

    /// The size of its first frame.
    pub fn size(&self) -> Option<Area> {
        self.frames.first().map(|frame| frame.form.whole())
    }

    /// Adds a frame that has the size of those before it, once for each of `delays`.
    pub fn add_own(&mut self, frame: OwnFrame, delays: impl Iterator<Item = Duration>) -> io::Result<()> {
        let last_form = self.frames.last().map(|last| &last.form);
        let is_as_before =
            self.last_own.as_ref().is_some_and(|last| last.kind == frame.kind && last.space == *frame.space);
        let metadata = match last_form.filter(|_| is_as_before) {
            Some(form) => form.metadata.clone(),
            None => Arc::new(frame.metadata()),
        };
        let picture = frame.picture(metadata);
        let last = self.spool.last().as_chunks::<4>().0;
        let is_comparable =
            picture.layout == Layout::RGBA && last_form.is_some_and(|form| has_same_form(form, &picture));
        let mut changed = if is_comparable && !last.is_empty() {
            frame.size.around_differences(last, picture.samples.as_chunks().0, frame.size.width)
        } else {
            frame.size
        };
        let has_own_space = picture.metadata.icc_profile.is_some() || !picture.metadata.chunks.is_empty();
        self.needs_rendering |= frame.kind != OwnSamples::Bytes || has_own_space;
        for delay in delays {
            self.add(&picture, FrameUpdate { changed: std::mem::take(&mut changed), delay })?;
        }
        if !is_as_before {
            self.last_own = Some(Box::new(LastOwn { kind: frame.kind, space: frame.space.clone() }));
        }
        Ok(())
    }

    fn add(&mut self, picture: &Picture, update: FrameUpdate) -> io::Result<()> {
        self.memory.add(BYTES_PER_FRAME)?;
        let bits = picture.layout.pixel_bits();
        let columns = update.changed.left * bits / 8..picture.layout.bytes_of(update.changed.columns().end);
        let whole = Area::sized(picture.row_bytes(), picture.height);
        self.spool.push(&picture.samples, whole, Area::spanning(columns, update.changed.rows()))?;
        let form = match self.frames.last().filter(|last| has_same_form(&last.form, picture)) {
            Some(last) => last.form.clone(),
            None => {
                self.metadata_bytes += picture.metadata.bytes();
                Arc::new(picture.like(Picture::of(picture.width, picture.height, picture.layout, Vec::new())))
            }
        };
        let number = self.frames.len();
        let key = self.frames.last().filter(|_| !self.spool.is_key(number)).map_or(number, |last| last.key);
        self.frames.push(CachedFrame { form, update, key });
        Ok(())
    }

    /// What it holds, as a file's index would tell it.
    pub(crate) fn index(&self) -> Index {
        let delays = self.frames.iter().map(|frame| frame.update.delay);
        let index = match self.content {
            Content::Frames(plays) => Index::of_frames(delays, plays),
            Content::Own => Index::of_frames(delays, Plays::Forever),
            Content::Video { .. } => Index::of_timed(delays, Plays::Forever),
            Content::Stills => Index::of_pages(self.frames.len()),
        };
        let depth = self.frames.iter().map(|frame| Depth::of(&frame.form)).max().unwrap_or(Depth::Ordinary);
        Index { depth, ..index }
    }

    pub(crate) fn play(&self) -> Box<dyn PictureReader + '_> {
        Box::new(CacheReader::new(self))
    }

    pub(crate) fn play_from(&self, number: usize) -> Stream<'_> {
        Box::new(CacheReader { first: number, ..CacheReader::new(self) })
    }

    /// Frees what only adding frames needs, and gives the bytes of memory that it still holds.
    pub fn close(&mut self) -> u64 {
        self.spool.close();
        self.spool.stored_bytes().min(self.held_bytes)
    }

    /// Whether it comes from a video.
    pub(crate) fn is_video(&self) -> bool {
        matches!(self.content, Content::Video { .. })
    }

    /// Caches all of `stream`.
    pub(crate) fn of(mut stream: Stream, content: Content, monitor: Monitor) -> Result<Self> {
        let mut cache = Self { content, ..Self::new(None, monitor.limits) };
        while let Some(update) = stream.advance()? {
            monitor.check()?;
            cache.add(stream.canvas(), update).map_err(Error::write)?;
        }
        cache.spool.close();
        Ok(cache)
    }
}

fn has_same_form(a: &Picture, b: &Picture) -> bool {
    let has_same_samples = a.layout == b.layout && a.format == b.format && a.model == b.model && a.meaning == b.meaning;
    has_same_samples && a.whole() == b.whole() && a.origin == b.origin && Arc::ptr_eq(&a.metadata, &b.metadata)
}

/// Plays the frames of a cache, which it may own, in any order.
pub(crate) struct CacheReader<R> {
    cache: R,
    /// The number of the frame that a stream starts with.
    first: usize,
    /// The number of the frame on the canvas.
    shown: Option<usize>,
    canvas: Picture,
}

impl<R: Deref<Target = FrameCache>> CacheReader<R> {
    pub(crate) fn new(cache: R) -> Self {
        Self { cache, first: 0, shown: None, canvas: Picture::default() }
    }

    /// Draws the frame with this number, and gives what changed.
    pub(crate) fn show(&mut self, number: usize) -> Result<Area> {
        let FrameCache { spool, frames, .. } = &*self.cache;
        let CachedFrame { form, key, .. } = &frames[number];
        let mut samples = std::mem::take(&mut self.canvas.samples);
        let shown = self.shown.take().filter(|&shown| frames[shown].key == *key);
        let mut changed = if shown.is_some() { Area::default() } else { form.whole() };
        for later in (number + 1..=shown.unwrap_or(0)).rev() {
            spool.undo(later, &mut samples).map_err(Error::read)?;
            changed = changed.union(frames[later].update.changed);
        }
        let first = shown.map_or(*key, |shown| shown + 1);
        for (next, frame) in frames.iter().enumerate().take(number + 1).skip(first) {
            spool.draw(next, &mut samples).map_err(Error::read)?;
            changed = changed.union(frame.update.changed);
        }
        if !has_same_form(form, &self.canvas) {
            self.canvas = Picture::clone(form);
        }
        self.canvas.samples = samples;
        self.shown = Some(number);
        Ok(changed)
    }
}

impl<R: Deref<Target = FrameCache>> FrameStream for CacheReader<R> {
    type Canvas = Picture;
    type Error = Error;

    fn advance(&mut self) -> Result<Option<FrameUpdate>> {
        let number = self.shown.map_or(self.first, |shown| shown + 1);
        let Some(delay) = self.cache.frames.get(number).map(|frame| frame.update.delay) else { return Ok(None) };
        Ok(Some(FrameUpdate { changed: self.show(number)?, delay }))
    }

    fn canvas(&self) -> &Picture {
        &self.canvas
    }
}

impl PictureReader for CacheReader<&FrameCache> {
    fn seek(&mut self, number: usize) -> Option<Result<Area>> {
        Some(self.show(number))
    }
}

/// What a pass has cached: nothing yet, or a whole animation, or `None` if that could not be kept.
pub(crate) type SharedCache = OnceLock<Option<FrameCache>>;

/// Where a cache may keep its frames.
#[derive(Clone, Copy, PartialEq, Eq)]
pub(crate) enum Room {
    Memory,
    MemoryAndDisk,
}

/// Passes the `count` frames of `stream` on, and leaves them in `result` if they fit in the `room`.
pub(crate) fn caching<'a>(
    stream: Stream<'a>,
    count: usize,
    room: Room,
    limits: Limits,
    result: &'a SharedCache,
) -> Stream<'a> {
    let has_room = move |cache: &FrameCache, picture: &Picture| {
        let most_bytes = if room == Room::Memory { cache.held_bytes } else { MOST_DISK_BYTES };
        let ahead = if room == Room::Memory && cache.frames.is_empty() { LEAST_FRAMES.min(count) } else { 1 };
        let needed = cache.spool.stored_bytes() + (ahead * picture.samples.len()) as u64;
        needed <= most_bytes && cache.metadata_bytes as u64 <= HELD_BYTES
    };
    let mut growing = Some(FrameCache::new(None, limits));
    let advance = move |stream: &mut Stream| {
        let Some(update) = stream.advance()? else { return Ok(None) };
        let Some(mut cache) = growing.take() else { return Ok(Some(update)) };
        // A full disk costs only time: later passes then decode the source again.
        if !has_room(&cache, stream.canvas()) || cache.add(stream.canvas(), update).is_err() {
            result.get_or_init(|| None);
        } else if cache.frames.len() == count {
            cache.spool.close();
            result.get_or_init(|| Some(cache));
        } else {
            growing = Some(cache);
        }
        Ok(Some(update))
    };
    from_fn(stream, |stream| stream.canvas(), advance)
}
