//! YUV4MPEG2: a line that gives the format, and then plain frames.

use std::io::Read;

use imgpack_core::Area;

use super::format::HIGH_DEFINITION;
use super::pipe::Pipe;
use super::planes::{Planes, Siting};
use super::video::capture_packed;
use super::{Capture, RawFrame, VideoFormat};
use crate::Result;
use crate::format::Y4M_SIGNATURE;
use crate::read::cache::FrameCache;
use crate::report::error::{cut_off, damaged, unsupported};

const LONGEST_LINE: usize = 1024;

/// The frames a second of a stream that does not say, as ffmpeg takes them.
const USUAL_RATE: f64 = 25.0;

const MATRIX_IS_UNKNOWN: &str = "a Y4M does not say which matrix its colours have, so it is taken as BT.601, as ffmpeg \
    does; if it comes from HD video, convert that file itself, or pipe it with `-c:v ffv1 -f matroska`";

/// The first line of a stream.
pub struct Y4mHeader(String);

impl Y4mHeader {
    /// The header of a stream that starts with `head`, if it is a Y4M.
    pub fn of(head: &[u8]) -> Option<Self> {
        let line = head.split_inclusive(|&byte| byte == b'\n').next().filter(|line| line.starts_with(Y4M_SIGNATURE))?;
        Some(Self(String::from_utf8_lossy(line).into()))
    }

    /// Whether its frames need deinterlacing, which [`capture_y4m`] does not do.
    pub fn is_interlaced(&self) -> bool {
        matches!(self.field("I"), Some("t" | "b"))
    }

    /// The length that a stream of `len` bytes would have if its last frame were whole.
    pub fn whole_len(&self, len: u64) -> Option<u64> {
        let frame_len = self.planes().ok()?.frame_bytes().saturating_add(b"FRAME\n".len());
        let header_len = self.0.len() as u64;
        Some(header_len + len.checked_sub(header_len)?.checked_next_multiple_of(frame_len as u64)?)
    }

    /// What its frames are. With the `len` of the stream, that includes how long they last.
    pub fn format(&self, len: Option<u64>) -> Result<VideoFormat> {
        let planes = self.planes()?;
        let rate = self.ratio("F").unwrap_or(USUAL_RATE);
        let frame_len = planes.frame_bytes().saturating_add(b"FRAME\n".len()) as u64;
        Ok(VideoFormat {
            size: planes.size,
            part: None,
            pixel_aspect: self.ratio("A").unwrap_or(1.0),
            is_grey: planes.chroma.is_none(),
            has_alpha: planes.has_alpha,
            is_deep: planes.bits > 8,
            space: None,
            seconds: len.map(|len| (len.saturating_sub(self.0.len() as u64) / frame_len) as f64 / rate),
            frame_rate: Some(rate),
        })
    }

    /// A warning that the colours may be wrong, for a stream in colour that has the size of HD or more.
    pub fn doubt(&self) -> Option<&'static str> {
        let planes = self.planes().ok()?;
        (planes.chroma.is_some() && planes.size.pixels() >= HIGH_DEFINITION).then_some(MATRIX_IS_UNKNOWN)
    }

    fn field(&self, name: &str) -> Option<&str> {
        self.0.split_whitespace().skip(1).find_map(|field| field.strip_prefix(name))
    }

    fn ratio(&self, name: &str) -> Option<f64> {
        let (above, below) = self.field(name)?.split_once(':')?;
        let ratio = f64::from(above.parse::<u32>().ok()?) / f64::from(below.parse::<u32>().ok()?);
        ratio.is_normal().then_some(ratio)
    }

    fn planes(&self) -> Result<Planes> {
        let side = |name| self.field(name)?.parse::<u16>().ok().map(usize::from).filter(|&side| side > 0);
        let (width, height) = side("W").zip(side("H")).ok_or_else(|| damaged("Y4M", "its header has no valid size"))?;
        let colours = self.field("C").unwrap_or("420jpeg");
        let refusal = || unsupported("Y4M", format!("its colours are {colours:?}"));
        let families = [
            ("420", Some([2, 2])),
            ("422", Some([2, 1])),
            ("411", Some([4, 1])),
            ("444", Some([1, 1])),
            ("mono", None),
        ];
        let family = families.into_iter().find_map(|(name, pixels)| Some((colours.strip_prefix(name)?, pixels)));
        let (variant, pixels) = family.ok_or_else(refusal)?;
        let bits = match variant {
            "" | "jpeg" | "mpeg2" | "paldv" | "alpha" => 8,
            _ => variant
                .trim_start_matches('p')
                .parse()
                .ok()
                .filter(|bits| (8..=16).contains(bits))
                .ok_or_else(refusal)?,
        };
        let is_on_first = [!matches!(colours, "420" | "420jpeg"), variant == "paldv"];
        let siting =
            |pixels: [usize; 2]| [0, 1].map(|side| Siting { pixels: pixels[side], is_on_first: is_on_first[side] });
        Ok(Planes {
            size: Area::sized(width, height),
            chroma: pixels.map(siting),
            has_alpha: colours == "444alpha",
            bits,
            is_full_range: self.field("XCOLORRANGE=").map_or(pixels.is_none(), |range| range == "FULL"),
        })
    }
}

/// Caches what `capture` needs of the stream.
pub fn capture_y4m(reader: &mut (dyn Read + Send), capture: Capture) -> Result<FrameCache> {
    let mut pipe = Pipe::new(reader);
    let line = pipe.take_line(LONGEST_LINE)?.ok_or_else(|| cut_off("Y4M"))?;
    let header = Y4mHeader(String::from_utf8_lossy(&line).into());
    let planes = header.planes()?;
    let rate = header.ratio("F").or(capture.request.edits.frame_rate).unwrap_or(USUAL_RATE);
    let format = header.format(None)?.with_samples_for(&capture);
    let mut number = 0.0;
    let mut next = || {
        if pipe.peek(1)?.is_empty() {
            return Ok(None);
        }
        if !pipe.take_line(LONGEST_LINE)?.ok_or_else(|| cut_off("Y4M"))?.starts_with(b"FRAME") {
            return Err(damaged("Y4M", format!("frame {number} does not start where it should")));
        }
        let bytes = pipe.take(planes.frame_bytes())?.ok_or_else(|| cut_off("Y4M"))?;
        number += 1.0;
        Ok(Some(RawFrame { bytes, start: (number - 1.0) / rate, end: number / rate }))
    };
    let frames = &mut std::iter::from_fn(|| next().transpose());
    capture_packed(format, frames, &|bytes| planes.unpack(&bytes, &format), capture)
}
