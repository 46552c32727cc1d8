//! Digests of pixels, which are the same in any lossless format and layout, and of metadata. The manual defines them.

mod metadata_digest;

use std::fmt;
use std::time::Duration;

use imgpack_core::{Area, Monitor, Source};
use imgpack_tiff::SampleFormat;
pub use metadata_digest::file_digest;
use sha2::{Digest, Sha256};

use crate::animation::Animation;
use crate::picture::Picture;
use crate::plain::{PlainPage, plain};
use crate::read::tiff::Document;
use crate::{Difference, Error, FileType, Input, Result};

/// A TIFF's page is read in bands of about this many pixels.
const BAND_PIXELS: usize = 4 << 20;

/// The size and the samples of a picture, as they are hashed.
#[derive(Clone, Copy, Debug, PartialEq, Eq)]
struct Shape {
    size: Area,
    channels: usize,
    /// The sample type as NumPy names it, without the bits: `uint`, `int` or `float`.
    kind: &'static str,
    bits: usize,
}

impl fmt::Display for Shape {
    fn fmt(&self, f: &mut fmt::Formatter<'_>) -> fmt::Result {
        write!(f, "{}x{}x{} {}{}", self.size.width, self.size.height, self.channels, self.kind, self.bits)
    }
}

/// The digest of the pixels of one picture.
#[derive(Clone, Copy, Debug, PartialEq, Eq)]
struct PictureDigest {
    shape: Shape,
    hash: [u8; 32],
}

/// The digests of the pixels of a file.
#[derive(Clone, Debug)]
pub struct Digests {
    /// One for each picture, without overviews and masks.
    pictures: Vec<PictureDigest>,
    /// Whether the pictures are the frames of an animation, where a repeated frame only lengthens a delay.
    is_animation: bool,
    /// The delay of each picture.
    delays: Vec<Duration>,
    /// Whether the pictures after the first have no directories of their own.
    has_implicit_planes: bool,
}

impl Digests {
    /// Decodes all of `source`. A TIFF takes the memory of a band of rows, or of a row of its strips or tiles.
    ///
    /// # Errors
    /// If `source` is unreadable or damaged.
    pub fn of(source: &dyn Source, monitor: Monitor) -> Result<Self> {
        let animation = Animation::of(Input::of_file(source)?)?;
        let mut pictures = Vec::new();
        let mut has_implicit_planes = false;
        if let Some(document) = animation.document(0)? {
            has_implicit_planes = document.tiff.has_implicit_planes();
            for frame in &animation.selection {
                pictures.push(digest_page(&document, frame.number, monitor)?);
            }
        } else {
            let mut stream = animation.play_selection(&animation.selection, monitor);
            while stream.advance()?.is_some() {
                if pictures.is_empty() {
                    animation.admit_whole_pictures(&animation.selection, stream.canvas())?;
                }
                let mut hasher = Hasher::new(stream.canvas().whole());
                hasher.add(stream.canvas())?;
                pictures.push(hasher.finish());
            }
        }
        let delays = animation.selection.iter().map(|frame| frame.delay).collect();
        Ok(Self { pictures, is_animation: animation.plays.is_some(), delays, has_implicit_planes })
    }

    /// The digest of all that `optimize` keeps of `source` besides these pixels. `None` unless it is a GIF or a TIFF.
    pub fn of_metadata(&self, source: &dyn Source, monitor: Monitor) -> Result<Option<[u8; 32]>> {
        match FileType::of_source(source)? {
            FileType::Tiff => metadata_digest::of_tiff(source, monitor).map(Some),
            FileType::Gif => {
                let frames: Vec<_> = self.pictures.iter().zip(&self.delays).collect();
                let shown = frames.chunk_by(|a, b| a.0 == b.0).map(|same| same.iter().map(|(_, delay)| **delay).sum());
                let delays: Vec<Duration> = shown.collect();
                // A picture that never changes shows for ever, whatever its delay.
                metadata_digest::of_gif(source, if delays.len() > 1 { &delays } else { &[] }).map(Some)
            }
            _ => Ok(None),
        }
    }

    /// The digest of the first plane alone, if the others have no directories. Manifests without a version may have that.
    pub fn of_first_plane(&self) -> Option<[u8; 32]> {
        self.has_implicit_planes.then(|| Sha256::digest(self.pictures[0].hash).into())
    }

