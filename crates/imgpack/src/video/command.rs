//! The command that has ffmpeg decode a track. It means the same to version 5.1 and to the newest.

use std::process::Command;

use imgpack_core::Area;
use imgpack_engine::{Edits, Fit, VideoFormat};

use super::Location;
use super::probe::{Alpha, Container, Track};
use super::program::Program;
use crate::Result;

/// The time base in which ffmpeg is to list the times of frames.
pub(super) const TICKS_PER_SECOND: u32 = 1_000_000;

/// ffmpeg's `tee` outputs: for each frame, a line with its times, and then its pixels.
const OUTPUTS: &str = "[f=framecrc:flush_packets=1]pipe:1|[f=rawvideo:flush_packets=1]pipe:1";

/// Flags for ffmpeg's scaler. Without them, colours are up to three levels off, and depend on the processor.
const EXACT: &str = "accurate_rnd+full_chroma_int+bitexact";

/// Scaling kernels for frames that keep their size, and for others. Bilinear differs between versions of ffmpeg.
const KEEPING: &str = "bicubic";
const REDUCING: &str = "lanczos";

/// The command that gives the frames of `track` in this `format`, starting at the key frame before `seek` seconds.
pub(super) fn decoding(
    location: &Location,
    track: &Track,
    format: VideoFormat,
    edits: &Edits,
    seek: f64,
) -> Result<Command> {
    let mut options = vec!["-nostdin".to_owned()];
    if let Alpha::Decoder(decoder) = track.alpha {
        options.extend([format!("-codec:{}", track.index), decoder.into()]);
    }
    if track.container == Container::Mov {
        options.extend(["-ignore_chapters".into(), "1".into()]);
    }
    if is_deinterlaced(track) && track.quarter_turns > 0 {
        options.push("-noautorotate".into());
    }
    if seek > 0.0 {
        // An accurate seek would drop the frame that is showing at that time.
        options.extend(["-ss".into(), format!("{seek:.6}"), "-noaccurate_seek".into()]);
    }
    let mut command = Program::Ffmpeg.reading(location, &options)?;
    command.args(["-filter_complex", &filters(track, format, edits), "-fps_mode", "passthrough"]);
    command.args(["-enc_time_base", &format!("1/{TICKS_PER_SECOND}"), "-avoid_negative_ts", "disabled"]);
    command.args(["-an", "-sn", "-dn", "-codec:v", "rawvideo", "-f", "tee", OUTPUTS]);
    Ok(command)
}

/// Whether `track` gets the yadif filter, which needs 3x3 samples in every plane and loses a frame where the size changes.
fn is_deinterlaced(track: &Track) -> bool {
    track.may_be_interlaced && track.format.size.contains(Area::sized(12, 12))
}

fn filters(track: &Track, format: VideoFormat, edits: &Edits) -> String {
    let pixels = match (format.is_grey, format.has_alpha, format.is_deep) {
        (true, ..) => "gray16le",
        (false, false, false) => "rgb24",
        (false, false, true) => "rgb48le",
        (false, true, false) => "rgba",
        (false, true, true) => "rgba64le",
    };
    let mut filters = Vec::new();
    if is_deinterlaced(track) {
        filters.push("yadif=deint=interlaced".to_owned());
        // Rotate after deinterlacing: the fields are rows only until the frame is turned.
        let turns = [None, Some("transpose=cclock"), Some("hflip,vflip"), Some("transpose=clock")];
        filters.extend(turns[usize::from(track.quarter_turns)].map(String::from));
    }
    let is_reduced = format.size.pixels() != format.part.unwrap_or(track.format.size).pixels();
    let kernel = if is_reduced { REDUCING } else { KEEPING };
    if let Some(Area { left, top, width, height }) = format.part {
        filters.push(format!("scale={}", fitted_size(track, track.format.size, edits.fit)));
        filters.extend(framing(track.format, edits));
        filters.push(format!("crop={width}:{height}:{left}:{top}"));
        filters.push(format!("scale=w={}:h={}:{}", format.size.width, format.size.height, conversion(track, kernel)));
    } else {
        filters.push(format!("scale={}:{}", fitted_size(track, format.size, edits.fit), conversion(track, kernel)));
        // ffmpeg makes planes, and packs them, in half the time that it takes to make the same pixels at once.
        filters.extend((pixels == "rgb24" && track.has_even_planes).then(|| "format=gbrp".to_owned()));
        filters.push(format!("format={pixels}"));
        filters.extend(framing(format, edits));
    }
    let colours = format!("[0:{}]{}", track.index, filters.join(","));
    match track.alpha {
        Alpha::Track(index) => format!("{colours}[colours];[colours][0:{index}]alphamerge,format={pixels}"),
        // ffmpeg 5.1 pads deep samples in a planar format, so the pixel format is set again.
        Alpha::Own | Alpha::Decoder(_) => format!("{colours},format={pixels}"),
    }
}

/// Options for `scale`. A frame of the track's first shape gets `size`; others, as after a window resize, keep their shape.
fn fitted_size(track: &Track, size: Area, fit: Fit) -> String {
    let VideoFormat { size: first, pixel_aspect, .. } = track.format;
    let shape = first.width as f64 * pixel_aspect / first.height as f64;
    let bound = match fit {
        Fit::Stretch => return format!("w={}:h={}", size.width, size.height),
        Fit::Cover => "max",
        _ => "min",
    };
    let side = |pixels: usize, factor: String| format!("'max(1,round({pixels}*{bound}(1,{factor})))'");
    // ffmpeg starts its filters again if the size changes, but not if only the shape of the pixels does.
    format!("eval=frame:w={}:h={}", side(size.width, format!("dar/{shape}")), side(size.height, format!("{shape}/dar")))
}

/// The crop or pad filter that brings a frame of the [fitted size](fitted_size) to that of the `format`.
fn framing(format: VideoFormat, edits: &Edits) -> Option<String> {
    let Area { width, height, .. } = format.size;
    let [red, green, blue] = edits.background.unwrap_or_default();
    let alpha = if format.has_alpha { 0 } else { u8::MAX };
    match edits.fit {
        Fit::Stretch => None,
        Fit::Cover => Some(format!("crop={width}:{height}")),
        _ => Some(format!("pad={width}:{height}:-1:-1:0x{red:02x}{green:02x}{blue:02x}{alpha:02x}:eval=frame")),
    }
}

/// The colour options for `scale`. The input's matrix and range are left for each frame to state.
fn conversion(track: &Track, kernel: &str) -> String {
    let position = track.chroma_position.map(|[across, down]| format!(":in_h_chr_pos={across}:in_v_chr_pos={down}"));
    format!("flags={kernel}+{EXACT}:out_range=full{}", position.unwrap_or_default())
}
