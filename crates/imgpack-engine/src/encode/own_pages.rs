//! A new TIFF of a program's own pages.

use imgpack_core::{Monitor, Sink, Source, Spool, Strip};
use imgpack_tiff::{Builder, NewPage, Tiff};

use super::encoder::{Encoder, Scratch};
use crate::{Difference, Error, Format, Options, Report, Result, Status, Warning};

/// Pages that wait to be compressed.
#[derive(Debug)]
pub struct OwnPages {
    builder: Builder<Spool>,
    options: Options,
    report: Report,
}

impl OwnPages {
    /// Starts without pages.
    #[expect(clippy::new_without_default, reason = "nothing needs it")]
    pub fn new() -> Self {
        let report = Report::new(Format::Tiff, Status::Optimized, 0);
        Self { builder: Builder::new(Spool::default()), options: Options::default(), report }
    }

    /// Says that tifffile has to read the file, even without imagecodecs.
    pub fn mind_tifffile(&mut self) {
        self.builder.mind_tifffile();
    }

    /// Adds a page after the others.
    pub fn add(&mut self, page: &NewPage) -> Result<()> {
        self.builder.add(page)?;
        self.report.pictures += 1;
        self.report.bytes_in += page.samples().len() as u64;
        Ok(())
    }

    /// Leaves a checked TIFF in `output`, which must be empty.
    pub fn encode(self, options: Options, output: &mut dyn Scratch, monitor: Monitor) -> Result<Report> {
        if self.report.pictures == 0 {
            return Err(Error::invalid("a TIFF needs at least one page"));
        }
        Self { options, ..self }.write_checked(output, monitor)
    }
}

impl Encoder for OwnPages {
    fn write(&mut self, output: &mut dyn Sink, monitor: Monitor) -> Result<Report> {
        let done = self.builder.finish(output, &self.options.for_tiff(), Strip::default(), monitor)?;
        Ok(Report { warnings: done.warnings.into_iter().map(Warning::Tiff).collect(), ..self.report.clone() })
    }

    fn check(&self, written: &dyn Source, monitor: Monitor) -> Result<Option<Difference>> {
        let plain = Tiff::open(&self.builder.scratch)?;
        Ok(imgpack_tiff::verify(&plain, &Tiff::open(written)?, monitor)?.map(Difference::Tiff))
    }
}
