//! Making a TIFF from a program's own samples.

use std::io::Write;
use std::path::Path;

use imgpack_engine::{OwnPages, Purpose, Request};
use imgpack_tiff::{NewPage, SampleFormat, Value, tag};

use crate::output::AccessLimit;
use crate::{Destination, Edits, Error, Format, Input, Job, Level, NewStack, Report, Result, Sample};

/// Makes a TIFF from pages of `u8`, `u16`, `f32` or other numbers. [`read_tiff`](crate::read_tiff) reads them back.
///
/// ```
/// let heights: Vec<u16> = (0..200 * 100).collect();
/// let mut file = Vec::new();
/// let mut encoder = imgpack::TiffEncoder::new(&mut file);
/// encoder.add_page(200, 100, 1, &heights)?;
/// encoder.finish()?;
///
/// let pages = imgpack::read_tiff(&file)?;
/// assert_eq!(pages[0].samples_as::<u16>(), Some(&heights[..]));
/// # Ok::<(), imgpack::Error>(())
/// ```
///
/// The codec and predictor are the smallest that common programs read, and more than 4 GiB of samples make a BigTIFF.
/// The pages wait in memory, and beyond 16 MB in the temporary folder. The writer gets nothing until
/// [`finish`](Self::finish) has made the file, decoded it again and checked it. To write to a path, start with
/// [`without_writer`](Self::without_writer).
#[derive(Debug)]
#[must_use = "nothing is written until the encoder is finished or saved"]
pub struct TiffEncoder<'a, W> {
    writer: W,
    job: Job<'a>,
    pages: OwnPages,
}

impl<'a, W: Write> TiffEncoder<'a, W> {
    /// An encoder with the default options.
    pub fn new(writer: W) -> Self {
        Self::with_job(writer, Job::new())
    }

    /// An encoder with the options, limits, progress and cancelling of `job`. Progress is reported only by `finish`.
    pub fn with_job(writer: W, job: Job<'a>) -> Self {
        Self { writer, job, pages: OwnPages::new() }
    }

    /// Compresses the pages, checks the result, and writes it.
    ///
    /// # Errors
    /// If there is no page, the options are invalid, memory is short, the job is cancelled, or writing fails.
    pub fn finish(mut self) -> Result<Report> {
        TiffEncoder { writer: (), job: self.job, pages: self.pages }
            .finish_in(Destination::Stream(&mut self.writer), &[])
    }
}

impl<'a> TiffEncoder<'a, ()> {
    /// An encoder that ends with [`save`](Self::save). That is quicker for a large file, which
    /// [`finish`](TiffEncoder::finish) makes in the temporary folder and then copies.
    ///
    /// ```
    /// # let folder = tempfile::tempdir()?;
    /// # let path = folder.path().join("grey.tif");
    /// let mut encoder = imgpack::TiffEncoder::without_writer(imgpack::Job::new());
    /// encoder.add_page(2, 1, 1, &[0u8, 255])?;
    /// encoder.save(&path)?;
    /// # Ok::<(), Box<dyn std::error::Error>>(())
    /// ```
    pub fn without_writer(job: Job<'a>) -> Self {
        Self { writer: (), job, pages: OwnPages::new() }
    }

    /// Compresses the pages into a file that gets the name `path` once it is checked and on the disk.
    ///
    /// # Errors
    /// As [`finish`](TiffEncoder::finish). What was at `path` is then as it was.
    pub fn save(self, path: &Path) -> Result<Report> {
        self.finish_in(Destination::File(path), &[])
    }

    /// As [`save`](Self::save), for a front end. A file is no more readable than the `sources`.
    #[doc(hidden)]
    pub fn finish_in(self, destination: Destination, sources: &[Input]) -> Result<Report> {
        let request = Request::new(self.job.options, Edits::default(), Purpose::OneFile(Format::Tiff))?;
        destination.check_name(Format::Tiff)?;
        self.job.write(destination, &AccessLimit::of_inputs(sources), |file, monitor| {
            self.pages.encode(request.options, file, monitor)
        })
    }
}

impl<'a, W> TiffEncoder<'a, W> {
    /// How much time to spend on size.
    pub fn level(self, level: Level) -> Self {
        Self { job: self.job.level(level), ..self }
    }

    /// Says that tifffile has to read the file, even without imagecodecs.
    #[doc(hidden)]
    pub fn mind_tifffile(&mut self) {
        self.pages.mind_tifffile();
    }

    /// Adds a page, row by row, with the samples of a pixel side by side. One channel is grey and three are RGB; a second
    /// or a fourth is alpha. Pages may differ in size and type.
    ///
    /// # Errors
    /// If `samples` has another length than the size calls for, the size is past a limit, or the temporary folder fails.
    pub fn add_page<S: Sample>(&mut self, width: u32, height: u32, channels: u16, samples: &[S]) -> Result<()> {
        let mut limits = self.job.limits;
        limits.deduct(size_of_val(samples) as u64)?;
        let bytes = S::to_little_endian(samples);
        let page = NewPage::new(width, height, channels, 8 * size_of::<S>() as u16, &bytes);
        let mut page = page.map_err(|error| Error::invalid(error.to_string()))?;
        let format = match S::FORMAT {
            SampleFormat::Signed => Some(2),
            SampleFormat::Float => Some(3),
            _ => None,
        };
        page.set_tag(tag::SAMPLE_FORMAT, format.map(|format| Value::shorts(&vec![format; channels.into()])))?;
        self.add(&page)
    }

    /// Says what the pages are: their axes, the size of a pixel and the names of the channels. Call it after the first page.
    ///
    /// # Errors
    /// If the description contradicts itself, or its dialect cannot hold such pages. Finishing fails unless the pages are
    /// all alike, and as many as it says.
    pub fn describe(&mut self, stack: &NewStack) -> Result<()> {
        self.pages.describe(stack)
    }

    /// Adds a page that may have any depth, and tags of its own.
    ///
    /// # Errors
    /// If its size is past a limit, or the temporary folder fails.
    pub fn add(&mut self, page: &NewPage) -> Result<()> {
        self.job.check_cancelled()?;
        self.job.limits.check_pixels(page.size())?;
        self.pages.add(page)
    }
}
