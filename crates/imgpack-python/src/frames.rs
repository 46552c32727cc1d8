//! The frames of a GIF.

use std::path::PathBuf;

use imgpack::{GifDecoder, Plays};
use pyo3::prelude::*;
use pyo3::types::PyByteArray;

use crate::worker::Task;

#[pyclass]
pub struct GifReader {
    task: Py<Task>,
    /// The file that it came from, for errors.
    path: Option<PathBuf>,
    decoder: GifDecoder<'static>,
}

/// One whole frame in RGBA.
#[pyclass(frozen, get_all)]
struct DecodedFrame {
    width: u32,
    height: u32,
    pixels: Py<PyByteArray>,
    milliseconds: u128,
}

#[pymethods]
impl GifReader {
    #[new]
    fn new(py: Python, task: Py<Task>, file: &[u8], path: Option<PathBuf>) -> PyResult<Self> {
        let decoder = task.get().run(py, path.as_deref(), || GifDecoder::with_job(file, task.get().job()))?;
        Ok(Self { task, path, decoder })
    }

    /// The next frame, or `None` after the last.
    fn next(&mut self, py: Python) -> PyResult<Option<DecodedFrame>> {
        let frame = self.task.get().run(py, self.path.as_deref(), || self.decoder.next().transpose())?;
        Ok(frame.map(|frame| DecodedFrame {
            width: frame.width,
            height: frame.height,
            pixels: PyByteArray::new(py, &frame.pixels).unbind(),
            milliseconds: frame.delay.as_millis(),
        }))
    }

    /// How often the animation plays. That is 0 for forever.
    fn plays(&self) -> u32 {
        match self.decoder.plays() {
            Plays::Forever => 0,
            Plays::Times(times) => times.get(),
        }
    }

    /// The first damage in the frames so far.
    fn damage(&self) -> Option<String> {
        self.decoder.damage().map(ToString::to_string)
    }
}
