//! `verify` and `info`.

use std::path::{Path, PathBuf};
use std::time::Duration;

use clap::Args;
use imgpack_gif::Plays;
use serde::Serialize;
use serde_json::json;

use crate::cli::batch::{Found, search};
use crate::cli::flags::JobsFlag;
use crate::cli::manifest::{self, SidecarDigests};
use crate::cli::terminal::{Failure, counted, input_of, size, spelled, to_stderr, to_stdout};
use crate::{Description, Format, Info, Job, Outline, PictureInfo, PictureRole};

/// Frames or pages listed without `--verbose`.
const LISTED_PICTURES: usize = 8;

#[derive(Args)]
pub struct VerifyArguments {
    /// The original; if B is a GIF, it may be anything that `convert` reads, and B gets a score
    #[arg(required_unless_present = "manifest")]
    a: Option<PathBuf>,
    /// The file to compare with it
    #[arg(required_unless_present = "manifest")]
    b: Option<PathBuf>,
    /// Check the files that these lines of `info --digest --json` list; - is standard input
    #[arg(long, value_name = "FILE", conflicts_with_all = ["a", "pixels"])]
    manifest: Option<PathBuf>,
    /// Compare only the pixels; the files may differ in format and layout
    #[arg(long)]
    pixels: bool,
    /// Print nothing if they are the same
    #[arg(short, long)]
    quiet: bool,
}

#[derive(Args)]
pub struct InfoArguments {
    /// Anything that `convert` reads: pictures, animations, videos and folders of pictures
    #[arg(required = true, value_name = "FILE")]
    pub files: Vec<PathBuf>,
    /// Search folders, and take the files that `optimize -r` takes
    #[arg(short, long)]
    recursive: bool,
    /// List every frame or page
    #[arg(short, long)]
    verbose: bool,
    /// Decode the pixels and give their SHA-256, which is the same in any lossless format or layout, and that of the metadata
    #[arg(long)]
    digest: bool,
    /// Print a JSON object per file
    #[arg(long)]
    json: bool,
}

pub fn verify(VerifyArguments { a, b, manifest, pixels, quiet }: &VerifyArguments) -> Result<(), Failure> {
    JobsFlag::default().start_pool()?;
    let (Some(a), Some(b)) = (a, b) else {
        return manifest.iter().try_for_each(|manifest| manifest::verify(manifest, *quiet));
    };
    let job = Job::new();
    let difference = if *pixels {
        job.verify_pixels(input_of(a), input_of(b)).map(|found| found.map(|difference| difference.to_string()))
    } else {
        job.judge(input_of(a), input_of(b)).map(|found| found.map(|verdict| verdict.to_string()))
    };
    let both = format!("{} and {}", a.display(), b.display());
    match difference.map_err(|error| Failure::of(a, error))? {
        None if *quiet => Ok(()),
        None if *pixels => Ok(to_stdout(format_args!("{both}: same pixels"))?),
        None => Ok(to_stdout(format_args!("{both}: same image, same metadata"))?),
        Some(difference) => {
            // The exit status matters even if no one reads the line.
            let _ = to_stdout(format_args!("{both} differ: {difference}"));
            Err(Failure::Reported)
        }
    }
}

pub fn info(arguments: &InfoArguments) -> Result<(), Failure> {
    JobsFlag::default().start_pool()?;
    let named = || arguments.files.iter().map(|path| Found { path: path.clone(), problem: None }).collect();
    let files = if arguments.recursive { search(&arguments.files)? } else { named() };
    let mut has_failed = false;
    let result = files.into_iter().try_for_each(|Found { path, problem }| {
        let failure = match problem {
            Some(problem) => Failure::Error(format!("{}: {problem}", spelled(&path))),
            None => match line_of(&path, arguments) {
                Ok(line) => return Ok(print(&path, line, arguments)?),
                Err(error) => Failure::of(&path, error),
            },
        };
        failure.report();
        has_failed = true;
        // A manifest of a folder has every file. Where the pixels cannot be read, the bytes stand for them.
        let is_listed = arguments.recursive && arguments.digest && arguments.json && path.is_file();
        if let Some(digest) = is_listed.then(|| manifest::digest_of_bytes(&path).ok()).flatten() {
            to_stderr("  the manifest has a digest of its bytes instead");
            to_stdout(json!({ "path": spelled(&path), "manifest": manifest::VERSION, "file_digest": digest }))?;
        }
        Ok(())
    });
    if has_failed { Err(Failure::after_error(result)) } else { result }
}

#[derive(Serialize)]
struct JsonLine {
    path: String,
    /// The version, if the line has digests.
    #[serde(skip_serializing_if = "Option::is_none")]
    manifest: Option<u32>,
    #[serde(flatten)]
    description: Description,
    #[serde(skip_serializing_if = "SidecarDigests::is_empty")]
    sidecars: SidecarDigests,
}

