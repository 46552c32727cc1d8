//! What ffprobe's JSON says of the track that a player would show.

use std::cmp::Reverse;

use imgpack_core::{Area, Monitor};
use imgpack_engine::{ColourCodes, VideoFormat};
use serde_json::Value;

use super::program::{Program, output_of};
use super::{Candidate, signature};
use crate::{Error, Result};

/// ffmpeg's names for the primaries and the transfer curves that are converted, with their codes in H.273. Players show
/// the others, such as those of PAL, as ordinary video.
const PRIMARIES: [(&str, u8); 3] = [("bt2020", 9), ("smpte431", 11), ("smpte432", 12)];
const TRANSFERS: [(&str, u8); 3] = [("linear", 8), ("smpte2084", 16), ("arib-std-b67", 18)];
const ORDINARY_VIDEO: u8 = 1;

/// The matrices that ffmpeg converts. Version 5.1 takes any other for BT.601, and later ones fail.
const MATRICES: [&str; 9] =
    ["unknown", "reserved", "gbr", "bt709", "fcc", "bt470bg", "smpte170m", "smpte240m", "bt2020nc"];

/// The containers that are treated in a way of their own.
#[derive(Clone, Copy, Debug, PartialEq, Eq)]
pub(super) enum Container {
    Mov,
    Matroska,
    Flv,
    Mxf,
    Avi,
    Asf,
    /// A transport or program stream, which may turn from progressive to interlaced.
    Mpeg,
    Other,
}

impl Container {
    fn named(name: &str) -> Self {
        match name.split(',').next() {
            Some("mov") => Self::Mov,
            Some("matroska") => Self::Matroska,
            Some("flv") => Self::Flv,
            Some("mxf") => Self::Mxf,
            Some("avi") => Self::Avi,
            Some("asf") => Self::Asf,
            Some("mpeg" | "mpegts") => Self::Mpeg,
            _ => Self::Other,
        }
    }

    /// Whether a seek lands on a key frame before the time that is asked for.
    pub(super) fn has_index(self) -> bool {
        matches!(self, Self::Mov | Self::Matroska)
    }
}

/// Where the alpha of a track is.
#[derive(Clone, Copy, Debug, PartialEq, Eq)]
pub(super) enum Alpha {
    /// In its frames, if it has any.
    Own,
    /// Beside its frames, where only this decoder looks. ffmpeg's own ones for VP8 and VP9 do not.
    Decoder(&'static str),
    /// In the track with this index.
    Track(u64),
}

/// What a file says of its own length.
#[derive(Clone, Copy, Debug, PartialEq)]
pub(super) enum Length {
    Unstated,
    /// The track ends no sooner than at this second.
    OfTrack(f64),
    /// The longest of the file's tracks ends no sooner than at this second.
    OfFile(f64),
}

#[derive(Debug)]
pub(super) struct Track {
    pub(super) container: Container,
    pub(super) index: u64,
    pub(super) format: VideoFormat,
    /// The bits of a sample, as it is stored.
    pub(super) bits: u32,
    /// By how many quarters it is turned, counterclockwise.
    pub(super) quarter_turns: u8,
    pub(super) alpha: Alpha,
    /// Where chroma lies across and down, in 256ths of a pixel from the first pixel that shares it.
    pub(super) chroma_position: Option<[u32; 2]>,
    pub(super) may_be_interlaced: bool,
    /// Whether its frames are opaque YUV that ffmpeg can pad and crop without losing an odd row or column.
    pub(super) has_even_planes: bool,
    /// Whether the file has no other track.
    pub(super) is_alone: bool,
    /// The timestamp from which ffmpeg counts the file's seconds.
    pub(super) origin: f64,
    pub(super) length: Length,
    /// The bytes that the file has and those that it states, if it lacks some.
    pub(super) shortfall: Option<[u64; 2]>,
    /// Whether it is HD-sized YUV that states no colour matrix, so that players and ffmpeg assume different ones.
    pub(super) has_doubtful_matrix: bool,
}

/// ffprobe gives many numbers as text.
fn number(value: &Value) -> Option<f64> {
    value.as_f64().or_else(|| value.as_str()?.parse().ok()).filter(|number| number.is_finite())
}

fn list(value: &Value) -> impl Iterator<Item = &Value> {
    value.as_array().into_iter().flatten()
}

/// The tag with this `name` in any letter case, since containers differ in that.
fn tag<'a>(stream: &'a Value, name: &str) -> Option<&'a str> {
    stream["tags"].as_object()?.iter().find(|(own, _)| own.eq_ignore_ascii_case(name))?.1.as_str()
}

