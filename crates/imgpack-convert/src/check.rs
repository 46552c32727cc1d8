//! Holding a written file, decoded again, against the pictures that went into it.

use std::io::ErrorKind;
use std::time::Duration;

use imgpack_core::{Area, Limits, Lockstep, Moment, Source};
use imgpack_tiff::verify_page;

use crate::picture::{Model, Picture};
use crate::sink::Job;
use crate::sink::tiff::{Page, for_each_page};
use crate::source::tiff::{Channels, Document};
use crate::{Error, Target, source};

/// Why the result cannot be read back: storage, memory or the film failed, or else it was written wrong.
pub(crate) fn unreadable(error: Error) -> Error {
    match error {
        Error::Read(ref cause) if cause.kind() != ErrorKind::UnexpectedEof => error,
        Error::Input { .. } | Error::Memory(_) | Error::Cancelled(_) => error,
        other => Error::Unreadable(other.to_string()),
    }
}

/// Each page of the TIFF `written` has the samples of its picture.
pub(crate) fn pages(job: &Job, written: &dyn Source) -> Result<(), Error> {
    let result = Document::open(written).map_err(unreadable)?;
    let count = result.tiff.pages().len();
    let mut numbers = 0..count;
    for_each_page(job, 1.0, |_, page| {
        let number = numbers.next().filter(|_| result.tiff.damage().is_none()).ok_or(Error::Differs(count))?;
        let is_same = match page {
            Page::Stored(document, within) => {
                let copy = result.page(number).map_err(unreadable)?;
                verify_page(&document.tiff, document.page(within)?, &result.tiff, copy, job.monitor.silent())?.is_none()
            }
            Page::Decoded(picture) => {
                let copy = result.size(number).and_then(|whole| result.part(number, whole)).map_err(unreadable)?;
                same_pixels(picture, &copy, picture.whole(), Target::Tiff)
            }
        };
        if is_same { Ok(()) } else { Err(Error::Differs(number)) }
    })?;
    numbers.next().map_or(Ok(()), |surplus| Err(Error::Differs(surplus)))
}

/// The GIF or PNG `written` shows the film's pictures for the film's times. It may merge repeats.
pub(crate) fn timeline(job: &Job, written: &dyn Source) -> Result<(), Error> {
    let (kind, index) = source::index(written, None, Channels::Apart).map_err(unreadable)?;
    if index.plays.is_some() && job.film.plays.is_none() {
        return Err(Error::Differs(0));
    }
    let mut result = source::open(kind, written, Limits::default()).map_err(unreadable)?;
    let mut film = job.play(1.0)?;
    let mut lockstep = Lockstep::new(&mut film, &mut result);
    if job.target == Target::Png {
        // An APNG's delay is a fraction of 16-bit numbers.
        lockstep.rounding = |delay| Duration::from_micros(100) + delay / 1000;
    }
    loop {
        // The film's own errors name their input, and pass as they are.
        let moment = lockstep.advance().map_err(unreadable)?;
        let (wanted, shown) = (lockstep.original.canvas(), lockstep.copy.canvas());
        if let Some(damage) = &shown.metadata.damage {
            return Err(Error::Unreadable(damage.clone()));
        }
        match moment {
            Moment::Changed(area) if same_pixels(wanted, shown, area, job.target) => {}
            Moment::End => return Ok(()),
            _ => return Err(Error::Differs(lockstep.frame())),
        }
    }
}

fn same_pixels(a: &Picture, b: &Picture, area: Area, target: Target) -> bool {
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
        let hides = target == Target::Gif;
        if a.is_deep() || b.is_deep() {
            let mut pairs = a.colours(y, columns.clone()).zip(b.colours(y, columns));
            return pairs.all(|(a, b)| a == b || hides && a[3] | b[3] == 0);
        }
        let first = a.rgba(y, columns.clone(), &mut scratch_a);
        let second = b.rgba(y, columns, &mut scratch_b);
        first == second || hides && first.iter().zip(second).all(|(a, b)| a == b || a[3] | b[3] == 0)
    })
}
