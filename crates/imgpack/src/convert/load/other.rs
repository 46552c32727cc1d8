//! BMP, PNM, JPEG and WebP, through the `image` crate.

use std::collections::HashMap;
use std::io::Cursor;
use std::num::NonZeroU32;

use image::codecs::bmp::BmpDecoder;
use image::codecs::pnm::PnmDecoder;
use image::codecs::webp::WebPDecoder;
use image::metadata::{LoopCount, Orientation};
use image::{AnimationDecoder, ExtendedColorType, ImageDecoder, ImageError, ImageFormat, ImageReader};
use imgpack_gif::Plays;

use super::{Collector, MAX_SAMPLE_BYTES, too_large};
use crate::convert::picture::{Colour, Metadata, Model, Picture, Resolution, Unit, widen};
use crate::{Error, Format};

const LATER_PICTURES: &str = "the pictures after the first";

/// An Exif block that holds only the orientation is no longer than this.
const BARE_EXIF_BYTES: usize = 32;

fn decode_error(error: ImageError) -> Error {
    match error {
        ImageError::Limits(_) => too_large(),
        other => Error::Decode(other.to_string()),
    }
}

fn image_limits() -> image::Limits {
    let mut limits = image::Limits::default();
    limits.max_alloc = Some(MAX_SAMPLE_BYTES);
    limits
}

pub(super) fn load(bytes: &[u8], found: &mut Collector) -> Result<Option<Plays>, Error> {
    let format = image::guess_format(bytes).map_err(decode_error)?;
    let mut reader = ImageReader::with_format(Cursor::new(bytes), format);
    reader.limits(image_limits());
    let mut decoder = reader.into_decoder().map_err(decode_error)?;
    let mut metadata = metadata(&mut decoder, bytes).map_err(decode_error)?;
    if format == ImageFormat::WebP {
        let frames = WebPDecoder::new(Cursor::new(bytes)).map_err(decode_error)?;
        if frames.has_animation() {
            let plays = match frames.loop_count() {
                LoopCount::Infinite => Plays::Forever,
                LoopCount::Finite(times) => NonZeroU32::new(times.get()).map_or(Plays::Forever, Plays::Times),
            };
            return load_frames(frames, &metadata, found).map(|()| Some(plays));
        }
    }
    let is_cmyk = |(marker, data): (u8, &[u8])| matches!(marker, 0xC0..=0xC2) && data.get(5) == Some(&4);
    if jpeg_segments(bytes).any(is_cmyk) {
        return Err(Error::Decode("it is a CMYK JPEG, whose samples can be read only as an approximate RGB".into()));
    }
    let has_more = jpeg_segments(bytes).any(|(marker, data)| marker == 0xE2 && data.starts_with(b"MPF\0"));
    metadata.others.extend(has_more.then(|| (LATER_PICTURES.into(), None)));
    let picture = match format {
        ImageFormat::Bmp => with_bmp_palette(still(decoder)?, bytes)?,
        ImageFormat::Pnm => pnm(bytes, &mut metadata)?,
        _ => still(decoder)?,
    };
    found.offer(|_| Ok(Picture { metadata, ..picture })).map(|()| None)
}

/// The marker and data of each segment before a JPEG's first scan. None for another format.
fn jpeg_segments(file: &[u8]) -> impl Iterator<Item = (u8, &[u8])> {
    const START_OF_SCAN: u8 = 0xDA;
    let mut rest = file.strip_prefix(b"\xFF\xD8").unwrap_or_default();
    std::iter::from_fn(move || {
        let (&[0xFF, marker, high, low], tail) = rest.split_first_chunk()? else { return None };
        let data;
        (data, rest) = tail.split_at_checked(usize::from(u16::from_be_bytes([high, low])).checked_sub(2)?)?;
        (marker != START_OF_SCAN).then_some((marker, data))
    })
}

/// `image` gives a BMP's colours, and its palette apart. This joins them again.
fn with_bmp_palette(picture: Picture, file: &[u8]) -> Result<Picture, Error> {
    let decoder = BmpDecoder::new(Cursor::new(file)).map_err(decode_error)?;
    let Some(palette) = decoder.get_palette() else { return Ok(picture) };
    let palette: Vec<Colour> =
        palette.iter().take(256).map(|&[red, green, blue]| widen([red, green, blue, 255])).collect();
    let numbers: HashMap<Colour, u8> =
        palette.iter().enumerate().rev().map(|(index, &colour)| (colour, index as u8)).collect();
    let Some(indexes) = picture.all_colours().map(|colour| numbers.get(&colour).copied()).collect::<Option<Vec<u8>>>()
    else {
        return Ok(picture);
    };
    // The palette comes padded with black, so the highest index in use tells the depth.
    let listed = palette.iter().rposition(|&colour| colour != widen([0, 0, 0, 255])).unwrap_or(0);
    let highest = listed.max(indexes.iter().copied().max().unwrap_or(0).into());
    let bits = [1, 4].into_iter().find(|bits| highest < 1 << bits).unwrap_or(8);
    let model = Model::Palette(palette[..palette.len().min(1 << bits)].to_vec());
    Ok(Picture::new((picture.width, picture.height), 1, bits, model, pack_rows(&indexes, picture.width, bits)))
}

