//! Pictures as a PNG or APNG. The `png` crate frames the chunks; their data is ours.

use std::borrow::Cow;
use std::time::Duration;

use imgpack_gif::Plays;
use lz77::deflate::{self, Compressor};
use png::{BitDepth, ColorType, chunk::ChunkType};
use rayon::prelude::*;

use super::filters::Rows;
use super::{Losses, refuse};
use crate::convert::picture::{Document, Metadata, Model, OPAQUE, PaletteBuilder, Picture, narrow, widen};
use crate::{Error, Format, Level};

/// The most data in a chunk. The format allows twice this.
const MAX_CHUNK: usize = 1 << 30;

type Chunk = ([u8; 4], Vec<u8>);

pub(super) fn save(document: &Document, level: Level, losses: &mut Losses) -> Result<Vec<u8>, Error> {
    let source = &document.pictures[0];
    if source.width.max(source.height) > i32::MAX as usize {
        return refuse(Format::Png, "more than 2,147,483,647 pixels a side", "TIFF can");
    }
    let frames = match document.plays {
        None => vec![still(source, losses)],
        Some(_) => in_one_layout(&document.pictures),
    };
    let first = &frames[0];
    let mut chunks = metadata_chunks(&source.metadata, first, losses);
    chunks.extend(colour_chunks(first));
    match document.plays {
        None => chunks.extend(
            compress(first, &first.samples, first.row_bytes(), level)
                .chunks(MAX_CHUNK)
                .map(|data| (*b"IDAT", data.to_vec())),
        ),
        Some(plays) => animate(&frames, document, plays, level, &mut chunks)?,
    }

    let mut bytes = Vec::new();
    let mut encoder = png::Encoder::new(&mut bytes, first.width as u32, first.height as u32);
    encoder.set_depth(BitDepth::from_u8(first.bits as u8).unwrap_or(BitDepth::Eight));
    encoder.set_color(match first.model {
        Model::Palette(_) => ColorType::Indexed,
        _ => [ColorType::Grayscale, ColorType::GrayscaleAlpha, ColorType::Rgb, ColorType::Rgba][first.channels - 1],
    });
    let written = encoder.write_header().and_then(|mut writer| {
        chunks.iter().try_for_each(|(name, data)| writer.write_chunk(ChunkType(*name), data))?;
        writer.finish()
    });
    written.map_err(|error| Error::write(error.into()))?;
    Ok(bytes)
}

/// The picture in a layout that PNG has: its own, where PNG has that.
fn still<'a>(picture: &'a Picture, losses: &mut Losses) -> Cow<'a, Picture> {
    let size = (picture.width, picture.height);
    let indexes = || (0..picture.height).flat_map(|y| picture.values(y));
    match &picture.model {
        Model::Palette(palette) if picture.bits <= 8 && !picture.is_deep() => {
            // TIFF and GIF pad their palettes with black, and an index past the end shows as black.
            let used = usize::from(indexes().max().unwrap_or(0)) + 1;
            let coloured = palette.iter().rposition(|&colour| colour != [0, 0, 0, OPAQUE]).map_or(0, |last| last + 1);
            let palette =
                palette.iter().copied().chain(std::iter::repeat([0, 0, 0, OPAQUE])).take(used.max(coloured)).collect();
            Cow::Owned(match picture.bits {
                1 | 2 | 4 | 8 => Picture::new(size, 1, picture.bits, Model::Palette(palette), picture.samples.clone()),
                _ => Picture::new(size, 1, 8, Model::Palette(palette), indexes().map(|index| index as u8).collect()),
            })
        }
        Model::Inverted if picture.channels == 1 => Cow::Owned(Picture::new(
            size,
            1,
            picture.bits,
            Model::Direct,
            picture.samples.iter().map(|byte| !byte).collect(),
        )),
        Model::Direct | Model::Keyed(_) if picture.channels == 1 || picture.bits >= 8 => Cow::Borrowed(picture),
        model => {
            losses
                .note_if(matches!(model, Model::Palette(_)), "the 16-bit palette; the pixels have its colours instead");
            losses
                .note_if(picture.bits < 8 && picture.channels > 1, "the bit depth; the samples are widened to 8 bits");
            Cow::Owned(picture.to_plain())
        }
    }
}

