//! BMPs. The `image` crate gives their colours; the header is read here for all that it passes over.

use std::collections::HashMap;
use std::io::Cursor;
use std::sync::Arc;

use image::codecs::bmp::BmpDecoder;
use image::{ImageDecoder, ImageError};
use imgpack_core::{Area, Limits};

use crate::picture::{Layout, Metadata, Model, Picture, Resolution, admit, pack_rows, widen};
use crate::report::error::{cut_off, damaged, unsupported};
use crate::{Error, Result};

const FILE_HEADER: usize = 14;

/// The sizes of the headers that brought compression, colour spaces and profiles.
const VERSION_3: usize = 40;
const VERSION_4: usize = 108;
const VERSION_5: usize = 124;

/// Version 3, and its two extensions with masks. Other sizes from 16 to 64 are OS/2's.
const WINDOWS_HEADERS: [usize; 3] = [VERSION_3, 52, 56];

const UNCOMPRESSED: usize = 0;
const BIT_FIELDS: usize = 3;
const ALPHA_BIT_FIELDS: usize = 6;

/// Run lengths can skip any number of pixels. A file that claims more pixels a byte than this is taken as cut off.
const MAX_PIXELS_PER_BYTE: usize = 1 << 14;

struct Header<'a>(&'a [u8]);

impl Header<'_> {
    /// A field of the information header, if that is long enough to have it.
    fn field(&self, at: usize) -> usize {
        if at < self.len() { self.number(FILE_HEADER + at) } else { 0 }
    }

    fn number(&self, at: usize) -> usize {
        self.0.get(at..).and_then(<[u8]>::first_chunk).map_or(0, |&bytes| u32::from_le_bytes(bytes) as usize)
    }

    fn len(&self) -> usize {
        self.number(FILE_HEADER)
    }

    fn bits(&self) -> usize {
        if self.len() < VERSION_3 { self.field(8) >> 16 } else { self.field(12) >> 16 }
    }

    fn compression(&self) -> usize {
        self.field(16)
    }

    /// Whether a channel has more than 8 bits, which the `image` crate would cut to 8.
    fn has_deep_masks(&self) -> bool {
        // The masks follow the first 40 bytes, in the header or after it.
        let mut masks = (0..3).map(|index| self.number(FILE_HEADER + VERSION_3 + 4 * index));
        self.compression() == BIT_FIELDS && masks.any(|mask| mask.count_ones() > 8)
    }

    /// Where the rows of a picture of this size start and end, unless they are compressed.
    fn raster(&self, width: usize, height: usize) -> Option<std::ops::Range<usize>> {
        let len = (width * self.bits()).div_ceil(32).saturating_mul(4 * height);
        let start = self.number(10);
        matches!(self.compression(), UNCOMPRESSED | BIT_FIELDS).then_some(start..start.saturating_add(len))
    }
}

pub(super) fn read(file: &[u8], limits: Limits) -> Result<Picture> {
    let rewritten = from_os2(file)?.or_else(|| from_windows_ce(file));
    let file = rewritten.as_deref().unwrap_or(file);
    let header = Header(file);
    if header.bits() == 64 {
        return Err(unsupported("BMP", "it has 64 bits a pixel"));
    }
    if header.has_deep_masks() {
        return Err(unsupported("BMP", "it has more than 8 bits a channel; ImageMagick can make a PNG of it"));
    }
    let decoder = BmpDecoder::new(Cursor::new(file)).map_err(explain)?;
    let (width, height) = decoder.dimensions();
    let (width, height) = (width as usize, height as usize);
    admit(Area::sized(width, height), limits)?;
    let raster = header.raster(width, height);
    // Some writers leave out the padding of the last row.
    let is_short = raster.as_ref().is_some_and(|raster| raster.end.saturating_sub(3) > file.len());
    if is_short || width.saturating_mul(height) / MAX_PIXELS_PER_BYTE > file.len() {
        return Err(cut_off("BMP"));
    }
    let palette = decoder.get_palette().map(<[_]>::to_vec);
    let layout = Layout { channels: decoder.color_type().channel_count().into(), bits: 8 };
    let mut picture = Picture::blank(width, height, layout)?;
    decoder.read_image(&mut picture.samples).map_err(explain)?;
    let picture = palette.and_then(|palette| with_palette(&picture, &palette)).unwrap_or(picture);
    Ok(Picture { metadata: Arc::new(metadata(&header, raster)), ..picture })
}

fn explain(error: ImageError) -> Error {
    match error {
        ImageError::Unsupported(feature) => unsupported("BMP", feature),
        ImageError::Limits(limit) => unsupported("BMP", limit),
        other => damaged("BMP", other),
    }
}

