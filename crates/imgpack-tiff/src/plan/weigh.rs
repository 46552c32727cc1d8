//! What a group of pages could become, before the file as a whole decides.

use std::collections::BTreeSet;

use super::candidates::{self, Candidate, Order, UNCOMPRESSED};
use super::group::Group;
use super::trial::{self, Findings};
use super::{Need, Planner, strips};
use crate::coding::{FillOrder, SourceCodec};
use crate::extent::Extent;
use crate::fax::Scheme;
use crate::read::RowReader;
use crate::readers::Reader;
use crate::{Codec, Coding, Hazard, Readers, Result, RowsPerStrip, Warning};

/// A coding, and the packed size over the raw size that it is expected to reach.
#[derive(Clone, Copy)]
pub(super) struct Choice {
    pub(super) coding: Coding,
    pub(super) ratio: f64,
}

/// A group whose candidates have been tried.
pub(super) struct Weighed<'a> {
    pub(super) group: Group<'a>,
    pub(super) need: Need,
    order: Order,
    candidates: Vec<Candidate>,
    findings: Findings,
    stored_bytes: f64,
    sample_bytes: f64,
}

impl<'a> Weighed<'a> {
    pub(super) fn of(planner: &Planner, group: Group<'a>, warnings: &mut Vec<Warning>) -> Result<Self> {
        let Planner { tiff, survey, options, audience, monitor } = planner;
        let order = Order::of(&group, options, warnings);
        let fixed = group.members.iter().find(|member| strips::are_fixed(member, survey));
        if let (Some(member), RowsPerStrip::Fixed(_)) = (fixed, options.rows_per_strip) {
            warnings.push(Warning::StripsKept(member.page.place));
        }
        let need = need(planner, &group, order)?;
        let mut candidates = candidates::list(&group, order, options, audience);
        let is_older_fax = group.all(|raster| raster.is_fax() && raster.codec != SourceCodec::Fax(Scheme::Group4));
        if is_older_fax && need == Need::IfSmaller && candidates::stays_fax(&group, order, options.readers) {
            candidates.iter_mut().for_each(|candidate| candidate.is_allowed = false);
            check_lines(planner, &group)?;
        }
        let findings = trial::run(tiff, &group, &mut candidates, options.level, *monitor)?;
        let stored_bytes = group.stored_bytes() as f64;
        let sample_bytes = group.sample_bytes();
        Ok(Self { group, need, order, candidates, findings, stored_bytes, sample_bytes })
    }

    /// The readers that an allowed candidate would cost.
    pub(super) fn at_stake(&self) -> impl Iterator<Item = Reader> {
        let allowed = self.candidates.iter().filter(|candidate| candidate.is_allowed);
        allowed.flat_map(|candidate| candidate.cost.refusing())
    }

    /// The smallest coding that costs no reader but those `given_up`. `None` to carry the pages.
    pub(super) fn choose(&self, given_up: &BTreeSet<Reader>) -> Option<Choice> {
        let plain = Choice { coding: UNCOMPRESSED, ratio: 1.0 };
        let affordable = self.smallest(|candidate| candidate.cost.refusing().all(|reader| given_up.contains(&reader)));
        // New tiles are padded, and padding shrinks even where the samples do not.
        let is_padded = self.group.members.iter().any(|member| member.layout.is_some_and(|new| new.tile.is_some()));
        match affordable {
            _ if self.order.is_binding() => affordable.or_else(|| self.smallest(|_| true)),
            Some(_) if self.findings.is_noise && !self.is_fax() && !is_padded => Some(plain),
            None if self.need != Need::IfSmaller => Some(plain),
            _ => affordable,
        }
    }

    /// About how many bytes the pages take if the readers `given_up` may refuse them.
    pub(super) fn expected_bytes(&self, given_up: &BTreeSet<Reader>) -> f64 {
        let recoded = self.choose(given_up).map_or(self.stored_bytes, |choice| choice.ratio * self.sample_bytes);
        if self.need == Need::Ordered { recoded } else { recoded.min(self.stored_bytes) }
    }

