//! A directory that holds an image.

use super::Raster;
use crate::coding::compression_name;
use crate::extent::Extent;
use crate::{Damage, Defect, Error, Obstacle, Place, Result};

/// A directory that holds an image.
#[derive(Debug)]
pub struct Page {
    pub(crate) place: Place,
    pub(crate) directory: usize,
    pub(crate) compression: u64,
    /// The bits of its first sample.
    pub(crate) bits_per_sample: u64,
    pub(crate) offsets_tag: u16,
    pub(crate) counts_tag: u16,
    pub(crate) chunks: Vec<Extent>,
    /// Offsets of bytes that its arrays claim beyond what its dimensions call for.
    pub(crate) surplus: Vec<u64>,
    pub(crate) raster: Result<Raster, Obstacle>,
}

impl Page {
    /// Where it is in the file.
    pub fn place(&self) -> Place {
        self.place
    }

    /// The layout of its samples.
    ///
    /// # Errors
    /// If this crate cannot decode them.
    pub fn raster(&self) -> Result<&Raster> {
        let undecodable = |obstacle: &Obstacle| Error::Undecodable { place: self.place, obstacle: obstacle.clone() };
        self.raster.as_ref().map_err(undecodable)
    }

    /// The usual name of its codec.
    pub fn codec_name(&self) -> &'static str {
        compression_name(self.compression)
    }

    /// How many strips or tiles it has.
    pub fn chunk_count(&self) -> usize {
        self.chunks.len()
    }

    /// Whether the strip or tile with this index is left out of the file, as GDAL does with empty ones.
    pub fn is_sparse(&self, index: usize) -> bool {
        self.chunks.get(index).is_some_and(|chunk| chunk.is_sparse())
    }

    /// The bytes of its strips or tiles, as stored.
    pub fn stored_bytes(&self) -> u64 {
        self.chunks.iter().fold(0, |sum, chunk| sum.saturating_add(chunk.len))
    }

    pub(crate) fn damage(&self, defect: Defect) -> Error {
        Damage { place: self.place, defect }.into()
    }
}
