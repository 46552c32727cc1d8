//! Encoding the first few pictures, to tell cheaply what a whole pass would give.

use imgpack_gif::Result;

use super::forecast::Forecast;
use super::measurement::loss_index;
use crate::analysis::Analyser;
use crate::context::Context;
use crate::frame::{Basis, FrameEncoder, Settings};
use crate::score::FramePair;
use crate::{Bound, Score};

/// One picture in this many is tried, within these limits.
const ONE_IN: usize = 16;
const LEAST_PICTURES: usize = 2;
const MOST_PICTURES: usize = 4;

/// Fewer are tried if they would have more pixels than this.
const MOST_PIXELS: usize = 2 << 20;

/// What a pass can be expected to give.
#[derive(Clone, Copy)]
pub(crate) struct Probe {
    pub(crate) bytes: u64,
    /// Whether as much changes in these pictures as in the others, without which `bytes` means little.
    pub(crate) is_typical: bool,
    pub(crate) score: Score,
    /// The lambda below which more bytes buy nothing.
    pub(crate) knee: f32,
    /// The points that are lost for each unit of the loss index, or 0 if nothing was lost.
    pub(crate) factor: f32,
    /// The better of the source's frames and fresh ones, where there is that choice.
    pub(crate) basis: Basis,
}

impl Context<'_> {
    pub(crate) fn probe(&self, analyser: &mut Analyser, lambda: f32, basis: Basis, bound: Bound) -> Result<Probe> {
        let whole = self.animation.whole();
        let has_choice = basis == Basis::Fresh && self.animation.source_len().is_some();
        let pictures = self.statistics.pictures;
        let count = (pictures / ONE_IN).min(MOST_PIXELS / whole.pixels().max(1)).clamp(LEAST_PICTURES, MOST_PICTURES);
        let settings = Settings::new(self, if has_choice { Basis::Either } else { basis }, lambda, bound);
        let mut encoder = FrameEncoder::new(&settings);
        let mut forecast = Forecast::new(self.statistics.changed_pixels, settings.table.len());
        let mut error = 0.0;
        for target in analyser.preview(lambda)?.take(count) {
            encoder.aim(&target.aim);
            let proposal = encoder.propose(&target, lambda)?;
            error = proposal.error;
            let frame = encoder.commit(proposal);
            forecast.add(&target, frame.as_ref(), encoder.summed_error(), lambda);
        }
        let mut pair = FramePair::default();
        pair.capture(encoder.wanted(), encoder.shown(), whole);
        let loss = pair.loss(self.monitor)?;
        Ok(Probe {
            bytes: forecast.bytes_at(lambda),
            is_typical: forecast.share() * (pictures - 1) as f64 > 0.5 * (count - 1) as f64,
            knee: forecast.knee(lambda, loss),
            score: Score::new(100.0 - loss, 100.0 - loss),
            factor: if error > 0.0 { loss / loss_index(error) } else { 0.0 },
            basis: if has_choice && encoder.own_lead > 0.0 { Basis::Own } else { basis },
        })
    }
}
