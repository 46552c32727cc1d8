//! Choosing what becomes of each page.
//!
//! Pages of one shape are a group, and share a coding. Each group tries its candidates on a sample;
//! then the file as a whole decides which readers are worth giving up.

mod candidates;
mod group;
mod sample;
mod strips;
mod terms;
mod trial;
mod weigh;

use std::collections::{BTreeSet, HashMap, HashSet};

use group::{Group, Member};
use imgpack_core::Monitor;
use rayon::prelude::*;
pub(crate) use terms::{Need, Plan, Planner, Recode};
use weigh::Weighed;

use crate::readers::{Audience, Reader};
use crate::survey::Survey;
use crate::{
    Damage, Defect, Error, Hazard, Obstacle, Options, Page, Place, Raster, Readers, Reason, Result, Tiff, Warning,
};

/// The share of the file that giving up a reader has to save.
pub(crate) const PRICE_OF_A_READER: f64 = 0.03;

/// Whether a reader may be given up for a smaller file.
#[derive(Clone, Copy, Debug, PartialEq, Eq)]
pub(crate) enum Trade {
    IfWorthIt,
    Never,
}

/// Pages that are recoded together, or not at all.
pub(crate) struct Recoded {
    pub(crate) pages: Vec<usize>,
    pub(crate) need: Need,
    pub(crate) hazards: Vec<Hazard>,
    /// The place of the first page, if the pages differ in coding in the source.
    pub(crate) mixed: Option<Place>,
}

pub(crate) struct Plans {
    /// One for each page, in order.
    pub(crate) pages: Vec<Plan>,
    pub(crate) groups: Vec<Recoded>,
    pub(crate) warnings: Vec<Warning>,
    /// Why pages are carried, if some are for another reason than their size.
    pub(crate) obstacle: Option<Reason>,
    /// About how many bytes [`Readers::Modern`] would save besides.
    pub(crate) modern_saving: u64,
}

/// The pages in which decoding has met a defect.
pub(crate) type Damaged = HashMap<Place, Defect>;

/// What is known of the pages of one shape.
#[derive(Default)]
struct Examined<'a> {
    weighed: Option<Weighed<'a>>,
    warnings: Vec<Warning>,
    obstacle: Option<Reason>,
}

impl<'a> Planner<'a> {
    pub(crate) fn new(tiff: &'a Tiff, survey: &'a Survey, options: &'a Options, monitor: Monitor<'a>) -> Result<Self> {
        Ok(Self { tiff, survey, options, audience: Audience::of(tiff, options)?, monitor })
    }

    /// Pages in ZSTD or LZMA are decoded only on request.
    pub(crate) fn decodes(&self, raster: &Raster) -> bool {
        !raster.has_modern_codec() || self.options.codec.is_some() || self.audience.new_layout(raster).is_some()
    }

    /// Why some page does not get the strips or tiles that are asked for, if one does not.
    pub(crate) fn layout_kept(&self, plans: &Plans) -> Result<Option<Warning>> {
        for (page, plan) in self.tiff.pages.iter().zip(&plans.pages) {
            let tile = self.tiff.tile_of(page)?;
            if plan.layout().is_none() && self.options.tiles.instead_of(tile) != tile {
                let obstacle = match &page.raster {
                    Ok(raster) if let Some(hazard) = self.audience.objection(raster) => {
                        return Ok(Some(Warning::TilesWithheld(page.place, hazard)));
                    }
                    Ok(raster) if raster.is_subsampled() => Obstacle::Layout("its YCbCr samples are subsampled"),
                    Ok(raster) if self.audience.new_layout(raster).is_none() => {
                        Obstacle::Layout("its rows are too long")
                    }
                    Ok(_) => Obstacle::Layout("it, or a page of its size, has to be kept as it is"),
                    Err(obstacle) => obstacle.clone(),
                };
                return Ok(Some(Warning::LayoutKept(page.place, obstacle)));
            }
        }
        Ok(None)
    }

