//! Running ffmpeg or ffprobe on one local file, so that it ends when we do and a wait for it can be cancelled.

use std::ffi::OsString;
use std::io::{self, BufRead, BufReader, Read};
use std::path::PathBuf;
use std::process::{Child, ChildStdout, Command, Stdio};
use std::sync::mpsc::{Receiver, RecvTimeoutError, channel, sync_channel};
use std::thread;
use std::time::Duration;

use imgpack_core::Monitor;

use super::Location;
use crate::{Error, Result};

/// The containers that may be read. None of them opens another file, as a playlist or a sequence of images would.
const CONTAINERS: &str = "mov,matroska,avi,flv,live_flv,ogg,mpeg,mpegts,mpegtsraw,asf,ivf,nut,mxf,gxf,dv,rm,wtv,swf,nsv,\
dhav,bink,smk,flic,cine,ser,yuv4mpegpipe,mpegvideo,m4v,h261,h263,h264,hevc,vvc,vc1,av1,obu,dirac,dnxhd";

/// How often a wait asks whether the job is cancelled.
const POLL: Duration = Duration::from_millis(50);

/// The most errors that are passed on. The first ones name the cause.
const MOST_ERRORS: usize = 3;

#[derive(Clone, Copy)]
pub(super) enum Program {
    Ffmpeg,
    Ffprobe,
}

impl Program {
    /// ffprobe is looked for beside the ffmpeg that `IMGPACK_FFMPEG` names, and then on the `PATH`.
    fn path(self) -> PathBuf {
        let named = std::env::var_os("IMGPACK_FFMPEG").filter(|name| !name.is_empty()).map(PathBuf::from);
        let ffmpeg = named.unwrap_or("ffmpeg".into());
        let has_folder = ffmpeg.components().count() > 1;
        // If the named ffmpeg is missing, its path is given for ffprobe too, so that the error names it.
        if matches!(self, Self::Ffmpeg) || has_folder && !ffmpeg.exists() && !cfg!(windows) {
            return ffmpeg;
        }
        let name = ffmpeg.file_name().unwrap_or_default().to_string_lossy().replace("ffmpeg", "ffprobe");
        let beside = ffmpeg.with_file_name(name);
        let is_there = !has_folder || beside.exists() || beside.with_extension("exe").exists();
        if beside != ffmpeg && is_there { beside } else { "ffprobe".into() }
    }

    /// A command that reads the file at `location` with these `options`, and logs nothing but errors.
    pub(super) fn reading(self, location: &Location, options: &[String]) -> Result<Command> {
        let mut command = Command::new(self.path());
        command.env("AV_LOG_FORCE_NOCOLOR", "1").env_remove("FFREPORT");
        command.args(["-loglevel", "repeat+error", "-protocol_whitelist", "file", "-format_whitelist", CONTAINERS]);
        // With this prefix no name is taken for an option or another protocol.
        let mut url = OsString::from("file:");
        url.push(location.path());
        command.args(options).arg("-i").arg(url).stdin(location.stdin().map_err(Error::read)?);
        Ok(command)
    }
}

/// A running program, whose output comes as items.
pub(super) struct Running<'a, T> {
    child: Child,
    watchdog: Option<Child>,
    items: Receiver<T>,
    log: Receiver<String>,
    errors: Vec<String>,
    monitor: Monitor<'a>,
}

