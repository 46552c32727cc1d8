//! The encoders, each writing to a path that gets its file only when that is complete.

use std::collections::HashMap;
use std::io::{self, Write};
use std::num::NonZeroU32;
use std::path::{Path, PathBuf};
use std::sync::{Arc, Mutex, MutexGuard, PoisonError};
use std::time::{Duration, Instant};

use imgpack::cli::embedding::{OwnFrame, OwnSamples, StatedSpace};
use imgpack::{Area, Converted, Error, Format, GifEncoder, OutputFile, Plays, TiffEncoder};
use imgpack_tiff::{NewPage, Value};
use pyo3::exceptions::PyValueError;
use pyo3::prelude::*;
use pyo3::pybacked::PyBackedBytes;
use pyo3::types::PyBytes;

use crate::errors;
use crate::worker::Task;

/// Small beside the interpreter itself, so that a long animation takes about the memory of a short one.
const BUFFER_BYTES: u64 = 2 << 20;

/// A file that exists only while an encoder finishes, so that a writer which is forgotten leaves nothing behind.
#[derive(Clone, Default)]
struct LateFile(Arc<Mutex<Option<OutputFile>>>);

impl LateFile {
    fn lock(&self) -> MutexGuard<'_, Option<OutputFile>> {
        self.0.lock().unwrap_or_else(PoisonError::into_inner)
    }
}

impl Write for LateFile {
    fn write(&mut self, bytes: &[u8]) -> io::Result<usize> {
        self.lock().as_mut().ok_or(io::ErrorKind::NotConnected)?.write(bytes)
    }

    fn flush(&mut self) -> io::Result<()> {
        Ok(())
    }
}

/// What the two writers share.
struct Target {
    task: Py<Task>,
    path: PathBuf,
    /// Where that was when the writer was made, whatever the current folder is later.
    absolute_path: PathBuf,
    format: Format,
}

impl Target {
    /// Fails at once if nothing can be written at `path`.
    fn new(py: Python, task: Py<Task>, path: PathBuf, format: Format) -> PyResult<Self> {
        task.get().run(py, None, || format.check_name(&path).and_then(|()| OutputFile::create(&path)).map(drop))?;
        let absolute_path = std::path::absolute(&path)?;
        Ok(Self { task, path, absolute_path, format })
    }

    /// Has `save` write the file at the path that it is given. Gives the report as JSON.
    fn finish(&self, py: Python, save: impl FnOnce(&Path) -> Result<Converted, Error> + Send) -> PyResult<String> {
        let task = self.task.get();
        let started = Instant::now();
        let converted = task.run(py, None, || save(&self.absolute_path))?;
        Ok(task.request.converted_json(&[], &self.path, self.format, &converted, started.elapsed()).to_string())
    }
}

#[pyclass]
pub struct GifWriter {
    target: Target,
    file: LateFile,
    /// `None` once it has finished.
    encoder: Option<GifEncoder<'static, LateFile>>,
}

/// A frame, as the Python part describes it.
#[derive(FromPyObject)]
struct Frame<'py> {
    width: usize,
    height: usize,
    channels: usize,
    kind: String,
    samples: Bound<'py, PyBytes>,
    profile: Vec<u8>,
    chunks: Vec<([u8; 4], Vec<u8>)>,
}

#[pymethods]
impl GifWriter {
    #[new]
    fn new(py: Python, task: Py<Task>, path: PathBuf) -> PyResult<Self> {
        let target = Target::new(py, task, path, Format::Gif)?;
        let task = target.task.get();
        let file = LateFile::default();
        let encoder = GifEncoder::with_job(file.clone(), task.job());
        Ok(Self { encoder: Some(encoder.levels(task.request.edits().levels).buffer_size(BUFFER_BYTES)), target, file })
    }