/// The frames with one palette, if one will do, or else with the same channels and depth.
fn in_one_layout(pictures: &[Picture]) -> Vec<Cow<'_, Picture>> {
    let is_deep = pictures.iter().any(Picture::is_deep);
    let mut palette = PaletteBuilder::default();
    let mut index = |picture: &Picture| {
        picture.all_colours().map(|colour| palette.index(narrow(colour))).collect::<Option<Vec<u8>>>()
    };
    if let Some(frames) = pictures.iter().map(|picture| index(picture).filter(|_| !is_deep)).collect::<Option<Vec<_>>>()
    {
        // A transparent entry lets a frame leave pixels as they are.
        if palette.colours.iter().all(|colour| colour[3] != 0) {
            palette.index([0; 4]);
        }
        let (size, model) =
            ((pictures[0].width, pictures[0].height), Model::Palette(palette.colours.into_iter().map(widen).collect()));
        return frames
            .into_iter()
            .map(|indexes| Cow::Owned(Picture::new(size, 1, 8, model.clone(), indexes)))
            .collect();
    }
    let is_grey = pictures.iter().all(|picture| picture.channels < 3 && !matches!(picture.model, Model::Palette(_)));
    let channels = if is_grey { 1 } else { 3 } + usize::from(pictures.iter().any(Picture::has_alpha));
    pictures.par_iter().map(|picture| Cow::Owned(picture.to_direct(channels, if is_deep { 16 } else { 8 }))).collect()
}

fn compress(layout: &Picture, samples: &[u8], row_bytes: usize, level: Level) -> Vec<u8> {
    let swap = || samples.as_chunks().0.iter().flat_map(|&[low, high]| [high, low]).collect();
    let bytes: Cow<[u8]> = if layout.bits == 16 { Cow::Owned(swap()) } else { samples.into() };
    Rows { bytes: &bytes, row_bytes, pixel_bytes: (layout.channels * layout.bits).div_ceil(8) }.compress(level)
}

fn metadata_chunks(metadata: &Metadata, layout: &Picture, losses: &mut Losses) -> Vec<Chunk> {
    let mut chunks = metadata.chunks.clone();
    if let Some(profile) = &metadata.icc_profile {
        let is_grey = layout.channels < 3 && !matches!(layout.model, Model::Palette(_));
        // PNG wants a grey profile with grey pixels, and an RGB one with any others.
        let clashes = profile.get(16..20) == Some(if is_grey { b"RGB " } else { b"GRAY" });
        losses.note_if(clashes, "the ICC profile, which is for other channels than the pixels have");
        let mut data = b"ICC profile\0\0".to_vec();
        Compressor::new(deflate::Level::BEST).zlib(profile, &mut data);
        chunks.extend((!clashes).then_some((*b"iCCP", data)));
    }
    if let Some(resolution) = metadata.resolution {
        let density = resolution.to_metres().map(|value| value.min(i32::MAX as u32).to_be_bytes());
        chunks.push((*b"pHYs", [density.as_flattened(), &[resolution.unit.is_some().into()]].concat()));
    }
    if let Some(turn) = metadata.orientation.filter(|_| chunks.iter().all(|(name, _)| name != b"eXIf")) {
        // A TIFF header, and a directory whose one entry is tag 274, one SHORT.
        let exif = [b"MM\0*\0\0\0\x08\0\x01\x01\x12\0\x03\0\0\0\x01", &turn.to_be_bytes()[..], &[0; 6]];
        chunks.push((*b"eXIf", exif.concat()));
    }
    chunks
}

fn colour_chunks(picture: &Picture) -> Vec<Chunk> {
    match &picture.model {
        Model::Keyed(key) => {
            vec![(*b"tRNS", key[..picture.channels].iter().flat_map(|value| value.to_be_bytes()).collect())]
        }
        Model::Palette(palette) => {
            let colours = || palette.iter().map(|&colour| narrow(colour));
            let listed = colours().rposition(|colour| colour[3] != 255).map(|last| last + 1);
            let alphas = listed.map(|count| (*b"tRNS", colours().take(count).map(|colour| colour[3]).collect()));
            [(*b"PLTE", colours().flat_map(|[red, green, blue, _]| [red, green, blue]).collect())]
                .into_iter()
                .chain(alphas)
                .collect()
        }
        _ => Vec::new(),
    }
}

/// The part of a frame that differs from the one before.
struct Update {
    /// Width, height, left and top.
    rect: [usize; 4],
    /// Whether it is drawn over the canvas, instead of replacing its rectangle.
    blends: bool,
    data: Vec<u8>,
}

