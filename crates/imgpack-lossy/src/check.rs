//! Holding a written file, decoded again, against the pictures that went into it.

use std::io::BufRead;

use imgpack_core::{Area, Monitor};
use imgpack_gif::{Composite, Compositor, Difference, Error, Reader, Result, Tolerance, compare_timelines};

use crate::bound::is_within;
use crate::{Animation, Bound};

impl Animation<'_> {
    /// The first way in which `written` breaks a promise: a pixel out of `bound`, other transparency,
    /// timing or metadata, or anything that viewers dispute.
    ///
    /// # Errors
    /// If `written` is no GIF, or either cannot be read.
    pub fn check(&self, written: impl BufRead, bound: Bound, monitor: Monitor) -> Result<Option<Difference>> {
        let reader = Reader::new(written)?;
        if let Some(difference) = self.header.difference(reader.screen()) {
            return Ok(Some(difference));
        }
        let mut result = Compositor::undisputed(reader, u64::MAX)?;
        let whole = self.whole();
        // A pixel's bound depends on its neighbours.
        let find_fault = |source: &Composite, result: &Composite, changed: Area| {
            first_fault(source, result, changed.grown(1, whole), whole, bound)
        };
        let tolerance = Tolerance { find_fault: &find_fault, may_split: false };
        match compare_timelines(&mut *self.play()?, &self.header.extensions, &mut result, &tolerance, monitor) {
            Err(Error::Disputed { frame, dispute }) => Ok(Some(Difference::Uncertain(frame, dispute))),
            verdict => verdict,
        }
    }
}

/// The index of the first pixel in `area` that is out of bounds.
fn first_fault(source: &Composite, result: &Composite, area: Area, whole: Area, bound: Bound) -> Option<usize> {
    let mut limits = vec![0; area.width];
    area.rows().zip(area.spans(whole.width)).find_map(|(y, span)| {
        bound.fill(source.pixels(), whole, y, area.columns(), &mut limits);
        let pixels = result.pixels()[span.clone()].iter().zip(&source.pixels()[span]).zip(&limits);
        let mut verdicts = pixels.map(|((&shown, &wanted), &limit)| is_within(shown, wanted, limit));
        // Without an early exit, the usual case is vectorised.
        if verdicts.clone().fold(true, |all, is_within| all & is_within) {
            return None;
        }
        verdicts.position(|is_within| !is_within).map(|x| y * whole.width + area.left + x)
    })
}
