//! What the commands do to files. Each gives its report as JSON.

use std::path::PathBuf;
use std::time::Instant;

use imgpack::cli::embedding::{format_of, info_json};
use imgpack::{Destination, Error, Verdict};
use pyo3::prelude::*;

use crate::errors;
use crate::worker::Task;

/// Without an `output`, the file is replaced if `in_place`, and otherwise the result is discarded.
#[pyfunction]
pub fn optimize(py: Python, task: &Task, path: PathBuf, output: Option<PathBuf>, in_place: bool) -> PyResult<String> {
    let started = Instant::now();
    let report = task.run(py, Some(&path), || {
        let without_output = if in_place { Destination::InPlace } else { Destination::Discard };
        task.job().optimize_file(&path, output.as_deref().map_or(without_output, Destination::File))
    })?;
    let written = output.as_deref().or(in_place.then_some(&path));
    Ok(task.request.report_json(Some(&path), written, &report, started.elapsed()).to_string())
}

#[pyfunction]
pub fn optimize_bytes(py: Python, task: &Task, source: &[u8]) -> PyResult<(Vec<u8>, String)> {
    let started = Instant::now();
    let (result, report) = task.run(py, None, || task.job().optimize(source))?;
    Ok((result, task.request.report_json(None, None, &report, started.elapsed()).to_string()))
}

#[pyfunction]
pub fn convert(py: Python, task: &Task, inputs: Vec<PathBuf>, output: PathBuf, to: Option<&str>) -> PyResult<String> {
    let unknown = || {
        let cause = to.map_or("cannot tell the format from the name".into(), |to| format!("{to:?} cannot be written"));
        errors::bad_argument(
            py,
            format!(r#"{cause}; end the name in .gif, .tif or .png, or give to="gif", "tiff" or "png""#),
        )
    };
    let format = format_of(to, &output).ok_or_else(unknown)?;
    let started = Instant::now();
    let only = inputs.first().filter(|_| inputs.len() == 1).map(PathBuf::as_path);
    let converted = task.run(py, only, || task.request.convert(&task.job(), &inputs, &output, format))?;
    Ok(task.request.converted_json(&inputs, &output, format, &converted, started.elapsed()).to_string())
}

#[pyfunction]
pub fn info(py: Python, task: &Task, path: PathBuf, digest: bool) -> PyResult<String> {
    task.run(py, Some(&path), || info_json(&task.job(), &path, digest))
}

/// The first difference, and the score of a lossy GIF.
#[pyfunction]
pub fn verify(
    py: Python,
    task: &Task,
    a: PathBuf,
    b: PathBuf,
    pixels: bool,
) -> PyResult<(Option<String>, Option<f64>)> {
    // The library's error does not say which file it is about.
    let blame = |error| match error {
        Error::Cancelled | Error::Input { .. } => error,
        _ => Error::Input { path: if imgpack::info(&a).is_err() { &a } else { &b }.clone(), source: Box::new(error) },
    };
    task.run(py, None, || {
        if pixels {
            return Ok((task.job().verify_pixels(&a, &b)?.map(|difference| difference.to_string()), None));
        }
        let Some(Verdict { difference, score, .. }) = task.job().judge(&a, &b).map_err(blame)? else {
            return Ok((None, None));
        };
        Ok((Some(difference.to_string()), score.map(|score| score.mean())))
    })
}
