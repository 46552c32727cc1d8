//! BMP, PNM, JPEG and WebP, through the `image` crate.

use std::io::Cursor;
use std::num::NonZeroU32;

use image::codecs::bmp::BmpDecoder;
use image::codecs::webp::WebPDecoder;
use image::metadata::{LoopCount, Orientation};
use image::{AnimationDecoder, ExtendedColorType, ImageDecoder, ImageError, ImageFormat, ImageReader};
use imgpack_gif::Plays;

use super::{Collector, MAX_SAMPLE_BYTES, too_large};
use crate::convert::picture::{Metadata, Model, Picture, Resolution, Unit, widen};
use crate::{Error, Format};

/// An Exif block that holds only the orientation is no longer than this.
const BARE_EXIF_BYTES: usize = 32;

pub(super) fn decode_error(error: ImageError) -> Error {
    match error {
        ImageError::Limits(_) => too_large(),
        other => Error::Decode(other.to_string()),
    }
}

pub(super) fn image_limits() -> image::Limits {
    let mut limits = image::Limits::default();
    limits.max_alloc = Some(MAX_SAMPLE_BYTES);
    limits
}

pub(super) fn load(bytes: &[u8], found: &mut Collector) -> Result<Option<Plays>, Error> {
    let format = image::guess_format(bytes).map_err(decode_error)?;
    let mut reader = ImageReader::with_format(Cursor::new(bytes), format);
    reader.limits(image_limits());
    let mut decoder = reader.into_decoder().map_err(decode_error)?;
    let metadata = metadata(&mut decoder, bytes).map_err(decode_error)?;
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
    if format == ImageFormat::Bmp {
        let mut indexed = BmpDecoder::new(Cursor::new(bytes)).map_err(decode_error)?;
        if let Some(palette) = indexed.get_palette() {
            let palette = palette.iter().map(|&[red, green, blue]| widen([red, green, blue, 255])).collect();
            indexed.set_indexed_color(true);
            return found
                .offer(|room| Ok(Picture { metadata, model: Model::Palette(palette), ..still(indexed, room)? }))
                .map(|()| None);
        }
    }
    found.offer(|room| Ok(Picture { metadata, ..still(decoder, room)? })).map(|()| None)
}

fn still(decoder: impl ImageDecoder, room: u64) -> Result<Picture, Error> {
    let ((width, height), colour) = (decoder.dimensions(), decoder.color_type());
    let is_bilevel = decoder.original_color_type() == ExtendedColorType::L1 && colour == image::ColorType::L8;
    if decoder.total_bytes() > room {
        return Err(too_large());
    }
    let mut samples = vec![0; decoder.total_bytes() as usize];
    decoder.read_image(&mut samples).map_err(decode_error)?;
    let (size, channels) = ((width as usize, height as usize), usize::from(colour.channel_count()));
    let bits = usize::from(colour.bits_per_pixel()) / channels;
    if cfg!(target_endian = "big") {
        samples.chunks_exact_mut(bits / 8).for_each(<[u8]>::reverse);
    }
    if is_bilevel && !samples.is_empty() {
        let pack = |pixels: &[u8]| pixels.iter().enumerate().map(|(at, &pixel)| u8::from(pixel > 0) << (7 - at)).sum();
        return Ok(Picture::new(
            size,
            1,
            1,
            Model::Direct,
            samples.chunks(size.0).flat_map(|row| row.chunks(8).map(pack)).collect(),
        ));
    }
    Ok(Picture::new(size, channels, bits, Model::Direct, samples))
}

pub(super) fn load_frames<'a>(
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
    // Four-channel JPEGs arrive as RGB, which their profile does not describe.
    if metadata.icc_profile.take_if(|profile| profile.get(16..20) == Some(b"CMYK")).is_some() {
        metadata.others.push(("CMYK samples and their profile".into(), None));
    }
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
