//! The encoders, each writing to a path that gets its file only when that is complete.

use std::io::{self, Write};
use std::path::{Path, PathBuf};
use std::sync::{Arc, Mutex, MutexGuard, PoisonError};
use std::time::{Duration, Instant};

use imgpack::tiff::{NewPage, Value, tag};
use imgpack::{Converted, Error, Format, GifEncoder, OutputFile, Plays, TiffEncoder};
use pyo3::prelude::*;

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
}

impl Target {
    /// Fails at once if nothing can be written at `path`.
    fn new(py: Python, task: Py<Task>, path: PathBuf) -> PyResult<Self> {
        task.get().run(py, None, || OutputFile::create(&path).map(drop))?;
        let absolute_path = std::path::absolute(&path)?;
        Ok(Self { task, path, absolute_path })
    }

    /// Has `save` write the file at the path that it is given. Gives the report as JSON.
    fn finish(
        &self,
        py: Python,
        format: Format,
        save: impl FnOnce(&Path) -> Result<Converted, Error> + Send,
    ) -> PyResult<String> {
        let task = self.task.get();
        let started = Instant::now();
        let converted = task.run(py, None, || save(&self.absolute_path))?;
        Ok(task.request.converted_json(&[], &self.path, format, &converted, started.elapsed()).to_string())
    }
}

#[pyclass]
pub struct GifWriter {
    target: Target,
    file: LateFile,
    /// `None` once it has finished.
    encoder: Option<GifEncoder<'static, LateFile>>,
}

#[pymethods]
impl GifWriter {
    #[new]
    fn new(py: Python, task: Py<Task>, path: PathBuf) -> PyResult<Self> {
        let target = Target::new(py, task, path)?;
        let task = target.task.get();
        let plays = task.request.edits().plays.unwrap_or(Plays::Forever);
        let file = LateFile::default();
        let encoder = GifEncoder::with_job(file.clone(), task.job()).plays(plays).buffer_size(BUFFER_BYTES);
        Ok(Self { encoder: Some(encoder), target, file })
    }

    /// The `pixels` are RGB or RGBA, as their length tells.
    fn add(&mut self, py: Python, width: u32, height: u32, pixels: &[u8], seconds: f64) -> PyResult<()> {
        let encoder = self.encoder.as_mut().ok_or_else(errors::closed)?;
        let delay = Duration::try_from_secs_f64(seconds).unwrap_or(Duration::MAX);
        let is_rgb = pixels.len() as u64 == 3 * u64::from(width) * u64::from(height);
        let add = if is_rgb { GifEncoder::add_rgb } else { GifEncoder::add_rgba };
        self.target.task.get().run(py, None, || add(encoder, width, height, pixels, delay))
    }

    fn finish(&mut self, py: Python) -> PyResult<String> {
        let encoder = self.encoder.take().ok_or_else(errors::closed)?;
        let signals = &self.target.task.get().signals;
        let report = self.target.finish(py, Format::Gif, |path| {
            *self.file.lock() = Some(OutputFile::create(path)?);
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
    samples: Bound<'py, pyo3::types::PyBytes>,
    /// Tags of 16-bit numbers. One without any is removed.
    shorts: Vec<(u16, Vec<u16>)>,
    description: Option<String>,
}

#[pymethods]
impl TiffWriter {
    #[new]
    fn new(py: Python, task: Py<Task>, path: PathBuf) -> PyResult<Self> {
        let target = Target::new(py, task, path)?;
        Ok(Self { encoder: Some(TiffEncoder::without_writer(target.task.get().job())), target })
    }

    fn add(&mut self, py: Python, page: Page) -> PyResult<()> {
        let encoder = self.encoder.as_mut().ok_or_else(errors::closed)?;
        let Page { width, height, channels, bits, shorts, description, .. } = &page;
        let samples = page.samples.as_bytes();
        self.target.task.get().run(py, None, || {
            let new = NewPage::new(*width, *height, *channels, *bits, samples);
            let mut new = new.map_err(|error| Error::InvalidRequest(error.to_string()))?;
            for (number, values) in shorts {
                new.set_tag(*number, (!values.is_empty()).then(|| Value::shorts(values)))?;
            }
            new.set_tag(tag::IMAGE_DESCRIPTION, description.as_deref().map(Value::text))?;
            encoder.add(&new)
        })
    }

    fn finish(&mut self, py: Python) -> PyResult<String> {
        let encoder = self.encoder.take().ok_or_else(errors::closed)?;
        self.target.finish(py, Format::Tiff, |path| encoder.save(path))
    }
}
