//! Converting to a Cloud Optimized GeoTIFF: a picture gets overviews, and tags that are true of the result.

mod layer;
mod pyramid;

use std::sync::Arc;

use imgpack_core::{Monitor, Readers, Spool};
use imgpack_tiff::{Additions, Codec, Extended, Tiff, Tiles, Value, Warning as TiffWarning, tag};
use pyramid::Pyramid;

use super::encoder::{Encoder, Scratch};
use super::optimize::TiffOptimizer;
use super::tiff_tags::own_tags;
use super::{Encoding, encode};
use crate::picture::GEO_TAGS;
use crate::plan::Tiling;
use crate::read::tiff::{Channels, Document};
use crate::report::Warnings;
use crate::stack::{IMAGEJ_TAGS, Selection};
use crate::{Error, FileType, Filter, Format, Input, Options, Part, Report, Result, Sidecars, Status, Warning};

/// The shares of the progress for decoding the picture, if that is needed, and for making the overviews.
const DECODING_SHARE: f64 = 0.2;
const OVERVIEW_SHARE: f64 = 0.15;

/// How the overviews are made.
#[derive(Clone, Copy)]
pub(crate) struct Layout {
    /// The side of a tile. The last overview fits in one.
    pub(crate) side: u32,
    /// The filter for the overviews. Lanczos is replaced by the average.
    pub(crate) filter: Option<Filter>,
}

pub(crate) fn tiling_of(input: Input) -> Result<Tiling> {
    let Some(source) = input.file_of(FileType::Tiff) else { return Ok(Tiling::Impossible) };
    let tiff = Tiff::open(source)?;
    let is_extensible = tiff.can_be_extended()?;
    let Some(page) = tiff.pages().first().filter(|_| is_extensible) else { return Ok(Tiling::Impossible) };
    Ok(match (page.raster(), tiff.tile_of(page)?) {
        (Ok(raster), _) if raster.subsampling == (1, 1) => Tiling::Any,
        (Err(_), Some((side, height))) if side == height && Tiles::Square(side).validate().is_ok() => Tiling::Own(side),
        _ => Tiling::Impossible,
    })
}

/// Leaves a checked COG of the first picture in `output`. With `is_stored`, the source is read with no temporary TIFF.
pub(crate) fn write(encoding: Encoding, is_stored: bool, layout: Layout, output: &mut dyn Scratch) -> Result<Report> {
    let Encoding { animation, options, mut monitor, .. } = encoding;
    let input = animation.inputs[0];
    let mut warnings = Warnings::new(Format::Tiff);
    let mut plain = Spool::default();
    let mut kept = Vec::new();
    let document = if let Some(source) = input.file_of(FileType::Tiff).filter(|_| is_stored) {
        input.sidecars.into_iter().flat_map(Sidecars::lost).for_each(|what| warnings.drop_if(true, what));
        Document::open_with(source, input.sidecars, Channels::Apart)?
    } else {
        let options =
            &Options { codec: Some(Codec::None), tiles: Tiles::None, strip: options.strip, ..Options::default() };
        let decoding =
            Encoding { animation: &animation.first(), options, monitor: monitor.part(DECODING_SHARE), ..encoding };
        let first = encode(decoding, &mut plain)?;
        monitor = monitor.part(1.0 - DECODING_SHARE);
        kept = first.kept;
        // The picture gets new overviews.
        let is_missed = |warning: &Warning| *warning != Warning::Dropped(Part::OVERVIEWS, Format::Tiff);
        first.warnings.into_iter().filter(is_missed).for_each(|warning| warnings.add(warning));
        Document::open(&plain)?
    };
    let picture = &document.tiff;
    picture.pages().iter().try_for_each(|page| Ok::<_, Error>(monitor.limits.check_pixels(picture.size_of(page)?)?))?;

    let additions = layout.additions(&document, &mut warnings, monitor.part(OVERVIEW_SHARE))?;
    let extended = Extended::new(picture, &additions);
    let options = &Options { tiles: Tiles::Square(layout.side), readers: Readers::Modern, ..*options };
    let optimizer = TiffOptimizer { tiff: &extended.view()?, options, len: input.len };
    let report = optimizer.write_checked(output, monitor.part(1.0 - OVERVIEW_SHARE))?;
    if let Status::Unchanged(reason) = report.status {
        return Err(Error::Decode(format!("it cannot become a Cloud Optimized GeoTIFF: {reason}")));
    }
    for warning in report.warnings {
        warnings.add(match warning {
            // The usual remedy, to ask for old readers, is not open to a COG.
            Warning::Tiff(TiffWarning::Hazard(hazard) | TiffWarning::OrderedHazard(hazard)) => {
                Warning::Adapted(hazard.to_string())
            }
            other => other,
        });
    }
    Ok(Report { pictures: 1, warnings: warnings.list, kept, ..report })
}

impl Layout {
    /// The overviews, the mask and the tags that the picture of `document` is to get.
    fn additions(self, document: &Document, warnings: &mut Warnings, monitor: Monitor) -> Result<Additions> {
        let Pyramid { mask, overviews, has_labels } = Pyramid::of(document, self.side as usize, self.filter, monitor)?;
        if has_labels {
            warnings.add(Warning::TakenForLabels);
        }
        let is_accompanied = !overviews.is_empty() || document.has_mask(0);
        Ok(Additions { tags: self.changed_tags(document, is_accompanied, warnings)?, mask, overviews })
    }

    /// The picture's tags that must change, each with its new value, or with `None` if it is to be removed.
    fn changed_tags(
        &self,
        document: &Document,
        is_accompanied: bool,
        warnings: &mut Warnings,
    ) -> Result<Vec<(u16, Option<Value>)>> {
        let page = document.page(0)?;
        let mut form = document.form(0)?;
        let metadata = Arc::make_mut(&mut form.metadata);
        metadata.forget_overviews();
        if document.tiff.tile_of(page)? != Some((self.side, self.side)) {
            warnings.drop_if(metadata.forget_tiling_scheme(), Part::TILING_SCHEME);
        }
        metadata.plane.iter_mut().for_each(|plane| plane.tile_in_place());
        let mut wanted = own_tags(&form);
        let mut managed = [&GEO_TAGS[..], &[tag::GDAL_METADATA, tag::GDAL_NO_DATA]].concat();
        if let Some(plane) = &form.metadata.plane {
            let selection = if is_accompanied { Selection::Accompanied } else { Selection::Whole(&[0]) };
            wanted.extend(plane.tags(&form, true, selection, &|page| document.form(page), warnings)?);
            managed.extend(IMAGEJ_TAGS.into_iter().chain([tag::IMAGE_DESCRIPTION]));
        }
        let mut changed = Vec::new();
        for number in managed {
            let new = wanted.iter().rfind(|(tag, _)| *tag == number).map(|(_, value)| value.clone());
            // ImageJ's tags are in the byte order of their file, so they stay as they are or go.
            let stays = new == document.tiff.tag(page, number)? || new.is_some() && IMAGEJ_TAGS.contains(&number);
            changed.extend((!stays).then_some((number, new)));
        }
        Ok(changed)
    }
}
