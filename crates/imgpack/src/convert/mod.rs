//! Converting files: `imgpack-convert` makes the pictures, and this gives them paths and atomic writes.

mod cloud;
mod content;
pub(crate) mod encode;
pub(crate) mod inputs;
mod shrink;
mod sidecars;

use std::collections::HashSet;
use std::path::{Path, PathBuf};

use imgpack_convert::Purpose;
use imgpack_core::{Monitor, Source};

use crate::input::Versions;
use crate::output::{Closed, Output};
use crate::{Destination, Edits, Error, Format, Job, Options, Reached, Readers, Tiles, Warning};
pub use encode::Chosen;
use encode::{Encode, Encoded};
use inputs::{Guard, Inputs};

use shrink::Freedom;

/// The quality of a GIF from a video, if no loss is named. It has fine grain when it is enlarged.
const VIDEO_QUALITY: u8 = 80;

const GROWN_FROM_LOSSY: &str = "it is much larger than its source: pixels that were in JPEG or WebP had to be decoded, \
    and are stored without further loss";

/// The result of a conversion.
#[derive(Clone, Debug, PartialEq, Eq)]
#[non_exhaustive]
pub struct Converted {
    /// The size of all inputs.
    pub bytes_in: u64,
    /// The size of the output.
    pub bytes_out: u64,
    /// How many pages or frames went into it.
    pub pictures: usize,
    /// What the format had no place for, and anything else that the user should know.
    pub warnings: Vec<Warning>,
    /// TIFF: what stayed of the metadata that was to go, because the picture needs it.
    pub kept: Vec<imgpack_tiff::Kept>,
    /// What a lossy GIF keeps of the pictures; of several, the one that keeps least.
    pub reached: Option<Reached>,
    /// The size, rate and quality of a GIF that is made from a video, or is shrunk to fit.
    pub chosen: Option<Chosen>,
}

pub(crate) fn validate(options: &Options, format: Format) -> Result<(), Error> {
    options.validate()?;
    if options.loss.is_asked() && format != Format::Gif {
        return Err(Error::InvalidRequest(format!("only a GIF can be lossy; a {format} is always lossless")));
    }
    Ok(())
}

fn validate_cog(edits: &Edits, options: &Options, format: Format) -> Result<(), Error> {
    let fault = if !edits.cog {
        return Ok(());
    } else if format != Format::Tiff {
        format!("is a TIFF, and not a {format}")
    } else if options.tiles == Tiles::None {
        "is in tiles, and not in strips".into()
    } else if options.readers == Readers::Old {
        "is for modern readers, and cannot be careful of old ones".into()
    } else {
        return Ok(());
    };
    Err(Error::InvalidRequest(format!("a Cloud Optimized GeoTIFF (cog) {fault}")))
}

/// `options`, with the defaults for these `inputs`.
fn options_for(inputs: &Inputs, format: Format, mut options: Options) -> Options {
    if inputs.has_video() && format == Format::Gif && !options.loss.is_asked() {
        options.loss.quality = Some(VIDEO_QUALITY);
    }
    options
}

/// Whether the pictures stay as they are. A COG's filter is that of its overviews.
fn is_unedited(edits: &Edits) -> bool {
    let mut none = Edits::default();
    none.cog = edits.cog;
    none.filter = edits.filter.filter(|_| edits.cog);
    *edits == none
}

/// Players and shells take every file that fits the pattern, so older ones after the `written` would join them.
fn stale_files(path_of: &dyn Fn(usize) -> PathBuf, written: usize) -> Option<Warning> {
    // A caller's pattern may repeat a name.
    let mut seen: HashSet<PathBuf> = (0..written).map(path_of).collect();
    let count = (written..).map(path_of).take_while(|path| path.is_file() && seen.insert(path.clone())).count();
    (count > 0).then(|| Warning::StaleFiles { first: path_of(written), count })
}

impl Job<'_> {
    /// Converts GIF, TIFF, PNG, APNG, BMP, PNM, JPEG, WebP or video files to one GIF, TIFF or PNG.
    ///
    /// A video other than Y4M is decoded by the program that `IMGPACK_FFMPEG` names, or else by `ffmpeg`, with its `ffprobe`. Unless the options
    /// and edits say otherwise, its GIF has quality 80, at most 25 frames a second, and no more pixels than 800x600.
    ///
    /// Several inputs become the pages of a TIFF, or with a delay the frames of an animation. The result
    /// is read back, decoded and compared with the pictures before it gets its name.
    ///
    /// # Errors
    /// [`Error::Refused`] if the format cannot hold the pixels exactly, [`Error::Input`] if an input is
    /// unreadable, and as [`optimize_file`](Self::optimize_file). No input is ever replaced.
    pub fn convert(
        &self,
        inputs: &[impl AsRef<Path>],
        destination: Destination,
        format: Format,
        edits: &Edits,
    ) -> Result<Converted, Error> {
        self.run(|monitor| {
            validate(&self.options, format)?;
            validate_cog(edits, &self.options, format)?;
            if edits.shrink && self.options.loss.max_size.is_none() {
                return Err(Error::InvalidRequest("there is no size limit (max-size) to shrink it to".into()));
            }
            if let Destination::File(path) = &destination {
                Guard::of(inputs).check(path)?;
            }
            let versions = Versions::of(inputs);
            let written = write_one(inputs, destination, format, edits, self.options, monitor);
            let (output, converted) = versions.unless_changed(written)?;
            monitor.check()?;
            output.deliver()?;
            Ok(converted)
        })
    }

    /// As [`convert`](Self::convert), with a file for each picture. `path_of` is given its number, counted from 0.
    /// No file gets its name until all are written and checked.
    pub fn convert_each(
        &self,
        inputs: &[impl AsRef<Path>],
        path_of: &dyn Fn(usize) -> PathBuf,
        format: Format,
        edits: &Edits,
    ) -> Result<Converted, Error> {
        self.run(|monitor| {
            validate(&self.options, format)?;
            validate_cog(edits, &self.options, format)?;
            if edits.shrink {
                return Err(Error::InvalidRequest(
                    "only one file can be shrunk to fit, not a file for each picture".into(),
                ));
            }
            let versions = Versions::of(inputs);
            let written = write_each(inputs, path_of, format, edits, self.options, monitor);
            let (files, mut converted) = versions.unless_changed(written)?;
            monitor.check()?;
            Closed::deliver_all(files)?;
            converted.warnings.extend(stale_files(path_of, converted.pictures));
            Ok(converted)
        })
    }
}

