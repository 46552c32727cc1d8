//! `verify` and `info`.

use std::path::{Path, PathBuf};
use std::time::Duration;

use clap::Args;
use imgpack::{Format, Info, Verdict};
use imgpack_gif::Plays;
use serde_json::json;

use crate::terminal::{Failure, counted, is_standard_stream, size, to_stdout};

/// Frames or pages listed without `--verbose`.
const LISTED_PICTURES: usize = 8;

#[derive(Args)]
pub struct VerifyArguments {
    /// The original
    a: PathBuf,
    /// The file to hold against it
    b: PathBuf,
    /// Print nothing if they are the same
    #[arg(short, long)]
    quiet: bool,
}

#[derive(Args)]
pub struct InfoArguments {
    /// GIFs and TIFFs
    #[arg(required = true, value_name = "FILE")]
    files: Vec<PathBuf>,
    /// List every frame or page
    #[arg(short, long)]
    verbose: bool,
    /// Print a JSON object per file
    #[arg(long)]
    json: bool,
}

/// A path that the library can open, for `-` too.
pub fn openable(path: &Path) -> &Path {
    if is_standard_stream(path) { Path::new("/dev/stdin") } else { path }
}

pub fn verify(VerifyArguments { a, b, quiet }: &VerifyArguments) -> Result<(), Failure> {
    let first = a.display();
    let second = b.display();
    match imgpack::judge(openable(a), openable(b)) {
        Ok(None) if *quiet => Ok(()),
        Ok(None) => Ok(to_stdout(format_args!("{first} and {second}: same image, same metadata"))?),
        Ok(Some(Verdict { difference, score, .. })) => {
            let score = score.map_or(String::new(), |score| format!("; {score}"));
            // The exit status matters even if no one reads the line.
            let _ = to_stdout(format_args!("{first} and {second} differ: {difference}{score}"));
            Err(Failure::Reported)
        }
        Err(error) => {
            let is_first =
                a.is_file() && imgpack::info(a).is_err() || !a.exists() && !is_standard_stream(a) || a.is_dir();
            Err(Failure::of(if is_first { a } else { b }, error))
        }
    }
}

pub fn info(arguments: &InfoArguments) -> Result<(), Failure> {
    let mut result = Ok(());
    for path in &arguments.files {
        match imgpack::info(openable(path)) {
            Ok(info) if arguments.json => to_stdout(info_json(path, &info))?,
            Ok(info) => print_info(path, &info, if arguments.verbose { usize::MAX } else { LISTED_PICTURES })?,
            Err(error) => {
                Failure::of(path, error).report();
                result = Err(Failure::Reported);
            }
        }
    }
    result
}

fn print_info(path: &Path, info: &Info, listed: usize) -> std::io::Result<()> {
    let noun = if info.format == Format::Gif { "frame" } else { "page" };
    to_stdout(format_args!(
        "{}: {}, {}{}, {}",
        path.display(),
        info.variant,
        counted(info.pictures.len(), noun),
        timing(info),
        size(info.bytes)
    ))?;
    for (number, picture) in info.pictures.iter().enumerate().take(listed) {
        let imgpack::Picture { width, height, codec, layout, bytes, delay, .. } = picture;
        let delay = delay.map_or(String::new(), |delay| format!(", {} ms", delay.as_millis()));
        to_stdout(format_args!("  {noun} {number}: {width}x{height}, {codec}, {layout}{delay}, {}", size(*bytes)))?;
    }
    if info.pictures.len() > listed {
        to_stdout(format_args!("  and {} more; -v lists them all", info.pictures.len() - listed))?;
    }
    for &(content, bytes) in &info.usage {
        let share = 100.0 * bytes as f64 / info.bytes as f64;
        to_stdout(format_args!("  {:<17}{bytes:>13} B {share:>5.1}%", content.to_string()))?;
    }
    Ok(())
}

/// The sum of an animation's delays, and how often it plays.
fn timing(info: &Info) -> String {
    if info.format != Format::Gif || info.pictures.len() < 2 {
        return String::new();
    }
    let time: Duration = info.pictures.iter().filter_map(|picture| picture.delay).sum();
    let plays = match info.plays {
        Some(Plays::Forever) => "forever".into(),
        Some(Plays::Times(times)) => counted(times.get() as usize, "play"),
        None => "1 play".into(),
    };
    format!(", {:.2} s, {plays}", time.as_secs_f64())
}

fn info_json(path: &Path, info: &Info) -> serde_json::Value {
    let pictures = info.pictures.iter().map(|picture| {
        json!({ "width": picture.width, "height": picture.height, "codec": picture.codec, "layout": picture.layout, "bytes": picture.bytes, "delay_ms": picture.delay.map(|delay| delay.as_millis() as u64) })
    });
    let usage = info.usage.iter().map(|(content, bytes)| (content.to_string(), json!(bytes)));
    json!({
        "path": path.to_string_lossy(),
        "format": info.format.name(),
        "variant": info.variant,
        "bytes": info.bytes,
        "pictures": pictures.collect::<Vec<_>>(),
        "usage": usage.collect::<serde_json::Map<_, _>>(),
    })
}