    /// About how many bytes [`Readers::Modern`] would save over [`expected_bytes`](Self::expected_bytes).
    pub(super) fn modern_saving(&self, given_up: &BTreeSet<Reader>) -> f64 {
        let modern_ratio = match (self.findings.modern_share, self.smallest(|_| true)) {
            (Some(share), Some(best)) => share * best.ratio,
            _ => self.findings.modern_ratio,
        };
        (self.expected_bytes(given_up) - modern_ratio * self.sample_bytes).max(0.0)
    }

    /// Why no compression is allowed, if none is.
    pub(super) fn bar(&self) -> Option<&Hazard> {
        let is_barred = self.candidates.iter().all(|candidate| !candidate.is_allowed);
        let hazards = &self.candidates.first().filter(|_| is_barred)?.cost.hazards;
        hazards.iter().min_by_key(|hazard| (!hazard.is_misread_by_writer(), !hazard.is_silent()))
    }

    pub(super) fn is_fax(&self) -> bool {
        self.group.rasters.iter().any(|raster| raster.is_fax())
    }

    fn smallest(&self, is_counted: impl Fn(&Candidate) -> bool) -> Option<Choice> {
        let counted = self.candidates.iter().filter(|candidate| candidate.is_allowed && is_counted(candidate));
        let choices =
            counted.filter_map(|candidate| Some(Choice { coding: candidate.coding, ratio: candidate.ratio? }));
        choices.min_by(|a, b| a.ratio.total_cmp(&b.ratio))
    }
}

fn need(planner: &Planner, group: &Group, order: Order) -> Result<Need> {
    let options = planner.options;
    let is_careful = options.readers == Readers::Old;
    let is_asked = options.mends_mixed_codings || is_careful || order.codec.is_some() || order.predictor.is_some();
    if group.is_mixed() && is_asked || group.members.iter().any(|member| member.layout.is_some()) {
        return Ok(Need::Ordered);
    }
    let is_recut = matches!(options.rows_per_strip, RowsPerStrip::Fixed(_)) && {
        let cuts = strips::cuts(group, planner.survey, options, Codec::None, 1.0);
        group.members.iter().zip(cuts).any(|(member, cut)| member.raster.cut != cut)
    };
    let has_predictor = order.predictor.is_none_or(|named| group.all(|raster| raster.predictor == named));
    let has_codec = order.codec.is_none_or(|named| group.first().page.compression == named.number());
    let must_be_plain = is_careful || order.codec.is_some();
    let complies = has_codec
        && has_predictor
        && !is_recut
        && group.all(|&raster| planner.audience.accepts(raster))
        && (!must_be_plain || is_plain(planner, group)?);
    Ok(if !complies {
        Need::Ordered
    } else if group.is_mixed() {
        Need::Alike
    } else {
        Need::IfSmaller
    })
}

/// Whether no page has old-style LZW, or reversed bits outside a fax codec.
fn is_plain(planner: &Planner, group: &Group) -> Result<bool> {
    for member in &group.members {
        if member.raster.fill_order == FillOrder::Reversed && !member.raster.is_fax() {
            return Ok(false);
        }
        let first = member.page.chunks.iter().find(|chunk| chunk.len >= 2);
        if let Some(chunk) = first.filter(|_| member.raster.codec == SourceCodec::Lzw)
            && planner.tiff.read(Extent { len: 1, ..*chunk })? == [0]
        {
            return Ok(false);
        }
    }
    Ok(true)
}

/// Decodes fax pages that will be carried, so that a damaged line does not go unreported.
fn check_lines(planner: &Planner, group: &Group) -> Result<()> {
    let mut rows = Vec::new();
    for member in &group.members {
        let mut reader = RowReader::new(planner.tiff, member.page, 0)?;
        let total = member.raster.cut.total_rows();
        let step = Extent::STEP.div_ceil(member.raster.row_bytes as u64);
        for first in (0..total).step_by(step as usize) {
            planner.monitor.check()?;
            reader.read(step.min(total - first), &mut rows)?;
        }
    }
    Ok(())
}
