//! Decoding a written file again, and comparing it with the pictures that went into it.

use std::time::Duration;

use imgpack_core::{Area, Limits, Lockstep, LockstepUpdate, Source};
use imgpack_tiff::verify_page;

use super::encoder::unreadable;
use crate::encode::Encoding;
use crate::encode::tiff::{Page, for_each_page};
use crate::picture::{Model, Picture};
use crate::read::Needs;
use crate::read::tiff::Document;
use crate::{Difference, Error, Format, Input, Result};

/// Fails unless each page of the TIFF `written` has the samples of its picture.
pub(crate) fn pages(encoding: &Encoding, written: &dyn Source) -> Result<()> {
    let result = Document::open(written)?;
    let differs = |number| Error::Verification(Difference::Picture(number));
    let count = result.tiff.pages().len();
    let mut numbers = 0..count;
    for_each_page(encoding, 1.0, |_, page| {
        let number = numbers.next().filter(|_| result.tiff.damage().is_none()).ok_or(differs(count))?;
        let is_same = match page {
            Page::Stored(document, within) => {
                let copy = result.page(number).map_err(unreadable)?;
                verify_page(&document.tiff, document.page(within)?, &result.tiff, copy, encoding.monitor.silent())?
                    .is_none()
            }
            Page::Decoded(picture) => {
                let copy = result.size(number).and_then(|whole| result.part(number, whole)).map_err(unreadable)?;
                same_pixels(picture, &copy, picture.whole(), Format::Tiff)
            }
        };
        if is_same { Ok(()) } else { Err(differs(number)) }
    })?;
    numbers.next().map_or(Ok(()), |surplus| Err(differs(surplus)))
}

/// Checks that the GIF or PNG `written` shows the animation's pictures for the animation's times. Repeats may be merged.
pub(crate) fn timeline(encoding: &Encoding, written: &dyn Source) -> Result<Option<Difference>> {
    let written = Input::of_file(written)?;
    if written.index()?.plays.is_some() && encoding.animation.plays.is_none() {
        return Ok(Some(Difference::Picture(0)));
    }
    let mut result = written.open(Needs::default(), Limits::default())?;
    let mut animation = encoding.play(1.0)?;
    let mut lockstep = Lockstep::new(&mut animation, &mut result);
    if encoding.format == Format::Png {
        // An APNG's delay is a fraction of 16-bit numbers.
        lockstep.rounding = |delay| Duration::from_micros(100) + delay / 1000;
    }
    loop {
        let update = lockstep.advance()?;
        let (wanted, shown) = (lockstep.original.canvas(), lockstep.copy.canvas());
        if let Some(damage) = &shown.metadata.damage {
            return Ok(Some(Difference::Unreadable(damage.clone())));
        }
        match update {
            LockstepUpdate::Changed(area) if same_pixels(wanted, shown, area, encoding.format) => {}
            LockstepUpdate::End => return Ok(None),
            _ => return Ok(Some(Difference::Picture(lockstep.frame()))),
        }
    }
}

fn same_pixels(a: &Picture, b: &Picture, area: Area, target: Format) -> bool {
    if a.whole() != b.whole() {
        return false;
    }
    let is_alike = a.layout == b.layout && a.format == b.format && a.model == b.model;
    let is_special = a.model == Model::Bands || b.model == Model::Bands;
    let mut scratch_a = Vec::new();
    let mut scratch_b = Vec::new();
    area.rows().all(|y| {
        let columns = if a.layout.pixel_bits().is_multiple_of(8) { area.columns() } else { 0..a.width };
        if is_alike && a.samples[a.span(y, columns.clone())] == b.samples[b.span(y, columns.clone())] {
            return true;
        }
        if is_special {
            // The bits that pad a row need not be stored.
            return is_alike && a.layout.bits < 16 && a.values(y, columns.clone()).eq(b.values(y, columns));
        }
        // A GIF has no colours for what is transparent.
        let hides = target == Format::Gif;
        if a.is_deep() || b.is_deep() {
            let mut pairs = a.colours(y, columns.clone()).zip(b.colours(y, columns));
            return pairs.all(|(a, b)| a == b || hides && a[3] | b[3] == 0);
        }
        let first = a.rgba(y, columns.clone(), &mut scratch_a);
        let second = b.rgba(y, columns, &mut scratch_b);
        first == second || hides && first.iter().zip(second).all(|(a, b)| a == b || a[3] | b[3] == 0)
    })
}
