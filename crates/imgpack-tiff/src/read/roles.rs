//! What a page is to the others: a picture, an overview or a mask.

use super::{Page, Tiff};
use crate::{Place, Result, tag};

/// The bit of NewSubfileType for an overview.
pub const REDUCED: u64 = 0b001;
/// The bit of NewSubfileType for a mask.
pub const MASK: u64 = 0b100;

/// A picture's overviews and masks are among so many pages around it, since each overview halves its sides.
const MOST_COMPANIONS: usize = 64;

impl Tiff<'_> {
    /// The [`REDUCED`] and [`MASK`] bits of `page`. A picture has neither.
    pub fn role_of(&self, page: &Page) -> Result<u64> {
        let subfile_type = self.integer(&self.directories[page.directory], tag::NEW_SUBFILE_TYPE)?;
        Ok(subfile_type.unwrap_or(0) & (REDUCED | MASK))
    }

    /// Whether `page` is the mask of another.
    pub fn is_mask(&self, page: &Page) -> Result<bool> {
        Ok(self.role_of(page)? & MASK != 0)
    }

    /// The mask of the page with this index: one of its size that comes before the next picture.
    pub fn mask_of(&self, index: usize) -> Result<Option<usize>> {
        let page = &self.pages[index];
        if self.is_mask(page)? {
            return Ok(None);
        }
        for (later, other) in self.pages.iter().enumerate().skip(index + 1).take(MOST_COMPANIONS) {
            if self.role_of(other)? == 0 || !matches!(other.place, Place::Page(_)) {
                break;
            }
            if self.is_mask(other)? && self.size_of(other)? == self.size_of(page)? {
                return Ok(Some(later));
            }
        }
        Ok(None)
    }

    /// The picture that the overview with this index shows.
    pub fn picture_of_overview(&self, index: usize) -> Result<Option<usize>> {
        if self.role_of(&self.pages[index])? != REDUCED {
            return Ok(None);
        }
        for earlier in (0..index).rev().take(MOST_COMPANIONS) {
            if self.role_of(&self.pages[earlier])? == 0 {
                return Ok(Some(earlier));
            }
        }
        Ok(None)
    }
}
