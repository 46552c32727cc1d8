//! The command's flags and reports, for a front end in another language that is to mean and say the same.

use std::path::{Path, PathBuf};
use std::time::Duration;

use clap::Parser;
pub use imgpack_convert::{OwnFrame, OwnSamples, StatedSpace};
pub use imgpack_core::{Tally, check_room_for_first_thread};
use serde_json::Value;

use super::advice::Message;
use super::batch::report_json;
use super::convert::{self, EditFlags};
pub use super::flags::threads_that_fit;
use super::flags::{EncodingFlags, Settings, StripFlag};
use super::inspect;
use super::terminal::Failure;
pub use super::terminal::spelled;
use crate::{Converted, Edits, Error, Format, Job, Options, Report};

#[derive(Parser)]
struct Flags {
    #[command(flatten)]
    encoding: EncodingFlags,
    #[command(flatten)]
    edits: EditFlags,
    #[command(flatten)]
    strip: StripFlag,
}

/// What some flags ask for.
pub struct Request {
    settings: Settings,
    edits: Edits,
}

impl Request {
    /// Reads flags such as `--quality=80`.
    ///
    /// # Errors
    /// With the cause, if a flag or its value is wrong.
    pub fn parse(flags: &[String]) -> Result<Self, String> {
        let words = std::iter::once("imgpack").chain(flags.iter().map(String::as_str));
        let flags = Flags::try_parse_from(words).map_err(|error| {
            // The cause is the first paragraph. Tips about the command line follow it.
            let text = error.to_string();
            let cause = text.trim_start_matches("error: ").split("\n\n").next().unwrap_or_default();
            cause.split_whitespace().collect::<Vec<_>>().join(" ")
        })?;
        let mut settings = flags.encoding.settings().map_err(Failure::into_message)?;
        settings.options.strip = flags.strip.strip();
        Ok(Self { settings, edits: flags.edits.edits() })
    }

    /// The options that it has.
    pub fn options(&self) -> &Options {
        &self.settings.options
    }

    /// The edits that it has.
    pub fn edits(&self) -> &Edits {
        &self.edits
    }

    /// A job with its options and limits.
    pub fn job<'a>(&self) -> Job<'a> {
        self.settings.job()
    }

    /// The JSON of `optimize`.
    pub fn report_json(&self, path: Option<&Path>, output: Option<&Path>, report: &Report, time: Duration) -> Value {
        report_json(path, output, report, self.options(), time)
    }

    /// The JSON of `convert`, and of an encoder, which has no `inputs`.
    pub fn converted_json(
        &self,
        inputs: &[PathBuf],
        output: &Path,
        format: Format,
        converted: &Converted,
        time: Duration,
    ) -> Value {
        convert::Done { inputs, output, format, options: self.options(), converted, time }.json()
    }

    /// Does what `convert` does, with its folders of pictures and its numbered outputs.
    ///
    /// # Errors
    /// As [`Job::convert`].
    pub fn convert(&self, job: &Job, inputs: &[PathBuf], output: &Path, format: Format) -> Result<Converted, Error> {
        let listing = convert::Listing::of(inputs).map_err(|failure| Error::Decode(failure.into_message()))?;
        convert::convert(job, inputs, &listing, output, format, self.edits.clone())
    }
}

/// The format with this name, or else the one that the extension of `output` names.
pub fn format_of(name: Option<&str>, output: &Path) -> Option<Format> {
    convert::format_named(name.or(output.extension().and_then(|extension| extension.to_str()))?)
}

/// The JSON of `info`.
///
/// # Errors
/// As [`info`](crate::info), or as [`digest`](crate::digest) if that is wanted.
pub fn info_json(job: &Job, path: &Path, wants_digest: bool) -> Result<String, Error> {
    Ok(inspect::examine(job, path, wants_digest)?.json(path))
}

/// The message of `error`, with the flags that would help.
pub fn explain(error: &Error) -> String {
    error.with_flags()
}
