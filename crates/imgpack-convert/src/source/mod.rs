//! Every format that is read, as a stream of pictures.

mod bmp;
mod compositor;
mod exif;
mod gif;
mod jpeg;
mod png;
mod pnm;
pub(crate) mod tiff;
mod webp;

use std::time::Duration;

use imgpack_gif::Plays;
use imgpack_stream::{Area, Pictures, Shot};
use imgpack_tiff::Source;

use crate::Error;
use crate::io::{read_all, read_part};
use crate::picture::Picture;

#[derive(Clone, Copy, Debug, PartialEq, Eq)]
pub(crate) enum Kind {
    Gif,
    Tiff,
    Png,
    Jpeg,
    WebP,
    Bmp,
    Pnm,
}

impl Kind {
    fn detect(head: &[u8]) -> Option<Self> {
        Some(match head {
            [b'G', b'I', b'F', b'8', b'7' | b'9', b'a', ..] => Self::Gif,
            [b'I', b'I', b'*' | b'+', 0, ..] | [b'M', b'M', 0, b'*' | b'+', ..] => Self::Tiff,
            [0x89, b'P', b'N', b'G', ..] => Self::Png,
            [0xFF, 0xD8, 0xFF, ..] => Self::Jpeg,
            [b'R', b'I', b'F', b'F', _, _, _, _, b'W', b'E', b'B', b'P', ..] => Self::WebP,
            [b'B', b'M', ..] => Self::Bmp,
            [b'P', b'1'..=b'7', next, ..] if next.is_ascii_whitespace() || *next == b'#' => Self::Pnm,
            _ => return None,
        })
    }
}

/// Whether a file that starts with `head` is in a format that this crate reads. 16 bytes are enough.
pub fn is_readable(head: &[u8]) -> bool {
    Kind::detect(head).is_some()
}

/// What a file holds, as far as that can be told without decoding it.
pub(crate) struct Index {
    pub(crate) kind: Kind,
    /// One for each picture. Never empty.
    pub(crate) entries: Vec<Entry>,
    /// `None` unless the pictures are the frames of an animation.
    pub(crate) plays: Option<Plays>,
    /// Why there may be pictures after the last that was found.
    pub(crate) broken_off: Option<Error>,
}

#[derive(Clone, Copy, Default)]
pub(crate) struct Entry {
    pub(crate) delay: Duration,
    /// An overview or a mask, which is taken only if it is asked for by number.
    pub(crate) is_secondary: bool,
}

impl Index {
    pub(crate) fn of(source: &dyn Source) -> Result<Self, Error> {
        let head = read_part(source, 0, 16).map_err(Error::Read)?;
        let index = match Kind::detect(&head).ok_or(Error::UnknownFormat)? {
            Kind::Gif => gif::index(source)?,
            Kind::Tiff => tiff::index(source)?,
            Kind::Png => png::index(source)?,
            Kind::WebP => webp::index(source)?,
            Kind::Pnm => pnm::index(source)?,
            kind @ (Kind::Jpeg | Kind::Bmp) => Self::of_pages(kind, 1),
        };
        if index.entries.is_empty() {
            return Err(index.broken_off.unwrap_or(Error::Decode("it holds no image".into())));
        }
        Ok(index)
    }

    fn of_pages(kind: Kind, count: usize) -> Self {
        Self { kind, entries: vec![Entry::default(); count], plays: None, broken_off: None }
    }

    fn of_frames(kind: Kind, delays: impl Iterator<Item = Duration>, plays: Plays) -> Self {
        let entries = delays.map(|delay| Entry { delay, is_secondary: false }).collect();
        Self { kind, entries, plays: Some(plays), broken_off: None }
    }
}

/// The pictures of one file.
pub(crate) trait Clip: Pictures<Canvas = Picture, Error = Error> + Send {
    /// Moves past a picture that is not wanted, and says what that changed.
    fn skip(&mut self) -> Result<Area, Error> {
        Ok(self.advance()?.map(|shot| shot.changed).unwrap_or_default())
    }
}

pub(crate) fn open<'a>(kind: Kind, source: &'a dyn Source) -> Result<Box<dyn Clip + 'a>, Error> {
    let bytes = || read_all(source).map_err(Error::Read);
    match kind {
        Kind::Gif => gif::open(source),
        Kind::Tiff => tiff::open(source),
        Kind::Png => png::open(source),
        Kind::WebP => webp::open(source),
        Kind::Pnm => pnm::open(source),
        Kind::Jpeg => Ok(still(jpeg::read(&bytes()?)?)),
        Kind::Bmp => Ok(still(bmp::read(&bytes()?)?)),
    }
}

/// A file of one picture.
fn still(picture: Picture) -> Box<dyn Clip> {
    let mut picture = Some(picture);
    pages(1, move |_| Ok(picture.take().unwrap_or_default()))
}

/// A file of `count` pictures that do not depend on each other. `read` is called in ascending order.
fn pages<'a>(count: usize, read: impl FnMut(usize) -> Result<Picture, Error> + Send + 'a) -> Box<dyn Clip + 'a> {
    Box::new(Pages { numbers: 0..count, read, canvas: Picture::default() })
}

struct Pages<F> {
    numbers: std::ops::Range<usize>,
    read: F,
    canvas: Picture,
}

impl<F: FnMut(usize) -> Result<Picture, Error>> Pictures for Pages<F> {
    type Canvas = Picture;
    type Error = Error;

    fn advance(&mut self) -> Result<Option<Shot>, Error> {
        let Some(number) = self.numbers.next() else { return Ok(None) };
        // One page at a time is in memory.
        self.canvas = Picture::default();
        self.canvas = (self.read)(number)?;
        Ok(Some(Shot { changed: self.canvas.whole(), delay: Duration::ZERO }))
    }

    fn canvas(&self) -> &Picture {
        &self.canvas
    }
}

impl<F: FnMut(usize) -> Result<Picture, Error> + Send> Clip for Pages<F> {
    fn skip(&mut self) -> Result<Area, Error> {
        self.numbers.next();
        Ok(Area::default())
    }
}