/// The file with a header of version 3, if it has an OS/2 2.x header. Such a header starts with the same fields, and may end
/// after any of them.
fn from_os2(file: &[u8]) -> Result<Option<Vec<u8>>> {
    let header = Header(file);
    let len = header.len();
    if !(16..=64).contains(&len) || WINDOWS_HEADERS.contains(&len) {
        return Ok(None);
    }
    if header.compression() >= BIT_FIELDS {
        return Err(unsupported("BMP", "it has OS/2's Huffman or 24-bit run-length coding"));
    }
    let (head, rest) = file.split_at_checked(FILE_HEADER + len).ok_or_else(|| cut_off("BMP"))?;
    let mut rewritten = head.to_vec();
    rewritten.resize(FILE_HEADER + VERSION_3, 0);
    let raster_start = (header.number(10) + VERSION_3).saturating_sub(len) as u32;
    rewritten[10..FILE_HEADER].copy_from_slice(&raster_start.to_le_bytes());
    rewritten[FILE_HEADER] = VERSION_3 as u8;
    rewritten.extend(rest);
    Ok(Some(rewritten))
}

/// The file with ordinary bit fields, if it has Windows CE's with alpha. The four masks lie where a longer header has them.
fn from_windows_ce(file: &[u8]) -> Option<Vec<u8>> {
    const WITH_FOUR_MASKS: usize = 56;
    let header = Header(file);
    (header.compression() == ALPHA_BIT_FIELDS).then(|| {
        let mut rewritten = file.to_vec();
        rewritten[FILE_HEADER + 16] = BIT_FIELDS as u8;
        if header.len() < WITH_FOUR_MASKS {
            rewritten[FILE_HEADER] = WITH_FOUR_MASKS as u8;
        }
        rewritten
    })
}

fn metadata(header: &Header, raster: Option<std::ops::Range<usize>>) -> Metadata {
    let file = header.0;
    let density = [24, 28].map(|at| header.field(at) as u32);
    let resolution = (!density.contains(&0)).then(|| Resolution::per_metre(density));
    let mut metadata = Metadata { resolution, ..Metadata::default() };
    let stated_end = Some(header.field(20)).filter(|&len| len > 0).map(|len| header.number(10).saturating_add(len));
    let mut end = raster.as_ref().map(|raster| raster.end).or(stated_end).unwrap_or(file.len());

    match &(header.field(56) as u32).to_be_bytes() {
        b"MBED" if header.len() >= VERSION_5 => {
            let start = FILE_HEADER.saturating_add(header.field(112));
            let profile = start..start.saturating_add(header.field(116));
            end = end.max(profile.end);
            metadata.set_profile(file.get(profile));
            if metadata.icc_profile.is_none() {
                metadata.lose("the ICC profile, which lies outside the file");
            }
        }
        b"LINK" => metadata.lose("the name of a linked ICC profile"),
        [0, 0, 0, 0] if header.len() >= VERSION_4 && (60..VERSION_4).step_by(4).any(|at| header.field(at) != 0) => {
            metadata.lose("the primaries and gamma");
        }
        _ => {}
    }

    if header.compression() == UNCOMPRESSED && header.bits() == 32 {
        let rows = raster.and_then(|raster| file.get(raster)).unwrap_or_default();
        let is_all = |value: u8| rows.iter().skip(3).step_by(4).all(|&byte| byte == value);
        if !is_all(0) && !is_all(255) {
            metadata.lose("the fourth byte of each pixel, which some programs take for alpha");
        }
    }
    // Some writers round the file up to four bytes.
    let trailing = file.get(end..).filter(|rest| rest.len() >= 4).map_or(0, <[u8]>::len);
    metadata.lose_trailing(trailing as u64);
    metadata
}

/// `image` gives a BMP's colours, and its palette apart. This joins them again.
fn with_palette(picture: &Picture, palette: &[[u8; 3]]) -> Option<Picture> {
    const BLACK: [u8; 4] = [0, 0, 0, 255];
    let palette: Vec<[u8; 4]> = palette.iter().take(256).map(|&[red, green, blue]| [red, green, blue, 255]).collect();
    let numbers: HashMap<[u8; 4], u8> =
        palette.iter().enumerate().rev().map(|(index, &colour)| (colour, index as u8)).collect();
    let mut indexes = Vec::new();
    let mut scratch = Vec::new();
    for y in 0..picture.height {
        for colour in picture.rgba(y, 0..picture.width, &mut scratch) {
            indexes.push(*numbers.get(colour)?);
        }
    }
    // The palette comes padded with black, so the highest index in use tells the depth.
    let listed = palette.iter().rposition(|&colour| colour != BLACK).unwrap_or(0);
    let highest = listed.max(indexes.iter().copied().max().unwrap_or(0).into());
    let bits = [1, 4].into_iter().find(|bits| highest < 1 << bits).unwrap_or(8);
    let model = Model::Palette(palette.into_iter().take(1 << bits).map(widen).collect());
    let samples = pack_rows(&indexes, picture.width, bits);
    Some(Picture { model, ..Picture::of(picture.width, picture.height, Layout { channels: 1, bits }, samples) })
}