    /// The first difference from the pixels of a `copy`. If either is an animation, a repeated picture does not count.
    pub fn difference(&self, copy: &Self) -> Option<Difference> {
        let both = [self, copy];
        let has_animation = both.iter().any(|digests| digests.is_animation);
        let [mut ours, mut theirs] = both.map(|digests| digests.pictures.iter().enumerate().collect::<Vec<_>>());
        if has_animation {
            ours.dedup_by_key(|(_, picture)| *picture);
            theirs.dedup_by_key(|(_, picture)| *picture);
        }
        match ours.iter().zip(&theirs).find(|((_, first), (_, second))| first != second) {
            Some((&(number, first), (_, second))) if first.shape != second.shape => {
                Some(Difference::Samples(number, first.shape.to_string(), second.shape.to_string()))
            }
            Some((&(number, _), _)) => Some(Difference::Picture(number)),
            None => (ours.len() != theirs.len()).then_some(Difference::PictureCount(ours.len(), theirs.len())),
        }
    }

    /// The digest of the file.
    pub fn whole(mut self) -> [u8; 32] {
        if self.is_animation {
            self.pictures.dedup();
        }
        self.pictures.iter().fold(Sha256::new(), |all, picture| all.chain_update(picture.hash)).finalize().into()
    }
}

fn digest_page(document: &Document, number: usize, monitor: Monitor) -> Result<PictureDigest> {
    let whole = document.size(number)?;
    monitor.limits.check_pixels(whole)?;
    let height = BAND_PIXELS.div_ceil(whole.width.max(1)).next_multiple_of(document.rows_read_together(number)?);
    let mut hasher = Hasher::new(whole);
    for top in (0..whole.height.max(1)).step_by(height) {
        monitor.check()?;
        hasher.add(&document.part(number, Area { top, height, ..whole }.intersection(whole))?)?;
    }
    Ok(hasher.finish())
}

struct Hasher {
    shape: Shape,
    /// `None` before the first rows.
    state: Option<Sha256>,
}

impl Hasher {
    fn new(size: Area) -> Self {
        Self { shape: Shape { size, channels: 0, kind: "", bits: 0 }, state: None }
    }

    fn add(&mut self, rows: &Picture) -> Result<()> {
        if let Some(damage) = &rows.metadata.damage {
            return Err(Error::Decode(damage.clone()));
        }
        let PlainPage { width, channels, bits, format, samples, .. } = plain(rows)?;
        let kind = match format {
            SampleFormat::Float => "float",
            SampleFormat::Signed => "int",
            _ => "uint",
        };
        // Formats differ in whether they store grey as RGB, and an opaque alpha channel, so all are hashed as RGBA.
        let is_widened = kind == "uint" && matches!(bits, 8 | 16) && channels < 4;
        self.shape = Shape { channels: if is_widened { 4 } else { channels }, kind, bits, ..self.shape };
        let state = self.state.get_or_insert_with(|| Sha256::new_with_prefix(format!("{}\n", self.shape)));
        if !is_widened {
            state.update(samples);
            return Ok(());
        }
        let mut widened = Vec::new();
        for row in samples.chunks_exact(width * channels * bits / 8) {
            if bits == 8 {
                widen::<1>(row, channels, &mut widened)
            } else {
                widen::<2>(row, channels, &mut widened)
            }
            state.update(&widened);
        }
        Ok(())
    }

    fn finish(self) -> PictureDigest {
        PictureDigest { shape: self.shape, hash: self.state.unwrap_or_default().finalize().into() }
    }
}

/// Replaces `rgba` with `row`, whose pixels are one to three samples of `SIZE` bytes.
fn widen<const SIZE: usize>(row: &[u8], channels: usize, rgba: &mut Vec<u8>) {
    rgba.clear();
    for pixel in row.as_chunks::<SIZE>().0.chunks_exact(channels) {
        let samples = match *pixel {
            [red, green, blue] => [red, green, blue, [0xFF; SIZE]],
            [grey, alpha] => [grey, grey, grey, alpha],
            _ => [pixel[0], pixel[0], pixel[0], [0xFF; SIZE]],
        };
        rgba.extend_from_slice(samples.as_flattened());
    }
}
