//! Decoding one picture or frame of a PNG, with its samples as they are stored.
//!
//! The `png` crate gets each as a file of its own, because it scrambles the interlaced frames of an APNG.

use std::io::Cursor;

use imgpack_core::{Area, Source};
use png::{Decoder, Limits};

use super::chunks::{Place, Structure};
use crate::Result;
use crate::picture::{Layout, Model, Picture, swap_pairs, widen};
use crate::png_chunk::write_chunk;
use crate::report::error::damaged;

/// No byte of DEFLATE data stands for more bytes than this.
const MAX_EXPANSION: usize = 1032;

const GREY: u8 = 0;
const RGB: u8 = 2;
const PALETTE: u8 = 3;

/// The layout and the model of the file's pictures, in a picture without pixels.
pub(super) fn pattern(structure: &Structure) -> Result<Picture> {
    let [.., bits, colour_type, _, _, _] = structure.header;
    let channels = match (colour_type, bits) {
        (GREY, 1 | 2 | 4 | 8 | 16) | (PALETTE, 1 | 2 | 4 | 8) => 1,
        (4, 8 | 16) => 2,
        (RGB, 8 | 16) => 3,
        (6, 8 | 16) => 4,
        _ => return Err(damaged("PNG", "its header is invalid")),
    };
    let transparency = structure.chunk(b"tRNS").map_or(&[][..], |chunk| &chunk.data);
    // Decoders ignore the bits of a key that are above the depth.
    let key = |bytes: [u8; 2]| u16::from_be_bytes(bytes) & u16::MAX >> (16 - bits);
    let model = match (colour_type, transparency.as_chunks().0) {
        (PALETTE, _) => {
            let palette = structure.chunk(b"PLTE").ok_or_else(|| damaged("PNG", "its palette is missing"))?;
            let colours = palette.data.as_chunks().0.iter().take(1 << bits);
            let alphas = transparency.iter().chain(std::iter::repeat(&255));
            let colour = |(&[red, green, blue], &alpha): (&[u8; 3], &u8)| widen([red, green, blue, alpha]);
            Model::Palette(colours.zip(alphas).map(colour).collect())
        }
        (GREY, &[grey, ..]) => Model::Keyed([key(grey); 3]),
        (RGB, &[red, green, blue, ..]) => Model::Keyed([red, green, blue].map(key)),
        _ => Model::Direct,
    };
    Ok(Picture { model, ..Picture::of(0, 0, Layout { channels, bits: bits.into() }, Vec::new()) })
}

/// Fails if `data_bytes` of compressed data are too few for a picture of `size`.
pub(super) fn check_backed(size: Area, layout: Layout, data_bytes: u64) -> Result<()> {
    let needed = size.pixels() as u128 * layout.pixel_bits() as u128 / 8;
    if needed > u128::from(data_bytes) * MAX_EXPANSION as u128 {
        return Err(damaged("PNG", "it holds too little data for its size"));
    }
    Ok(())
}

pub(super) fn decode(
    source: &dyn Source,
    structure: &Structure,
    pattern: &Picture,
    size: Area,
    data: &[Place],
) -> Result<Picture> {
    let mut header = structure.header;
    header[..4].copy_from_slice(&(size.width as u32).to_be_bytes());
    header[4..8].copy_from_slice(&(size.height as u32).to_be_bytes());
    // Indexes are unpacked as grey is, which needs no palette.
    if header[9] == PALETTE {
        header[9] = GREY;
    }
    let mut file = b"\x89PNG\r\n\x1A\n".to_vec();
    write_chunk(&mut file, b"IHDR", &[&header])?;
    for place in data {
        let chunk = place.read(source)?;
        let sequence_number = if chunk.name == *b"fdAT" { 4 } else { 0 };
        write_chunk(&mut file, b"IDAT", &[chunk.data.get(sequence_number..).unwrap_or_default()])?;
    }
    write_chunk(&mut file, b"IEND", &[])?;

    check_backed(size, pattern.layout, file.len() as u64)?;
    let mut picture = pattern.like(Picture::blank(size.width, size.height, pattern.layout)?);
    let mut decoder = Decoder::new_with_limits(Cursor::new(file), Limits { bytes: usize::MAX });
    // By default the decoder passes over a wrong Adler-32.
    decoder.ignore_checksums(false);
    let decoded = decoder.read_info().and_then(|mut reader| reader.next_frame(&mut picture.samples));
    decoded.map_err(|error| damaged("PNG", error))?;
    if pattern.layout.bits == 16 {
        swap_pairs(&mut picture.samples);
    }
    Ok(picture)
}
