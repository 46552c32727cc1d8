//! Measuring every codec and container on one raster.

use std::fmt;
use std::path::Path;
use std::time::{Duration, Instant};

use imgpack_tiff::SampleFormat;

use crate::convert::picture::{Document, Picture};
use crate::convert::{check, load, save};
use crate::input::{Input, read_all};
use crate::{Codec, Error, Format, Level, Options, Predictor, Readers, Refusal, Warning};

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
    let bytes = read_all(&Input::open(path)?.file)?;
    let bytes_in = bytes.len() as u64;
    let document = load(bytes, None)?;
    let mut rows = Vec::new();
    for choice in choices(&document) {
        let result = match measure(&document, choice, &Options { readers, ..choice.options(level) }) {
            Err(Error::Refused(refusal)) => Err(refusal),
            other => Ok(other?),
        };
        // A predictor or a codec that was set aside would repeat another row.
        use imgpack_tiff::Warning::{Group4Unsuited, PredictorUnsuited};
        let is_unsuited =
            |warning: &Warning| matches!(warning, Warning::Tiff(PredictorUnsuited(..) | Group4Unsuited(_)));
        if !result.as_ref().is_ok_and(|measured| measured.warnings.iter().any(is_unsuited)) {
            rows.push(Row { choice, result });
        }
    }
    rows.sort_by_key(|row| row.result.as_ref().map_or(u64::MAX, |measured| measured.bytes));
    let sum = |of: fn(&Picture) -> usize| document.pictures.iter().map(|picture| of(picture) as u64).sum();
    Ok(Comparison {
        bytes_in,
        pixels: sum(|picture| picture.width * picture.height),
        sample_bytes: sum(|picture| picture.samples.len()),
        rows,
    })
}

fn choices(document: &Document) -> Vec<Choice> {
    let first = &document.pictures[0];
    let predictor = match first.format {
        SampleFormat::Float => Some(Predictor::Float),
        _ => (matches!(first.bits, 8 | 16 | 32 | 64) || first.has_alpha()).then_some(Predictor::Horizontal),
    };
    let with_predictors =
        |codec| [Predictor::None].into_iter().chain(predictor).map(move |predictor| (codec, predictor));
    let codings = [(Codec::None, Predictor::None)]
        .into_iter()
        .chain([Codec::Lzw, Codec::Deflate].into_iter().flat_map(with_predictors))
        .chain((first.bits * first.channels == 1).then_some((Codec::Group4, Predictor::None)));
    let tiffs = codings.map(|coding| Choice { format: Format::Tiff, coding: Some(coding) });
    tiffs.chain([Format::Gif, Format::Png].map(|format| Choice { format, coding: None })).collect()
}

fn measure(document: &Document, choice: Choice, options: &Options) -> Result<Measurement, Error> {
    let started = Instant::now();
    let saved = save(document, choice.format, options)?;
    let (encode_time, bytes, started) = (started.elapsed(), saved.bytes.len() as u64, Instant::now());
    let decoded = load(saved.bytes, None);
    let decode_time = started.elapsed();
    check(document, decoded, choice.format)?;
    Ok(Measurement { bytes, encode_time, decode_time, warnings: saved.warnings })
}
