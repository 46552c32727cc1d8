//! The lossless file that a lossy one has to beat. It is made only when a choice depends on it.

use std::cell::OnceCell;

use imgpack_core::{Monitor, Spool};
use imgpack_gif::{Dispute, Error, Options, Outcome, Report, Result, optimize, spooled, write_composites};

use crate::context::Context;

pub(crate) struct LosslessFile {
    /// Empty if the source is to stay.
    pub(crate) file: Spool,
    pub(crate) size: u64,
    /// What the optimiser says, if the source is a GIF.
    pub(crate) report: Option<Report>,
}

impl LosslessFile {
    pub(crate) fn of_gif(source: &[u8], options: &Options, monitor: Monitor) -> Result<Self> {
        let (file, report) = spooled(|output| optimize(source, output, options, monitor.silent()))?;
        let size = if report.outcome == Outcome::Rewritten { file.len() } else { source.len() as u64 };
        Ok(Self { file, size, report: Some(report) })
    }

    /// `None` if some picture brings more colours than a frame holds.
    fn of_pictures(context: &Context, options: &Options) -> Result<Option<Self>> {
        let Context { animation, statistics, monitor, .. } = *context;
        if statistics.starts_in_full_colour {
            return Ok(None);
        }
        let work = usize::try_from(statistics.visited_pixels).unwrap_or(usize::MAX);
        match spooled(|output| write_composites(&animation.header, || animation.play(), work, output, options, monitor))
        {
            Ok((file, ())) => Ok(Some(Self { size: file.len(), file, report: None })),
            Err(Error::Disputed { dispute: Dispute::TooManyColours, .. }) => Ok(None),
            Err(error) => Err(error),
        }
    }
}

pub(crate) struct Lossless<'a> {
    context: Context<'a>,
    options: &'a Options,
    file: OnceCell<Option<LosslessFile>>,
}

impl<'a> Lossless<'a> {
    pub(crate) fn new(context: Context<'a>, options: &'a Options) -> Self {
        Self { context, options, file: OnceCell::new() }
    }

    /// Its bytes. `None` if no GIF can hold the pictures.
    pub(crate) fn size(&self) -> Result<Option<u64>> {
        if self.file.get().is_none() {
            let file = match self.context.animation.gif() {
                Some(source) => Some(LosslessFile::of_gif(source, self.options, self.context.monitor)?),
                None => LosslessFile::of_pictures(&self.context, self.options)?,
            };
            self.file.get_or_init(|| file);
        }
        Ok(self.file.get().and_then(Option::as_ref).map(|file| file.size))
    }

    /// The file, if it has been made.
    pub(crate) fn into_file(self) -> Option<LosslessFile> {
        self.file.into_inner().flatten()
    }
}
