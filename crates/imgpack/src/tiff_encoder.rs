//! Making a TIFF from a program's own samples.

use std::io::Write;
use std::path::{Path, PathBuf};

use imgpack_core::{Monitor, Source, Spool};
use imgpack_tiff::verify;
use imgpack_tiff::{Builder, NewPage, SampleFormat, Tiff, Value, tag};

use crate::convert::validate;
use crate::output::{AccessLimit, Output};
use crate::rewrite::{AfterWrite, Scratch, passed};
use crate::{Converted, Destination, Difference, Error, Format, Job, Level, Sample, Strip, Warning};

/// The share of the work that the check is.
const CHECK_SHARE: f64 = 0.2;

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
    builder: Builder<Spool>,
    pages: usize,
    bytes_in: u64,
}

impl<'a, W: Write> TiffEncoder<'a, W> {
    /// An encoder with the default options.
    pub fn new(writer: W) -> Self {
        Self::with_job(writer, Job::new())
    }

    /// The same, with the options, limits, progress and cancelling of `job`. Progress is that of `finish`.
    pub fn with_job(writer: W, job: Job<'a>) -> Self {
        Self::start(writer, job)
    }

    /// Compresses the pages, checks the result, and writes it.
    ///
    /// # Errors
    /// If there is no page, the options are invalid, memory is short, the job is cancelled, or writing fails.
    pub fn finish(mut self) -> Result<Converted, Error> {
        let mut file = Spool::default();
        let converted = self.encode(&mut file, &|| {})?;
        file.copy_to(&mut self.writer).and_then(|()| self.writer.flush()).map_err(Error::write)?;
        Ok(converted)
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
        Self::start((), job)
    }

    /// Compresses the pages into a file that gets the name `path` once it is checked and on the disk.
    ///
    /// # Errors
    /// As [`finish`](TiffEncoder::finish). What was at `path` is then as it was.
    pub fn save(self, path: &Path) -> Result<Converted, Error> {
        self.save_made_from(path, &[])
    }

    /// The same, for a file that is to be no more readable than the files at `sources`.
    ///
    /// # Errors
    /// As [`save`](Self::save).
    pub fn save_made_from(mut self, path: &Path, sources: &[PathBuf]) -> Result<Converted, Error> {
        Format::Tiff.check_name(path)?;
        let mut output = Output::create(Destination::File(path), &AccessLimit::of_files(sources))?;
        let converted = output.fill(|file, after_write| self.encode(file, after_write));
        let converted = converted.map_err(|error| error.at(path))?;
        output.sync()?;
        self.job.check_cancelled()?;
        output.deliver()?;
        Ok(converted)
    }
}

impl<'a, W> TiffEncoder<'a, W> {
    fn start(writer: W, job: Job<'a>) -> Self {
        Self { writer, job, builder: Builder::new(Spool::default()), pages: 0, bytes_in: 0 }
    }

    /// How much time to spend on size.
    pub fn level(self, level: Level) -> Self {
        Self { job: self.job.level(level), ..self }
    }

    /// Says that tifffile has to read the file, even without imagecodecs.
    #[doc(hidden)]
    pub fn mind_tifffile(&mut self) {
        self.builder.mind_tifffile();
    }

    /// Adds a page, row by row, with the samples of a pixel side by side. One channel is grey and three are RGB; a second
    /// or a fourth is alpha. Pages may differ in size and type.
    ///
    /// # Errors
    /// If `samples` has another length than the size calls for, the size is past a limit, or the temporary folder fails.
    pub fn add_page<S: Sample>(&mut self, width: u32, height: u32, channels: u16, samples: &[S]) -> Result<(), Error> {
        let mut limits = self.job.limits;
        limits.deduct(size_of_val(samples) as u64)?;
        let bytes = S::to_little_endian(samples);
        let page = NewPage::new(width, height, channels, 8 * size_of::<S>() as u16, &bytes);
        let mut page = page.map_err(|error| Error::InvalidRequest(error.to_string()))?;
        let format = match S::FORMAT {
            SampleFormat::Signed => Some(2),
            SampleFormat::Float => Some(3),
            _ => None,
        };
        page.set_tag(tag::SAMPLE_FORMAT, format.map(|format| Value::shorts(&vec![format; channels.into()])))?;
        self.add(&page)
    }

    /// Adds a page that may have any depth, and tags of its own.
    ///
    /// # Errors
    /// If its size is past a limit, or the temporary folder fails.
    pub fn add(&mut self, page: &NewPage) -> Result<(), Error> {
        self.job.check_cancelled()?;
        self.job.limits.check_pixels(page.size())?;
        self.builder.add(page)?;
        self.pages += 1;
        self.bytes_in += page.samples().len() as u64;
        Ok(())
    }

    /// Makes the file in `file`, which is empty, and checks it.
    fn encode(&mut self, file: &mut impl Scratch, after_write: AfterWrite) -> Result<Converted, Error> {
        validate(&self.job.options, Format::Tiff)?;
        if self.pages == 0 {
            return Err(Error::InvalidRequest("a TIFF needs at least one page".into()));
        }
        self.job.run(|monitor| {
            let options = self.job.options.for_tiff();
            let writing = monitor.part(1.0 - CHECK_SHARE);
            let report = self.builder.finish(file, &options, Strip::default(), writing)?;
            after_write();
            passed(compare(self.builder.scratch(), file, monitor.part(CHECK_SHARE)))?;
            monitor.check()?;
            Ok(Converted {
                bytes_in: self.bytes_in,
                bytes_out: file.size().map_err(Error::read)?,
                pictures: self.pages,
                warnings: report.warnings.into_iter().map(Warning::Tiff).collect(),
                kept: Vec::new(),
                reached: None,
                chosen: None,
            })
        })
    }
}

fn compare(plain: &Spool, file: &impl Source, monitor: Monitor) -> Result<Option<Difference>, imgpack_tiff::Error> {
    Ok(verify(&Tiff::open(plain)?, &Tiff::open(file)?, monitor)?.map(Difference::Tiff))
}
