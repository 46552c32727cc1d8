//! Holding a written file, decoded again, against the pictures that went into it.

use std::io::ErrorKind;
use std::time::Duration;

use imgpack_stream::Area;
use imgpack_tiff::Source;

use crate::picture::{Model, Picture};
use crate::sink::Job;
use crate::sink::tiff::{Page, for_each_page};
use crate::source::tiff::Document;
use crate::source::{self, Index};
use crate::{Error, Target};

/// Why the result cannot be read back: storage, memory or the film failed, or else it was written wrong.
pub(crate) fn unreadable(error: Error) -> Error {
    match error {
        Error::Read(ref cause) if cause.kind() != ErrorKind::UnexpectedEof => error,
        Error::Input { .. } | Error::Memory(_) => error,
        other => Error::Unreadable(other.to_string()),
    }
}

/// Each page of the TIFF `written` has the samples of its picture.
pub(crate) fn pages(job: &Job, written: &dyn Source) -> Result<(), Error> {
    let result = Document::open(written).map_err(unreadable)?;
    let count = job.film.cues.len();
    if result.tiff.pages().len() != count || result.tiff.damage().is_some() {
        return Err(Error::Differs(count.min(result.tiff.pages().len())));
    }
    for_each_page(job, 1.0, |number, page| {
        let is_same = match page {
            Page::Stored(document, within) => {
                let copy = result.page(number).map_err(unreadable)?;
                imgpack_tiff::verify_page(&document.tiff, document.page(within)?, &result.tiff, copy)?.is_none()
            }
            Page::Decoded(picture) => {
                same_pixels(picture, &result.picture(number).map_err(unreadable)?, picture.whole(), Target::Tiff)
            }
        };
        if is_same { Ok(()) } else { Err(Error::Differs(number)) }
    })
}

/// The GIF or PNG `written` shows the film's pictures for the film's times. It may merge repeats.
pub(crate) fn timeline(job: &Job, written: &dyn Source) -> Result<(), Error> {
    let index = Index::of(written).map_err(unreadable)?;
    let mut result = source::open(index.kind, written).map_err(unreadable)?;
    let on_picture = job.stepper(1.0);
    let mut film = job.play(&on_picture)?;
    // A GIF of one frame is read as a still, which shows for as long as it has to.
    let is_timed = index.plays.is_some();
    if is_timed && job.film.plays.is_none() {
        return Err(Error::Differs(0));
    }
    let mut number = 0;
    for entry in &index.entries {
        let shot = result.advance().map_err(unreadable)?.ok_or(Error::Differs(number))?;
        if let Some(damage) = &result.canvas().metadata.damage {
            return Err(Error::Unreadable(damage.clone()));
        }
        let mut changed = shot.changed;
        let mut covered = Duration::ZERO;
        loop {
            let own = film.advance()?.ok_or(Error::Differs(number))?;
            if !same_pixels(film.canvas(), result.canvas(), changed.union(own.changed), job.target) {
                return Err(Error::Differs(number));
            }
            number += 1;
            changed = Area::default();
            covered += own.delay;
            // An APNG's delay is a fraction of 16-bit numbers.
            let slack = Duration::from_micros(100) + entry.delay / 1000;
            let tolerance = if job.target == Target::Png { slack } else { Duration::ZERO };
            if is_timed && covered > entry.delay + tolerance {
                return Err(Error::Differs(number - 1));
            }
            let is_over = if is_timed { covered + tolerance >= entry.delay } else { number == job.film.cues.len() };
            if is_over {
                break;
            }
        }
    }
    if number == job.film.cues.len() { Ok(()) } else { Err(Error::Differs(number)) }
}

fn same_pixels(a: &Picture, b: &Picture, area: Area, target: Target) -> bool {
    if a.whole() != b.whole() {
        return false;
    }
    let is_alike = a.layout == b.layout && a.format == b.format && a.model == b.model;
    let is_special = matches!(a.model, Model::TiffOnly(_)) || matches!(b.model, Model::TiffOnly(_));
    let mut scratch_a = Vec::new();
    let mut scratch_b = Vec::new();
    area.rows().all(|y| {
        let columns = if a.layout.pixel_bits().is_multiple_of(8) { area.columns() } else { 0..a.width };
        if is_alike && a.samples[a.span(y, columns.clone())] == b.samples[b.span(y, columns.clone())] {
            return true;
        }
        if is_special {
            // No fax codec stores the bits that pad a row.
            return is_alike && a.layout.bits == 1 && a.values(y, columns.clone()).eq(b.values(y, columns));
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
