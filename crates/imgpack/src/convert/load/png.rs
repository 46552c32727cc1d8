//! PNGs, with their samples as they are stored, and APNGs.

use std::io::Cursor;
use std::num::NonZeroU32;

use imgpack_gif::Plays;
use png::{ColorType, Decoder, Info, Limits, Unit};

use super::other::note_exif;
use super::{Collector, MAX_SAMPLE_BYTES, too_large};
use crate::convert::picture::{Metadata, Model, Picture, Resolution, widen};
use crate::{Error, Format};

/// No byte of DEFLATE data stands for more bytes than this.
const MAX_EXPANSION: usize = 1032;

pub(super) fn damaged(error: png::DecodingError) -> Error {
    Error::Decode(format!("damaged PNG: {error}"))
}

pub(super) fn load(bytes: &[u8], found: &mut Collector) -> Result<Option<Plays>, Error> {
    let limits = Limits { bytes: usize::try_from(MAX_SAMPLE_BYTES).unwrap_or(usize::MAX) };
    let mut reader = Decoder::new_with_limits(Cursor::new(bytes), limits).read_info().map_err(damaged)?;
    let mut metadata = metadata(reader.info(), bytes);
    let len = reader.output_buffer_size().filter(|&len| len as u64 <= MAX_SAMPLE_BYTES).ok_or_else(too_large)?;
    if len / MAX_EXPANSION > bytes.len() {
        return Err(Error::Decode("damaged PNG: it holds too little data for its size".into()));
    }

    if let Some(animation) = reader.info().animation_control {
        if reader.info().frame_control.is_none() {
            metadata.others.push(("the picture for viewers that do not animate".into(), None));
        }
        super::apng::load(bytes, limits, &metadata, found)?;
        return Ok(Some(NonZeroU32::new(animation.num_plays).map_or(Plays::Forever, Plays::Times)));
    }

    let mut samples = vec![0; len];
    reader.next_frame(&mut samples).map_err(damaged)?;
    let info = reader.info();
    let bits = info.bit_depth as usize;
    if bits == 16 {
        samples.chunks_exact_mut(2).for_each(<[u8]>::reverse);
    }
    let size = (info.width as usize, info.height as usize);
    let picture = Picture::new(size, info.color_type.samples(), bits, model(info, bytes), samples);
    found.offer(|_| Ok(Picture { metadata, ..picture })).map(|()| None)
}

/// The type and data of each chunk.
fn chunks(file: &[u8]) -> impl Iterator<Item = ([u8; 4], &[u8])> {
    let mut rest = file.get(8..).unwrap_or_default();
    let all = std::iter::from_fn(move || {
        let (len, tail) = rest.split_first_chunk()?;
        let (name, tail) = tail.split_first_chunk()?;
        let (data, tail) = tail.split_at_checked(u32::from_be_bytes(*len) as usize)?;
        rest = tail.get(4..)?;
        Some((*name, data))
    });
    all.take_while(|(name, _)| name != b"IEND")
}

fn model(info: &Info, file: &[u8]) -> Model {
    let transparency =
        chunks(file).find(|(name, _)| name == b"tRNS" && info.trns.is_some()).map_or(&[][..], |(_, data)| data);
    match (info.color_type, transparency.as_chunks().0) {
        (ColorType::Indexed, _) => {
            let colours =
                info.palette.as_deref().unwrap_or_default().as_chunks().0.iter().take(1 << info.bit_depth as usize);
            let alphas = transparency.iter().chain(std::iter::repeat(&255));
            Model::Palette(
                colours.zip(alphas).map(|(&[red, green, blue], &alpha)| widen([red, green, blue, alpha])).collect(),
            )
        }
        (ColorType::Grayscale, &[grey, ..]) => Model::Keyed([u16::from_be_bytes(grey); 3]),
        (ColorType::Rgb, &[red, green, blue, ..]) => Model::Keyed([red, green, blue].map(u16::from_be_bytes)),
        _ => Model::Direct,
    }
}

fn metadata(info: &Info, file: &[u8]) -> Metadata {
    let resolution = info.pixel_dims.filter(|dims| dims.xppu > 0 && dims.yppu > 0).map(|dims| match dims.unit {
        Unit::Meter => Resolution::per_metre([dims.xppu, dims.yppu]),
        Unit::Unspecified => Resolution { density: [(dims.xppu, 1), (dims.yppu, 1)], unit: None },
    });
    let mut metadata =
        Metadata { icc_profile: info.icc_profile.as_deref().map(<[u8]>::to_vec), resolution, ..Metadata::default() };
    for (name, data) in chunks(file) {
        let home = match &name {
            b"IHDR" | b"PLTE" | b"IDAT" | b"tRNS" | b"iCCP" | b"pHYs" | b"acTL" | b"fcTL" | b"fdAT" => continue,
            b"eXIf" => {
                note_exif(data, Some(Format::Png), &mut metadata);
                metadata.chunks.push((name, data.to_vec()));
                continue;
            }
            b"gAMA" | b"cHRM" | b"sRGB" | b"cICP" | b"mDCV" | b"cLLI" | b"tIME" => Some(Format::Png),
            // A lower-case last letter says that a chunk does not depend on the pixels.
            [.., last] => last.is_ascii_lowercase().then_some(Format::Png),
        };
        metadata.others.push((format!("the {} chunk", name.escape_ascii()), home));
        metadata.chunks.extend(home.map(|_| (name, data.to_vec())));
    }
    metadata
}
