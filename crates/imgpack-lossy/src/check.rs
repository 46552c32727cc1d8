//! Holding a written file, decoded again, against the pictures that went into it.

use std::io::BufRead;

use imgpack_gif::shared::{MIN_TRUE_DELAY, ticks};
use imgpack_gif::{Animation, Difference, Error, Reader, Scene};
use imgpack_stream::{Area, Pictures};

use crate::bound::is_within;
use crate::plane::grown;
use crate::{Bound, Footage};

impl Footage<'_> {
    /// The first way in which `written` breaks a promise: a pixel out of `bound`, other transparency,
    /// timing or metadata, or anything that viewers dispute.
    ///
    /// # Errors
    /// If `written` is no GIF, or either cannot be read.
    pub fn check(&self, written: impl BufRead, bound: Bound) -> Result<Option<Difference>, Error> {
        let reader = Reader::new(written)?;
        if let Some(difference) = self.header().difference(reader.screen()) {
            return Ok(Some(difference));
        }
        match self.compare(Animation::undisputed(reader, u64::MAX)?, bound) {
            Err(Error::Disputed { frame, dispute }) => Ok(Some(Difference::Uncertain(frame, dispute))),
            verdict => verdict,
        }
    }

    fn compare(&self, mut result: Animation<impl BufRead>, bound: Bound) -> Result<Option<Difference>, Error> {
        let whole = self.whole();
        let mut source = self.play()?;
        let mut frame: usize = 0;
        // The hundredths of a second that the result's frame still has to show.
        let mut left = 0;
        loop {
            // The result is read here, since its reader need not be able to change threads.
            let mut shot = Ok(None);
            let next = rayon::in_place_scope(|scope| {
                scope.spawn(|_| shot = source.advance());
                if left == 0 { result.advance() } else { Ok(None) }
            });
            let (shot, next) = (shot?, next?);
            let Some(shot) = shot else {
                if left > 0 || next.is_some() {
                    return Ok(Some(Difference::Timing(frame.saturating_sub(1))));
                }
                return Ok((ending(source.canvas())? != ending(result.canvas())?).then_some(Difference::Tail));
            };
            let delay = ticks(shot.delay);
            let may_merge = delay >= MIN_TRUE_DELAY && !waits(source.canvas());
            let mut changed = grown(shot.changed, 1, whole);
            let mut extensions = if frame == 0 { self.header().extensions().to_vec() } else { Vec::new() };
            extensions.extend_from_slice(source.canvas().extensions());
            if left == 0 {
                let Some(next) = next else { return Ok(Some(Difference::Timing(frame))) };
                left = ticks(next.delay);
                changed = changed.union(next.changed);
                if !may_merge && delay != left || waits(source.canvas()) != waits(result.canvas()) {
                    return Ok(Some(Difference::Timing(frame)));
                } else if extensions != result.canvas().extensions() {
                    return Ok(Some(Difference::Extensions(frame)));
                }
            } else if !may_merge {
                return Ok(Some(Difference::Timing(frame)));
            } else if !extensions.is_empty() {
                return Ok(Some(Difference::Extensions(frame)));
            }
            if let Some((x, y)) = first_fault(source.canvas(), result.canvas(), changed, whole, bound) {
                return Ok(Some(Difference::Pixel { frame, x, y }));
            }
            let Some(rest) = left.checked_sub(delay) else { return Ok(Some(Difference::Timing(frame))) };
            left = rest;
            frame += 1;
        }
    }
}

fn waits(scene: &Scene) -> bool {
    scene.frame().is_some_and(|frame| frame.waits_for_input)
}

fn ending(scene: &Scene) -> Result<Vec<u8>, Error> {
    let mut bytes = Vec::new();
    scene.write_ending(&mut bytes)?;
    Ok(bytes)
}

/// The column and row of the first pixel in `area` that is out of bounds.
fn first_fault(source: &Scene, result: &Scene, area: Area, whole: Area, bound: Bound) -> Option<(usize, usize)> {
    let mut limits = vec![0; area.width];
    area.rows().zip(area.spans(whole.width)).find_map(|(y, span)| {
        bound.fill(source.pixels(), whole, y, area.columns(), &mut limits);
        let pixels = result.pixels()[span.clone()].iter().zip(&source.pixels()[span]).zip(&limits);
        let mut verdicts = pixels.map(|((&shown, &wanted), &limit)| is_within(shown, wanted, limit));
        // Without an early exit, the usual case is vectorised.
        if verdicts.clone().fold(true, |all, is_within| all & is_within) {
            return None;
        }
        verdicts.position(|is_within| !is_within).map(|x| (area.left + x, y))
    })
}
