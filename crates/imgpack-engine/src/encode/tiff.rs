//! Pictures as the pages of a TIFF. Pages of other TIFFs go in as they are stored, where they can.

use std::collections::HashSet;

use imgpack_tiff::{Builder, Codec, Kept, NewPage, Obstacle, Place, Sink, Tiles, Value, tag};

use super::Encoding;
use super::ome::OmeDescriber;
use super::page_store::PageStore;
use super::tiff_tags::{Role, Tagger, sample_tags};
use crate::animation::Animation;
use crate::picture::{Model, Picture, admit};
use crate::read::selection::SelectedFrame;
use crate::read::selection_reader::Allowance;
use crate::read::tiff::Document;
use crate::report::Warnings;
use crate::{Error, Format, Result, Warning};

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

/// Writes the TIFF, and gives what stayed of the metadata that was to be stripped.
pub(crate) fn write(encoding: &Encoding, output: &mut dyn Sink, warnings: &mut Warnings) -> Result<Vec<Kept>> {
    let Encoding { animation, options, .. } = encoding;
    let mut builder = Builder::new(PageStore::new(encoding));
    for input in animation.selection.chunk_by(|a, b| a.input == b.input).map(|run| run[0].input) {
        if let Some(document) = animation.document(input)? {
            builder
                .mind_writer_of(&document.tiff)
                .map_err(|error| Error::from(error).of_input(animation.name_of(input)))?;
        }
    }
    let tagger = Tagger::of(encoding)?;
    let mut ome = animation.edits.ome.then(OmeDescriber::default);
    let mut tags_of = |role, picture: &Picture, has_mask, warnings: &mut Warnings| {
        let mut tags = tagger.tags(role, picture, has_mask, warnings)?;
        ome.iter_mut().for_each(|ome| ome.add(role, picture, &mut tags, &tagger, animation, warnings));
        Result::<_>::Ok(tags)
    };
    // What each page was made from.
    let mut origins: Vec<SelectedFrame> = Vec::new();
    for_each_page(encoding, GATHERING_SHARE, |role, page| {
        let number = if let Role::Picture(number) = role { Some(number) } else { None };
        origins.extend(number.map(|number| animation.selection[number]).or(origins.last().copied()));
        match page {
            Page::Stored(document, within) => {
                let tags = tags_of(role, &document.form(within)?, document.has_mask(within), warnings)?;
                Ok(builder.copy(&document.tiff, document.page(within)?, tags)?)
            }
            Page::Decoded(decoded) => {
                let picture = decoded.compacted();
                let tags = tags_of(role, &picture, picture.metadata.mask.is_some(), warnings)?;
                let as_fax = (options.codec == Some(Codec::Group4)).then(|| with_white_at_zero(&picture)).flatten();
                with_new_page(as_fax.as_ref().unwrap_or(&picture), tags, animation.plays.is_none(), warnings, |page| {
                    builder.scratch.next_picture =
                        number.filter(|_| std::ptr::eq(page.samples(), &decoded.samples[..]));
                    Ok(builder.add(page)?)
                })
            }
        }
    })?;
    if let Some(description) = ome.map(|ome| ome.description()).transpose()?.flatten() {
        builder.set_tag(1, tag::IMAGE_DESCRIPTION, description)?;
    }
    let monitor = encoding.monitor.part(1.0 - GATHERING_SHARE);
    let finished = builder.finish(output, &options.for_tiff(), options.strip, monitor);
    let report = finished.map_err(|error| blame(error, animation, &origins))?;
    report.warnings.into_iter().for_each(|warning| warnings.add(Warning::Tiff(warning)));
    Ok(report.kept)
}

/// Blames damage in a page of the new file on the input's page that it was copied from.
fn blame(error: imgpack_tiff::Error, animation: &Animation, selection: &[SelectedFrame]) -> Error {
    if let imgpack_tiff::Error::Damaged(damage) = &error
        && let Place::Page(page) = damage.place
        && let Some(frame) = selection.get(page)
    {
        return Error::Decode(format!("page {}: {}", frame.number, damage.defect))
            .of_input(animation.name_of(frame.input));
    }
    error.into()
}

