//! YUV4MPEG2: a line that gives the format, and then plain frames.

use std::io::Read;

use imgpack_core::Area;

use super::pipe::Pipe;
use super::{PixelFormat, RawFrame, Request, VideoFormat, record_video};
use crate::Error;
use crate::error::{cut_off, damaged, unsupported};
use crate::recording::Recording;

/// How such a stream starts.
pub const Y4M_SIGNATURE: &[u8] = b"YUV4MPEG2 ";

const LONGEST_LINE: usize = 1024;

/// Records what `request` needs of the stream.
pub fn record_y4m(reader: &mut (dyn Read + Send), request: Request) -> Result<Recording, Error> {
    let mut pipe = Pipe::new(reader);
    let header = pipe.take_line(LONGEST_LINE)?.ok_or_else(|| cut_off("Y4M"))?;
    let (format, rate) = format_of(&String::from_utf8_lossy(&header))?;
    let mut number = 0.0;
    let mut next = || {
        if pipe.peek(1)?.is_empty() {
            return Ok(None);
        }
        if !pipe.take_line(LONGEST_LINE)?.ok_or_else(|| cut_off("Y4M"))?.starts_with(b"FRAME") {
            return Err(damaged("Y4M", format!("frame {number} does not start where it should")));
        }
        let bytes = pipe.take(format.frame_bytes())?.ok_or_else(|| cut_off("Y4M"))?;
        number += 1.0;
        Ok(Some(RawFrame { bytes, start: (number - 1.0) / rate, end: number / rate }))
    };
    record_video(format, &mut std::iter::from_fn(|| next().transpose()), request)
}

/// With its frames a second.
fn format_of(header: &str) -> Result<(VideoFormat, f64), Error> {
    let field = |name: &str| header.split_whitespace().skip(1).find_map(|field| field.strip_prefix(name));
    let side = |name| field(name)?.parse::<u16>().ok().map(usize::from).filter(|&side| side > 0);
    let ratio = |name| {
        let (above, below) = field(name)?.split_once(':')?;
        Some(f64::from(above.parse::<u32>().ok()?) / f64::from(below.parse::<u32>().ok()?))
            .filter(|ratio| ratio.is_normal())
    };
    let (width, height) = side("W").zip(side("H")).ok_or_else(|| damaged("Y4M", "its header has no valid size"))?;
    let rate = ratio("F").ok_or_else(|| damaged("Y4M", "its header has no valid frame rate"))?;
    let colours = field("C").unwrap_or("420");
    let name = match colours {
        "420" | "420jpeg" | "420mpeg2" | "420paldv" => "yuv420p".into(),
        "411" | "422" | "444" => format!("yuv{colours}p"),
        "444alpha" => "yuva444p".into(),
        _ if colours.starts_with("mono") => colours.replace("mono", "gray"),
        _ => format!("yuv{colours}"),
    };
    let pixels = PixelFormat::named(&name).ok_or_else(|| unsupported("Y4M", format!("its colours are {colours:?}")))?;
    let mut format = VideoFormat::new(Area::sized(width, height), pixels);
    format.frame_rate = Some(rate);
    format.pixel_aspect = ratio("A").unwrap_or(1.0);
    format.is_full_range = field("XCOLORRANGE=").map_or(colours.starts_with("mono"), |range| range == "FULL");
    Ok((format, rate))
}