/// Values of `bits` bits, which divide a byte, as padded rows.
fn pack_rows(values: &[u8], width: usize, bits: usize) -> Vec<u8> {
    let pack = |values: &[u8]| values.iter().enumerate().map(|(at, value)| value << (8 - bits) >> (at * bits)).sum();
    values.chunks(width.max(1)).flat_map(|row| row.chunks(8 / bits).map(pack)).collect()
}

fn pnm(file: &[u8], metadata: &mut Metadata) -> Result<Picture, Error> {
    let mut rest = file;
    let decoder = PnmDecoder::new(&mut rest).map_err(decode_error)?;
    let largest = decoder.header().maximal_sample();
    let picture = still(decoder)?;
    if largest != (1 << picture.bits) - 1 {
        metadata
            .others
            .push((format!("the range 0 to {largest}; the samples are scaled to {} bits", picture.bits), None));
    }
    metadata.others.extend(rest.trim_ascii().starts_with(b"P").then(|| (LATER_PICTURES.into(), None)));
    Ok(picture)
}

fn still(decoder: impl ImageDecoder) -> Result<Picture, Error> {
    let ((width, height), colour) = (decoder.dimensions(), decoder.color_type());
    let is_bilevel = decoder.original_color_type() == ExtendedColorType::L1 && colour == image::ColorType::L8;
    if decoder.total_bytes() > MAX_SAMPLE_BYTES {
        return Err(too_large());
    }
    let mut samples = vec![0; decoder.total_bytes() as usize];
    decoder.read_image(&mut samples).map_err(decode_error)?;
    let (size, channels) = ((width as usize, height as usize), usize::from(colour.channel_count()));
    let bits = usize::from(colour.bits_per_pixel()) / channels;
    if cfg!(target_endian = "big") {
        samples.chunks_exact_mut(bits / 8).for_each(<[u8]>::reverse);
    }
    if is_bilevel {
        return Ok(Picture::new(size, 1, 1, Model::Direct, pack_rows(&samples, size.0, 1)));
    }
    Ok(Picture::new(size, channels, bits, Model::Direct, samples))
}

fn load_frames<'a>(
    decoder: impl AnimationDecoder<'a>,
    metadata: &Metadata,
    found: &mut Collector,
) -> Result<(), Error> {
    for frame in decoder.into_frames() {
        let frame = frame.map_err(decode_error)?;
        let (delay, canvas) = (frame.delay().into(), frame.buffer());
        let size = (canvas.width() as usize, canvas.height() as usize);
        found.offer(|_| {
            Ok(Picture {
                delay,
                metadata: metadata.clone(),
                ..Picture::of_rgba(size, canvas.as_chunks().0.iter().copied())
            })
        })?;
    }
    Ok(())
}

pub(super) fn note_exif(exif: &[u8], home: Option<Format>, metadata: &mut Metadata) {
    let exif = exif.strip_prefix(b"Exif\0\0").unwrap_or(exif);
    metadata.orientation =
        Orientation::from_exif_chunk(exif).map(|turn| turn.to_exif().into()).filter(|&turn| turn != 1);
    metadata.others.extend((exif.len() > BARE_EXIF_BYTES).then(|| ("Exif".into(), home)));
}

fn metadata(decoder: &mut impl ImageDecoder, file: &[u8]) -> Result<Metadata, ImageError> {
    let mut metadata =
        Metadata { icc_profile: decoder.icc_profile()?, resolution: resolution(file), ..Metadata::default() };
    if let Some(exif) = decoder.exif_metadata()? {
        note_exif(&exif, Some(Format::Png), &mut metadata);
        metadata.chunks.push((*b"eXIf", exif.strip_prefix(b"Exif\0\0").unwrap_or(&exif).to_vec()));
    }
    metadata.others.extend(decoder.xmp_metadata()?.map(|_| ("XMP".into(), None)));
    metadata.others.extend(decoder.iptc_metadata()?.map(|_| ("IPTC".into(), None)));
    Ok(metadata)
}

/// From a JFIF or BMP header, neither of which `image` reports.
fn resolution(file: &[u8]) -> Option<Resolution> {
    let number = |at: usize| Some(u32::from_le_bytes(*file.get(at..)?.first_chunk()?));
    if file.starts_with(b"BM") && number(14)? >= 40 {
        let density = [number(38)?, number(42)?];
        return (!density.contains(&0)).then(|| Resolution::per_metre(density));
    }
    let &[_, _, unit, x_high, x_low, y_high, y_low] = file.get(6..)?.strip_prefix(b"JFIF\0")?.first_chunk()?;
    let [x, y] = [[x_high, x_low], [y_high, y_low]].map(|bytes| u32::from(u16::from_be_bytes(bytes)));
    let unit = [None, Some(Unit::Inch), Some(Unit::Centimetre)].get(usize::from(unit)).copied()?;
    (x > 0 && y > 0 && (unit.is_some() || x != y)).then_some(Resolution { density: [(x, 1), (y, 1)], unit })
}
