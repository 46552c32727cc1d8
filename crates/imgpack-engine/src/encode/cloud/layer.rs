//! A picture or a mask that is read from the top down, a band of rows at a time.

use std::ops::Range;

use imgpack_core::Area;
use imgpack_tiff::AddedPage;

use crate::Result;
use crate::picture::Picture;
use crate::read::tiff::BandReader;

pub(super) struct Layer<'a> {
    /// The rows that were asked for last. `top` is the number of the first of them.
    pub(super) held: Picture,
    top: usize,
    pub(super) below: Below<'a>,
}

/// The rows below the held rows. They can be read while the held rows are worked on.
pub(super) struct Below<'a> {
    origin: Origin<'a>,
    row_bytes: usize,
    /// The rows that have been read. `end` is the number of the first row that has not.
    samples: Vec<u8>,
    end: usize,
    /// How many of the `samples` have been passed on.
    taken: usize,
}

enum Origin<'a> {
    File(Box<BandReader<'a>>),
    Scratch(&'a AddedPage),
}

impl Below<'_> {
    /// Reads the rows up to `end`.
    pub(super) fn read_to(&mut self, end: usize) -> Result<()> {
        if end > self.end {
            let more = match &mut self.origin {
                Origin::File(reader) => reader.read(self.end..end)?,
                Origin::Scratch(page) => page.rows(self.end..end)?,
            };
            self.end += more.len() / self.row_bytes;
            append(&mut self.samples, more);
        }
        Ok(())
    }

    /// Takes the next `len` bytes. It copies them or the rest, whichever is shorter: one strip may hold the whole picture.
    fn take(&mut self, len: usize) -> Vec<u8> {
        let wanted = self.taken..self.taken + len;
        if self.samples.len() - wanted.end > len {
            self.taken = wanted.end;
            return self.samples[wanted].into();
        }
        let rest = self.samples.split_off(wanted.end);
        let mut bytes = std::mem::replace(&mut self.samples, rest);
        bytes.drain(..std::mem::take(&mut self.taken));
        bytes
    }
}

/// Copies nothing if `samples` is empty, as it mostly is.
fn append(samples: &mut Vec<u8>, mut more: Vec<u8>) {
    if samples.is_empty() { *samples = more } else { samples.append(&mut more) }
}

impl<'a> Layer<'a> {
    fn new(origin: Origin<'a>, form: &Picture, width: usize) -> Self {
        let held = form.like(Picture::of(width, 0, form.layout, Vec::new()));
        Self {
            below: Below { origin, row_bytes: held.row_bytes(), samples: Vec::new(), end: 0, taken: 0 },
            held,
            top: 0,
        }
    }

    pub(super) fn of_file(reader: BandReader<'a>) -> Self {
        let form = reader.form.clone();
        Self::new(Origin::File(Box::new(reader)), &form, form.width)
    }

    /// `page` has this `size`, and the samples of `form`.
    pub(super) fn of_page(page: &'a AddedPage, form: &Picture, size: Area) -> Self {
        Self::new(Origin::Scratch(page), form, size.width)
    }

    /// Moves on to `rows`, which must start within the held rows or just after them, and must not end before they do.
    pub(super) fn hold(&mut self, rows: Range<usize>) -> Result<()> {
        let row_bytes = self.below.row_bytes;
        self.below.read_to(rows.end)?;
        let samples = &mut self.held.samples;
        samples.drain(..(rows.start - self.top) * row_bytes);
        let more = self.below.take(rows.len() * row_bytes - samples.len());
        append(samples, more);
        self.held.height = rows.len();
        self.top = rows.start;
        Ok(())
    }
}
