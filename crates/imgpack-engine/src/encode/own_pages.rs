//! A new TIFF of a program's own pages.

use imgpack_core::{Monitor, Sink, Source, Spool, Strip};
use imgpack_tiff::{Builder, NewPage, Tiff, Value, tag};

use super::encoder::{Encoder, Scratch};
use crate::stack::PageForm;
use crate::{Difference, Error, Format, NewStack, Options, Report, Result, Status, Warning};

/// Pages that wait to be compressed.
#[derive(Debug)]
pub struct OwnPages {
    builder: Builder<Spool>,
    options: Options,
    report: Report,
    /// The form of the first page, and the number of the first page that has another.
    form: Option<PageForm>,
    odd_page: Option<usize>,
    /// How many pages the stack has, if they are one.
    planes: Option<u64>,
    stack_tags: Vec<(u16, Value)>,
}

impl OwnPages {
    /// Starts without pages.
    #[expect(clippy::new_without_default, reason = "nothing needs it")]
    pub fn new() -> Self {
        let report = Report::new(Format::Tiff, Status::Optimized, 0);
        Self {
            builder: Builder::new(Spool::default()),
            options: Options::default(),
            report,
            form: None,
            odd_page: None,
            planes: None,
            stack_tags: Vec::new(),
        }
    }

    /// Says that tifffile has to read the file, even without imagecodecs.
    pub fn mind_tifffile(&mut self) {
        self.builder.mind_tifffile();
    }

    /// Adds a page after the others.
    pub fn add(&mut self, page: &NewPage) -> Result<()> {
        self.builder.add(page)?;
        let form = PageForm::of_new(page);
        if *self.form.get_or_insert(form) != form {
            self.odd_page.get_or_insert(self.report.pictures);
        }
        self.report.pictures += 1;
        self.report.bytes_in += page.samples().len() as u64;
        Ok(())
    }

    /// Says what the pages are, in place of what was said before. There must be a page already.
    pub fn describe(&mut self, stack: &NewStack) -> Result<()> {
        let form = self.form.ok_or(Error::invalid("a stack is described after its first page"))?;
        self.stack_tags = stack.tags(form)?;
        self.planes = Some(stack.shape.iter().fold(1, |product, &len| product.saturating_mul(len)));
        Ok(())
    }

    /// Leaves a checked TIFF in `output`, which must be empty.
    pub fn encode(mut self, options: Options, output: &mut dyn Scratch, monitor: Monitor) -> Result<Report> {
        if self.report.pictures == 0 {
            return Err(Error::invalid("a TIFF needs at least one page"));
        }
        match (self.planes, self.odd_page) {
            (Some(_), Some(odd)) => {
                return Err(Error::invalid(format!(
                    "the pages of a stack have one size and type, and page {odd} differs from the first"
                )));
            }
            (Some(planes), _) if planes != self.report.pictures as u64 => {
                return Err(Error::invalid(format!(
                    "the shape of the stack calls for {planes} pages, and there are {}",
                    self.report.pictures
                )));
            }
            _ => {}
        }
        for (tag, value) in std::mem::take(&mut self.stack_tags) {
            // A page that is taken out of the stack still needs the size of its pixels.
            let is_for_all = matches!(tag, tag::X_RESOLUTION | tag::Y_RESOLUTION | tag::RESOLUTION_UNIT);
            self.builder.set_tag(if is_for_all { self.report.pictures } else { 1 }, tag, value)?;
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