/// The length that Matroska gives a track in a tag.
fn tagged_seconds(stream: &Value) -> Option<f64> {
    tag(stream, "duration")?.split(':').try_fold(0.0, |sum, part| Some(60.0 * sum + part.parse::<f64>().ok()?))
}

/// Parses a ratio such as `16:9`. `None` if one of its two numbers is 0, which stands for an unknown value.
fn ratio(text: &str, separator: char) -> Option<f64> {
    let (above, below) = text.split_once(separator)?;
    Some(above.parse::<f64>().ok()? / below.parse::<f64>().ok()?).filter(|ratio| ratio.is_normal())
}

fn size_of(picture: &Value) -> Area {
    let [width, height] = ["width", "height"].map(|side| picture[side].as_u64().unwrap_or(0) as usize);
    Area::sized(width, height)
}

/// A stream, and its first frame if ffprobe has decoded that.
struct Facts<'a> {
    stream: &'a Value,
    frame: Option<&'a Value>,
}

impl Facts<'_> {
    /// The text field with this `name`. As in ffmpeg, the frame's value prevails over the stream's.
    fn text(&self, name: &str) -> Option<&str> {
        self.frame
            .into_iter()
            .chain([self.stream])
            .find_map(|facts| facts[name].as_str().filter(|&text| text != "unknown"))
    }

    fn side_datum(&self, name: &str) -> Option<f64> {
        let all = self.frame.into_iter().chain([self.stream]).flat_map(|facts| list(&facts["side_data_list"]));
        all.into_iter().find_map(|side_data| number(&side_data[name]))
    }

    /// By how many quarters ffmpeg turns a frame, counterclockwise. Other angles keep the size of the frame.
    fn quarter_turns(&self) -> u8 {
        let degrees = self.side_datum("rotation").unwrap_or(0.0).round().rem_euclid(360.0);
        if degrees % 90.0 == 0.0 { (degrees / 90.0) as u8 } else { 0 }
    }

    fn is_sideways(&self) -> bool {
        self.quarter_turns() % 2 == 1
    }

    /// The size of a frame after the container's crop and rotation.
    fn size(&self) -> Area {
        let stored = size_of(self.frame.unwrap_or(self.stream));
        let cropped = |side: usize, edges: [&str; 2]| {
            side.saturating_sub(edges.iter().filter_map(|edge| self.side_datum(edge)).sum::<f64>() as usize)
        };
        let width = cropped(stored.width, ["crop_left", "crop_right"]);
        let height = cropped(stored.height, ["crop_top", "crop_bottom"]);
        if self.is_sideways() { Area::sized(height, width) } else { Area::sized(width, height) }
    }

    fn pixel_aspect(&self) -> f64 {
        let stated = self.text("sample_aspect_ratio").and_then(|text| ratio(text, ':'));
        stated.map_or(1.0, |ratio| if self.is_sideways() { 1.0 / ratio } else { ratio })
    }

    fn space(&self) -> ColourCodes {
        let code = |name, known: &[(&str, u8)]| {
            known.iter().find(|(own, _)| Some(*own) == self.text(name)).map_or(ORDINARY_VIDEO, |(_, code)| *code)
        };
        ColourCodes { primaries: code("color_primaries", &PRIMARIES), transfer: code("color_transfer", &TRANSFERS) }
    }

    fn chroma_position(&self, pixels: &Value) -> Option<[u32; 2]> {
        let mut position = match self.text("chroma_location")? {
            "left" => [0, 128],
            "topleft" => [0, 0],
            "top" => [128, 0],
            "bottomleft" => [0, 256],
            "bottom" => [128, 256],
            _ => return None,
        };
        let gaps = |name: &str| Some((1 << pixels[name].as_u64().filter(|&log| log < 4)?) - 1);
        let [gaps_across, gaps_down] = [gaps("log2_chroma_w")?, gaps("log2_chroma_h")?];
        // ffmpeg turns the planes before it converts them, and first resamples those that it cannot turn.
        if self.is_sideways() && gaps_across != gaps_down {
            return None;
        }
        for _ in 0..self.quarter_turns() {
            position = [position[1], 256 - position[0]];
        }
        Some([position[0] * gaps_across, position[1] * gaps_down])
    }
}

