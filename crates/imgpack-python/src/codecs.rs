//! The bare codecs. They run on the calling thread, which keeps their tables, so that a small call costs microseconds.

use std::cell::RefCell;

use imgpack::{Error, Level, Settings};
use imgpack_core::Tally;
use lz77::deflate::{Compressor, StreamCompressor, Wrapper};
use lzw_variable::{Decoder, Dialect, EarlyChange, Encoder, Stop, StreamEncoder};
use pyo3::exceptions::PyValueError;
use pyo3::prelude::*;

use crate::errors;

/// The bytes that are encoded between two checks for Ctrl-C. Input up to this size is encoded in one go.
const STEP: usize = 1 << 20;

/// A stream is decoded into so many bytes at first, and then again into twice as many, until they are enough.
const FIRST_ROOM: usize = 16 << 20;

type Compress = fn(&mut Compressor, &[u8], &mut Vec<u8>);

thread_local! {
    static ENCODER: RefCell<Encoder> = RefCell::new(Encoder::new(Dialect::TIFF));
    static DECODER: RefCell<Decoder> = RefCell::new(Decoder::new(Dialect::TIFF));
    static COMPRESSORS: RefCell<[Option<Compressor>; 3]> = RefCell::default();
}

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

fn level_of(number: i64) -> PyResult<Level> {
    match number {
        1 => Ok(Level::Fast),
        2 => Ok(Level::Default),
        3 => Ok(Level::Best),
        _ => Err(PyValueError::new_err(format!("level must be 1, 2 or 3, and not {number}"))),
    }
}

fn bad_data(py: Python, cause: impl ToString) -> PyErr {
    errors::of_error(py, &Error::Decode(cause.to_string()), None)
}

/// Counts three times `bytes` of output as memory in use: its buffer may double, and is then copied for Python.
fn count(py: Python, memory: &mut Tally, bytes: usize) -> PyResult<()> {
    memory.add(3 * bytes as u64 - memory.bytes()).map_err(|shortage| errors::of_error(py, &shortage.into(), None))
}

/// Gives each piece of `data` to `encode`, without the GIL.
fn in_steps<E: ToString + Send>(
    py: Python,
    data: &[u8],
    mut encode: impl FnMut(&[u8], &mut Vec<u8>) -> Result<(), E> + Send,
) -> PyResult<Vec<u8>> {
    let mut packed = Vec::new();
    let mut memory = Tally::default();
    for piece in data.chunks(STEP) {
        py.check_signals()?;
        count(py, &mut memory, packed.len())?;
        py.detach(|| encode(piece, &mut packed)).map_err(|cause| bad_data(py, cause))?;
    }
    Ok(packed)
}

#[pyfunction]
pub fn lzw_encode(py: Python, data: &[u8], format: &str, code_size: u8, level: i64) -> PyResult<Vec<u8>> {
    let (dialect, effort) = (dialect(format, code_size)?, level_of(level)?.lzw_effort());
    if !(2..=8).contains(&code_size) {
        return Err(PyValueError::new_err("code_size must be 2 to 8 for encoding"));
    }
    if data.len() > STEP {
        let mut encoder = StreamEncoder::with_effort(dialect, effort);
        let mut packed = in_steps(py, data, |piece, packed| encoder.encode(piece, packed))?;
        py.detach(|| encoder.finish(&mut packed)).map_err(|cause| bad_data(py, cause))?;
        return Ok(packed);
    }
    let mut packed = Vec::with_capacity(data.len());
    let encode = |encoder: &mut Encoder| {
        encoder.set_dialect(dialect);
        encoder.set_effort(effort);
        encoder.encode(data, &mut packed)
    };
    py.detach(|| ENCODER.with_borrow_mut(encode)).map_err(|cause| bad_data(py, cause))?;
    Ok(packed)
}

/// Gives the decoded bytes, and whether the stream has its end code. `max_size` is as it would be typed.
#[pyfunction]
pub fn lzw_decode(
    py: Python,
    data: &[u8],
    format: &str,
    code_size: u8,
    max_size: Option<&str>,
) -> PyResult<(Vec<u8>, bool)> {
    let dialect = dialect(format, code_size)?;
    let mut limit = usize::MAX;
    if let Some(size) = max_size {
        let settings = Settings::try_from(serde_json::Map::from_iter([("max_size".into(), size.into())]));
        let bytes = settings.map_err(|error| errors::of_error(py, &error, None))?.options.loss.max_size;
        limit = bytes.and_then(|bytes| bytes.try_into().ok()).unwrap_or(limit);
    }
    let mut memory = Tally::default();
    let mut room = FIRST_ROOM;
    loop {
        let mut decoded = Vec::new();
        let decode = |decoder: &mut Decoder| {
            decoder.set_dialect(dialect);
            decoder.decode_to_vec(data, &mut decoded, room.min(limit.saturating_add(1)))
        };
        let stop = py.detach(|| DECODER.with_borrow_mut(decode)).map_err(|cause| bad_data(py, cause))?.stop;
        if decoded.len() > limit {
            return Err(bad_data(py, format!("it decodes to more than max_size={limit}")));
        } else if stop != Stop::OutputFull {
            return Ok((decoded, stop == Stop::EndCode));
        }
        room = room.saturating_mul(2);
        py.check_signals()?;
        count(py, &mut memory, room.min(limit))?;
    }
}

#[pyfunction]
pub fn deflate(py: Python, data: &[u8], format: &str, level: i64) -> PyResult<Vec<u8>> {
    let level = level_of(level)?;
    let (wrapper, compress): (_, Compress) = match format {
        "zlib" => (Wrapper::Zlib, Compressor::zlib),
        "gzip" => (Wrapper::Gzip, Compressor::gzip),
        "deflate" => (Wrapper::Raw, Compressor::raw),
        _ => {
            let cause = format!("format must be \"zlib\", \"gzip\" or \"deflate\", and not {format:?}");
            return Err(PyValueError::new_err(cause));
        }
    };
    let new_compressor = || Compressor::new(level.deflate_level());
    if data.len() > STEP {
        let mut compressor = StreamCompressor::new(new_compressor(), wrapper);
        let mut packed = in_steps(py, data, |piece, packed| {
            compressor.compress(piece, packed);
            Ok::<_, Error>(())
        })?;
        py.detach(|| compressor.finish(&mut packed));
        return Ok(packed);
    }
    let mut packed = Vec::with_capacity(data.len());
    py.detach(|| {
        COMPRESSORS
            .with_borrow_mut(|all| compress(all[level as usize].get_or_insert_with(new_compressor), data, &mut packed))
    });
    Ok(packed)
}