    fn add(&mut self, py: Python, frame: Frame, seconds: f64) -> PyResult<()> {
        let encoder = self.encoder.as_mut().ok_or_else(errors::closed)?;
        let delay = Duration::try_from_secs_f64(seconds).unwrap_or(Duration::MAX);
        let kind = match frame.kind.as_str() {
            "uint8" => OwnSamples::Bytes,
            "uint16" => OwnSamples::Deep,
            "float64" => OwnSamples::Floats,
            "CMYK" => OwnSamples::Inks,
            other => return Err(PyValueError::new_err(format!("a frame cannot be of {other}"))),
        };
        let own = OwnFrame {
            size: Area::sized(frame.width, frame.height),
            channels: frame.channels,
            kind,
            samples: frame.samples.as_bytes(),
            space: &StatedSpace { profile: frame.profile, chunks: frame.chunks },
        };
        self.target.task.get().run(py, None, || encoder.add_own(own, delay))
    }

    /// The frames come from the files at `sources`, where they play `own_plays` times. That is 0 for forever.
    fn finish(&mut self, py: Python, sources: Vec<PathBuf>, own_plays: u32) -> PyResult<String> {
        let own_plays = NonZeroU32::new(own_plays).map_or(Plays::Forever, Plays::Times);
        let plays = self.target.task.get().request.edits().plays.unwrap_or(own_plays);
        let encoder = self.encoder.take().ok_or_else(errors::closed)?.plays(plays);
        let signals = &self.target.task.get().signals;
        let report = self.target.finish(py, |path| {
            *self.file.lock() = Some(OutputFile::made_from(path, &sources)?);
            let converted = encoder.finish()?;
            signals.check()?;
            self.file.lock().take().map_or(Ok(()), OutputFile::commit)?;
            Ok(converted)
        });
        self.file.lock().take();
        report
    }
}

#[pyclass]
pub struct TiffWriter {
    target: Target,
    /// `None` once it has finished.
    encoder: Option<TiffEncoder<'static, ()>>,
}

/// A page, as the Python part describes it.
#[derive(FromPyObject)]
struct Page<'py> {
    width: u32,
    height: u32,
    channels: u16,
    bits: u16,
    /// Little-endian.
    samples: Bound<'py, PyBytes>,
    /// A tag without a value is removed.
    tags: HashMap<u16, Option<TagValue>>,
}

/// The value of a tag. A tuple is a fraction, and a list has 16-bit numbers.
#[derive(FromPyObject)]
enum TagValue {
    Text(String),
    Bytes(PyBackedBytes),
    Fraction(u32, u32),
    Shorts(Vec<u16>),
}

impl TagValue {
    fn value(&self) -> Value {
        match self {
            Self::Text(text) => Value::text(text),
            Self::Bytes(bytes) => Value::undefined(bytes),
            Self::Fraction(numerator, denominator) => Value::rational(*numerator, *denominator),
            Self::Shorts(values) => Value::shorts(values),
        }
    }
}

#[pymethods]
impl TiffWriter {
    #[new]
    fn new(py: Python, task: Py<Task>, path: PathBuf) -> PyResult<Self> {
        let target = Target::new(py, task, path, Format::Tiff)?;
        Ok(Self { encoder: Some(TiffEncoder::without_writer(target.task.get().job())), target })
    }

    fn add(&mut self, py: Python, page: Page) -> PyResult<()> {
        let encoder = self.encoder.as_mut().ok_or_else(errors::closed)?;
        let Page { width, height, channels, bits, tags, .. } = &page;
        let samples = page.samples.as_bytes();
        self.target.task.get().run(py, None, || {
            let new = NewPage::new(*width, *height, *channels, *bits, samples);
            let mut new = new.map_err(|error| Error::InvalidRequest(error.to_string()))?;
            for (&number, value) in tags {
                new.set_tag(number, value.as_ref().map(TagValue::value))?;
            }
            encoder.add(&new)
        })
    }

    fn mind_tifffile(&mut self) {
        self.encoder.iter_mut().for_each(TiffEncoder::mind_tifffile);
    }

    /// The pages come from the files at `sources`.
    fn finish(&mut self, py: Python, sources: Vec<PathBuf>) -> PyResult<String> {
        let encoder = self.encoder.take().ok_or_else(errors::closed)?;
        self.target.finish(py, |path| encoder.save_made_from(path, &sources))
    }
}
