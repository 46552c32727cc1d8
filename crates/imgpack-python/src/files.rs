//! What the commands do to files. Each gives its report as JSON.

use imgpack::{AsInput, Destination, Format, Pattern, format_named_by};
use pyo3::exceptions::PyValueError;
use pyo3::prelude::*;

use crate::places::Place;
use crate::worker::Task;

/// Without an `output`, the result goes `instead`: "in_place", "check" or "dry_run".
#[pyfunction]
pub fn optimize(py: Python, task: &Task, input: Place, output: Option<Place>, instead: &str) -> PyResult<String> {
    let optimize = |destination: Destination| task.job().optimize_file(input.as_input(), destination);
    task.report(py, Some(&input.name), || match &output {
        None => optimize(match instead {
            "in_place" => Destination::InPlace,
            "check" => Destination::Check,
            _ => Destination::Discard,
        }),
        Some(output) => {
            let report = output.receive(optimize)?;
            // A file object has not been written to yet, and its name must not promise another format either.
            if output.content.is_some() && output.name.extension() != input.name.extension() {
                Destination::File(&output.name).check_name(report.format)?;
            }
            Ok(report)
        }
    })
}

#[pyfunction]
pub fn optimize_bytes(py: Python, task: &Task, source: &[u8]) -> PyResult<(Vec<u8>, String)> {
    let mut result = Vec::new();
    let report = task.report(py, None, || {
        let report;
        (result, report) = task.job().optimize(source)?;
        Ok(report)
    })?;
    Ok((result, report))
}

#[pyfunction]
pub fn convert(
    py: Python,
    task: &Task,
    inputs: Vec<Place>,
    output: Place,
    to: Option<&str>,
    overlay: Option<Place>,
) -> PyResult<String> {
    let named = |to| Format::named(to).ok_or(format!("{to:?} cannot be written"));
    let format = to.map_or_else(|| format_named_by(&output.name), named).map_err(|cause| {
        PyValueError::new_err(format!(
            r#"{cause}; end the name in .gif, .tif or .png, or give to="gif", "tiff" or "png""#
        ))
    })?;
    let job = overlay.iter().fold(task.job(), |job, overlay| job.overlay(overlay.as_input()));
    let only = inputs.first().filter(|_| inputs.len() == 1).map(|only| only.name.as_path());
    let edits = &task.settings.edits;
    task.report(py, only, || match Pattern::of(&output.name).filter(|_| output.content.is_none()) {
        Some(pattern) => job.convert_each(&inputs, &|number| pattern.path(number), format, edits),
        None => output.receive(|destination| job.convert(&inputs, destination, format, edits)),
    })
}

#[pyfunction]
pub fn info(py: Python, task: &Task, input: Place, digest: bool) -> PyResult<String> {
    let description = task.run(py, Some(&input.name), || task.job().describe(input.as_input(), digest))?;
    Ok(serde_json::to_string(&description).map_err(std::io::Error::from)?)
}

/// The first difference, and the score of a lossy GIF.
#[pyfunction]
pub fn verify(py: Python, task: &Task, a: Place, b: Place, pixels: bool) -> PyResult<(Option<String>, Option<f64>)> {
    task.run(py, None, || {
        if pixels {
            return Ok((task.job().verify_pixels(a, b)?.map(|difference| difference.to_string()), None));
        }
        let Some(verdict) = task.job().judge(a, b)? else { return Ok((None, None)) };
        Ok((Some(verdict.difference.to_string()), verdict.score.map(|score| score.mean())))
    })
}