fn line_of(path: &Path, arguments: &InfoArguments) -> crate::Result<JsonLine> {
    let description = Job::new().describe(input_of(path), arguments.digest)?;
    let is_in_manifest = arguments.digest && arguments.json && path.is_file();
    let sidecars = if is_in_manifest { manifest::digests_of_sidecars(path)? } else { SidecarDigests::new() };
    Ok(JsonLine { path: spelled(path), manifest: arguments.digest.then_some(manifest::VERSION), description, sidecars })
}

fn print(path: &Path, line: JsonLine, arguments: &InfoArguments) -> std::io::Result<()> {
    if arguments.json {
        return to_stdout(serde_json::to_string(&line)?);
    }
    let description = line.description;
    if let Some(info) = &description.info {
        print_info(path, info, if arguments.verbose { usize::MAX } else { LISTED_PICTURES })?;
    }
    description.outline.iter().try_for_each(|outline| print_outline(path, outline))?;
    description.digest.into_iter().try_for_each(|digest| to_stdout(format_args!("  pixel digest: {digest}")))?;
    description
        .metadata_digest
        .into_iter()
        .try_for_each(|digest| to_stdout(format_args!("  metadata digest: {digest}")))
}

/// What a page's tags say of its pixels, each part after a comma.
fn meaning(picture: &PictureInfo) -> String {
    let resolution = picture.resolution.as_ref().and_then(|resolution| {
        let [across, down] = resolution.pixels_per_unit().map(|density| density as f32);
        let density = if across == down { across.to_string() } else { format!("{across}x{down}") };
        Some(format!("{density} pixels per {}", resolution.unit.as_ref()?.escape_debug()))
    });
    let parts = [
        picture.colour_space.map(str::to_owned),
        resolution,
        picture.crs.map(|code| format!("EPSG:{code}")),
        picture.extent.map(|extent| {
            let [left, bottom, right, top] = extent.map(|bound| (1e7 * bound).round() / 1e7);
            format!("extent ({left}, {bottom}) to ({right}, {top})")
        }),
        picture.no_data.as_ref().map(|value| format!("no-data {}", value.escape_debug())),
    ];
    parts.into_iter().flatten().map(|part| format!(", {part}")).collect()
}

fn print_outline(path: &Path, outline: &Outline) -> std::io::Result<()> {
    let Outline { file_type, width, height, .. } = outline;
    let noun = if outline.seconds.is_some() { "frame" } else { "picture" };
    let parts = [
        file_type.name().map(str::to_owned),
        Some(format!("{width}x{height}")),
        outline.frames.map(|count| counted(count, noun)),
        outline.fps.map(|rate| format!("{} fps", (100.0 * rate).round() / 100.0)),
        outline.seconds.map(|seconds| format!("{seconds:.2} s")),
        Some(size(outline.bytes)),
    ];
    to_stdout(format_args!("{}: {}", spelled(path), parts.into_iter().flatten().collect::<Vec<_>>().join(", ")))
}

fn print_info(path: &Path, info: &Info, listed: usize) -> std::io::Result<()> {
    let noun = if info.format == Format::Gif { "frame" } else { "page" };
    let noun_of = |role| match role {
        PictureRole::Overview => "overview",
        PictureRole::Mask => "mask",
        _ => noun,
    };
    let count_of = |role| info.pictures.iter().filter(|picture| picture.role == role).count();
    let roles = [PictureRole::Picture, PictureRole::Overview, PictureRole::Mask].into_iter();
    let roles = roles.filter(|&role| role == PictureRole::Picture || count_of(role) > 0);
    let counts: Vec<String> = roles.map(|role| counted(count_of(role), noun_of(role))).collect();
    let cog = if info.cog { ", Cloud Optimized GeoTIFF (COG)" } else { "" };
    to_stdout(format_args!(
        "{}: {}{cog}, {}{}, {}",
        spelled(path),
        info.variant,
        counts.join(", "),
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
    if !info.pixel_size.is_empty() {
        let sides: Vec<String> = info.pixel_size.iter().map(f64::to_string).collect();
        to_stdout(format_args!("  pixel size: {} µm", sides.join(" x ")))?;
    }
    if !info.channels.is_empty() {
        let names: Vec<&str> = info.channels.iter().map(|name| name.as_deref().unwrap_or("(no name)")).collect();
        to_stdout(format_args!("  channels: {}", names.join(", ")))?;
    }
    for (number, picture) in info.pictures.iter().enumerate().take(listed) {
        let meaning = if info.format == Format::Tiff { meaning(picture) } else { String::new() };
        let PictureInfo { width, height, codec, layout, bytes, delay, .. } = picture;
        let noun = noun_of(picture.role);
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
