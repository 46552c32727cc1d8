//! Decoding a JPEG, and finding the damage that decoders pass over. `zune-jpeg` is fast, but scrambles some
//! unusual layouts, so those go to `jpeg-decoder`.

use std::num::NonZeroU32;

use imgpack_core::Area;
use jpeg_decoder::ColorTransform;
use zune_jpeg::JpegDecoder;
use zune_jpeg::errors::DecodeErrors;
use zune_jpeg::zune_core::bytestream::ZCursor;
use zune_jpeg::zune_core::colorspace::ColorSpace;
use zune_jpeg::zune_core::options::DecoderOptions;

use super::segments::{FrameHeader, Structure};
use crate::picture::{Layout, Picture, check_size};
use crate::report::error::{cut_off, damaged, unsupported};
use crate::{Error, Result};

const PROGRESSIVE: u8 = 0xC2;

/// Every block of 64 pixels costs at least a bit.
pub(crate) const MAX_PIXELS_PER_BYTE: usize = 8 * 64;

/// The sampling factors 1x1: the component has one block in each minimum coded unit.
const FULL: u8 = 0x11;

/// Bytes to put after the last scan, which only a cut-off scan reads into. None of them is special in a scan.
const FILLER: [u8; 4] = [0xA5, 0x3C, 0x96, 0x5A];

/// What the components are turned into.
#[derive(Clone, Copy, PartialEq, Eq)]
pub(crate) enum Colours {
    /// Grey or RGB, by what the file says of them.
    AsTheFileSays,
    /// No conversion: the TIFF around the JPEG says what the components are.
    AsStored,
}

/// What a decoder is to give. Neither decoder is left to guess, because both guess differently from libjpeg.
#[derive(Clone, Copy, PartialEq, Eq)]
enum Output {
    RgbFromYcbcr,
    AsStored,
}

/// The size in the frame header of `file`; empty if it has no such header.
pub(crate) fn stated_size(file: &[u8]) -> Area {
    Structure::of(file).frame().map_or(Area::default(), |frame| Area::sized(frame.width, frame.height))
}

pub(crate) fn decode(file: &[u8], colours: Colours) -> Result<Picture> {
    let structure = Structure::of(file);
    let frame = structure.frame().filter(|_| structure.scans() > 0).ok_or_else(|| cut_off("JPEG"))?;
    check_is_readable(&frame)?;
    let may_lack_scans = structure.end.is_none() && structure.finished_coefficients() < 64 * frame.sampling.len();
    if may_lack_scans || frame.width * frame.height / MAX_PIXELS_PER_BYTE > file.len() {
        return Err(cut_off("JPEG"));
    }
    // The decoder makes up what a scan lacks. If it does, other bytes after the scan change the picture.
    let header = structure.clean_header();
    let scans = &file[structure.first_scan..structure.data_end];
    let decoder = if is_usual(&frame, &structure) { decode_usual } else { decode_unusual };
    let is_converted = colours == Colours::AsTheFileSays && structure.is_ycbcr(&frame);
    let output = if is_converted { Output::RgbFromYcbcr } else { Output::AsStored };
    let with_ending = |filler: &[u8]| decoder(&[&header, scans, filler, b"\xFF\xD9"].concat(), &frame, output);
    match rayon::join(|| with_ending(&[]), || with_ending(&FILLER)) {
        (Ok(picture), Ok(again)) if picture.samples == again.samples => Ok(picture),
        (Err(error @ Error::Memory(_)), _) | (_, Err(error @ Error::Memory(_))) => Err(error),
        (Err(error), _) if structure.end.is_some() => Err(error),
        _ => Err(cut_off("JPEG")),
    }
}

