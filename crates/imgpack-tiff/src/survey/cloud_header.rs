//! The text with which GDAL marks a Cloud Optimized GeoTIFF.

use crate::extent::Extent;
use crate::marker::contains;
use crate::{Result, Tiff};

const SIZE_KEY: &str = "GDAL_STRUCTURAL_METADATA_SIZE=";

/// What the header promises of the layout. The last space is room for an editor to turn NO into YES.
const PROMISES: &str = "LAYOUT=IFDS_BEFORE_DATA\nBLOCK_ORDER=ROW_MAJOR\nBLOCK_LEADER=SIZE_AS_UINT4\n\
    BLOCK_TRAILER=LAST_4_BYTES_REPEATED\nKNOWN_INCOMPATIBLE_EDITION=NO\n ";
const MASK_PROMISE: &str = "MASK_INTERLEAVED_WITH_IMAGERY=YES";

/// GDAL's text after the header of a Cloud Optimized GeoTIFF, and what it promises of each tile.
#[derive(Clone, Debug, Default, PartialEq, Eq)]
pub(crate) struct CloudHeader {
    pub(crate) text: Vec<u8>,
    /// Bytes before each tile, which give its size.
    pub(crate) leader: u64,
    /// Bytes after each tile, which repeat its last ones.
    pub(crate) trailer: u64,
}

impl Tiff<'_> {
    /// Whether it has GDAL's mark of a Cloud Optimized GeoTIFF, and no program has since withdrawn that.
    ///
    /// # Errors
    /// If the source fails.
    pub fn is_cloud_optimized(&self) -> Result<bool> {
        let holds =
            |text: &[u8]| contains(text, b"LAYOUT=IFDS_BEFORE_DATA") && !contains(text, b"INCOMPATIBLE_EDITION=YES");
        Ok(CloudHeader::read(self)?.is_some_and(|header| holds(&header.text)))
    }
}

impl CloudHeader {
    pub(crate) fn usual() -> Self {
        Self::promising(PROMISES)
    }

    pub(crate) fn with_masks() -> Self {
        Self::promising(&format!("{PROMISES}{MASK_PROMISE}\n"))
    }

    fn promising(promises: &str) -> Self {
        Self::of(format!("{SIZE_KEY}{:06} bytes\n{promises}", promises.len()).into_bytes())
    }

    fn of(text: Vec<u8>) -> Self {
        let four_if = |promise: &[u8]| if contains(&text, promise) { 4 } else { 0 };
        let leader = four_if(b"BLOCK_LEADER=SIZE_AS_UINT4");
        let trailer = four_if(b"BLOCK_TRAILER=LAST_4_BYTES_REPEATED");
        Self { text, leader, trailer }
    }

    pub(crate) fn read(tiff: &Tiff) -> Result<Option<Self>> {
        const FIRST_LINE: usize = SIZE_KEY.len() + "000000 bytes\n".len();
        if tiff.planned_cloud.is_some() {
            return Ok(tiff.planned_cloud.clone());
        }
        let offset = tiff.format.header_len();
        let line = tiff.read(Extent { offset, len: FIRST_LINE as u64 })?;
        let digits = line.strip_prefix(SIZE_KEY.as_bytes()).and_then(|rest| rest.get(..6));
        let Some(size) = digits.and_then(|digits| str::from_utf8(digits).ok()?.parse::<u64>().ok()) else {
            return Ok(None);
        };
        Ok(Some(Self::of(tiff.read(Extent { offset, len: FIRST_LINE as u64 + size })?)))
    }

    /// Whether each tile is followed by that of its mask.
    pub(crate) fn interleaves_masks(&self) -> bool {
        contains(&self.text, MASK_PROMISE.as_bytes())
    }
}
