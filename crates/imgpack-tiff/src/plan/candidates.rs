//! The codings that a group of pages could take, and which of them its readers allow.

use super::group::Group;
use crate::readers::{Audience, Cost, Harm};
use crate::{Codec, Coding, Options, Predictor, Raster, Readers, SampleFormat, Warning, fax};

pub(super) const UNCOMPRESSED: Coding = Coding { codec: Codec::None, predictor: Predictor::None };

#[derive(Clone, Debug)]
pub(super) struct Candidate {
    pub(super) coding: Coding,
    pub(super) cost: Cost,
    /// Otherwise it is tried only to tell what modern readers would gain.
    pub(super) is_allowed: bool,
    /// Packed size over raw size, once it has been tried.
    pub(super) ratio: Option<f64>,
}

/// What the options name, as far as it suits a group.
#[derive(Clone, Copy)]
pub(super) struct Order {
    pub(super) codec: Option<Codec>,
    pub(super) predictor: Option<Predictor>,
}

impl Order {
    pub(super) fn of(group: &Group, options: &Options, warnings: &mut Vec<Warning>) -> Self {
        let place = group.first().page.place;
        let mut order = Self { codec: options.codec, predictor: options.predictor };
        if order.codec == Some(Codec::Group4) && !group.all_targets(takes_group_4) {
            warnings.push(Warning::Group4Unsuited(place));
            order.codec = None;
        }
        if let Some(named) = order.predictor {
            let has_no_predictors = matches!(order.codec, Some(Codec::None | Codec::Group4));
            if has_no_predictors {
                order.predictor = Some(Predictor::None);
            } else if !group.all(|raster| raster.takes(named)) {
                warnings.push(Warning::PredictorUnsuited(place, named));
                order.predictor = Some(Predictor::None);
            }
        }
        order
    }

    /// Whether it is to be obeyed whatever the readers make of it.
    pub(super) fn is_binding(self) -> bool {
        self.codec.is_some() || self.predictor.is_some_and(|predictor| predictor != Predictor::None)
    }
}

/// Whether the pages have to stay in a fax codec, which software for scans may be relying on.
pub(super) fn stays_fax(group: &Group, order: Order, readers: Readers) -> bool {
    order.codec.is_none() && readers != Readers::Modern && group.rasters.iter().any(Raster::is_fax)
}

pub(super) fn list(group: &Group, order: Order, options: &Options, audience: &Audience) -> Vec<Candidate> {
    let stays_fax = stays_fax(group, order, options.readers);
    let mut candidates = Vec::new();
    for coding in codings(group, order) {
        let cost = audience.cost(&group.rasters, coding);
        let is_allowed = if stays_fax { coding.codec == Codec::Group4 } else { cost.harm == Harm::TOLERABLE };
        candidates.push(Candidate { coding, cost, is_allowed, ratio: None });
    }
    let least = candidates.iter().map(|candidate| candidate.cost.harm).min();
    if order.is_binding() {
        candidates.retain(|candidate| Some(candidate.cost.harm) == least);
        candidates.iter_mut().for_each(|candidate| candidate.is_allowed = true);
    } else if options.readers == Readers::Modern && least.is_some_and(|harm| !harm.is_misreading()) {
        // The program that wrote the source may refuse the result, if it refuses every compression.
        candidates.iter_mut().for_each(|candidate| candidate.is_allowed = Some(candidate.cost.harm) == least);
    }
    candidates
}

fn codings(group: &Group, order: Order) -> Vec<Coding> {
    let plain = |codec| Coding { codec, predictor: Predictor::None };
    if let Some(codec @ (Codec::None | Codec::Group4)) = order.codec {
        return vec![plain(codec)];
    }
    let is_wanted = |&predictor: &Predictor| match order.predictor {
        Some(named) => named == predictor,
        None => group.all(|raster| is_usual(raster, predictor)),
    };
    let mut codings = Vec::new();
    for codec in order.codec.map_or(vec![Codec::Deflate, Codec::Lzw], |named| vec![named]) {
        let predictors = [Predictor::None, Predictor::Horizontal, Predictor::Float].into_iter().filter(is_wanted);
        codings.extend(predictors.map(|predictor| Coding { codec, predictor }));
    }
    // Some readers take a fax page for black and white, whatever palette or role it has.
    if order.codec.is_none() && group.all_targets(|raster| takes_group_4(raster) && raster.is_grey()) {
        codings.push(plain(Codec::Group4));
    }
    codings
}

fn takes_group_4(raster: &Raster) -> bool {
    raster.is_one_bit() && raster.chunk_width() <= fax::MAX_WRITTEN_WIDTH
}

/// Whether to try `predictor` unasked. Differences of 64 bits need libtiff 4.4; a page that has them already loses
/// nothing by them.
fn is_usual(raster: &Raster, predictor: Predictor) -> bool {
    let is_number = raster.sample_format != SampleFormat::Other;
    let is_common = predictor != Predictor::Horizontal || is_number && raster.bits_per_sample <= 32;
    raster.takes(predictor) && (is_common || raster.predictor == predictor)
}
