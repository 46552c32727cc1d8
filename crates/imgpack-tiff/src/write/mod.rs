//! Writing the new file: room for the directories first, then the chunks, then the directories.

mod chunks;
mod cloud;
mod directories;
pub(crate) mod encode;
mod job;
mod output;
mod relayout;
mod runs;

use directories::Directories;
use job::Abort;
pub(crate) use job::Job;
use output::Output;

use crate::extent::Extent;
use crate::{Damage, Error, Readers, Result, Sink};

pub(crate) enum Attempt {
    /// The file is complete, and has this size and these bytes of chunks in each page.
    Written { len: u64, page_bytes: Vec<u64> },
    /// Pages turned out to be damaged.
    Damaged(Vec<Damage>),
    /// It does not fit a classic TIFF.
    TooLarge,
    /// With the entries that are left, a directory would no longer be recognised as one.
    Unreadable(Damage),
}

impl Job<'_> {
    pub(crate) fn write(&self, sink: &mut dyn Sink) -> Result<Attempt> {
        let header_len = self.format().header_len();
        // Only a signature after the header can be in the way of BigTIFF's longer header.
        let (pins, displaced): (Vec<Extent>, Vec<Extent>) =
            self.survey.pins.iter().partition(|pin| pin.offset >= header_len);
        sink.clear().map_err(Error::Write)?;
        match self.write_parts(&mut Output::new(sink, self.format(), &pins), &pins, &displaced) {
            Ok(attempt) => Ok(attempt),
            Err(Abort::TooLarge) => Ok(Attempt::TooLarge),
            Err(Abort::Unreadable(damage)) => Ok(Attempt::Unreadable(damage)),
            Err(Abort::Failed(error)) => Err(error),
        }
    }

    /// The size to pad the file to. ImageMagick 6 takes it for cut off if a row of pixels is over 2.53 times its length.
    /// Pillow 13 reads no more bytes of values than the file has, and counts a shared value once for each page.
    fn least_len(&self, directories: &Directories) -> u64 {
        let for_pillow = (self.readers != Readers::Modern).then(|| directories.bytes_of_values(self));
        let rasters = self.tiff.pages.iter().filter_map(|page| page.raster.as_ref().ok());
        let least = rasters.map(|raster| {
            let samples = u64::from(raster.width) * u64::from(raster.samples_per_pixel) / u64::from(raster.planes);
            (samples * u64::from(raster.bits_per_sample)).div_ceil(8) * 100 / 253 + 1
        });
        least.chain(for_pillow).filter(|&len| len <= self.tiff.len).max().unwrap_or(0)
    }

    fn write_parts(&self, output: &mut Output, pins: &[Extent], displaced: &[Extent]) -> Result<Attempt, Abort> {
        if let Some(cloud) = &self.survey.cloud {
            let offset = output.reserve(cloud.text.len() as u64)?;
            output.write(offset, &cloud.text)?;
        }
        let directories = Directories::lay_out(self, output, pins)?;
        let written = chunks::write(self, output)?;
        if !written.damaged.is_empty() {
            return Ok(Attempt::Damaged(written.damaged));
        }
        output.pad_to(self.least_len(&directories))?;
        for &stray in displaced.iter().chain(&self.survey.strays).chain(&self.survey.trailer) {
            let offset = output.append(stray.len)?;
            output.copy(self.tiff, stray, offset)?;
        }
        directories.write(self, &written.extents, output)?;
        for &pin in pins {
            output.copy(self.tiff, pin, pin.offset)?;
        }
        let page_bytes = written.extents.iter().map(|page| page.iter().map(|chunk| chunk.len).sum()).collect();
        Ok(Attempt::Written { len: output.finish()?, page_bytes })
    }
}
