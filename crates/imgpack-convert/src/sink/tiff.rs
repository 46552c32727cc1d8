//! Pictures as the pages of a TIFF. Pages of other TIFFs go in as they are stored, where they can.

use std::collections::HashSet;

use imgpack_core::Spool;
use imgpack_tiff::{Builder, Codec, NewPage, Obstacle, Place, Sink, Tiles, Value, tag};

use super::Job;
use super::tiff_tags::{Role, Tagger, sample_tags};
use crate::notes::Notes;
use crate::picture::{Model, Picture, admit};
use crate::playlist::{Allowance, Cue};
use crate::source::Kind;
use crate::source::tiff::Document;
use crate::{Error, Note, Target};

const GROUP_3: u64 = 3;
const OLD_JPEG: u64 = 6;

/// The share of the work that is done before the pages are coded.
const GATHERING_SHARE: f64 = 0.2;

/// What a page of the new file is made of.
pub(crate) enum Page<'a> {
    /// The picture with this number in a TIFF.
    Stored(&'a Document<'a>, usize),
    Decoded(&'a Picture),
}

pub(crate) fn write(job: &Job, output: &mut dyn Sink, notes: &mut Notes) -> Result<(), Error> {
    let mut builder = Builder::new(Spool::default());
    for input in job.film.cues.chunk_by(|a, b| a.input == b.input).map(|cues| cues[0].input) {
        if let Some(document) = job.film.document(input).map_err(|error| error.of_input(input))? {
            builder.mind_writer_of(&document.tiff).map_err(|error| Error::from(error).of_input(input))?;
        }
    }
    let tagger = Tagger::of(job.film)?;
    // What each page was made from.
    let mut cues: Vec<Cue> = Vec::new();
    for_each_page(job, GATHERING_SHARE, |role, page| {
        cues.extend(if let Role::Picture(number) = role { Some(job.film.cues[number]) } else { cues.last().copied() });
        match page {
            Page::Stored(document, within) => {
                let tags = tagger.tags(role, &document.form(within)?, document.has_mask(within), notes)?;
                Ok(builder.copy(&document.tiff, document.page(within)?, tags)?)
            }
            Page::Decoded(picture) => {
                let picture = picture.compacted();
                let tags = tagger.tags(role, &picture, picture.metadata.mask.is_some(), notes)?;
                let as_fax =
                    (job.encoding.tiff.codec == Some(Codec::Group4)).then(|| with_white_at_zero(&picture)).flatten();
                add_picture(&mut builder, as_fax.as_ref().unwrap_or(&picture), tags, job.film.plays.is_none(), notes)
            }
        }
    })?;
    let monitor = job.monitor.part(1.0 - GATHERING_SHARE);
    let finished = builder.finish(output, &job.encoding.tiff, job.encoding.strip, monitor);
    let report = finished.map_err(|error| blame(error, &cues))?;
    report.warnings.into_iter().for_each(|warning| notes.add(Note::Tiff(warning)));
    report.kept.into_iter().for_each(|kept| notes.add(Note::Kept(kept)));
    Ok(())
}

/// Damage in the new file was in the page that it was copied from.
fn blame(error: imgpack_tiff::Error, cues: &[Cue]) -> Error {
    if let imgpack_tiff::Error::Damaged(damage) = &error
        && let Place::Page(page) = damage.place
        && let Some(cue) = cues.get(page)
    {
        return Error::Decode(format!("page {}: {}", cue.number, damage.defect)).of_input(cue.input);
    }
    error.into()
}

