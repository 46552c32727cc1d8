//! Converting files: `imgpack-convert` makes the pictures, and this gives them paths and atomic writes.

pub(crate) mod encode;
pub(crate) mod inputs;

use std::collections::HashSet;
use std::path::{Path, PathBuf};
use std::time::Duration;

use imgpack_core::Source;

use crate::output::Output;
use crate::{Destination, Edits, Error, Format, Job, Options, Progress, Reached, Warning};
use encode::{Encode, Encoded};
use inputs::{Guard, Inputs};

/// What to convert to.
#[derive(Clone, Copy, Debug, PartialEq, Eq)]
#[non_exhaustive]
pub struct Conversion {
    /// The format.
    pub format: Format,
    /// How to encode it.
    pub options: Options,
    /// Take only this page or frame of each input, counted from 0.
    pub page: Option<usize>,
    /// Make an animation with this delay for every frame. It loops unless its source says otherwise.
    pub delay: Option<Duration>,
}

impl Conversion {
    /// All of the input, to `format`, with default options.
    pub fn to(format: Format) -> Self {
        Self { format, options: Options::default(), page: None, delay: None }
    }

    /// `edits`, with this page and delay where it has none of its own.
    fn with(&self, edits: &Edits) -> Edits {
        let mut edits = edits.clone();
        edits.pages = edits.pages.or(self.page.map(Into::into));
        edits.delay = edits.delay.or(self.delay);
        edits
    }
}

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
    /// What a lossy GIF keeps of the pictures; of several, the one that keeps least.
    pub reached: Option<Reached>,
}

/// Converts GIF, TIFF, PNG, APNG, BMP, PNM, JPEG or WebP files to one GIF, TIFF or PNG.
///
/// Several inputs become the pages of a TIFF, or with a delay the frames of an animation. The result
/// is read back, decoded and compared with the pictures before it gets its name.
///
/// # Errors
/// [`Error::Refused`] if the format cannot hold the pixels exactly, [`Error::Input`] if an input is
/// unreadable, and as [`optimize_file`](crate::optimize_file). No input is ever replaced.
pub fn convert(
    inputs: &[impl AsRef<Path>],
    destination: Destination,
    conversion: &Conversion,
) -> Result<Converted, Error> {
    convert_with(inputs, destination, conversion, &Edits::default(), &|_| {})
}

/// As [`convert`], with edits on the way, and telling of its progress.
///
/// # Errors
/// As [`convert`], and if an edit does not fit.
pub fn convert_with(
    inputs: &[impl AsRef<Path>],
    destination: Destination,
    conversion: &Conversion,
    edits: &Edits,
    progress: Progress,
) -> Result<Converted, Error> {
    Job::of(&conversion.options, progress).convert(inputs, destination, conversion.format, &conversion.with(edits))
}

/// As [`convert_with`], with a file for each picture. `path_of` is given its number, counted from 0.
///
/// No file gets its name until all are written and checked.
///
/// # Errors
/// As [`convert_with`].
pub fn convert_each(
    inputs: &[impl AsRef<Path>],
    path_of: &dyn Fn(usize) -> PathBuf,
    conversion: &Conversion,
    edits: &Edits,
    progress: Progress,
) -> Result<Converted, Error> {
    Job::of(&conversion.options, progress).convert_each(inputs, path_of, conversion.format, &conversion.with(edits))
}

pub(crate) fn validate(options: &Options, format: Format) -> Result<(), Error> {
    options.validate()?;
    if options.loss.is_asked() && format != Format::Gif {
        return Err(Error::InvalidRequest(format!("only a GIF can be lossy; a {format} is always lossless")));
    }
    Ok(())
}

impl Job<'_> {
    /// As [`convert`], to `format` and with `edits` on the way.
    ///
    /// # Errors
    /// As that, and if an edit does not fit, an input is past a limit, or the job is cancelled.
    pub fn convert(
        &self,
        inputs: &[impl AsRef<Path>],
        destination: Destination,
        format: Format,
        edits: &Edits,
    ) -> Result<Converted, Error> {
        self.run(|monitor| {
            let options = self.options;
            validate(&options, format)?;
            if let Destination::File(path) = &destination {
                Guard::of(inputs).check(path)?;
            }
            let check_request = || {
                edits.validate(Some(format.into())).map_err(|error| Error::InvalidRequest(error.to_string()))?;
                Output::probe(&destination)
            };
            let inputs = Inputs::open(inputs, &check_request)?;
            let encode = Encode {
                inputs: &inputs,
                film: inputs.film(edits)?,
                is_whole: *edits == Edits::default(),
                format,
                options,
            };
            let mut output = Output::create(destination, inputs.metadata.as_ref())?;
            let encoded = encode.run(&mut output.file, monitor).map_err(|error| error.at(&output.name))?;
            let bytes_out = output.file.size().map_err(Error::read)?;
            output.sync()?;
            monitor.check()?;
            output.deliver()?;
            let Encoded { pictures, warnings, reached, .. } = encoded;
            Ok(Converted { bytes_in: inputs.bytes(), bytes_out, pictures, warnings, reached })
        })
    }

    /// As [`convert_each`].
    ///
    /// # Errors
    /// As [`convert`](Self::convert).
    pub fn convert_each(
        &self,
        inputs: &[impl AsRef<Path>],
        path_of: &dyn Fn(usize) -> PathBuf,
        format: Format,
        edits: &Edits,
    ) -> Result<Converted, Error> {
        self.run(|monitor| {
            let options = self.options;
            validate(&options, format)?;
            let guard = Guard::of(inputs);
            let check_request = || {
                edits.validate(None).map_err(|error| Error::InvalidRequest(error.to_string()))?;
                Output::probe(&Destination::File(&path_of(0)))
            };
            let inputs = Inputs::open(inputs, &check_request)?;
            let film = inputs.film(edits)?;
            let pictures = film.picture_count();
            (0..pictures).try_for_each(|number| guard.check(&path_of(number)))?;
            Output::probe(&Destination::File(&path_of(0)))?;

            let mut converted =
                Converted { bytes_in: inputs.bytes(), bytes_out: 0, pictures, warnings: Vec::new(), reached: None };
            let mut warned = HashSet::new();
            let mut finished = Vec::new();
            let write = |still| {
                let path = path_of(finished.len());
                let mut output = Output::create(Destination::File(&path), inputs.metadata.as_ref())?;
                let encode = Encode { inputs: &inputs, film: still, is_whole: false, format, options };
                let encoded = encode.run(&mut output.file, monitor.part(1.0 / pictures as f64));
                let encoded = encoded.map_err(|error| error.at(&path))?;
                let both = converted.reached.into_iter().chain(encoded.reached);
                converted.reached = both.min_by(|a, b| a.score.mean().total_cmp(&b.score.mean()));
                for warning in encoded.warnings {
                    if warned.insert(warning.to_string()) {
                        converted.warnings.push(warning);
                    }
                }
                converted.bytes_out += output.file.size().map_err(Error::read)?;
                output.sync()?;
                finished.push(output.close()?);
                Ok(())
            };
            film.for_each_still_monitored(monitor, write, |error| inputs.explain(error))?;
            monitor.check()?;
            finished.into_iter().try_for_each(|file| file.deliver())?;
            Ok(converted)
        })
    }
}