impl<'a, T: Send + 'static> Running<'a, T> {
    /// Starts `command`. `next` reads one item of its output, on a thread of its own.
    pub(super) fn start(
        mut command: Command,
        mut next: impl FnMut(&mut BufReader<ChildStdout>) -> Option<T> + Send + 'static,
        monitor: Monitor<'a>,
    ) -> Result<Self> {
        let watchdog = watchdog_for(&mut command);
        let mut child = match command.stdout(Stdio::piped()).stderr(Stdio::piped()).spawn() {
            Ok(child) => child,
            Err(cause) => {
                watchdog.into_iter().for_each(|mut watchdog| _ = watchdog.wait());
                return Err(Error::NoFfmpeg(command.get_program().into(), cause));
            }
        };
        let mut stdout = child.stdout.take().map(BufReader::new);
        let stderr = child.stderr.take().map(BufReader::new);
        let (item_sender, items) = sync_channel(1);
        let (line_sender, log) = channel();
        let running = Self { child, watchdog, items, log, errors: Vec::new(), monitor };
        let forward_items =
            move || std::iter::from_fn(|| next(stdout.as_mut()?)).all(|item| item_sender.send(item).is_ok());
        let forward_lines = move || {
            let mut lines = stderr.into_iter().flat_map(|stderr| stderr.split(b'\n').map_while(Result::ok));
            lines.all(|line| line_sender.send(String::from_utf8_lossy(&line).into_owned()).is_ok())
        };
        thread::Builder::new().spawn(forward_items).map_err(Error::read)?;
        thread::Builder::new().spawn(forward_lines).map_err(Error::read)?;
        Ok(running)
    }

    /// The next item, or `None` at the end of the program's output.
    pub(super) fn next(&mut self) -> Result<Option<T>> {
        let item = receive(&self.items, self.monitor);
        while let Ok(line) = self.log.try_recv() {
            self.note(&line);
        }
        item
    }

    fn note(&mut self, line: &str) {
        // A line starts with the parts of ffmpeg that it is from, and their addresses.
        let mut error = line.trim();
        while let Some((_, rest)) = error.split_once("] ").filter(|_| error.starts_with('[')) {
            error = rest;
        }
        let error = error.trim_end_matches('.').replace(char::is_control, " ");
        if !error.is_empty() && self.errors.len() < MOST_ERRORS && !self.errors.contains(&error) {
            self.errors.push(error);
        }
    }

    /// What the program has complained of so far, in its own words.
    pub(super) fn complaint(&self) -> Option<String> {
        (!self.errors.is_empty()).then(|| self.errors.join("; "))
    }

    pub(super) fn forget_complaint(&mut self) {
        self.errors.clear();
    }

    /// Waits for the program to exit after its output has ended, and passes on why it failed.
    pub(super) fn wait(&mut self) -> Result<()> {
        while let Some(line) = receive(&self.log, self.monitor)? {
            self.note(&line);
        }
        let status = self.child.wait().map_err(Error::read)?;
        if status.success() {
            return Ok(());
        }
        let reason = self.complaint().unwrap_or(format!("it gives no reason ({status})"));
        // ffmpeg does not say so when memory is what it lacks.
        let limit = imgpack_core::memory_ulimit().map_or(String::new(), |bytes| {
            format!("; it may need more than the {} MB of memory that ulimit allows", bytes / 1_000_000)
        });
        Err(Error::Decode(format!("ffmpeg cannot read it: {reason}{limit}")))
    }
}

impl<T> Drop for Running<'_, T> {
    fn drop(&mut self) {
        let _ = self.child.kill();
        if let Some(watchdog) = &mut self.watchdog {
            // A fork of this process may hold the pipe open.
            let _ = watchdog.stdin.as_mut().map(|pipe| io::Write::write_all(pipe, b"\n"));
            let _ = watchdog.wait();
        }
        let _ = self.child.wait();
    }
}

/// Runs `command` to its end, and gives its output.
pub(super) fn output_of(command: Command, monitor: Monitor) -> Result<Vec<u8>> {
    let read_all = |stdout: &mut BufReader<ChildStdout>| {
        let mut bytes = Vec::new();
        (stdout.read_to_end(&mut bytes).ok()? > 0).then_some(bytes)
    };
    let mut running = Running::start(command, read_all, monitor)?;
    let output = running.next()?.unwrap_or_default();
    running.wait().map(|()| output)
}

/// Starts a shell that kills `command` and its children once our pipe to it closes, which happens however we end.
/// Without that shell, ffmpeg ends only when it next writes.
#[cfg(unix)]
fn watchdog_for(command: &mut Command) -> Option<Child> {
    use std::os::unix::process::CommandExt;
    let mut shell = Command::new("/bin/sh");
    shell.args(["-c", "read -r line; kill -s KILL 0"]).process_group(0).env_clear();
    let watchdog = shell.stdin(Stdio::piped()).stdout(Stdio::null()).stderr(Stdio::null()).spawn().ok()?;
    command.process_group(watchdog.id().cast_signed());
    Some(watchdog)
}

#[cfg(not(unix))]
fn watchdog_for(_: &mut Command) -> Option<Child> {
    None
}

/// Waits for an item, unless the job is cancelled. `None` once the sender has ended.
fn receive<T>(receiver: &Receiver<T>, monitor: Monitor) -> Result<Option<T>> {
    loop {
        match receiver.recv_timeout(POLL) {
            Ok(item) => return Ok(Some(item)),
            Err(RecvTimeoutError::Disconnected) => return Ok(None),
            Err(RecvTimeoutError::Timeout) => monitor.check()?,
        }
    }
}