impl Track {
    pub(super) fn of(file: Candidate, monitor: Monitor) -> Result<Self> {
        let mut command = Program::Ffprobe.reading(file.location, &[])?;
        command.args(["-select_streams", "V", "-read_intervals", "%+#1", "-print_format", "json=compact=1"]);
        command.args(["-show_format", "-show_streams", "-show_frames", "-show_pixel_formats"]);
        let json = output_of(command, monitor)?;
        let report: Value = serde_json::from_str(&String::from_utf8_lossy(&json))
            .map_err(|error| Error::Decode(format!("ffprobe's answer is no JSON: {error}")))?;
        let stream = shown_stream(&report).ok_or(Error::Decode("it has no video track".into()))?;
        let frame = list(&report["frames"]).find(|frame| frame["stream_index"] == stream["index"]);
        let facts = Facts { stream, frame };
        let Some(pixels) = pixel_format(&report, facts.text("pix_fmt")).filter(|_| !facts.size().is_empty()) else {
            let codec = facts.text("codec_name").unwrap_or("unknown");
            return Err(Error::Decode(format!("ffmpeg can decode no frame of it; its codec is {codec}")));
        };
        let is_yuv = pixels["flags"]["rgb"] == 0 && pixels["nb_components"].as_u64() >= Some(3);
        if let Some(matrix) = facts.text("color_space").filter(|matrix| is_yuv && !MATRICES.contains(matrix)) {
            return Err(Error::Decode(format!(
                "not supported: its colours are in {matrix}, which ffmpeg does not convert"
            )));
        }
        let container = Container::named(report["format"]["format_name"].as_str().unwrap_or_default());
        let alpha = alpha_of(&report, stream, file);
        let origin = number(&report["format"]["start_time"]).unwrap_or(0.0);
        let bytes = signature::stated_bytes(file);
        let is_interlaced = frame.is_some_and(|frame| frame["interlaced_frame"] == 1)
            || facts.text("field_order").is_some_and(|order| order != "progressive");
        let bits =
            list(&pixels["components"]).filter_map(|component| component["bit_depth"].as_u64()).max().unwrap_or(8);
        let format = VideoFormat {
            size: facts.size(),
            part: None,
            pixel_aspect: facts.pixel_aspect(),
            is_grey: pixels["nb_components"] == 1 && pixels["flags"]["palette"] == 0,
            has_alpha: pixels["flags"]["alpha"] == 1 || alpha != Alpha::Own,
            is_deep: bits > 8,
            space: Some(facts.space()),
            seconds: number(&report["format"]["duration"]).filter(|&seconds| seconds > 0.0),
            frame_rate: ["avg_frame_rate", "r_frame_rate"].iter().find_map(|name| ratio(stream[name].as_str()?, '/')),
        };
        Ok(Self {
            container,
            index: stream["index"].as_u64().unwrap_or(0),
            format,
            bits: bits as u32,
            quarter_turns: facts.quarter_turns(),
            alpha,
            chroma_position: facts.chroma_position(pixels),
            may_be_interlaced: is_interlaced || container == Container::Mpeg,
            has_even_planes: is_yuv && !format.has_alpha && is_even(format.size, pixels),
            is_alone: report["format"]["nb_streams"] == 1,
            origin,
            // An FLV's stated size is a better check than its duration, which may include the last frame's length.
            length: length_of(container, stream, format.seconds.filter(|_| bytes.is_none()), origin),
            shortfall: bytes.filter(|&bytes| bytes > file.len).map(|bytes| [file.len, bytes]),
            has_doubtful_matrix: is_yuv && facts.text("color_space").is_none() && format.is_high_definition(),
        })
    }
}

