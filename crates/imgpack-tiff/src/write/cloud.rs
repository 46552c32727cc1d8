//! The order of the tiles in a Cloud Optimized GeoTIFF that gets new ones.

use super::job::Job;
use crate::Result;

/// The smallest overview comes first and the full picture last. Each tile is followed by its mask.
pub(super) struct CloudOrder {
    /// A sort key for each page, which gives the order of writing. A mask comes before its picture, and waits for it.
    pub(super) keys: Vec<u64>,
    /// For each page, its mask, if the tiles of the two take turns.
    pub(super) masks: Vec<Option<usize>>,
}

impl CloudOrder {
    /// The order for the tiles of `job`. `None` if the order of the source stands.
    pub(super) fn of(job: &Job) -> Result<Option<Self>> {
        let tiff = job.tiff;
        let has_new_tiles = tiff.planned_cloud.is_some() || job.plans.iter().any(|plan| plan.layout().is_some());
        let Some(header) = job.survey.cloud.as_ref().filter(|_| has_new_tiles) else { return Ok(None) };
        let mut order = Self { keys: Vec::new(), masks: Vec::new() };
        for (index, page) in tiff.pages.iter().enumerate() {
            let pixels = tiff.size_of(page)?.pixels() as u64;
            order.keys.push(pixels.saturating_mul(2) | u64::from(!tiff.is_mask(page)?));
            order.masks.push(if header.interleaves_masks() { tiff.mask_of(index)? } else { None });
        }
        Ok(Some(order))
    }
}
