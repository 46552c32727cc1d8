//! Running ffmpeg once, and pairing the frames that it writes with the times in its log.

use std::ffi::OsString;
use std::hash::{BuildHasher, RandomState};
use std::io::{self, BufRead, BufReader, Read};
use std::process::{Child, Command, Stdio};
use std::sync::mpsc::{Receiver, RecvTimeoutError, channel, sync_channel};
use std::thread;
use std::time::Duration;

use imgpack_convert::Error as Cause;
use imgpack_convert::shared::{RawFrame, Recording, Request, VideoFormat, record_video};
use imgpack_core::Monitor;

use super::log::{Log, Timing};
use super::{Container, Location};
use crate::Error;

/// The planes that we convert ourselves, so that colours do not depend on ffmpeg's version or its filters.
const PIXEL_FORMATS: &str = "yuv420p|yuv422p|yuv444p|yuvj420p|yuvj422p|yuvj444p|yuv420p10le|yuv422p10le|yuv444p10le|\
yuv444p16le|yuva420p|yuva444p|yuva444p16le|gbrp|gbrap|gbrp16le|gbrap16le";

/// How often a wait for ffmpeg asks whether the job is cancelled.
const POLL: Duration = Duration::from_millis(50);

/// With errors in the log, a video that ends this many seconds before its stated length is cut off.
const EARLY_SECONDS: f64 = 0.25;

/// A seek aims this much too early, since the frames around a key frame may depend on earlier ones.
const LEAD_SECONDS: f64 = 1.0;

/// How long the one frame of a video shows, if nothing says.
const USUAL_PERIOD: f64 = 0.04;

/// A video, and what ffmpeg found wrong with it.
pub(crate) struct Recorded {
    pub(crate) recording: Recording,
    pub(crate) damage: Option<String>,
}

/// Records what `request` needs of a video.
pub(crate) fn record(
    location: &Location,
    container: Container,
    request: Request,
    explain: impl Fn(Cause) -> Error,
) -> Result<Recorded, Error> {
    let seek = if container.has_index() { (request.start().as_secs_f64() - LEAD_SECONDS).max(0.0) } else { 0.0 };
    let filter = format!("showinfo@{:x}", RandomState::new().hash_one(0));
    let mut command = command(location, container, seek, &filter).map_err(Error::read)?;
    let child = command.spawn().map_err(|cause| Error::NoFfmpeg(command.get_program().into(), cause))?;
    let mut frames = Frames::new(Process(child), Log::new(&filter), seek, request.monitor).map_err(&explain)?;
    let format = frames.start().map_err(&explain)?;
    let recording = record_video(format, &mut frames, request).map_err(explain)?;
    let damage = (!frames.log.errors.is_empty()).then(|| frames.log.errors.join("; "));
    Ok(Recorded { recording, damage })
}

fn command(location: &Location, container: Container, seek: f64, filter: &str) -> io::Result<Command> {
    let program = std::env::var_os("IMGPACK_FFMPEG").filter(|program| !program.is_empty());
    let mut command = Command::new(program.unwrap_or("ffmpeg".into()));
    command.env("AV_LOG_FORCE_NOCOLOR", "1").env_remove("FFREPORT");
    command.args(["-nostdin", "-hide_banner", "-nostats", "-loglevel", "repeat+level+info"]);
    command.args(["-protocol_whitelist", "file", "-f", container.demuxer]);
    command.args(container.alpha_decoder.iter().flat_map(|decoder| ["-c:v", decoder]));
    if seek > 0.0 {
        // An accurate seek would drop the frame that is showing at that time.
        command.args(["-ss", &seek.to_string(), "-noaccurate_seek"]);
    }
    // With this prefix no name is taken for an option or another protocol.
    let mut url = OsString::from("file:");
    url.push(location.path());
    command.stdin(location.stdin()?);

    // Once the times are logged they are made even, so that the writer has few to complain of.
    let filters = format!("format={PIXEL_FORMATS},{filter}=checksum=0,settb=1,setpts=N");
    command.arg("-i").arg(url).args(["-map", "0:V:0", "-vf", &filters]);
    command.args(["-fps_mode", "passthrough", "-f", "rawvideo", "-"]);
    command.stdout(Stdio::piped()).stderr(Stdio::piped());
    Ok(command)
}

/// A child that does not outlive its job.
struct Process(Child);

impl Drop for Process {
    fn drop(&mut self) {
        let _ = self.0.kill();
        let _ = self.0.wait();
    }
}

struct Frames<'a> {
    process: Process,
    lines: Receiver<String>,
    log: Log,
    planes: Option<Receiver<Vec<u8>>>,
    /// The log's times count from here.
    seek: f64,
    /// When the last frame ended, and how long it showed.
    reached: f64,
    period: f64,
    monitor: Monitor<'a>,
}

impl<'a> Frames<'a> {
    fn new(mut process: Process, log: Log, seek: f64, monitor: Monitor<'a>) -> Result<Self, Cause> {
        let (sender, lines) = channel();
        let stderr = process.0.stderr.take();
        let forward = move || {
            let lines = stderr.into_iter().flat_map(|stderr| BufReader::new(stderr).split(b'\n').map_while(Result::ok));
            lines.map(|line| String::from_utf8_lossy(&line).into_owned()).all(|line| sender.send(line).is_ok())
        };
        thread::Builder::new().spawn(forward).map_err(Cause::Read)?;
        Ok(Self { process, lines, log, planes: None, seek, reached: 0.0, period: USUAL_PERIOD, monitor })
    }

