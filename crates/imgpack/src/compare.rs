//! Measuring every codec and container on one raster.

use std::fmt;
use std::path::Path;
use std::time::{Duration, Instant};

use imgpack_convert::Purpose;
use imgpack_convert::{Film, Measures};
use imgpack_core::{Monitor, Source};

use crate::convert::encode::{Encode, Encoded};
use crate::convert::inputs::Inputs;
use crate::input::{temporary_file, while_unchanged};
use crate::{Codec, Difference, Edits, Error, Format, Level, Options, Predictor, Readers, Refusal, Warning};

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
    /// The options with which [`convert`](crate::convert) writes the very file that was measured.
    pub fn options(self, level: Level) -> Options {
        let (codec, predictor) = self.coding.unzip();
        Options { level, codec, predictor, ..Options::default() }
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
    /// What it has no place for.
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
    /// The bytes of their samples, uncompressed.
    pub sample_bytes: u64,
    /// The smallest first, and the refused last.
    pub rows: Vec<Row>,
}

/// Really encodes the raster of the file at `path` in each way that can hold it exactly.
///
/// # Errors
/// If the file is not one that [`convert`](crate::convert) reads, or a result fails its check.
pub fn compare(path: &Path, level: Level) -> Result<Comparison, Error> {
    compare_for(path, level, Readers::default())
}

/// As [`compare`], with the warnings that concern `readers`.
///
/// # Errors
/// As [`compare`].
pub fn compare_for(path: &Path, level: Level, readers: Readers) -> Result<Comparison, Error> {
    while_unchanged(path, || {
        let inputs = Inputs::open(&[path], &Edits::default(), Purpose::Reading, Monitor::default(), &|| Ok(()));
        inputs.and_then(|inputs| measure_all(&inputs, level, readers)).map_err(without_path)
    })
}

/// There is one input, which the caller knows.
fn without_path(error: Error) -> Error {
    if let Error::Input { source, .. } = error { *source } else { error }
}

fn measure_all(inputs: &Inputs, level: Level, readers: Readers) -> Result<Comparison, Error> {
    use imgpack_tiff::Warning::{Group4Unsuited, PredictorUnsuited};
    let film = inputs.film(&Edits::default(), imgpack_convert::Purpose::Reading, Monitor::default())?;
    let measures = film.measure().map_err(|error| inputs.explain(error))?;
    let mut rows = Vec::new();
    for choice in choices(&measures) {
        let options = Options { readers, ..choice.options(level) };
        let result =
            match measure(Encode { inputs, film: film.clone(), is_whole: true, format: choice.format, options }) {
                Err(Error::Refused(refusal)) => Err(refusal),
                other => Ok(other?),
            };
        // A predictor or a codec that was set aside would repeat another row.
        let is_unsuited =
            |warning: &Warning| matches!(warning, Warning::Tiff(PredictorUnsuited(..) | Group4Unsuited(_)));
        if !result.as_ref().is_ok_and(|measured| measured.warnings.iter().any(is_unsuited)) {
            rows.push(Row { choice, result });
        }
    }
    rows.sort_by_key(|row| row.result.as_ref().map_or(u64::MAX, |measured| measured.bytes));
    Ok(Comparison { bytes_in: inputs.bytes(), pixels: measures.pixels, sample_bytes: measures.sample_bytes, rows })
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

fn measure(encode: Encode) -> Result<Measurement, Error> {
    let mut file = temporary_file()?;
    let Encoded { warnings, time: encode_time, .. } =
        encode.run(&mut file, Monitor::default()).map_err(|error| error.at(&file.path))?;
    let started = Instant::now();
    let decoded = Film::new(&[&file], &Edits::default()).and_then(|result| result.decode());
    decoded.map_err(|error| Error::Verification(Difference::Unreadable(error.to_string())))?;
    let decode_time = started.elapsed();
    Ok(Measurement { bytes: file.size().map_err(Error::write)?, encode_time, decode_time, warnings })
}
