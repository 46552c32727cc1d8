//! A rewrite from start to end: survey, plan, write, and write again if the plan proves wrong.

use std::collections::HashMap;

use imgpack_core::Monitor;

use crate::cost::Cost;
use crate::format::Flavour;
use crate::plan::{Need, PRICE_OF_A_READER, Planner, Plans, Recoded, Trade};
use crate::read::directory::Link;
use crate::survey::{CloudHeader, Halt, Survey};
use crate::write::{Attempt, Job};
use crate::{
    BigTiff, Content, Defect, Error, Obstacle, Options, Outcome, Page, Readers, Reason, Report, Result, Sink, Tiff,
    Tiles, Warning,
};

/// Pages that grew are restored, by a second pass, if that saves more than 1/this of the file.
const WORTH_A_SECOND_PASS: u64 = 200;

/// Recodes the pages of `tiff` into `sink`, on the current rayon pool.
///
/// The bytes do not depend on the number of threads. Pass the result to [`verify`](crate::verify)
/// before it replaces anything.
///
/// # Errors
/// If the source or the sink fails, or memory is short. A damaged or unsuitable file is [`Outcome::Unchanged`],
/// unless metadata is to be stripped from it.
pub fn optimize(tiff: &Tiff, sink: &mut dyn Sink, options: &Options, mut monitor: Monitor) -> Result<Report> {
    options.tiles.validate()?;
    monitor.limits.deduct(tiff.memory.bytes())?;
    let _memory = monitor.limits.reserve(tiff.working_memory())?;
    let mut may_have_scraps = true;
    let mut report = match Survey::of(tiff) {
        Ok(mut survey) => {
            may_have_scraps = survey.dropped_bytes > 0;
            let is_tiled = |page: &Page| page.raster.as_ref().is_ok_and(|raster| raster.tile.is_some());
            if options.tiles == Tiles::None && tiff.pages.first().is_some_and(is_tiled) {
                survey.cloud = None;
            }
            Rewrite { tiff, survey: &survey, options, monitor }.run(sink)?
        }
        Err(Halt::Leave(reason)) => Report::of(Outcome::Unchanged(reason)),
        Err(Halt::Failed(error)) => return Err(error),
    };
    if let Outcome::Unchanged(reason) = &report.outcome {
        sink.clear().map_err(Error::Write)?;
        // The file as it is will do only if it is known to have nothing that was to go.
        if tiff.omitted.strip.metadata && (may_have_scraps || !tiff.omitted.contents.is_empty()) {
            return Err(Error::NotStripped(reason.clone()));
        }
    }
    report.warnings.extend(tiff.omitted.removed.iter().copied().map(Warning::Removed));
    report.kept = tiff.omitted.kept.iter().copied().collect();
    Ok(report)
}

struct Rewrite<'a> {
    tiff: &'a Tiff<'a>,
    survey: &'a Survey,
    options: &'a Options,
    monitor: Monitor<'a>,
}

/// What a complete pass leads to.
enum Verdict {
    Keep,
    /// The plans have changed.
    Again,
    /// Giving up readers saved less than the trial promised.
    NotWorthReaders,
    Leave(Reason),
}

