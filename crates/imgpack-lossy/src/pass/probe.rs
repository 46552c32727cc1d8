//! Encoding the first few pictures, to tell cheaply what a whole pass would give.

use imgpack_gif::Result;

use super::batches::Batches;
use super::forecast::Forecast;
use super::measurement::loss_index;
use crate::context::Context;
use crate::frame::{Basis, FrameEncoder, Settings};
use crate::score::FramePair;
use crate::statistics::Statistics;
use crate::{Bound, Score};

/// One picture in this many is tried, within these limits.
const ONE_IN: usize = 16;
const LEAST_PICTURES: usize = 2;
const MOST_PICTURES: usize = 4;

/// Fewer are tried if they would have more pixels than this.
const MOST_PIXELS: usize = 2 << 20;

/// What a pass can be expected to give.
pub(crate) struct Probe {
    pub(crate) bytes: u64,
    /// Whether as much changes in these pictures as in the others, without which `bytes` means little.
    pub(crate) is_typical: bool,
    pub(crate) score: Score,
    /// The points that are lost for each unit of the loss index, or 0 if nothing was lost.
    pub(crate) factor: f32,
    /// The better of the source's frames and fresh ones, where there is that choice.
    pub(crate) basis: Basis,
}

impl Context<'_> {
    pub(crate) fn probe(&self, batches: &mut Batches, lambda: f32, basis: Basis, bound: Bound) -> Result<Probe> {
        let whole = self.animation.whole();
        let has_choice = basis == Basis::Fresh && self.animation.source_len().is_some();
        let Statistics { pictures, changed_pixels, .. } = *self.statistics;
        let count = (pictures / ONE_IN).min(MOST_PIXELS / whole.pixels().max(1)).clamp(LEAST_PICTURES, MOST_PICTURES);
        let settings = Settings::new(self, if has_choice { Basis::Either } else { basis }, lambda, bound);
        let mut encoder = FrameEncoder::new(&settings);
        let mut forecast = Forecast::new(changed_pixels);
        let mut error = 0.0;
        for target in batches.peek(count, lambda)? {
            encoder.aim(&target.aim);
            let proposal = encoder.propose(target, lambda)?;
            error = proposal.error;
            forecast.add(target.changed_pixels, encoder.commit(proposal).as_ref(), lambda);
        }
        let mut pair = FramePair::default();
        pair.capture(encoder.wanted(), encoder.shown(), whole);
        let loss = pair.loss(self.monitor)?;
        Ok(Probe {
            bytes: forecast.bytes_at(lambda),
            is_typical: forecast.share() * (pictures - 1) as f64 > 0.5 * (count - 1) as f64,
            score: Score::new(100.0 - loss, 100.0 - loss),
            factor: if error > 0.0 { loss / loss_index(error) } else { 0.0 },
            basis: if has_choice && encoder.own_lead > 0.0 { Basis::Own } else { basis },
        })
    }
}
