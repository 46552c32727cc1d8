//! `verify` and `info`.

use std::path::{Path, PathBuf};
use std::time::Duration;

use crate::{Error, Format, Info, Job, Picture, Verdict};
use clap::Args;
use imgpack_gif::Plays;
use serde_json::json;

use crate::cli::advice::Message;
use crate::cli::flags::JobsFlag;
use crate::cli::terminal::{Failure, counted, is_standard_stream, openable, size, spelled, to_stdout};
use crate::input::file_metadata;

/// Frames or pages listed without `--verbose`.
const LISTED_PICTURES: usize = 8;

#[derive(Args)]
pub struct VerifyArguments {
    /// The original
    a: PathBuf,
    /// The file to compare with it
    b: PathBuf,
    /// Compare only the pixels; the files may differ in format and layout
    #[arg(long)]
    pixels: bool,
    /// Print nothing if they are the same
    #[arg(short, long)]
    quiet: bool,
}

#[derive(Args)]
pub struct InfoArguments {
    /// GIFs and TIFFs; with --digest, also PNG, JPEG, WebP, BMP and PNM
    #[arg(required = true, value_name = "FILE")]
    pub files: Vec<PathBuf>,
    /// List every frame or page
    #[arg(short, long)]
    verbose: bool,
    /// Decode the pixels and give their SHA-256, which is the same in any lossless format or layout
    #[arg(long)]
    digest: bool,
    /// Print a JSON object per file
    #[arg(long)]
    json: bool,
}

fn verify_pixels(VerifyArguments { a, b, quiet, .. }: &VerifyArguments) -> Result<(), Failure> {
    let both = format!("{} and {}", a.display(), b.display());
    match Job::new().verify_pixels(openable(a), openable(b)).map_err(|error| Failure::Error(error.with_flags()))? {
        None if *quiet => Ok(()),
        None => Ok(to_stdout(format_args!("{both}: same pixels"))?),
        Some(difference) => {
            // The exit status matters even if no one reads the line.
            let _ = to_stdout(format_args!("{both} differ: {difference}"));
            Err(Failure::Reported)
        }
    }
}

pub fn verify(arguments: &VerifyArguments) -> Result<(), Failure> {
    let VerifyArguments { a, b, pixels, quiet } = arguments;
    JobsFlag::default().start_pool()?;
    if *pixels {
        return verify_pixels(arguments);
    }
    let first = a.display();
    let second = b.display();
    match Job::new().judge(openable(a), openable(b)) {
        Ok(None) if *quiet => Ok(()),
        Ok(None) => Ok(to_stdout(format_args!("{first} and {second}: same image, same metadata"))?),
        Ok(Some(Verdict { difference, score, .. })) => {
            let score = score.map_or(String::new(), |score| format!("; {score}"));
            // The exit status matters even if no one reads the line.
            let _ = to_stdout(format_args!("{first} and {second} differ: {difference}{score}"));
            Err(Failure::Reported)
        }
        Err(error @ Error::Input { .. }) => Err(Failure::Error(error.with_flags())),
        Err(error) => {
            let is_first =
                a.is_file() && crate::info(a).is_err() || !a.exists() && !is_standard_stream(a) || a.is_dir();
            Err(Failure::of(if is_first { a } else { b }, error))
        }
    }
}

pub fn info(arguments: &InfoArguments) -> Result<(), Failure> {
    if arguments.digest {
        JobsFlag::default().start_pool()?;
    }
    let mut has_failed = false;
    let result = arguments.files.iter().try_for_each(|path| {
        match examine(&Job::new(), openable(path), arguments.digest) {
            Ok(examined) => examined.print(path, arguments)?,
            Err(error) => {
                Failure::of(path, error).report();
                has_failed = true;
            }
        }
        Ok(())
    });
    if has_failed { Err(Failure::after_error(result)) } else { result }
}

pub struct Examined {
    /// `None` for a format of which only the digest is given.
    info: Option<Info>,
    digest: Option<String>,
}

impl Examined {
    fn print(self, path: &Path, arguments: &InfoArguments) -> std::io::Result<()> {
        if arguments.json {
            return to_stdout(self.json(path));
        }
        match &self.info {
            Some(info) => print_info(path, info, if arguments.verbose { usize::MAX } else { LISTED_PICTURES })?,
            None => to_stdout(format_args!("{}:", spelled(path)))?,
        }
        self.digest.into_iter().try_for_each(|digest| to_stdout(format_args!("  pixel digest: {digest}")))
    }

