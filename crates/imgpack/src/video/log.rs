//! Reading ffmpeg's log, where its `showinfo` filter gives the time and the format of each frame.

use imgpack_convert::shared::{Matrix, PixelFormat, Primaries, Transfer, VideoFormat};
use imgpack_core::Area;

/// The most errors that are passed on. The first ones name the cause.
const MOST_ERRORS: usize = 3;

/// When a frame shows, in seconds.
#[derive(Clone, Copy, Debug, PartialEq)]
pub(super) struct Timing {
    pub(super) start: Option<f64>,
    /// Older versions do not say.
    pub(super) duration: Option<f64>,
}

/// What the log has said so far.
#[derive(Debug, Default)]
pub(super) struct Log {
    /// How the filter's lines start. It is random, so that a file's name or tags cannot pass for one.
    prefix: String,
    time_base: f64,
    frame_rate: Option<f64>,
    seconds: Option<f64>,
    /// The time of the first packet. Some containers count their length from 0, and others from this.
    offset: f64,
    /// Those of the input.
    pub(super) streams: usize,
    /// That of the first frame. ffmpeg brings later ones to it.
    pub(super) format: Option<VideoFormat>,
    pub(super) has_colours: bool,
    pub(super) timings: std::collections::VecDeque<Timing>,
    pub(super) errors: Vec<String>,
}

impl Log {
    pub(super) fn new(filter: &str) -> Self {
        Self { prefix: format!("[{filter} @ "), ..Self::default() }
    }

    /// The least that the stated length can mean.
    pub(super) fn least_seconds(&self) -> Option<f64> {
        self.seconds.map(|seconds| seconds - self.offset.max(0.0))
    }

    pub(super) fn read(&mut self, line: &str) {
        if line.starts_with(&self.prefix) {
            self.read_filter(line);
        } else if let Some(length) = line.strip_prefix("[info]   Duration: ") {
            self.seconds = length.split(',').next().and_then(clock_seconds);
            self.offset = length.split(", ").find_map(|part| part.strip_prefix("start: ")?.parse().ok()).unwrap_or(0.0);
        } else if line.starts_with("[info]   Stream #0:") && self.time_base == 0.0 {
            self.streams += usize::from(!line.contains("->"));
        } else if let Some((_, error)) = line.split_once("[error] ").or(line.split_once("[fatal] ")) {
            let error = error.trim().trim_end_matches('.').replace(char::is_control, " ");
            // The times of the frames that ffmpeg writes are not used.
            let is_about_input = !line.starts_with("[info]") && !error.contains("dts to muxer");
            if is_about_input && self.errors.len() < MOST_ERRORS && !self.errors.contains(&error) {
                self.errors.push(error);
            }
        }
    }

    fn read_filter(&mut self, line: &str) {
        let field = |name: &str| Some(line.split_once(name)?.1.split_whitespace().next()?.trim_end_matches(','));
        if line.contains("config in time_base:") {
            self.time_base = field("time_base:").and_then(ratio).unwrap_or(1.0);
            self.frame_rate = field("frame_rate:").and_then(ratio);
        } else if line.contains(" pts:") {
            let seconds = |name| Some(field(name)?.parse::<f64>().ok()? * self.time_base);
            let duration = seconds(" duration:").filter(|&duration| duration > 0.0);
            self.timings.push_back(Timing { start: seconds(" pts:"), duration });
            let format = || {
                let (width, height) = field(" s:")?.split_once('x')?;
                let size = Area::sized(width.parse().ok()?, height.parse().ok()?);
                Some(VideoFormat {
                    pixel_aspect: field(" sar:").and_then(ratio).unwrap_or(1.0),
                    is_full_range: field(" fmt:")?.starts_with("yuvj"),
                    frame_rate: self.frame_rate,
                    seconds: self.seconds,
                    ..VideoFormat::new(size, PixelFormat::named(field(" fmt:")?)?)
                })
            };
            self.format = self.format.or_else(format);
        } else if let (Some(range), Some(format), false) = (field("color_range:"), &mut self.format, self.has_colours) {
            self.has_colours = true;
            format.is_full_range |= range == "pc";
            format.matrix = match field("color_space:") {
                Some("bt709" | "smpte240m") => Some(Matrix::Bt709),
                Some("bt470bg" | "smpte170m" | "fcc") => Some(Matrix::Bt601),
                Some("bt2020nc" | "bt2020c") => Some(Matrix::Bt2020),
                _ => None,
            };
            format.primaries = match field("color_primaries:") {
                Some("bt2020") => Primaries::Bt2020,
                Some("smpte431" | "smpte432") => Primaries::P3,
                _ => Primaries::Standard,
            };
            format.transfer = match field("color_trc:") {
                Some("smpte2084") => Transfer::Pq,
                Some("arib-std-b67") => Transfer::Hlg,
                _ => Transfer::Standard,
            };
        }
    }
}

/// `None` for 0/1 and 1/0, which stand for an unknown value.
fn ratio(text: &str) -> Option<f64> {
    let (above, below) = text.split_once('/')?;
    Some(above.parse::<f64>().ok()? / below.parse::<f64>().ok()?).filter(|ratio| ratio.is_normal() && *ratio > 0.0)
}

fn clock_seconds(text: &str) -> Option<f64> {
    text.split(':').try_fold(0.0, |sum, part| Some(60.0 * sum + part.parse::<f64>().ok()?))
}

#[cfg(test)]
mod tests {
    use super::*;

    #[test]
    fn only_the_named_filter_tells_of_frames() {
        let mut log = Log::new("showinfo@a1");
        let lines = "[info]   Duration: 00:01:05.50, start: 0.000000
[showinfo@a1 @ 0x1] [info] config in time_base: 1/1000, frame_rate: 30/1
[showinfo@b2 @ 0x1] [info] n:   0 pts:      7 pts_time:0 fmt:gbrp sar:1/1 s:9x9
[showinfo@a1 @ 0x1] [info] n:   0 pts:   -500 pts_time:-0.5 fmt:yuv420p sar:0/1 s:160x90 i:P
[showinfo@a1 @ 0x1] [info] color_range:pc color_space:bt709 color_primaries:unknown color_trc:smpte2084
[mov,mp4 @ 0x2] [error] partial file";
        lines.lines().for_each(|line| log.read(line));
        let format = log.format.unwrap();
        assert_eq!((format.size, format.seconds, format.pixel_aspect), (Area::sized(160, 90), Some(65.5), 1.0));
        assert_eq!((format.is_full_range, format.matrix, format.transfer), (true, Some(Matrix::Bt709), Transfer::Pq));
        assert_eq!(log.timings, [Timing { start: Some(-0.5), duration: None }]);
        assert_eq!(log.errors, ["partial file"]);
    }
}
