//! Measuring every codec and container on one raster.

use std::fmt;
use std::sync::{Mutex, PoisonError};
use std::time::{Duration, Instant};

use imgpack_core::{Monitor, SMALL_SPOOL_BYTES, Spool};
use imgpack_engine::{Converter, Measures, Request};

use crate::convert::inputs::Inputs;
use crate::input::while_unchanged;
use crate::{AsInput, Codec, Difference, Error, Format, Level, Options, Predictor, Readers, Refusal, Result, Warning};

/// A format, with a codec and predictor if it is TIFF.
#[derive(Clone, Copy, Debug, PartialEq, Eq, Hash)]
#[non_exhaustive]
pub struct Choice {
    /// The format.
    pub format: Format,
    /// TIFF's codec and predictor.
    pub coding: Option<(Codec, Predictor)>,
}

impl Choice {
    /// The options with which [`convert`](crate::Job::convert) writes the very file that was measured.
    pub fn options(self, level: Level) -> Options {
        let mut options = Options::default();
        options.level = level;
        (options.codec, options.predictor) = self.coding.unzip();
        options
    }
}

impl fmt::Display for Choice {
    fn fmt(&self, f: &mut fmt::Formatter<'_>) -> fmt::Result {
        match self.coding {
            None => write!(f, "{}", self.format),
            Some((codec, Predictor::None)) => write!(f, "{} {codec}", self.format),
            Some((codec, predictor)) => write!(f, "{} {codec} + {predictor}", self.format),
        }
    }
}

/// One choice, encoded, decoded again and checked.
#[derive(Clone, Debug, PartialEq, Eq)]
#[non_exhaustive]
pub struct Measurement {
    /// The size of the whole file.
    pub bytes: u64,
    /// The time to encode it, on the current rayon pool.
    pub encode_time: Duration,
    /// The time to decode it.
    pub decode_time: Duration,
    /// Warnings, such as about what the format has no place for.
    pub warnings: Vec<Warning>,
}

/// A choice, and how it did.
#[derive(Clone, Debug, PartialEq, Eq)]
#[non_exhaustive]
pub struct Row {
    /// The choice.
    pub choice: Choice,
    /// Its measurement, or why its format cannot hold the raster.
    pub result: Result<Measurement, Refusal>,
}

/// Every choice on one file.
#[derive(Clone, Debug, PartialEq, Eq)]
#[non_exhaustive]
pub struct Comparison {
    /// The size of the file.
    pub bytes_in: u64,
    /// The pixels of all its pages or frames.
    pub pixels: u64,
    /// The bytes of all its samples, uncompressed.
    pub sample_bytes: u64,
    /// The smallest first, and the refused last.
    pub rows: Vec<Row>,
}

/// Really encodes the raster of a file in each way that can hold it exactly.
///
/// # Errors
/// If the file is not one that [`convert`](crate::Job::convert) reads, or a result fails its check.
pub fn compare(input: impl AsInput, level: Level) -> Result<Comparison> {
    compare_for(input, level, Readers::default())
}

/// As [`compare`], with the warnings that concern `readers`.
///
/// # Errors
/// As [`compare`].
pub fn compare_for(input: impl AsInput, level: Level, readers: Readers) -> Result<Comparison> {
    let input = input.as_input();
    let request = Request::default();
    let compared = while_unchanged(input, || {
        let inputs = Inputs::open(&[input], None, &request, &|| Ok(()), Monitor::default())?;
        measure_all(&inputs.converter(&request, Monitor::default())?, level, readers)
    });
    // The caller knows the only input, so the error need not name it.
    compared.map_err(|error| if let Error::Input { source, .. } = error { *source } else { error })
}

fn measure_all(converter: &Converter, level: Level, readers: Readers) -> Result<Comparison> {
    use imgpack_tiff::Warning::{Group4Unsuited, PredictorUnsuited};
    let measures = converter.measure()?;
    let mut rows = Vec::new();
    for choice in choices(&measures) {
        let mut options = choice.options(level);
        options.readers = readers;
        let result = match measure(converter.with_options(options), choice.format) {
            Err(Error::Refused(refusal)) => Err(refusal),
            other => Ok(other?),
        };
        // If the encoder replaced an unsuited predictor or codec, the result would repeat another row.
        let is_unsuited =
            |warning: &Warning| matches!(warning, Warning::Tiff(PredictorUnsuited(..) | Group4Unsuited(_)));
        if !result.as_ref().is_ok_and(|measured| measured.warnings.iter().any(is_unsuited)) {
            rows.push(Row { choice, result });
        }
    }
    rows.sort_by_key(|row| row.result.as_ref().map_or(u64::MAX, |measured| measured.bytes));
    Ok(Comparison {
        bytes_in: converter.bytes_in(),
        pixels: measures.pixels,
        sample_bytes: measures.sample_bytes,
        rows,
    })
}

fn choices(measures: &Measures) -> Vec<Choice> {
    let mut predictors = vec![Predictor::None];
    if measures.is_float {
        predictors.push(Predictor::Float);
    } else if matches!(measures.bits_per_sample, 8 | 16 | 32 | 64) {
        predictors.push(Predictor::Horizontal);
    }
    let mut codings = vec![(Codec::None, Predictor::None)];
    for codec in [Codec::Lzw, Codec::Deflate] {
        codings.extend(predictors.iter().map(|&predictor| (codec, predictor)));
    }
    codings.extend(measures.is_one_bit.then_some((Codec::Group4, Predictor::None)));
    let tiffs = codings.into_iter().map(|coding| Choice { format: Format::Tiff, coding: Some(coding) });
    tiffs.chain([Format::Gif, Format::Png].map(|format| Choice { format, coding: None })).collect()
}

fn measure(converter: Converter, format: Format) -> Result<Measurement> {
    let started = Instant::now();
    // The encode time stops before the check. A file that is only copied has no check, and is timed to the end.
    let written = Mutex::new(None);
    let note_time = || *written.lock().unwrap_or_else(PoisonError::into_inner) = Some(started.elapsed());
    let mut monitor = Monitor::default();
    monitor.after_write = &note_time;
    let mut file = Spool::holding(SMALL_SPOOL_BYTES);
    let warnings = converter.write(format, &mut file, monitor)?.warnings;
    let encode_time = written.into_inner().ok().flatten().unwrap_or(started.elapsed());

    let started = Instant::now();
    let decode = || {
        Converter::open(&[imgpack_engine::Input::of_file(&file)?], &Request::default(), Monitor::default())?.decode()
    };
    decode().map_err(|error| Error::Verification(Difference::Unreadable(error.to_string())))?;
    Ok(Measurement { bytes: file.len(), encode_time, decode_time: started.elapsed(), warnings })
}
