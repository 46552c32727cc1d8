//! The encoders. A destination gets its file only when that is complete.

use std::collections::HashMap;
use std::num::NonZeroU32;
use std::path::PathBuf;
use std::time::Duration;

use imgpack::{
    Area, Destination, Error, Format, GifEncoder, Input, NewPage, NewStack, OutputFile, Plays, Report, StackDialect,
    TiffEncoder,
};
use imgpack_engine::{OwnFrame, OwnSamples, StatedSpace};
use imgpack_tiff::Value;
use pyo3::exceptions::PyValueError;
use pyo3::prelude::*;
use pyo3::pybacked::PyBackedBytes;
use pyo3::types::PyBytes;

use crate::errors;
use crate::places::Place;
use crate::worker::Task;

/// The encoder's memory buffer. It is small beside the interpreter, so a long animation takes about as much as a short one.
const BUFFER_BYTES: u64 = 2 << 20;

/// What the two writers share.
struct Target {
    task: Py<Task>,
    place: Place,
}

impl Target {
    /// Fails at once if nothing can be written at `place`.
    fn new(py: Python, task: Py<Task>, mut place: Place, format: Format) -> PyResult<Self> {
        task.get().run(py, None, || {
            Destination::File(&place.name).check_name(format)?;
            if place.content.is_none() { OutputFile::create(&place.name).map(drop) } else { Ok(()) }
        })?;
        // The current folder may change before the writer is closed.
        place.name = std::path::absolute(&place.name)?;
        Ok(Self { task, place })
    }

    /// Has `finish` write a result that is no more readable than the files at `sources`. Gives the report as JSON.
    fn finish(
        &self,
        py: Python,
        sources: &[PathBuf],
        finish: impl FnOnce(Destination, &[Input]) -> Result<Report, Error> + Send,
    ) -> PyResult<String> {
        let sources: Vec<Input> = sources.iter().map(|path| Input::Path(path)).collect();
        self.task.get().report(py, None, || self.place.receive(|destination| finish(destination, &sources)))
    }
}

#[pyclass]
pub struct GifWriter {
    target: Target,
    /// `None` once it has finished.
    encoder: Option<GifEncoder<'static, std::io::Sink>>,
}

/// A frame, as the Python part describes it.
#[derive(FromPyObject)]
struct GivenFrame<'py> {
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
    fn new(py: Python, task: Py<Task>, place: Place) -> PyResult<Self> {
        let target = Target::new(py, task, place, Format::Gif)?;
        let task = target.task.get();
        let encoder = GifEncoder::with_job(std::io::sink(), task.job()).edits(task.settings.edits.clone());
        Ok(Self { encoder: Some(encoder.buffer_size(BUFFER_BYTES)), target })
    }

    fn add(&mut self, py: Python, frame: GivenFrame, seconds: f64) -> PyResult<()> {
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

    /// Writes the GIF. Its frames come from the files at `sources`, where they play `own_plays` times, or forever if 0.
    fn finish(&mut self, py: Python, sources: Vec<PathBuf>, own_plays: u32) -> PyResult<String> {
        let own_plays = NonZeroU32::new(own_plays).map_or(Plays::Forever, Plays::Times);
        let plays = self.target.task.get().settings.edits.plays.unwrap_or(own_plays);
        let encoder = self.encoder.take().ok_or_else(errors::closed)?.plays(plays);
        self.target.finish(py, &sources, |destination, sources| encoder.finish_in(destination, sources))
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
struct GivenPage<'py> {
    width: u32,
    height: u32,
    channels: u16,
    bits: u16,
    /// Little-endian.
    samples: Bound<'py, PyBytes>,
    /// A tag without a value is removed.
    tags: HashMap<u16, Option<TagValue>>,
}

/// What the pages are, as the Python part describes it.
#[derive(FromPyObject)]
struct GivenStack {
    imagej: bool,
    shape: Vec<u64>,
    axes: Option<String>,
    pixel_size: Vec<f64>,
    channels: Vec<String>,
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
    fn new(py: Python, task: Py<Task>, place: Place) -> PyResult<Self> {
        let target = Target::new(py, task, place, Format::Tiff)?;
        Ok(Self { encoder: Some(TiffEncoder::without_writer(target.task.get().job())), target })
    }

    fn add(&mut self, py: Python, page: GivenPage) -> PyResult<()> {
        let encoder = self.encoder.as_mut().ok_or_else(errors::closed)?;
        let GivenPage { width, height, channels, bits, tags, .. } = &page;
        let samples = page.samples.as_bytes();
        self.target.task.get().run(py, None, || {
            let new = NewPage::new(*width, *height, *channels, *bits, samples);
            let mut new = new.map_err(|error| Error::invalid(error.to_string()))?;
            for (&number, value) in tags {
                new.set_tag(number, value.as_ref().map(TagValue::value))?;
            }
            encoder.add(&new)
        })
    }

    /// Whether the name of the destination promises OME-XML.
    fn is_ome(&self) -> bool {
        StackDialect::is_ome_name(&self.target.place.name)
    }

    fn describe(&mut self, py: Python, given: GivenStack) -> PyResult<()> {
        let mut stack = NewStack::default();
        stack.dialect = match (given.imagej, self.is_ome()) {
            (true, _) => StackDialect::ImageJ,
            (_, true) => StackDialect::Ome,
            _ => StackDialect::Shaped,
        };
        (stack.shape, stack.axes, stack.pixel_size, stack.channels) =
            (given.shape, given.axes, given.pixel_size, given.channels);
        let encoder = self.encoder.as_mut().ok_or_else(errors::closed)?;
        encoder.describe(&stack).map_err(|error| errors::of_error(py, &error, None))
    }

    fn mind_tifffile(&mut self) {
        self.encoder.iter_mut().for_each(TiffEncoder::mind_tifffile);
    }

    /// Writes the TIFF. Its pages come from the files at `sources`, and it is no more readable than they are.
    fn finish(&mut self, py: Python, sources: Vec<PathBuf>) -> PyResult<String> {
        let encoder = self.encoder.take().ok_or_else(errors::closed)?;
        self.target.finish(py, &sources, |destination, sources| encoder.finish_in(destination, sources))
    }
}
