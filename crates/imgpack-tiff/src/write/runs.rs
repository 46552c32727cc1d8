//! The order in which chunks are written, in groups that can be produced independently.

use std::collections::HashMap;
use std::ops::Range;

use super::cloud::CloudOrder;
use super::job::Job;
use crate::plan::Plan;

/// Consecutive new chunks of a page that start where the source can be entered.
#[derive(Clone, Debug)]
pub(super) struct Run {
    pub(super) page: usize,
    pub(super) chunks: Range<usize>,
    /// Bytes to hold in memory: samples, or stored bytes if the page is carried.
    pub(super) bytes: u64,
}

/// A chunk, by page and index.
pub(super) type ChunkId = (usize, usize);

pub(super) struct Schedule {
    pub(super) runs: Vec<Run>,
    /// Chunks that are not written, each with the one whose bytes it shares.
    pub(super) aliases: Vec<(ChunkId, ChunkId)>,
}

impl Schedule {
    /// Keeps the source's order of pages and of tiles, which is what makes a GeoTIFF
    /// cloud-optimised. The strips of a page ascend, and so do the pages of a stack.
    pub(super) fn of(job: &Job, cloud: Option<&CloudOrder>) -> Self {
        let mut keyed = Vec::new();
        let mut aliases = Vec::new();
        let mut first_users = HashMap::new();
        for (index, (page, plan)) in job.tiff.pages.iter().zip(job.plans).enumerate() {
            let stored = page.chunks.iter().enumerate().filter(|(_, chunk)| !chunk.is_sparse());
            let start = stored.clone().map(|(_, chunk)| chunk.offset).min().unwrap_or(0);
            let page_key = cloud.map_or(if job.survey.is_stack { 0 } else { start }, |order| order.keys[index]);
            if let (Plan::Recode(recode), Some(target)) = (plan, plan.layout()) {
                let chunks = 0..recode.cut.chunk_count() as usize;
                keyed.push((page_key, Run { page: index, chunks, bytes: target.sample_bytes() }));
                continue;
            }
            let recoded = match (plan, &page.raster) {
                (Plan::Recode(recode), Ok(raster)) => Some((recode, raster)),
                _ => None,
            };

            if let Some((recode, raster)) = recoded.filter(|(recode, raster)| recode.cut != raster.cut) {
                let mut first = 0;
                for chunk in 0..recode.cut.chunk_count() as usize {
                    let rows = recode.cut.rows_of(first).start..recode.cut.rows_of(chunk).end;
                    if raster.can_enter_at(rows.end) {
                        keyed.push((
                            page_key,
                            Run { page: index, chunks: first..chunk + 1, bytes: raster.bytes_of(&rows) },
                        ));
                        first = chunk + 1;
                    }
                }
                continue;
            }
            let is_strips = recoded.is_some_and(|(_, raster)| raster.tile.is_none());
            let follows_page = cloud.is_some() || job.survey.is_stack || is_strips && job.survey.cloud.is_none();
            for (chunk, &extent) in stored {
                if job.survey.is_shared(extent) {
                    let coding = recoded.map(|(recode, _)| recode.coding);
                    let first_user = *first_users.entry((extent, coding)).or_insert((index, chunk));
                    if first_user != (index, chunk) {
                        aliases.push(((index, chunk), first_user));
                        continue;
                    }
                }
                let bytes = recoded.map_or(extent.len, |(_, raster)| raster.chunk_bytes(chunk));
                let key = if follows_page { page_key } else { extent.offset };
                keyed.push((key, Run { page: index, chunks: chunk..chunk + 1, bytes }));
            }
        }
        keyed.sort_by_key(|(key, _)| *key);
        Self { runs: keyed.into_iter().map(|(_, run)| run).collect(), aliases }
    }
}