/// Calls `take` with the role of each page and what it is made of. The pass is `share` of the work.
pub(crate) fn for_each_page(
    job: &Job,
    share: f64,
    mut take: impl FnMut(Role, Page) -> Result<(), Error>,
) -> Result<(), Error> {
    let film = job.film;
    let monitor = job.monitor.part(share / film.cues.len() as f64);
    let mut number = 0;
    // A mask that is asked for by its number is a page like any other, and no picture brings its own.
    let mut take = |page: Page, brings_mask: bool| {
        let beside = if let Page::Stored(document, within) = page { document.mask_beside(within)? } else { None };
        let mask = match page {
            Page::Stored(..) if beside.is_some() => beside.as_ref().map(Page::Decoded),
            Page::Stored(document, within) => document.mask_of(within).map(|mask| Page::Stored(document, mask)),
            Page::Decoded(picture) => picture.metadata.mask.as_deref().map(Page::Decoded),
        };
        take(Role::Picture(number), page)?;
        mask.filter(|_| brings_mask).map_or(Ok(()), |mask| take(Role::Mask, mask))?;
        number += 1;
        monitor.advance(1.0);
        Ok(monitor.check()?)
    };
    // Edited pages are all decoded, and the check replays them.
    let mut edited = (!film.chain.is_identity()).then(|| job.play(0.0)).transpose()?;
    for cues in film.cues.chunk_by(|a, b| a.input == b.input) {
        let input = cues[0].input;
        let placed = |error: Error| {
            if matches!(error, Error::Differs(_) | Error::Unreadable(_)) { error } else { error.of_input(input) }
        };
        let document = film.document(input).map_err(placed)?;
        let masks: HashSet<usize> = cues.iter().filter_map(|cue| document.as_ref()?.mask_of(cue.number)).collect();
        let brings_mask = !cues.iter().any(|cue| masks.contains(&cue.number));
        let mut take = |page: Page| take(page, brings_mask);
        let source = film.inputs[input].file_of(Kind::Tiff).filter(|_| edited.is_none());
        if let (Some(source), Some(document)) = (source, document) {
            let mut allowance = Allowance::of(source).map_err(placed)?;
            let mut take_page = |number| {
                let size = document.size(number)?;
                monitor.limits.check_pixels(size)?;
                if is_copied(job, &document, number)? {
                    return take(Page::Stored(&document, number));
                }
                document.admit(number, size, monitor.limits)?;
                admit(size, monitor.limits)?;
                let picture = document.picture(number)?;
                if number > 0 {
                    allowance.spend(&picture, size)?;
                }
                take(Page::Decoded(&picture))
            };
            cues.iter().try_for_each(|cue| take_page(cue.number)).map_err(placed)?;
            continue;
        }
        let stream = match &mut edited {
            Some(stream) => stream,
            None if film.cues.len() == 1 => &mut film.play(monitor.silent())?,
            None => &mut film.play_cues(cues, monitor.silent()),
        };
        for index in 0..cues.len() {
            stream.advance()?;
            if index == 0 {
                film.admit_whole_pictures(cues, stream.canvas())?;
            }
            take(Page::Decoded(stream.canvas())).map_err(placed)?;
        }
    }
    Ok(())
}

/// A page in a lossy or unknown codec is copied too, unless another codec is named or its data has metadata to strip.
fn is_copied(job: &Job, document: &Document, number: usize) -> Result<bool, Error> {
    let page = document.page(number)?;
    let codec = document.tiff.tag(page, tag::COMPRESSION)?.and_then(|value| value.integers().next());
    let is_sound = match page.raster() {
        // A page with a damaged line can take another codec only if it is decoded here.
        Ok(_) if codec == Some(GROUP_3) && job.encoding.tiff.codec.is_some() => {
            document.picture(number)?.metadata.damage.is_none()
        }
        // Blocks of YCbCr cannot be cut anew.
        Ok(raster) => raster.subsampling == (1, 1) || job.encoding.tiff.tiles == Tiles::Keep,
        // Its tables are found by offsets, which a copy would lose.
        Err(_) if codec == Some(OLD_JPEG) => false,
        Err(imgpack_tiff::Error::Undecodable { obstacle: Obstacle::Codec(_) | Obstacle::Layout(_), .. }) => {
            job.encoding.tiff.codec.is_none()
        }
        Err(_) => false,
    };
    let holds_metadata = job.encoding.strip.metadata && document.tiff.identifier_in_chunks(page)?.is_some();
    Ok(is_sound && !holds_metadata && document.tiff.can_be_copied(page))
}

/// A new one-bit picture as fax software expects it. `None` for any other, and for one from a TIFF, which keeps its samples.
fn with_white_at_zero(picture: &Picture) -> Option<Picture> {
    let is_new = picture.layout.pixel_bits() == 1 && picture.model == Model::Direct && picture.meaning.is_none();
    is_new.then(|| {
        let mut inverted = Picture { model: Model::Inverted, ..picture.clone() };
        inverted.samples.iter_mut().for_each(|byte| *byte = !*byte);
        inverted
    })
}

fn add_picture(
    builder: &mut Builder<Spool>,
    picture: &Picture,
    tags: Vec<(u16, Value)>,
    is_still: bool,
    notes: &mut Notes,
) -> Result<(), Error> {
    // TIFF has transparency only as a channel.
    let lacks_channel = matches!(picture.model, Model::Palette(_) | Model::Keyed(_)) && picture.has_alpha();
    let expanded = lacks_channel.then(|| picture.to_plain());
    let what = if matches!(picture.model, Model::Keyed(_)) {
        "the transparent colour"
    } else {
        "the palette with transparency"
    };
    notes.drop_if(lacks_channel && is_still, &format!("{what}; the pixels have an alpha channel instead"));
    let picture = expanded.as_ref().unwrap_or(picture);

    let (Ok(width), Ok(height)) = (picture.width.try_into(), picture.height.try_into()) else {
        return Err(Target::Tiff.refuse("more than 4,294,967,295 pixels a side", "no format can"));
    };
    let is_planar = picture.metadata.plane.as_ref().is_some_and(|plane| plane.stays_planar(picture.layout));
    let planes = is_planar.then(|| picture.to_planes());
    let samples = planes.as_ref().unwrap_or(&picture.samples);
    let mut page = NewPage::new(width, height, picture.layout.channels as u16, picture.layout.bits as u16, samples)?;
    if is_planar {
        page = page.in_planes();
    }
    for (number, value) in sample_tags(picture) {
        page.set_tag(number, value)?;
    }
    for (number, value) in tags {
        page.set_tag(number, Some(value))?;
    }
    Ok(builder.add(&page)?)
}