/// Calls `take` with the role of each page and what it is made of. The pass is `share` of the work.
pub(crate) fn for_each_page(
    encoding: &Encoding,
    share: f64,
    mut take: impl FnMut(Role, Page) -> Result<()>,
) -> Result<()> {
    let animation = encoding.animation;
    let monitor = encoding.monitor.part(share / animation.selection.len() as f64);
    let mut number = 0;
    // If a mask is selected by its number, it is a page like any other, and no picture of that input brings its mask.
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
    let mut edited = animation.edits_pixels().then(|| encoding.play(0.0)).transpose()?;
    for run in animation.selection.chunk_by(|a, b| a.input == b.input) {
        let input = run[0].input;
        let placed = |error: Error| {
            if matches!(error, Error::Verification(_)) { error } else { error.of_input(animation.name_of(input)) }
        };
        let document = animation.document(input).map_err(placed)?;
        let masks: HashSet<usize> = run.iter().filter_map(|frame| document.as_ref()?.mask_of(frame.number)).collect();
        let brings_mask = !run.iter().any(|frame| masks.contains(&frame.number));
        let mut take = |page: Page| take(page, brings_mask);
        if let Some(document) = document.filter(|_| edited.is_none()) {
            let mut allowance = Allowance::of(animation.inputs[input]);
            let mut take_page = |number| {
                let size = document.size(number)?;
                monitor.limits.check_pixels(size)?;
                if is_copied(encoding, &document, number)? {
                    return take(Page::Stored(&document, number));
                }
                admit(size, monitor.limits)?;
                let picture = document.whole_picture(number, monitor.limits)?;
                if number > 0 {
                    allowance.spend(&picture, size)?;
                }
                take(Page::Decoded(&picture))
            };
            run.iter().try_for_each(|frame| take_page(frame.number)).map_err(placed)?;
            continue;
        }
        let stream = match &mut edited {
            Some(stream) => stream,
            None if animation.selection.len() == 1 => &mut animation.play(monitor.silent())?,
            None => &mut animation.play_selection(run, monitor.silent()),
        };
        for index in 0..run.len() {
            stream.advance()?;
            if index == 0 {
                animation.admit_whole_pictures(run, stream.canvas())?;
            }
            take(Page::Decoded(stream.canvas())).map_err(placed)?;
        }
    }
    Ok(())
}

/// Whether a page is copied as stored. One in a lossy or unknown codec is, unless a codec is named or it holds metadata
/// that is to be stripped.
fn is_copied(encoding: &Encoding, document: &Document, number: usize) -> Result<bool> {
    let page = document.page(number)?;
    let codec = document.tiff.tag(page, tag::COMPRESSION)?.and_then(|value| value.integers().next());
    let is_sound = match page.raster() {
        // A page with a damaged line can take another codec only if it is decoded here.
        Ok(_) if codec == Some(GROUP_3) && encoding.options.codec.is_some() => {
            document.picture(number)?.metadata.damage.is_none()
        }
        // Blocks of YCbCr cannot be cut anew.
        Ok(raster) => raster.subsampling == (1, 1) || encoding.options.tiles == Tiles::Keep,
        // The tables of old-style JPEG are found by offsets, which a copy would lose.
        Err(_) if codec == Some(OLD_JPEG) => false,
        Err(imgpack_tiff::Error::Undecodable { obstacle: Obstacle::Codec(_) | Obstacle::Layout(_), .. }) => {
            encoding.options.codec.is_none()
        }
        Err(_) => false,
    };
    let holds_metadata = encoding.options.strip.metadata && document.tiff.identifier_in_chunks(page)?.is_some();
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

/// TIFF has transparency only as a channel.
pub(super) fn lacks_alpha_channel(picture: &Picture) -> bool {
    matches!(picture.model, Model::Palette(_) | Model::Keyed(_)) && picture.has_alpha()
}

/// Calls `take` with the page that `picture` becomes.
fn with_new_page(
    picture: &Picture,
    tags: Vec<(u16, Value)>,
    is_still: bool,
    warnings: &mut Warnings,
    take: impl FnOnce(&NewPage) -> Result<()>,
) -> Result<()> {
    let lacks_channel = lacks_alpha_channel(picture);
    let expanded = lacks_channel.then(|| picture.to_plain());
    let what = if matches!(picture.model, Model::Keyed(_)) {
        "the transparent colour"
    } else {
        "the palette with transparency"
    };
    warnings.drop_if(lacks_channel && is_still, format!("{what}; the pixels have an alpha channel instead"));
    let picture = expanded.as_ref().unwrap_or(picture);

    let (Ok(width), Ok(height)) = (picture.width.try_into(), picture.height.try_into()) else {
        return Err(Format::Tiff.refuse("more than 4,294,967,295 pixels a side", "no format can"));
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
    take(&page)
}