    pub fn json(self, path: &Path) -> String {
        let mut line = self.info.as_ref().map_or(json!({ "path": spelled(path) }), |info| info_json(path, info));
        self.digest.into_iter().for_each(|digest| line["digest"] = digest.into());
        let mut text = line.to_string();
        if let Some(info) = self.info {
            // As values, all the pictures at once would take twenty times the memory of their text.
            let pictures: Vec<String> = info.pictures.iter().map(|picture| picture_json(picture).to_string()).collect();
            text.insert_str(text.len() - 1, &format!(r#","pictures":[{}]"#, pictures.join(",")));
        }
        text
    }
}

pub fn examine(job: &Job, path: &Path, wants_digest: bool) -> Result<Examined, Error> {
    let digest = wants_digest.then(|| job.digest(path)).transpose()?;
    // A pipe can be read only once.
    if wants_digest && file_metadata(path).is_none() {
        return Ok(Examined { info: None, digest });
    }
    match crate::info(path) {
        Err(Error::WrongFormat(_)) if wants_digest => Ok(Examined { info: None, digest }),
        info => Ok(Examined { info: Some(info?), digest }),
    }
}

/// What a page's tags say of its pixels, each part after a comma.
fn meaning(picture: &Picture) -> String {
    let resolution = picture.resolution.as_ref().and_then(|resolution| {
        let [across, down] = resolution.pixels_per_unit().map(|density| density as f32);
        let density = if across == down { across.to_string() } else { format!("{across}x{down}") };
        Some(format!("{density} pixels per {}", resolution.unit.as_ref()?.escape_debug()))
    });
    let parts = [
        picture.colour_space.map(str::to_owned),
        resolution,
        picture.crs.map(|code| format!("EPSG:{code}")),
        picture.no_data.as_ref().map(|value| format!("no-data {}", value.escape_debug())),
    ];
    parts.into_iter().flatten().map(|part| format!(", {part}")).collect()
}

fn print_info(path: &Path, info: &Info, listed: usize) -> std::io::Result<()> {
    let noun = if info.format == Format::Gif { "frame" } else { "page" };
    to_stdout(format_args!(
        "{}: {}, {}{}, {}",
        spelled(path),
        info.variant,
        counted(info.pictures.len(), noun),
        timing(info),
        size(info.bytes)
    ))?;
    if let Some(damage) = &info.damage {
        to_stdout(format_args!("  damaged: {damage}"))?;
    }
    if !info.axes.is_empty() {
        let axes: Vec<String> = info.axes.iter().map(|axis| format!("{}={}", axis.name, axis.len)).collect();
        to_stdout(format_args!("  axes: {}", axes.join(", ")))?;
    }
    for (number, picture) in info.pictures.iter().enumerate().take(listed) {
        let meaning = if info.format == Format::Tiff { meaning(picture) } else { String::new() };
        let Picture { width, height, codec, layout, bytes, delay, .. } = picture;
        let delay = delay.map_or(String::new(), |delay| format!(", {} ms", delay.as_millis()));
        to_stdout(format_args!(
            "  {noun} {number}: {width}x{height}, {codec}, {layout}{meaning}{delay}, {}",
            size(*bytes)
        ))?;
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

fn picture_json(picture: &Picture) -> serde_json::Value {
    let resolution = picture.resolution.as_ref().map(|resolution| {
        let [x, y] = resolution.pixels_per_unit();
        json!({ "x": x, "y": y, "unit": resolution.unit })
    });
    json!({
        "width": picture.width,
        "height": picture.height,
        "codec": picture.codec,
        "layout": picture.layout,
        "bytes": picture.bytes,
        "delay_ms": picture.delay.map(|delay| delay.as_millis() as u64),
        "resolution": resolution,
        "colour_space": picture.colour_space,
        "crs": picture.crs.map(|code| format!("EPSG:{code}")),
        "no_data": picture.no_data,
    })
}

/// Without its pictures.
fn info_json(path: &Path, info: &Info) -> serde_json::Value {
    let usage = info.usage.iter().map(|(content, bytes)| (content.to_string(), json!(bytes)));
    json!({
        "path": spelled(path),
        "format": info.format.name(),
        "variant": info.variant,
        "bytes": info.bytes,
        "axes": info.axes.iter().map(|axis| json!({ "name": axis.name, "length": axis.len })).collect::<Vec<_>>(),
        "damage": info.damage,
        "usage": usage.collect::<serde_json::Map<_, _>>(),
    })
}
