//! The bare codecs.

use std::io::Read;

use imgpack::Error;
use imgpack_core::Tally;
use lz77::deflate::{Compressor, StreamCompressor, Wrapper};
use lzw_variable::io::DecodeReader;
use lzw_variable::{Dialect, EarlyChange, Stop, StreamEncoder};
use pyo3::exceptions::PyValueError;
use pyo3::prelude::*;

use crate::worker::Task;

/// The bytes that are coded between two checks of whether the work is cancelled.
const STEP: usize = 128 << 10;

fn dialect(format: &str, code_size: u8) -> PyResult<Dialect> {
    let dialect = match format {
        "gif" => Dialect::gif(code_size).map_err(|error| format!("code_size: {error}")),
        _ if code_size != 8 => Err("code_size is for format=\"gif\"".into()),
        "tiff" => Ok(Dialect::TIFF),
        "pdf" => Ok(Dialect::pdf(EarlyChange::On)),
        _ => Err(format!("format must be \"gif\", \"tiff\" or \"pdf\", and not {format:?}")),
    };
    dialect.map_err(PyValueError::new_err)
}

fn bad_data(cause: impl ToString) -> Error {
    Error::Decode(cause.to_string())
}

/// Counts three times the size of `output` as memory in use: its buffer may double, and is then copied for Python.
fn count(memory: &mut Tally, output: &[u8]) -> Result<(), Error> {
    Ok(memory.add(3 * output.len() as u64 - memory.bytes())?)
}

#[pyfunction]
pub fn lzw_encode(py: Python, task: &Task, data: &[u8], format: &str, code_size: u8) -> PyResult<Vec<u8>> {
    let dialect = dialect(format, code_size)?;
    if !(2..=8).contains(&code_size) {
        return Err(PyValueError::new_err("code_size must be 2 to 8 for encoding"));
    }
    task.run(py, None, || {
        let mut encoder = StreamEncoder::with_effort(dialect, task.settings.options.level.lzw_effort());
        let mut packed = Vec::new();
        let mut memory = Tally::default();
        for piece in data.chunks(STEP) {
            task.signals.check()?;
            count(&mut memory, &packed)?;
            encoder.encode(piece, &mut packed).map_err(bad_data)?;
        }
        encoder.finish(&mut packed).map_err(bad_data)?;
        Ok(packed)
    })
}

/// Gives the decoded bytes, and whether the stream has its end code.
#[pyfunction]
pub fn lzw_decode(py: Python, task: &Task, data: &[u8], format: &str, code_size: u8) -> PyResult<(Vec<u8>, bool)> {
    let dialect = dialect(format, code_size)?;
    let limit = task.settings.options.loss.max_size.unwrap_or(u64::MAX);
    task.run(py, None, || {
        let mut reader = DecodeReader::new(data, dialect);
        let mut decoded = Vec::new();
        let mut memory = Tally::default();
        while (&mut reader).take(STEP as u64).read_to_end(&mut decoded).map_err(bad_data)? > 0 {
            task.signals.check()?;
            count(&mut memory, &decoded)?;
            if decoded.len() as u64 > limit {
                return Err(bad_data(format!("it decodes to more than max_size={limit}")));
            }
        }
        Ok((decoded, reader.stop() == Stop::EndCode))
    })
}

#[pyfunction]
pub fn deflate(py: Python, task: &Task, data: &[u8], format: &str) -> PyResult<Vec<u8>> {
    let wrapper = match format {
        "zlib" => Wrapper::Zlib,
        "gzip" => Wrapper::Gzip,
        "deflate" => Wrapper::Raw,
        _ => {
            let cause = format!("format must be \"zlib\", \"gzip\" or \"deflate\", and not {format:?}");
            return Err(PyValueError::new_err(cause));
        }
    };
    task.run(py, None, || {
        let level = task.settings.options.level.deflate_level();
        let mut compressor = StreamCompressor::new(Compressor::new(level), wrapper);
        let mut packed = Vec::new();
        let mut memory = Tally::default();
        for piece in data.chunks(STEP) {
            task.signals.check()?;
            count(&mut memory, &packed)?;
            compressor.compress(piece, &mut packed);
        }
        compressor.finish(&mut packed);
        Ok(packed)
    })
}