fn update(before: Option<&Picture>, frame: &Picture, level: Level) -> Update {
    let Some(before) = before else {
        return Update {
            rect: [frame.width, frame.height, 0, 0],
            blends: false,
            data: compress(frame, &frame.samples, frame.row_bytes(), level),
        };
    };
    let (pixel, stride) = (frame.channels * frame.bits / 8, frame.row_bytes());
    let mut bounds: Option<[usize; 4]> = None;
    for (y, (old, new)) in
        before.samples.chunks(stride).zip(frame.samples.chunks(stride)).enumerate().filter(|(_, (old, new))| old != new)
    {
        let differs = || old.iter().zip(new).map(|(old, new)| old != new);
        let (first, last) =
            (differs().position(|is| is).unwrap_or(0) / pixel, differs().rposition(|is| is).unwrap_or(0) / pixel);
        bounds = Some(
            bounds.map_or([first, last, y, y], |[left, right, top, _]| [left.min(first), right.max(last), top, y]),
        );
    }
    let [left, right, top, bottom] = bounds.unwrap_or_default();
    let (rect, row_bytes) = ([right + 1 - left, bottom + 1 - top, left, top], (right + 1 - left) * pixel);
    let crop = |picture: &Picture| -> Vec<u8> {
        (top..=bottom).flat_map(|y| &picture.samples[y * stride + left * pixel..][..row_bytes]).copied().collect()
    };
    let new = crop(frame);
    let replacing = Update { rect, blends: false, data: compress(frame, &new, row_bytes, level) };

    // With a palette, unchanged pixels can be transparent if every changed one is opaque.
    let Model::Palette(palette) = &frame.model else { return replacing };
    let clear = palette.iter().position(|colour| colour[3] == 0).map(|index| index as u8);
    let over = |(old, &new): (u8, &u8)| {
        if old == new { clear } else { (palette[usize::from(new)][3] == OPAQUE).then_some(new) }
    };
    let blended = crop(before).into_iter().zip(&new).map(over).collect::<Option<Vec<u8>>>();
    let blending =
        blended.map(|samples| Update { rect, blends: true, data: compress(frame, &samples, row_bytes, level) });
    blending.filter(|blending| blending.data.len() < replacing.data.len()).unwrap_or(replacing)
}

fn animate(
    frames: &[Cow<Picture>],
    document: &Document,
    plays: Plays,
    level: Level,
    chunks: &mut Vec<Chunk>,
) -> Result<(), Error> {
    let words = |words: &[usize]| words.iter().flat_map(|&word| (word as u32).to_be_bytes()).collect::<Vec<u8>>();
    let plays = if let Plays::Times(times) = plays { times.get() as usize } else { 0 };
    chunks.push((*b"acTL", words(&[frames.len(), plays])));
    let update_at =
        |number: usize| update(number.checked_sub(1).map(|before| &*frames[before]), &frames[number], level);
    let updates: Vec<Update> = (0..frames.len()).into_par_iter().map(update_at).collect();
    let mut sequence = 0..;
    for (number, (update, picture)) in updates.iter().zip(&document.pictures).enumerate() {
        let Some(delay) = fraction(picture.delay) else {
            return refuse(Format::Png, "a delay above 18 hours", "use a shorter one");
        };
        let control = [
            words(&[sequence.next().unwrap_or(0)]),
            words(&update.rect),
            delay.map(u16::to_be_bytes).concat(),
            vec![0, update.blends.into()],
        ];
        chunks.push((*b"fcTL", control.concat()));
        chunks.extend(update.data.chunks(MAX_CHUNK).map(|data| match number {
            0 => (*b"IDAT", data.to_vec()),
            _ => (*b"fdAT", [&words(&[sequence.next().unwrap_or(0)]), data].concat()),
        }));
    }
    Ok(())
}

/// Seconds as a numerator and a denominator: the usual one that comes nearest.
fn fraction(delay: Duration) -> Option<[u16; 2]> {
    let seconds = delay.as_secs_f64();
    let over =
        |denominator: u16| Some([u16::try_from((seconds * f64::from(denominator)).round() as u64).ok()?, denominator]);
    let error = |[numerator, denominator]: &[u16; 2]| {
        ((f64::from(*numerator) / f64::from(*denominator) - seconds).abs() * 1e6) as u64
    };
    [100, 1000, 60_000, 6000, 1].into_iter().filter_map(over).min_by_key(error)
}