impl Rewrite<'_> {
    fn run(&self, sink: &mut dyn Sink) -> Result<Report> {
        let Self { tiff, survey, options, mut monitor } = *self;
        let planner = Planner::new(tiff, survey, options, monitor)?;
        let cost = self.cost(&planner);
        if cost.is_too_much_for(tiff) {
            return Ok(Report::of(Outcome::Unchanged(Reason::TooMuchWork)));
        }
        let _memory = monitor.limits.reserve(cost.memory(options))?;
        let mut damaged = HashMap::new();
        let mut trade = Trade::IfWorthIt;
        let mut flavour = if options.big_tiff == BigTiff::Always { Flavour::Big } else { tiff.format.flavour };
        let mut plans = planner.plan(&damaged, trade)?;
        // Every further pass has fewer pages to recode, spares the readers, or has turned to BigTIFF.
        loop {
            let layout_kept = planner.layout_kept(&plans)?;
            // A COG's header promises an order of tiles, so either all pages get new tiles or none does.
            let breaks_cloud = layout_kept.is_some() && CloudHeader::read(tiff)?.is_some();
            plans.warnings.extend(layout_kept.filter(|warning| !plans.warnings.contains(warning)));
            let has_nothing_to_do = plans.groups.is_empty() && self.stripped().is_empty() && !self.is_reshaped();
            let has_new_tiles = tiff.planned_cloud.is_some() || plans.pages.iter().any(|plan| plan.layout().is_some());
            if has_nothing_to_do || breaks_cloud && has_new_tiles {
                let reason = self.reason_to_carry(&plans);
                return Ok(unchanged(reason, plans));
            }
            // What a damaged page lacks may be among the bytes that seem unreferenced.
            if let Some(Reason::Damaged(damage)) = plans.obstacle.clone().filter(|_| survey.dropped_bytes > 0) {
                return Ok(unchanged(Reason::Damaged(damage), plans));
            }
            if let Some(anchor) = survey.anchor.as_ref().filter(|_| flavour != tiff.format.flavour) {
                return Ok(unchanged(anchor.clone(), plans));
            }
            let Options { level, readers, .. } = *options;
            let job = Job { tiff, survey, plans: &plans.pages, level, readers, flavour, monitor };
            match job.write(sink)? {
                Attempt::TooLarge if flavour == Flavour::Big => {
                    return Err(Error::Write(std::io::ErrorKind::FileTooLarge.into()));
                }
                Attempt::TooLarge => flavour = Flavour::Big,
                Attempt::Unreadable(damage) => return Ok(Report::of(Outcome::Unchanged(Reason::Damaged(damage)))),
                // Pages that share a damaged chunk would come to light one pass at a time.
                Attempt::Damaged(mut found) if !survey.shared.is_empty() => {
                    return Ok(Report::of(Outcome::Unchanged(Reason::Damaged(found.swap_remove(0)))));
                }
                Attempt::Damaged(found) => {
                    for damage in found {
                        damaged.entry(damage.place).or_insert(damage.defect);
                    }
                    plans = planner.plan(&damaged, trade)?;
                }
                Attempt::Written { len, page_bytes } => match self.judge(&mut plans, trade, len, &page_bytes) {
                    Verdict::Keep => return self.rewritten(plans, flavour),
                    Verdict::Leave(reason) => return Ok(unchanged(reason, plans)),
                    Verdict::Again => {}
                    Verdict::NotWorthReaders => {
                        trade = Trade::Never;
                        plans = planner.plan(&damaged, trade)?;
                    }
                },
            }
        }
    }

    fn cost(&self, planner: &Planner) -> Cost {
        let mut recoded = Vec::new();
        let mut relaid = Vec::new();
        for page in &self.tiff.pages {
            let Some(raster) = page.raster.as_ref().ok().filter(|raster| planner.decodes(raster)) else { continue };
            match planner.audience.new_layout(raster) {
                Some(target) => relaid.push(target),
                None => recoded.push(page),
            }
        }
        let mut cost = Cost::of(recoded, |offset| self.survey.shared.binary_search(&offset).is_ok());
        relaid.iter().for_each(|target| cost.add_relaid(target));
        cost
    }

    /// Whether the file is to become a BigTIFF or cloud-optimised, whatever becomes of its pages and its size.
    fn is_reshaped(&self) -> bool {
        self.options.big_tiff == BigTiff::Always && !self.tiff.is_big() || self.tiff.planned_cloud.is_some()
    }

    fn judge(&self, plans: &mut Plans, trade: Trade, len: u64, page_bytes: &[u64]) -> Verdict {
        let pages = &self.tiff.pages;
        let written = |group: &Recoded| group.pages.iter().map(|&page| page_bytes[page]).sum::<u64>();
        let stored = |group: &Recoded| group.pages.iter().map(|&page| pages[page].stored_bytes()).sum::<u64>();
        let is_ordered = plans.groups.iter().any(|group| group.need == Need::Ordered);
        let stripped: u64 = self.stripped().iter().map(|(_, bytes)| bytes).sum();
        // Data that is pinned at the end keeps a file at its size, however much is stripped.
        let is_acceptable =
            is_ordered || self.is_reshaped() || len < self.tiff.len || len == self.tiff.len && stripped > 0;

        let untouched = self.tiff.len.saturating_sub(stripped) as f64;
        let is_refused = |group: &Recoded| group.hazards.iter().any(|hazard| !hazard.is_silent());
        let costs_readers = plans.groups.iter().any(|group| group.need != Need::Ordered && is_refused(group));
        let saves_little = len as f64 > (1.0 - PRICE_OF_A_READER) * untouched;
        let is_pinned_open = self.survey.anchor.is_some() && !is_acceptable;
        if trade == Trade::IfWorthIt && costs_readers && saves_little && !is_ordered && !is_pinned_open {
            return Verdict::NotWorthReaders;
        }

        let growth = |group: &Recoded| {
            let may_be_carried = group.need == Need::IfSmaller || group.need == Need::Alike && !is_acceptable;
            if may_be_carried { written(group).saturating_sub(stored(group)) } else { 0 }
        };
        let is_waste = |group: &Recoded| growth(group) > 0 && !group.hazards.is_empty();
        let total_growth: u64 = plans.groups.iter().map(growth).sum();
        if is_acceptable && total_growth <= len / WORTH_A_SECOND_PASS && !plans.groups.iter().any(is_waste) {
            return Verdict::Keep;
        }
        let shrank = plans.groups.iter().any(|group| written(group) < stored(group));
        if plans.carry(|group| growth(group) > 0) {
            return Verdict::Again;
        }
        // Stripping is obeyed even if it removes fewer bytes than the new padding adds.
        if self.tiff.omitted.strip.metadata && stripped > 0 {
            return Verdict::Keep;
        }
        Verdict::Leave(self.survey.anchor.clone().filter(|_| shrank).unwrap_or(Reason::NotSmaller))
    }

    fn reason_to_carry(&self, plans: &Plans) -> Reason {
        if self.tiff.pages.is_empty() {
            return Reason::NothingToRecode(Obstacle::Layout("it has no strips or tiles"));
        }
        plans.obstacle.clone().unwrap_or(Reason::NotSmaller)
    }

    fn stripped(&self) -> Vec<(Content, u64)> {
        let mut stripped = self.tiff.omitted.contents.clone();
        if self.survey.dropped_bytes > 0 {
            stripped.push((Content::Unreferenced, self.survey.dropped_bytes));
        }
        stripped
    }

    fn rewritten(&self, plans: Plans, flavour: Flavour) -> Result<Report> {
        let mut warnings = plans.warnings;
        let is_named = self.options.codec.is_some() || self.options.predictor.is_some();
        for group in plans.groups {
            let place = self.tiff.pages[group.pages[0]].place;
            for hazard in group.hazards {
                let warning = if self.options.readers == Readers::Old && hazard.is_about_depth() {
                    Warning::CodecUnsuited(place)
                } else if is_named {
                    Warning::OrderedHazard(hazard)
                } else {
                    Warning::Hazard(hazard)
                };
                if !warnings.contains(&warning) {
                    warnings.push(warning);
                }
            }
        }
        if flavour != self.tiff.format.flavour && self.options.big_tiff == BigTiff::IfNeeded {
            warnings.push(Warning::BecameBigTiff);
        }
        if flavour != self.tiff.format.flavour && self.tiff.is_imagej()? {
            warnings.push(Warning::BigTiffForImageJ);
        }
        for directory in &self.tiff.directories {
            for (entry, links) in &directory.children {
                if links.iter().any(|link| matches!(link, Link::Dangling(_))) {
                    warnings.push(Warning::DanglingPointer(directory.place, directory.entries[*entry].tag));
                }
            }
        }
        let modern_saving = plans.modern_saving;
        Ok(Report { warnings, stripped: self.stripped(), modern_saving, ..Report::of(Outcome::Rewritten) })
    }
}

/// Keeps the warnings that are about the source, and that the reason does not repeat.
fn unchanged(reason: Reason, mut plans: Plans) -> Report {
    plans.carry(|_| true);
    plans.warnings.retain(|warning| match warning {
        Warning::DamagedPage(damage) => {
            matches!(damage.defect, Defect::FaxLine { .. } | Defect::DisputedFaxLine { .. })
                || reason != Reason::Damaged(damage.clone())
        }
        Warning::MixedCodings(_) | Warning::Group4Unsuited(_) | Warning::CodecKept(..) => true,
        Warning::LayoutKept(..) | Warning::TilesWithheld(..) => true,
        _ => false,
    });
    let is_about_coding = !matches!(reason, Reason::MakerNote | Reason::PointedTo(_) | Reason::SelfPointing);
    let modern_saving = if is_about_coding { plans.modern_saving } else { 0 };
    Report { warnings: plans.warnings, modern_saving, ..Report::of(Outcome::Unchanged(reason)) }
}