fn check_is_readable(frame: &FrameHeader) -> Result<()> {
    if frame.precision != 8 {
        return Err(unreadable(&format!("{} bits a sample", frame.precision)));
    }
    if frame.marker > PROGRESSIVE {
        return Err(unreadable("arithmetic, lossless or hierarchical coding"));
    }
    if frame.height == 0 {
        return Err(unreadable("its height after its pixels"));
    }
    Ok(())
}

fn unreadable(what: &str) -> Error {
    unsupported("JPEG", format!("it has {what}; libjpeg's djpeg can turn it into a PPM"))
}

fn is_usual(frame: &FrameHeader, structure: &Structure) -> bool {
    let is_usual_sampling = match frame.sampling[..] {
        [0x11 | 0x12 | 0x21 | 0x22, ref others @ ..] => others.iter().all(|&other| other == FULL),
        _ => false,
    };
    is_usual_sampling && (frame.marker == PROGRESSIVE || structure.scans() == 1)
}

fn decode_unusual(file: &[u8], frame: &FrameHeader, output: Output) -> Result<Picture> {
    let layout = Layout { channels: frame.sampling.len(), bits: 8 };
    let len = check_size(frame.width, frame.height, layout)?;
    let mut decoder = jpeg_decoder::Decoder::new(file);
    if layout.channels == 3 {
        decoder.set_color_transform(if output == Output::AsStored {
            ColorTransform::RGB
        } else {
            ColorTransform::YCbCr
        });
    } else if layout.channels == 2 {
        return Err(unreadable("two subsampled components"));
    }
    match decoder.decode() {
        Ok(samples) if samples.len() == len && layout.channels < 4 => {
            Ok(Picture::of(frame.width, frame.height, layout, samples))
        }
        Ok(_) | Err(jpeg_decoder::Error::Unsupported(_)) => Err(unreadable("this subsampling")),
        Err(error) => Err(damaged("JPEG", error)),
    }
}

fn decode_usual(file: &[u8], frame: &FrameHeader, output: Output) -> Result<Picture> {
    let invalid = |error| match error {
        DecodeErrors::Unsupported(_) => unreadable("this coding"),
        other => damaged("JPEG", other),
    };
    let channels = frame.sampling.len();
    // `zune-jpeg` reads two components only when it is lenient.
    let options =
        DecoderOptions::default().set_strict_mode(channels != 2).set_max_width(1 << 16).set_max_height(1 << 16);
    let mut decoder = JpegDecoder::new_with_options(ZCursor::new(file), options);
    decoder.decode_headers().map_err(invalid)?;
    let stored = decoder.input_colorspace().unwrap_or(ColorSpace::RGB);
    let converts = output == Output::RgbFromYcbcr && stored == ColorSpace::YCbCr;
    let space = match channels {
        1 => ColorSpace::Luma,
        2 => ColorSpace::MultiBand(NonZeroU32::MIN.saturating_add(1)),
        _ if converts => ColorSpace::RGB,
        _ => stored,
    };
    decoder.set_options(options.jpeg_set_out_colorspace(space));
    let mut picture = Picture::blank(frame.width, frame.height, Layout { channels, bits: 8 })?;
    if decoder.output_buffer_size() != Some(picture.samples.len()) {
        return Err(unreadable(&format!("{channels} components")));
    }
    decoder.decode_into(&mut picture.samples).map_err(invalid)?;
    if output == Output::RgbFromYcbcr && !converts {
        ycbcr_to_rgb(&mut picture.samples);
    }
    Ok(picture)
}

/// JFIF's equations, in 16-bit fixed point.
pub(crate) fn ycbcr_to_rgb(samples: &mut [u8]) {
    for pixel in samples.as_chunks_mut().0 {
        let [luma, blue, red] = pixel.map(i32::from);
        let (blue, red) = (blue - 128, red - 128);
        let shifts = [91_881 * red, -22_554 * blue - 46_802 * red, 116_130 * blue];
        *pixel = shifts.map(|shift| (luma + ((shift + (1 << 15)) >> 16)).clamp(0, 255) as u8);
    }
}
