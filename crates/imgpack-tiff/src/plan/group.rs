//! Pages of one shape. Readers take them for a stack, and decode them all as they do the first.

use std::collections::{HashMap, HashSet};

use crate::read::Cut;
use crate::{Page, Predictor, Raster, Result, Tiff, tag};

const SHAPE_TAGS: [u16; 4] = [tag::IMAGE_WIDTH, tag::IMAGE_LENGTH, tag::SAMPLES_PER_PIXEL, tag::BITS_PER_SAMPLE];

/// The indexes of the pages of each shape, in the order in which the shapes first appear.
pub(super) fn by_shape(tiff: &Tiff) -> Result<Vec<Vec<usize>>> {
    let mut groups: Vec<Vec<usize>> = Vec::new();
    let mut places = HashMap::new();
    for (index, page) in tiff.pages.iter().enumerate() {
        let mut shape = [1; SHAPE_TAGS.len()];
        for (value, tag) in shape.iter_mut().zip(SHAPE_TAGS) {
            *value = tiff.integer(&tiff.directories[page.directory], tag)?.unwrap_or(1);
        }
        let place = *places.entry(shape).or_insert(groups.len());
        if place == groups.len() {
            groups.push(Vec::new());
        }
        groups[place].push(index);
    }
    Ok(groups)
}

/// A page that can be recoded.
#[derive(Clone, Copy)]
pub(super) struct Member<'a> {
    pub(super) index: usize,
    pub(super) page: &'a Page,
    pub(super) raster: &'a Raster,
    /// See [`Recode::layout`](super::Recode::layout).
    pub(super) layout: Option<Raster>,
}

impl Member<'_> {
    /// The page's raster in the strips or tiles that it will have.
    pub(super) fn target(&self) -> Raster {
        self.layout.unwrap_or(*self.raster)
    }
}

/// The pages of one shape that can be recoded. There is at least one.
pub(super) struct Group<'a> {
    pub(super) members: Vec<Member<'a>>,
    /// The different ways in which they are stored.
    pub(super) rasters: Vec<Raster>,
}

impl<'a> Group<'a> {
    pub(super) fn of(members: Vec<Member<'a>>) -> Option<Self> {
        let mut seen = HashSet::new();
        let rasters = members.iter().map(|member| *member.raster).filter(|&raster| seen.insert(raster)).collect();
        (!members.is_empty()).then_some(Self { members, rasters })
    }

    pub(super) fn first(&self) -> Member<'a> {
        self.members[0]
    }

    pub(super) fn all(&self, test: impl Fn(&Raster) -> bool) -> bool {
        self.rasters.iter().all(test)
    }

    pub(super) fn all_targets(&self, test: impl Fn(&Raster) -> bool) -> bool {
        self.members.iter().all(|member| test(&member.target()))
    }

    pub(super) fn stored_bytes(&self) -> u64 {
        self.members.iter().fold(0, |sum, member| sum.saturating_add(member.page.stored_bytes()))
    }

    /// The bytes of the samples that are stored, which sparse chunks are not.
    pub(super) fn sample_bytes(&self) -> f64 {
        let of_page = |member: &Member| {
            let chunks = &member.page.chunks;
            let stored = chunks.iter().filter(|chunk| !chunk.is_sparse()).count();
            member.raster.sample_bytes() as f64 * stored as f64 / chunks.len().max(1) as f64
        };
        self.members.iter().map(of_page).sum()
    }

    /// Whether its pages differ in codec, predictor or strip height.
    pub(super) fn is_mixed(&self) -> bool {
        let coding = |member: &Member| -> (u64, Predictor) { (member.page.compression, member.raster.predictor) };
        let height = |raster: &Raster| -> Option<Cut> { raster.tile.is_none().then_some(raster.cut) };
        let heights: HashSet<u64> = self.rasters.iter().filter_map(height).map(|cut| cut.chunk_rows).collect();
        heights.len() > 1 || self.members.iter().any(|member| coding(member) != coding(&self.first()))
    }
}
