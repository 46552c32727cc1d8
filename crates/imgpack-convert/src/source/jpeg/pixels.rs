//! Decoding a JPEG with `zune-jpeg`, where that gives what libjpeg gives, and finding the damage that it
//! passes over.

use zune_jpeg::JpegDecoder;
use zune_jpeg::zune_core::bytestream::ZCursor;
use zune_jpeg::zune_core::colorspace::ColorSpace;
use zune_jpeg::zune_core::options::DecoderOptions;

use super::segments::{Frame, Structure};
use crate::Error;
use crate::error::{cut_off, damaged};
use crate::picture::{Layout, Picture};

const PROGRESSIVE: u8 = 0xC2;

/// Every block of 64 pixels costs at least a bit.
const MAX_PIXELS_PER_BYTE: usize = 8 * 64;

/// One sample for each pixel of the smallest unit.
const FULL: u8 = 0x11;

/// Put after the last scan, where a whole scan never looks. Neither byte is special in a scan.
const FILLER: [u8; 4] = [0xA5, 0x3C, 0x96, 0x5A];

/// What the components are turned into.
#[derive(Clone, Copy, PartialEq, Eq)]
pub(crate) enum Colours {
    /// Grey or RGB, by what the file says of them.
    AsTheFileSays,
    /// Nothing: a TIFF says what they are.
    AsStored,
}

pub(crate) fn decode(file: &[u8], colours: Colours) -> Result<Picture, Error> {
    let structure = Structure::of(file);
    let frame = structure.frame().filter(|_| structure.scans() > 0).ok_or_else(|| cut_off("JPEG"))?;
    check_is_readable(&frame, &structure)?;
    let may_lack_scans = structure.end.is_none() && (frame.marker == PROGRESSIVE || structure.scans() > 1);
    if may_lack_scans || frame.width * frame.height / MAX_PIXELS_PER_BYTE > file.len() {
        return Err(cut_off("JPEG"));
    }
    // The decoder makes up what a scan lacks. If it does, other bytes after the scan change the picture.
    let scans = &file[..structure.data_end];
    let with_ending = |filler: &[u8]| decode_once(&[scans, filler, b"\xFF\xD9"].concat(), &frame, colours);
    match rayon::join(|| with_ending(&[]), || with_ending(&FILLER)) {
        (Ok(picture), Ok(again)) if picture.samples == again.samples => Ok(picture),
        (Err(error), _) if structure.end.is_some() => Err(error),
        _ => Err(cut_off("JPEG")),
    }
}

fn check_is_readable(frame: &Frame, structure: &Structure) -> Result<(), Error> {
    let is_usual_sampling = match frame.sampling[..] {
        [only] => (only >> 4).is_power_of_two(),
        [0x11 | 0x12 | 0x21 | 0x22, ref others @ ..] => others.iter().all(|&other| other == FULL),
        _ => false,
    };
    let what = if frame.precision != 8 {
        format!("{} bits a sample", frame.precision)
    } else if frame.marker > PROGRESSIVE {
        "arithmetic, lossless or hierarchical coding".into()
    } else if !is_usual_sampling {
        let factors: Vec<String> = frame.sampling.iter().map(|both| format!("{}x{}", both >> 4, both & 15)).collect();
        format!("the unusual subsampling {}", factors.join(","))
    } else if frame.marker != PROGRESSIVE && structure.scans() > 1 {
        "a scan for each component".into()
    } else {
        return Ok(());
    };
    Err(Error::Decode(format!("a JPEG with {what} cannot be read reliably; libjpeg's djpeg can turn it into a PPM")))
}

fn decode_once(file: &[u8], frame: &Frame, colours: Colours) -> Result<Picture, Error> {
    let invalid = |error| damaged("JPEG", error);
    let options = DecoderOptions::default().set_strict_mode(true).set_max_width(1 << 16).set_max_height(1 << 16);
    let mut decoder = JpegDecoder::new_with_options(ZCursor::new(file), options);
    decoder.decode_headers().map_err(invalid)?;
    let channels = frame.sampling.len();
    let output = match colours {
        _ if channels == 1 => ColorSpace::Luma,
        Colours::AsTheFileSays => ColorSpace::RGB,
        Colours::AsStored => decoder.input_colorspace().unwrap_or(ColorSpace::RGB),
    };
    decoder.set_options(options.jpeg_set_out_colorspace(output));
    let mut picture = Picture::blank(frame.width, frame.height, Layout { channels, bits: 8 })?;
    if decoder.output_buffer_size() != Some(picture.samples.len()) {
        return Err(Error::Decode(format!("a JPEG with these {channels} components cannot be read")));
    }
    decoder.decode_into(&mut picture.samples).map_err(invalid)?;
    Ok(picture)
}
