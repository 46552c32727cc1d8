//! The library's errors as Python's exceptions.

use std::any::Any;
use std::io;
use std::path::Path;

use imgpack::{Error, Explain, FileType, Spelling};
use pyo3::exceptions::{PyFileNotFoundError, PyOSError, PyValueError};
use pyo3::prelude::*;

/// Writes settings as keywords.
pub struct Keywords;

impl Spelling for Keywords {
    fn with_value(&self, name: &str, value: &str) -> String {
        match value {
            "true" => format!("{name}=True"),
            "MIN:MAX" => format!("{name}=(MIN, MAX)"),
            _ if value.parse::<u32>().is_ok() => format!("{name}={value}"),
            _ => format!("{name}={value:?}"),
        }
    }

    fn convert(&self, setting: Option<String>) -> String {
        setting.map_or("imgpack.convert".into(), |setting| format!("imgpack.convert({setting})"))
    }
}

mod exceptions {
    pyo3::import_exception!(imgpack._errors, Error);
    pyo3::import_exception!(imgpack._errors, Timeout);
}

pub fn timed_out(seconds: f64) -> PyErr {
    exceptions::Timeout::new_err(format!("it took longer than the timeout of {seconds} s"))
}

pub fn of_panic(panic: &(dyn Any + Send)) -> PyErr {
    let cause = panic.downcast_ref::<String>().map(String::as_str).or(panic.downcast_ref::<&str>().copied());
    exceptions::Error::new_err(format!(
        "internal error, which is a bug in imgpack: {}",
        cause.unwrap_or("no cause is known")
    ))
}

pub fn closed() -> PyErr {
    PyValueError::new_err("the writer is closed")
}

/// The Python exception for `error`. `input` is the file that is being read, if there is one.
pub fn of_error(py: Python, error: &Error, input: Option<&Path>) -> PyErr {
    let message = error.explain(&Keywords);
    match error {
        Error::Input { path, source } => of_error(py, source, Some(path)),
        Error::Read(cause) => of_io(py, cause, input),
        Error::Write { path, source } | Error::ReadBack { path, source, .. } => of_io(py, source, Some(path)),
        Error::WrongFormat(FileType::Folder) | Error::UnknownFormat(FileType::Folder) => {
            of_io(py, &io::ErrorKind::IsADirectory.into(), input)
        }
        Error::NoFfmpeg(..) => PyFileNotFoundError::new_err(message),
        Error::InvalidRequest(_) | Error::Misnamed { .. } => PyValueError::new_err(message),
        _ => exceptions::Error::new_err(input.map_or(message.clone(), |path| format!("{}: {message}", path.display()))),
    }
}

/// The exception for an I/O error. Given the error number, `OSError` picks the subclass and has the usual attributes.
fn of_io(py: Python, cause: &io::Error, path: Option<&Path>) -> PyErr {
    let number = cause.raw_os_error().filter(|_| cfg!(unix));
    let text = number.and_then(|number| py.import("os").ok()?.call_method1("strerror", (number,)).ok());
    match (number.zip(text), path) {
        (Some((number, text)), Some(path)) => PyOSError::new_err((number, text.unbind(), path.as_os_str().to_owned())),
        (None, Some(path)) => io::Error::new(cause.kind(), format!("{}: {cause}", path.display())).into(),
        (_, None) => io::Error::new(cause.kind(), cause.to_string()).into(),
    }
}
