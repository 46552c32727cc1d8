//! The library's errors as Python's exceptions.

use std::any::Any;
use std::io;
use std::path::Path;

use imgpack::Error;
use imgpack::cli::embedding::explain;
use pyo3::exceptions::{PyFileNotFoundError, PyOSError, PyValueError};
use pyo3::prelude::*;

/// An exception of the Python part's, made by one of its functions.
fn made_by(py: Python, function: &str, message: String) -> PyErr {
    let exception = py.import("imgpack._errors").and_then(|errors| errors.call_method1(function, (message,)));
    exception.map_or_else(|failure| failure, PyErr::from_value)
}

pub fn bad_data(py: Python, message: String) -> PyErr {
    made_by(py, "bad_data", message)
}

pub fn bad_argument(py: Python, message: String) -> PyErr {
    made_by(py, "bad_argument", message)
}

pub fn timed_out(py: Python, seconds: f64) -> PyErr {
    made_by(py, "Timeout", format!("it took longer than the timeout of {seconds} s"))
}

pub fn of_panic(py: Python, panic: &(dyn Any + Send)) -> PyErr {
    let cause = panic.downcast_ref::<String>().map(String::as_str).or(panic.downcast_ref::<&str>().copied());
    bad_data(py, format!("internal error, which is a bug in imgpack: {}", cause.unwrap_or("no cause is known")))
}

pub fn closed() -> PyErr {
    PyValueError::new_err("the writer is closed")
}

/// `input` is the file that is being read, if there is one.
pub fn of_error(py: Python, error: &Error, input: Option<&Path>) -> PyErr {
    match error {
        Error::Input { path, source } => of_error(py, source, Some(path)),
        Error::Read(cause) => of_io(py, cause, input),
        Error::Write { path, source } | Error::ReadBack { path, source, .. } => of_io(py, source, Some(path)),
        Error::WrongFormat("a folder") => of_io(py, &io::ErrorKind::IsADirectory.into(), input),
        Error::NoFfmpeg(..) => PyFileNotFoundError::new_err(explain(error)),
        Error::InvalidRequest(_) | Error::Misnamed { .. } => bad_argument(py, explain(error)),
        _ => bad_data(py, input.map_or(explain(error), |path| format!("{}: {}", path.display(), explain(error)))),
    }
}

/// With its number, `OSError` picks the subclass and has the usual attributes.
fn of_io(py: Python, cause: &io::Error, path: Option<&Path>) -> PyErr {
    let number = cause.raw_os_error().filter(|_| cfg!(unix));
    let text = number.and_then(|number| py.import("os").ok()?.call_method1("strerror", (number,)).ok());
    match (number.zip(text), path) {
        (Some((number, text)), Some(path)) => PyOSError::new_err((number, text.unbind(), path.as_os_str().to_owned())),
        (None, Some(path)) => io::Error::new(cause.kind(), format!("{}: {cause}", path.display())).into(),
        (_, None) => io::Error::new(cause.kind(), cause.to_string()).into(),
    }
}
