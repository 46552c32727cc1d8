//! Who has to be able to read a file, and what a coding would cost them.

mod hazard;
mod table;
mod writers;

use std::collections::BTreeSet;

pub use hazard::Hazard;
pub(crate) use table::Reader;
use table::{RULES, Rule, Stored, TILE_RULES, WhenCareful};
pub use writers::Writers;

use crate::{Coding, Options, Raster, Readers, Result, Tiff, Tiles};

/// How bad a coding is for the readers. Misreading is worse than any number of refusals.
#[derive(Clone, Copy, Debug, PartialEq, Eq, PartialOrd, Ord)]
pub(crate) struct Harm {
    /// Features that make a reader give other data.
    misreadings: usize,
    /// Features that make a reader refuse the file, though it has to open it.
    refusals: usize,
}

impl Harm {
    /// No harm beyond refusals by readers that may be given up.
    pub(crate) const TOLERABLE: Self = Self { misreadings: 0, refusals: 0 };

    pub(crate) fn is_misreading(self) -> bool {
        self.misreadings > 0
    }

    /// Counts `hazard` if a reader that `must_read` the file misreads it, or else if one that `must_open` it refuses.
    fn add(&mut self, hazard: &Hazard, must_read: impl Fn(Reader) -> bool, must_open: impl Fn(Reader) -> bool) {
        if hazard.misread_by.iter().any(|&reader| must_read(reader)) {
            self.misreadings += 1;
        } else if hazard.refused_by.iter().any(|&reader| must_open(reader)) {
            self.refusals += 1;
        }
    }
}

/// What a coding would do that the source does not.
#[derive(Clone, Debug)]
pub(crate) struct Cost {
    pub(crate) harm: Harm,
    /// What `harm` would be for [`Readers::Modern`].
    pub(crate) modern_harm: Harm,
    pub(crate) hazards: Vec<Hazard>,
}

impl Cost {
    /// The readers that would refuse the file, some more than once.
    pub(crate) fn refusing(&self) -> impl Iterator<Item = Reader> {
        self.hazards.iter().flat_map(|hazard| &hazard.refused_by).copied()
    }
}

/// The readers of one file.
pub(crate) struct Audience {
    readers: Readers,
    writers: Writers,
    /// The largest page. A reader that has lost it has no use for the others.
    main: Option<Raster>,
    has_labels: bool,
    tiles: Tiles,
    is_new_cloud: bool,
}

impl Audience {
    pub(crate) fn of(tiff: &Tiff, options: &Options) -> Result<Self> {
        let rasters = tiff.pages.iter().filter_map(|page| page.raster.as_ref().ok());
        Ok(Self {
            readers: options.readers,
            writers: options.writers.and_those_of(tiff)?,
            main: rasters.rev().max_by_key(|raster| raster.sample_bytes()).copied(),
            has_labels: writers::has_slice_labels(tiff)?,
            tiles: options.tiles,
            is_new_cloud: tiff.planned_cloud.is_some(),
        })
    }

    /// The strips or tiles that a page gets instead of its own. `None` if it keeps those.
    pub(crate) fn new_layout(&self, raster: &Raster) -> Option<Raster> {
        self.wanted_layout(raster).filter(|_| self.objection(raster).is_none())
    }

    fn wanted_layout(&self, raster: &Raster) -> Option<Raster> {
        let tile = self.tiles.instead_of(raster.tile);
        let planes = if self.is_new_cloud { 1 } else { raster.planes };
        if (tile, planes) == (raster.tile, raster.planes) { None } else { raster.relaid(tile, planes) }
    }

    /// What the tiles that are asked for would do to the readers of a page. The readers of a new COG take any tiles.
    pub(crate) fn tile_hazards(&self, raster: &Raster) -> Vec<Hazard> {
        let target = self.wanted_layout(raster).filter(|target| target.tile.is_some() && !self.is_new_cloud);
        let Some(target) = target else { return Vec::new() };
        let lost = self.lost(&[*raster]);
        let minds_refusal = |reader: Reader| match self.readers {
            Readers::Modern => false,
            // Tiles are of no use without giving ImageJ up, so it counts only for its own files.
            Readers::Current if reader == Reader::ImageJ => self.writers.include_plain_imagej(),
            _ => true,
        };
        let mut hazards = Vec::new();
        for rule in TILE_RULES.iter().filter(|rule| (rule.applies)(&Stored { raster: target, has_labels: false })) {
            let misread_by: Vec<Reader> =
                rule.misread_by.iter().copied().filter(|reader| !lost.contains(reader)).collect();
            let refusing =
                rule.refused_by.iter().copied().filter(|&reader| raster.tile.is_none() && minds_refusal(reader));
            hazards.push(Hazard {
                feature: rule.feature,
                is_misread_by_writer: misread_by.iter().any(|&reader| self.binds_when_modern(reader)),
                misread_by,
                refused_by: refusing.collect(),
            });
        }
        hazards.retain(|hazard| hazard.is_silent() || !hazard.refused_by.is_empty());
        hazards
    }