    /// Waits for the format, and starts to read frames.
    fn start(&mut self) -> Result<VideoFormat, Cause> {
        self.read_log_until(|log| log.has_colours)?;
        let Some(format) = self.log.format else {
            self.finish()?;
            return Err(Cause::Decode("ffmpeg finds no frame in it".into()));
        };
        self.monitor.limits.check_pixels(format.size)?;
        self.period = format.frame_rate.map_or(USUAL_PERIOD, f64::recip);
        let (sender, planes) = sync_channel(1);
        let mut stdout = self.process.0.stdout.take();
        let len = format.frame_bytes();
        let mut next = move || {
            let mut bytes = Vec::new();
            bytes.try_reserve_exact(len).ok()?;
            let read = stdout.as_mut()?.take(len as u64).read_to_end(&mut bytes).ok()?;
            (read == len).then_some(bytes)
        };
        let forward = move || std::iter::from_fn(&mut next).all(|bytes| sender.send(bytes).is_ok());
        thread::Builder::new().spawn(forward).map_err(Cause::Read)?;
        self.planes = Some(planes);
        Ok(format)
    }

    /// Stops early at the end of the log.
    fn read_log_until(&mut self, is_enough: impl Fn(&Log) -> bool) -> Result<(), Cause> {
        while !is_enough(&self.log) {
            let Some(line) = receive(&self.lines, self.monitor)? else { break };
            self.log.read(&line);
        }
        Ok(())
    }

    fn next_frame(&mut self) -> Result<Option<RawFrame>, Cause> {
        let Some(planes) = &self.planes else { return Ok(None) };
        let Some(bytes) = receive(planes, self.monitor)? else {
            self.planes = None;
            return self.finish().map(|()| None);
        };
        self.read_log_until(|log| log.timings.len() > 1)?;
        let timing = self.log.timings.pop_front();
        let timing = timing.ok_or(Cause::Decode("ffmpeg gives a frame without its time".into()))?;
        if self.reached == 0.0 && self.seek == 0.0 && self.log.streams == 1 {
            // An AVI has no times, so a decoder's delay would pass for a late start.
            self.seek = -timing.start.unwrap_or(0.0).max(0.0);
        }
        let start = timing.start.map_or(self.reached, |start| start + self.seek);
        let end = match self.log.timings.front() {
            Some(next) => next.start.map_or(start + self.period, |next| next + self.seek),
            None => self.last_end(start, timing),
        };
        self.period = if end > start { end - start } else { self.period };
        self.reached = end;
        if self.seek > 0.0 && end <= self.seek + LEAD_SECONDS {
            // A decoder may miss what came before the seek.
            self.log.errors.clear();
        }
        Ok(Some(RawFrame { bytes, start, end }))
    }

    /// A screen recorder holds its last frame until it is stopped, which only the stated length may tell.
    fn last_end(&self, start: f64, timing: Timing) -> f64 {
        let usual = self.log.format.and_then(|format| format.frame_rate).map_or(self.period, f64::recip);
        let own = start + timing.duration.unwrap_or(usual);
        let is_whole_and_alone = self.log.streams == 1 && self.log.errors.is_empty();
        // The length is rounded to hundredths of a second.
        self.log.least_seconds().filter(|&stated| is_whole_and_alone && stated > own + 0.01).unwrap_or(own)
    }

    /// Waits for ffmpeg to end, and passes on why it failed.
    fn finish(&mut self) -> Result<(), Cause> {
        drop(self.process.0.stdout.take());
        self.read_log_until(|_| false)?;
        let status = self.process.0.wait().map_err(Cause::Read)?;
        let reason = self.log.errors.join("; ");
        let stated =
            self.log.least_seconds().filter(|&stated| !reason.is_empty() && self.reached < stated - EARLY_SECONDS);
        // ffmpeg does not say so when memory is what it lacks.
        let limit = || {
            let megabytes = imgpack_core::memory_ulimit().map(|bytes| bytes / 1_000_000);
            megabytes.map_or(String::new(), |most| {
                format!("; it may need more than the {most} MB of memory that ulimit allows")
            })
        };
        let fault = if reason.contains("matches no streams") {
            "it has no video track".into()
        } else if reason.contains("fps_mode") {
            "this ffmpeg is too old; version 5.1 or later is needed".into()
        } else if let Some(stated) = stated.filter(|_| self.reached > 0.0) {
            format!("the video is cut off after {:.2} of {stated:.2} s; ffmpeg says: {reason}", self.reached)
        } else if status.success() && (self.reached > 0.0 || reason.is_empty()) {
            return Ok(());
        } else if reason.is_empty() {
            format!("ffmpeg failed without a reason ({status}){}", limit())
        } else {
            format!("ffmpeg cannot read it: {reason}{}", limit())
        };
        Err(Cause::Decode(fault))
    }
}

impl Iterator for Frames<'_> {
    type Item = Result<RawFrame, Cause>;

    fn next(&mut self) -> Option<Self::Item> {
        self.next_frame().transpose()
    }
}

/// `None` once the sender has ended.
fn receive<T>(receiver: &Receiver<T>, monitor: Monitor) -> Result<Option<T>, Cause> {
    loop {
        match receiver.recv_timeout(POLL) {
            Ok(item) => return Ok(Some(item)),
            Err(RecvTimeoutError::Disconnected) => return Ok(None),
            Err(RecvTimeoutError::Timeout) => monitor.check()?,
        }
    }
}