/// The track that a player shows. ffmpeg takes the default track, then the largest, and so would take an AVIF's poster.
fn shown_stream(report: &Value) -> Option<&Value> {
    list(&report["streams"]).max_by_key(|stream| {
        let by_length = || Some(tagged_seconds(stream)? * ratio(stream["r_frame_rate"].as_str()?, '/')?);
        let moves = number(&stream["nb_frames"]).or_else(by_length).is_none_or(|frames| frames.round() != 1.0);
        (stream["disposition"]["default"] == 1, moves, size_of(stream).pixels(), Reverse(stream["index"].as_u64()))
    })
}

fn pixel_format<'a>(report: &'a Value, name: Option<&str>) -> Option<&'a Value> {
    list(&report["pixel_formats"]).find(|format| format["name"].as_str() == name)
}

fn is_even(size: Area, pixels: &Value) -> bool {
    let is_halved_at_most = ["log2_chroma_w", "log2_chroma_h"].iter().all(|side| pixels[side].as_u64() <= Some(1));
    is_halved_at_most && size.width.is_multiple_of(2) && size.height.is_multiple_of(2)
}

fn alpha_of(report: &Value, stream: &Value, file: Candidate) -> Alpha {
    let is_its_alpha = |other: &&Value| {
        let is_grey =
            pixel_format(report, other["pix_fmt"].as_str()).is_some_and(|pixels| pixels["nb_components"] == 1);
        let is_alike = size_of(other) == size_of(stream) && other["nb_frames"] == stream["nb_frames"];
        is_grey && is_alike && other["index"].as_u64() > stream["index"].as_u64()
    };
    let track = list(&report["streams"]).find(is_its_alpha).filter(|_| signature::is_avif(file.head));
    match (stream["codec_name"].as_str(), tag(stream, "alpha_mode")) {
        (Some("vp8"), Some("1")) => Alpha::Decoder("libvpx"),
        (Some("vp9"), Some("1")) => Alpha::Decoder("libvpx-vp9"),
        _ => track.and_then(|track| track["index"].as_u64()).map_or(Alpha::Own, Alpha::Track),
    }
}

/// The length that the container states. For those not matched here, ffprobe only estimates it from the data.
fn length_of(container: Container, stream: &Value, of_file: Option<f64>, origin: f64) -> Length {
    let own = number(&stream["duration"]).filter(|&seconds| seconds > 0.0);
    let delay = number(&stream["start_time"]).map_or(0.0, |start| start - origin);
    let stated = match container {
        Container::Mov | Container::Mxf => own.map(|seconds| Length::OfTrack(delay + seconds)),
        // These containers state no track length, so ffprobe's is a guess from the bit rate, unless a tag has it too.
        Container::Matroska | Container::Flv if own.is_none() || tagged_seconds(stream).is_some() => {
            of_file.map(|of_file| {
                // Some writers count from 0, and others from the first frame.
                match tagged_seconds(stream).filter(|&tagged| tagged <= of_file) {
                    Some(tagged) => Length::OfTrack(tagged - origin.max(0.0)),
                    None => Length::OfFile(of_file - origin.max(0.0)),
                }
            })
        }
        _ => None,
    };
    stated.unwrap_or(Length::Unstated)
}
