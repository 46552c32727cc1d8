//! Opening a file: its header, and then its directories and pages.

use imgpack_core::reserve;

use super::{Omitted, Tiff, pages, walk};
use crate::format::{Flavour, Format};
use crate::{ByteOrder, Damage, Defect, Error, Place, Result, Source};

impl<'a> Tiff<'a> {
    /// Reads the header and every directory.
    ///
    /// # Errors
    /// If the source fails, is no TIFF, has no readable first directory, or has more pages than memory holds.
    pub fn open(source: &'a dyn Source) -> Result<Self> {
        Self::open_without(source, Omitted::default())
    }

    /// Another view of the same file.
    pub(crate) fn reopen(&self, omitted: Omitted) -> Result<Self> {
        Self::open_without(self.source, omitted)
    }

    fn open_without(source: &'a dyn Source, omitted: Omitted) -> Result<Self> {
        let len = source.size().map_err(Error::Read)?;
        let mut header = vec![0; len.min(16) as usize];
        source.read_at(0, &mut header).map_err(Error::Read)?;
        let order = ByteOrder::from_mark(&header).ok_or(Error::NotTiff)?;
        let flavour = match header.get(2..4).map(|magic| order.read(magic)) {
            Some(42) => Flavour::Classic,
            Some(43) => Flavour::Big,
            _ => return Err(Error::NotTiff),
        };
        let format = Format { order, flavour };
        let truncated = Damage { place: Place::Page(0), defect: Defect::TruncatedHeader };
        let first = order.read(header.get(format.word()..2 * format.word()).ok_or(truncated)?);

        let mut tiff = Self {
            source,
            len,
            format,
            directories: Vec::new(),
            pages: Vec::new(),
            damage: None,
            omitted,
            planned_cloud: None,
            shared_values: Default::default(),
            memory: Default::default(),
        };
        walk::read_directories(&mut tiff, first)?;
        pages::read_pages(&mut tiff)?;
        drop(reserve(tiff.working_memory())?);
        Ok(tiff)
    }
}