/// Gives the file checked and on the disk, but without its name.
fn write_one<'a>(
    paths: &[impl AsRef<Path>],
    destination: Destination<'a>,
    format: Format,
    edits: &Edits,
    options: Options,
    monitor: Monitor,
) -> Result<(Output<'a>, Converted), Error> {
    let check_request = || {
        edits.validate(Some(format.into())).map_err(|error| Error::InvalidRequest(error.to_string()))?;
        Output::probe(&destination)
    };
    let inputs = Inputs::open(paths, edits, Purpose::OneFile(format.into()), monitor, &check_request)?;
    let options = options_for(&inputs, format, options);
    let monitor = monitor.part(inputs.share_left());
    let encode = Encode {
        inputs: &inputs,
        film: inputs.film(edits, Purpose::OneFile(format.into()), monitor)?,
        is_whole: is_unedited(edits),
        format,
        options,
    };
    let mut stale = Vec::new();
    if let Destination::File(path) = &destination {
        Guard::of(&inputs.sidecar_paths).check(path)?;
        stale.extend(sidecars::left_beside(path));
    }
    let film = encode.film.clone();
    let mut output = Output::create(destination, &inputs.access_limit)?;
    let encoded = match Freedom::of(edits, &encode) {
        Some(freedom) => shrink::run(encode, freedom, &mut output.file, monitor),
        None if edits.cog => cloud::run(encode, edits.filter, &mut output.file, monitor),
        None if format == Format::Gif && film.blends_channels().map_err(|error| inputs.explain(error))? => {
            encode.run_lossy_if_needed(&mut output.file, monitor)
        }
        None => encode.run(&mut output.file, monitor),
    };
    let Encoded { pictures, warnings, kept, reached, chosen, .. } = encoded.map_err(|error| error.at(&output.name))?;
    let bytes_out = output.file.size().map_err(Error::read)?;
    output.sync()?;
    let mut warnings = [inputs.warnings.clone(), warnings, stale].concat();
    if format == Format::Tiff
        && bytes_out > 2 * inputs.bytes()
        && film.has_foreign_pages().map_err(|error| inputs.explain(error))?
    {
        warnings.push(Warning::Adapted(GROWN_FROM_LOSSY.into()));
    }
    Ok((output, Converted { bytes_in: inputs.bytes(), bytes_out, pictures, warnings, kept, reached, chosen }))
}

/// Gives the files checked and on the disk, but without their names.
fn write_each(
    paths: &[impl AsRef<Path>],
    path_of: &dyn Fn(usize) -> PathBuf,
    format: Format,
    edits: &Edits,
    options: Options,
    monitor: Monitor,
) -> Result<(Vec<Closed>, Converted), Error> {
    let guard = Guard::of(paths);
    let check_request = || {
        edits.validate(None).map_err(|error| Error::InvalidRequest(error.to_string()))?;
        Output::probe(&Destination::File(&path_of(0)))
    };
    let inputs = Inputs::open(paths, edits, Purpose::FileEach(format.into()), monitor, &check_request)?;
    let options = options_for(&inputs, format, options);
    let monitor = monitor.part(inputs.share_left());
    let film = inputs.film(edits, Purpose::FileEach(format.into()), monitor)?;
    let pictures = film.picture_count();
    (0..pictures).try_for_each(|number| guard.check(&path_of(number)))?;
    Output::probe(&Destination::File(&path_of(0)))?;

    let mut converted = Converted {
        bytes_in: inputs.bytes(),
        bytes_out: 0,
        pictures,
        warnings: inputs.warnings.clone(),
        kept: Vec::new(),
        reached: None,
        chosen: None,
    };
    let mut warned = HashSet::new();
    let mut finished = Vec::new();
    let write = |still| {
        let path = path_of(finished.len());
        let mut output = Output::create(Destination::File(&path), &inputs.access_limit)?;
        let encode = Encode { inputs: &inputs, film: still, is_whole: false, format, options };
        let monitor = monitor.part(1.0 / pictures as f64);
        let encoded = if edits.cog {
            cloud::run(encode, edits.filter, &mut output.file, monitor)
        } else {
            encode.run(&mut output.file, monitor)
        };
        let encoded = encoded.map_err(|error| error.at(&path))?;
        let both = converted.reached.into_iter().chain(encoded.reached);
        converted.reached = both.min_by(|a, b| a.score.mean().total_cmp(&b.score.mean()));
        for warning in encoded.warnings.into_iter().chain(sidecars::left_beside(&path)) {
            if warned.insert(warning.to_string()) {
                converted.warnings.push(warning);
            }
        }
        converted.kept.extend(encoded.kept);
        converted.kept.sort();
        converted.kept.dedup();
        converted.bytes_out += output.file.size().map_err(Error::read)?;
        output.sync()?;
        finished.push(output.close()?);
        Ok(())
    };
    film.for_each_still(monitor, write, |error| inputs.explain(error))?;
    Ok((finished, converted))
}