    /// Why a page does not get the tiles that are asked for, if its readers are the reason.
    pub(crate) fn objection(&self, raster: &Raster) -> Option<Hazard> {
        self.tile_hazards(raster)
            .into_iter()
            .find(|hazard| self.readers != Readers::Modern || hazard.is_misread_by_writer)
    }

    /// A page in the strips or tiles that it will have.
    pub(crate) fn laid_out(&self, raster: &Raster) -> Raster {
        self.new_layout(raster).unwrap_or(*raster)
    }

    /// The cost of storing pages, which are now stored as `rasters` say, in `coding`.
    pub(crate) fn cost(&self, rasters: &[Raster], coding: Coding) -> Cost {
        let lost = self.lost(rasters);
        let mut cost = Cost { harm: Harm::TOLERABLE, modern_harm: Harm::TOLERABLE, hazards: Vec::new() };
        for rule in &RULES {
            let is_new = |&raster: &Raster| {
                let is_in_source = self.may_stay(rule) && self.meets(rule, raster);
                !is_in_source && self.meets(rule, self.laid_out(&raster).coded(coding))
            };
            if !rasters.iter().any(is_new) {
                continue;
            }
            let is_tiled = rasters.iter().all(|raster| self.laid_out(raster).tile.is_some());
            let misreading = rule.misread_by.iter().copied().filter(|&reader| self.minds_misreading(reader, is_tiled));
            let refusing = rule.refused_by.iter().copied().filter(|&reader| self.minds_refusal(reader));
            let misread_by: Vec<Reader> = misreading.collect();
            let hazard = Hazard {
                feature: rule.feature,
                is_misread_by_writer: misread_by.iter().any(|&reader| self.binds_when_modern(reader)),
                misread_by,
                refused_by: refusing.filter(|reader| !lost.contains(reader)).collect(),
            };
            let binds = |reader| self.binds_when_modern(reader);
            cost.modern_harm.add(&hazard, binds, binds);
            cost.harm.add(
                &hazard,
                |reader| self.readers != Readers::Modern || binds(reader),
                |reader| self.needs(reader),
            );
            if hazard.is_silent() || !hazard.refused_by.is_empty() {
                cost.hazards.push(hazard);
            }
        }
        cost
    }

    /// Readers that refuse or misread such pages as they are. Their refusing the result costs nothing.
    fn lost(&self, rasters: &[Raster]) -> BTreeSet<Reader> {
        let is_met = |rule: &&Rule| {
            self.may_stay(rule) && rasters.iter().chain(&self.main).any(|&raster| self.meets(rule, raster))
        };
        RULES.iter().filter(is_met).flat_map(|rule| rule.misread_by.iter().chain(rule.refused_by)).copied().collect()
    }

    /// Whether a page may keep the coding that it has.
    pub(crate) fn accepts(&self, raster: Raster) -> bool {
        RULES.iter().all(|rule| self.may_stay(rule) || !self.meets(rule, raster))
    }

    fn meets(&self, rule: &Rule, raster: Raster) -> bool {
        // A page in ZSTD or LZMA is recoded to win readers back, so nothing in it excuses a hazard in the result.
        !raster.has_modern_codec() && (rule.applies)(&Stored { raster, has_labels: self.has_labels })
    }

    fn may_stay(&self, rule: &Rule) -> bool {
        self.readers != Readers::Old || rule.when_careful == WhenCareful::Stays
    }

    /// Whether a misreading by `reader` counts. `Readers::Modern` is chosen chiefly to get what an old ImageJ misreads,
    /// so that needs no warning. Nor does a misreading of tiles by any ImageJ, which does not open them.
    fn minds_misreading(&self, reader: Reader, is_tiled: bool) -> bool {
        let is_beside_the_point = reader == Reader::OldImageJ || reader == Reader::ImageJ && is_tiled;
        self.needs(reader) || self.readers != Readers::Modern || !is_beside_the_point
    }

    fn minds_refusal(&self, reader: Reader) -> bool {
        self.needs(reader) || self.readers != Readers::Modern
    }

    /// Whether `reader` has to open the result.
    fn needs(&self, reader: Reader) -> bool {
        match self.readers {
            Readers::Old => true,
            Readers::Modern => self.binds_when_modern(reader),
            _ => self.writers.include(reader),
        }
    }

    /// Whether `reader` binds a modern result. Its user has tifffile with imagecodecs, but no other ImageJ or Bio-Formats.
    fn binds_when_modern(&self, reader: Reader) -> bool {
        self.writers.include(reader) && reader != Reader::BareTifffile
    }
}