    /// Plans every page. `damaged` is what earlier attempts to write have found.
    pub(crate) fn plan(&self, damaged: &Damaged, trade: Trade) -> Result<Plans> {
        let shapes = group::by_shape(self.tiff)?;
        let examined = shapes.par_iter().map(|pages| self.examine(pages, damaged));
        let examined: Vec<Examined> = examined.collect::<Result<_, _>>()?;
        let weighed: Vec<&Weighed> = examined.iter().filter_map(|shape| shape.weighed.as_ref()).collect();
        let given_up = if trade == Trade::Never { BTreeSet::new() } else { self.readers_to_give_up(&weighed) };

        let mut plans = Plans {
            pages: vec![Plan::Carry; self.tiff.pages.len()],
            groups: Vec::new(),
            warnings: examined.iter().flat_map(|shape| shape.warnings.clone()).collect(),
            obstacle: None,
            modern_saving: 0,
        };
        weighed.iter().for_each(|weighed| self.settle(weighed, &given_up, &mut plans));
        if self.options.readers == Readers::Current {
            plans.modern_saving = weighed.iter().map(|weighed| weighed.modern_saving(&given_up)).sum::<f64>() as u64;
        }
        let obstacles = || examined.iter().filter_map(|shape| shape.obstacle.as_ref());
        plans.obstacle =
            obstacles().find(|reason| matches!(reason, Reason::Damaged(_))).or(obstacles().next()).cloned();
        Ok(plans)
    }

