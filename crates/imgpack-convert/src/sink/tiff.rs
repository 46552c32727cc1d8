//! Pictures as the pages of a TIFF. Pages of other TIFFs go in as they are stored, where they can.

use std::sync::Arc;

use imgpack_core::Spool;
use imgpack_tiff::Codec;
use imgpack_tiff::{Builder, NewPage, Obstacle, Place, Sink, Value, tag};

use super::Job;
use crate::notes::Notes;
use crate::picture::{Colour, Metadata, Model, Picture, Unit, admit};
use crate::playlist::{Allowance, Cue};
use crate::source::Kind;
use crate::source::tiff::Document;
use crate::{Error, Note, Target};

const PHOTOMETRIC_WHITE_IS_ZERO: u16 = 0;
const PHOTOMETRIC_PALETTE: u16 = 3;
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
    for_each_page(job, GATHERING_SHARE, |number, page| {
        let input = job.film.cues[number].input;
        match page {
            Page::Stored(document, within) => {
                let metadata = document.metadata(within)?;
                notes.look_at(&metadata, input, Target::Tiff);
                Ok(builder.copy(&document.tiff, document.page(within)?, tags(&metadata))?)
            }
            Page::Decoded(picture) => {
                notes.look_at(&picture.metadata, input, Target::Tiff);
                let picture = picture.compacted();
                let as_fax =
                    (job.encoding.tiff.codec == Some(Codec::Group4)).then(|| with_white_at_zero(&picture)).flatten();
                add_picture(&mut builder, as_fax.as_ref().unwrap_or(&picture), job.film.plays.is_none(), notes)
            }
        }
    })?;
    let monitor = job.monitor.part(1.0 - GATHERING_SHARE);
    let warnings =
        builder.finish_monitored(output, &job.encoding.tiff, monitor).map_err(|error| blame(error, &job.film.cues))?;
    warnings.into_iter().for_each(|warning| notes.add(Note::Tiff(warning)));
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

/// Calls `take` with the number of each page and what it is made of. The pass is `share` of the work.
pub(crate) fn for_each_page(
    job: &Job,
    share: f64,
    mut take: impl FnMut(usize, Page) -> Result<(), Error>,
) -> Result<(), Error> {
    let film = job.film;
    let monitor = job.monitor.part(share / film.cues.len() as f64);
    let mut number = 0;
    let mut take = |page: Page| {
        take(number, page)?;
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
        let source = film.inputs[input].file_of(Kind::Tiff).filter(|_| edited.is_none());
        if let Some(source) = source
            && let Some(document) = film.document(input).map_err(placed)?
        {
            let mut allowance = Allowance::of(source).map_err(placed)?;
            let mut take_page = |number| {
                let size = document.size(number)?;
                monitor.limits.check_pixels(size)?;
                if is_copied(job, &document, number)? {
                    return take(Page::Stored(&document, number));
                }
                document.admit(number, monitor.limits)?;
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
        for _ in cues {
            stream.advance()?;
            take(Page::Decoded(stream.canvas())).map_err(placed)?;
        }
    }
    Ok(())
}

/// A page in a lossy or unknown codec is copied too, unless another codec is named.
fn is_copied(job: &Job, document: &Document, number: usize) -> Result<bool, Error> {
    let page = document.page(number)?;
    let codec = document.tiff.tag(page, tag::COMPRESSION)?.and_then(|value| value.integers().next());
    let is_sound = match page.raster() {
        // A page with a damaged line can take another codec only if it is decoded here.
        Ok(_) if codec == Some(GROUP_3) && job.encoding.tiff.codec.is_some() => {
            document.picture(number)?.metadata.damage.is_none()
        }
        Ok(_) => true,
        // Its tables are found by offsets, which a copy would lose.
        Err(_) if codec == Some(OLD_JPEG) => false,
        Err(imgpack_tiff::Error::Undecodable { obstacle: Obstacle::Codec(_) | Obstacle::Layout(_), .. }) => {
            job.encoding.tiff.codec.is_none()
        }
        Err(_) => false,
    };
    Ok(is_sound && document.tiff.can_be_copied(page))
}

/// A new one-bit picture as fax software expects it. `None` for any other, and for one from a TIFF, which keeps its samples.
fn with_white_at_zero(picture: &Picture) -> Option<Picture> {
    let is_new =
        picture.layout.pixel_bits() == 1 && picture.model == Model::Direct && picture.metadata.meaning.is_empty();
    is_new.then(|| {
        let mut inverted = Picture { model: Model::Inverted, ..picture.clone() };
        inverted.samples.iter_mut().for_each(|byte| *byte = !*byte);
        let meaning = &mut Arc::make_mut(&mut inverted.metadata).meaning;
        meaning.push((tag::PHOTOMETRIC_INTERPRETATION, Some(Value::shorts(&[PHOTOMETRIC_WHITE_IS_ZERO]))));
        inverted
    })
}

fn add_picture(
    builder: &mut Builder<Spool>,
    picture: &Picture,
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
    let mut page =
        NewPage::new(width, height, picture.layout.channels as u16, picture.layout.bits as u16, &picture.samples)?;
    if let Model::Palette(palette) = &picture.model {
        page.set_tag(tag::PHOTOMETRIC_INTERPRETATION, Some(Value::shorts(&[PHOTOMETRIC_PALETTE])))?;
        page.set_tag(tag::COLOR_MAP, Some(colour_map(palette, picture.layout.bits)))?;
    }
    for (number, value) in &picture.metadata.meaning {
        page.set_tag(*number, value.clone())?;
    }
    for (number, value) in tags(&picture.metadata) {
        page.set_tag(number, Some(value))?;
    }
    Ok(builder.add(&page)?)
}

/// The tags that say what `metadata` says.
fn tags(metadata: &Metadata) -> Vec<(u16, Value)> {
    let mut tags = metadata.tags.clone();
    tags.extend(metadata.icc_profile.as_deref().map(|profile| (tag::ICC_PROFILE, Value::undefined(profile))));
    tags.extend(metadata.orientation.map(|turn| (tag::ORIENTATION, Value::shorts(&[turn]))));
    if let Some(resolution) = metadata.resolution {
        let [across, down] = resolution.density.map(|(numerator, denominator)| Value::rational(numerator, denominator));
        let unit = resolution.unit.map_or(1, |unit| if unit == Unit::Inch { 2 } else { 3 });
        tags.push((tag::X_RESOLUTION, across));
        tags.push((tag::Y_RESOLUTION, down));
        tags.push((tag::RESOLUTION_UNIT, Value::shorts(&[unit])));
    }
    tags
}

/// All the reds, then the greens, then the blues, for every index that `bits` can spell.
fn colour_map(palette: &[Colour], bits: usize) -> Value {
    let channel =
        |channel: usize| (0..1 << bits).map(move |index: usize| palette.get(index).map_or(0, |colour| colour[channel]));
    Value::shorts(&(0..3).flat_map(channel).collect::<Vec<_>>())
}