    fn examine(&self, pages: &[usize], damaged: &Damaged) -> Result<Examined<'a>> {
        let own = |&index: &usize| damaged.get_key_value(&self.tiff.pages[index].place);
        let mut damaged: Damaged =
            pages.iter().filter_map(own).map(|(&place, defect)| (place, defect.clone())).collect();
        loop {
            let mut examined = Examined::default();
            let Some(group) = self.recodable(pages, &damaged, &mut examined) else { return Ok(examined) };
            match Weighed::of(self, group, &mut examined.warnings) {
                Err(Error::Damaged(damage)) => _ = damaged.insert(damage.place, damage.defect),
                Err(error) => return Err(error),
                Ok(weighed) => {
                    examined.obstacle = self.reason_to_bar(&weighed).or(examined.obstacle);
                    examined.weighed = Some(weighed);
                    return Ok(examined);
                }
            }
        }
    }

    /// Those of `pages` that can be recoded without coming to differ from the others.
    fn recodable(&self, pages: &[usize], damaged: &Damaged, examined: &mut Examined) -> Option<Group<'a>> {
        let mut members = Vec::new();
        let mut carried_codecs = HashSet::new();
        for &index in pages {
            let page: &'a Page = &self.tiff.pages[index];
            let obstacle = match (&page.raster, damaged.get(&page.place)) {
                (Err(obstacle), _) => obstacle.clone(),
                (Ok(_), Some(defect)) => Obstacle::Damaged(defect.clone()),
                (Ok(raster), None) if !self.decodes(raster) => Obstacle::Codec(page.compression),
                (Ok(raster), None) => {
                    members.push(Member { index, page, raster, layout: self.audience.new_layout(raster) });
                    continue;
                }
            };
            let is_first_in_codec = carried_codecs.insert(page.compression);
            if let Obstacle::Damaged(defect) = obstacle {
                let damage = Damage { place: page.place, defect };
                examined.warnings.push(Warning::DamagedPage(damage.clone()));
                if !matches!(examined.obstacle, Some(Reason::Damaged(_))) {
                    examined.obstacle = Some(Reason::Damaged(damage));
                }
                continue;
            }
            if !matches!(obstacle, Obstacle::Codec(_)) {
                examined.warnings.push(Warning::CarriedPage(page.place, obstacle.clone()));
            } else if is_first_in_codec && self.options.codec.is_some() {
                examined.warnings.push(Warning::CodecKept(page.place, page.codec_name()));
            }
            examined.obstacle.get_or_insert(Reason::NothingToRecode(obstacle));
        }

        let would_split = members.iter().any(|member| carried_codecs.contains(&member.page.compression));
        let is_broken_stack = self.survey.is_stack && !carried_codecs.is_empty() && !members.is_empty();
        if is_broken_stack && !matches!(examined.obstacle, Some(Reason::Damaged(_))) {
            examined.obstacle = Some(Reason::Stack);
        }
        if would_split || is_broken_stack { None } else { Group::of(members) }
    }

    fn reason_to_bar(&self, weighed: &Weighed) -> Option<Reason> {
        if weighed.is_fax() && weighed.choose(&weighed.at_stake().collect()).is_none() {
            return Some(Reason::StaysFax);
        }
        let hazard = weighed.bar()?;
        let is_old_depth = self.options.readers == Readers::Old && hazard.is_about_depth();
        Some(if is_old_depth { Reason::OldReaders } else { Reason::Unsafe(hazard.clone()) })
    }

    /// The readers that are worth giving up: losing each saves at least [`PRICE_OF_A_READER`] of the file.
    fn readers_to_give_up(&self, groups: &[&Weighed]) -> BTreeSet<Reader> {
        let weighed_bytes: f64 = groups.iter().map(|weighed| weighed.group.stored_bytes() as f64).sum();
        let other_bytes = (self.tiff.len as f64 - weighed_bytes).max(0.0);
        let file_bytes = |given_up: &BTreeSet<Reader>| {
            other_bytes + groups.iter().map(|weighed| weighed.expected_bytes(given_up)).sum::<f64>()
        };
        let mut given_up: BTreeSet<Reader> = groups.iter().flat_map(|weighed| weighed.at_stake()).collect();
        loop {
            let bytes = file_bytes(&given_up);
            let sparing = |&spared: &Reader| given_up.iter().copied().filter(|&reader| reader != spared).collect();
            let is_cheap = |fewer: &BTreeSet<Reader>| bytes > (1.0 - PRICE_OF_A_READER) * file_bytes(fewer);
            match given_up.iter().map(sparing).find(is_cheap) {
                Some(fewer) => given_up = fewer,
                None => return given_up,
            }
        }
    }

    fn settle(&self, weighed: &Weighed, given_up: &BTreeSet<Reader>, plans: &mut Plans) {
        let Some(weigh::Choice { coding, ratio }) = weighed.choose(given_up) else { return };
        let Weighed { group, need, .. } = weighed;
        let cuts = strips::cuts(group, self.survey, self.options, coding.codec, ratio);
        for (member, cut) in group.members.iter().zip(cuts) {
            plans.pages[member.index] = Plan::Recode(Recode { coding, cut, need: *need, layout: member.layout });
        }
        let mut hazards = self.audience.cost(&group.rasters, coding).hazards;
        let relaid = group.rasters.iter().filter(|raster| self.audience.new_layout(raster).is_some());
        hazards.extend(relaid.flat_map(|raster| self.audience.tile_hazards(raster)));
        plans.groups.push(Recoded {
            pages: group.members.iter().map(|member| member.index).collect(),
            need: *need,
            hazards,
            mixed: group.is_mixed().then_some(group.first().page.place),
        });
    }
}

impl Plans {
    /// Lets the pages of the groups that `is_carried` picks stay as they are. Says whether it picked any.
    pub(crate) fn carry(&mut self, is_carried: impl Fn(&Recoded) -> bool) -> bool {
        let count = self.groups.len();
        for group in self.groups.extract_if(.., |group| is_carried(group)) {
            group.pages.iter().for_each(|&page| self.pages[page] = Plan::Carry);
            self.warnings.extend(group.mixed.map(Warning::MixedCodings));
        }
        self.groups.len() < count
    }
}
