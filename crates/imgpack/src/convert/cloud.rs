//! Converting to a Cloud Optimized GeoTIFF.
//!
//! A TIFF of one picture is given its overviews directly. Anything else first becomes such a TIFF, in scratch space.

use std::time::Instant;

use imgpack_convert::shared::wording;
use imgpack_core::{Monitor, Source, Spool};
use imgpack_tiff::shared::{Extended, Overviews, Resampling};
use imgpack_tiff::{Outcome, Tiff, Warning as TiffWarning};

use super::encode::{Encode, Encoded};
use crate::identify::{Container, Identified};
use crate::rewrite::{Scratch, rewrite_tiff};
use crate::{Codec, Error, Filter, Format, Options, Readers, Tiles, Warning};

/// GDAL's default.
const USUAL_SIDE: u32 = 512;

/// The shares of the work that it is to decode the picture, if that is needed, and to make the overviews.
const DECODING_SHARE: f64 = 0.2;
const OVERVIEW_SHARE: f64 = 0.15;
const CHECK_SHARE: f64 = 0.15;

/// How the first page of a file can be the picture of a COG.
enum Use {
    Decoded,
    /// Its square tiles, of this side and in a codec such as JPEG, stay as they are, so that nothing more is lost.
    Carried(u32),
}

pub(super) fn run(
    encode: Encode,
    filter: Option<Filter>,
    file: &mut impl Scratch,
    mut monitor: Monitor,
) -> Result<Encoded, Error> {
    let started = Instant::now();
    let source = own_tiff(&encode)?;
    let usable = source.as_ref().map(|tiff| use_of(tiff, &encode.options)).transpose()?.flatten();
    let mut plain = Spool::default();
    let mut warnings = Vec::new();
    let mut kept = Vec::new();
    if !matches!(usable, Some(Use::Decoded)) {
        let strip = encode.options.strip;
        let options = Options { codec: Some(Codec::None), tiles: Tiles::None, strip, ..Options::default() };
        let first = Encode { film: encode.film.first(), is_whole: false, options, ..encode };
        Encoded { warnings, kept, .. } = first.run(&mut plain, monitor.part(DECODING_SHARE))?;
        monitor = monitor.part(1.0 - DECODING_SHARE);
    }
    let decoded = (!plain.is_empty()).then(|| Tiff::open(&plain as &dyn Source)).transpose()?;
    let source = source.filter(|_| usable.is_some());
    // It gets new overviews, and a file that is taken directly keeps all else.
    warnings.retain(|warning| match warning {
        Warning::Dropped(what, _) => source.is_none() && what != wording::OVERVIEWS,
        _ => true,
    });
    let (Some(picture), Some(pixels)) = (source.as_ref().or(decoded.as_ref()), decoded.as_ref().or(source.as_ref()))
    else {
        unreachable!("a file that cannot be used directly has been decoded");
    };
    picture.pages().iter().try_for_each(|page| Ok::<_, Error>(monitor.limits.check_pixels(picture.size_of(page)?)?))?;

    let side = match (usable, encode.options.tiles) {
        (Some(Use::Carried(side)), _) | (_, Tiles::Square(side)) => side,
        _ => USUAL_SIDE,
    };
    let resampling = if filter == Some(Filter::Nearest) { Resampling::Nearest } else { Resampling::Average };
    let overviews = Overviews::of(pixels, side, resampling, monitor.part(OVERVIEW_SHARE))?;
    let extended = Extended::new(picture, &overviews);
    warnings
        .extend(extended.drops_imagej()?.then(|| Warning::Dropped("ImageJ's unit and settings".into(), Format::Tiff)));
    let options = Options { tiles: Tiles::Square(side), readers: Readers::Modern, ..encode.options };
    let writing = monitor.part(1.0 - OVERVIEW_SHARE - CHECK_SHARE);
    let report = rewrite_tiff(&extended.view()?, file, &options, writing, monitor.part(CHECK_SHARE), &|| {})?;
    if let Outcome::Unchanged(reason) = report.outcome {
        return Err(Error::Decode(format!("it cannot become a Cloud Optimized GeoTIFF: {reason}")));
    }
    warnings.extend(report.warnings.into_iter().map(|warning| match warning {
        // The usual remedy, to ask for old readers, is not open to a COG.
        TiffWarning::Hazard(hazard) | TiffWarning::OrderedHazard(hazard) => Warning::Adapted(hazard.to_string()),
        other => Warning::Tiff(other),
    }));
    Ok(Encoded { pictures: 1, warnings, kept, reached: None, chosen: None, time: started.elapsed() })
}

/// The input, if it is one TIFF that is neither edited nor stripped.
fn own_tiff<'a>(encode: &Encode<'a>) -> Result<Option<Tiff<'a>>, Error> {
    let is_whole = encode.is_whole && !encode.options.strip.metadata;
    let Some(only) = encode.inputs.only().filter(|_| is_whole) else { return Ok(None) };
    match Identified::of(only) {
        Ok(source) if source.container == Container::Tiff && !source.is_raw => Ok(Some(Tiff::open(only)?)),
        Ok(_) | Err(Error::WrongFormat(_)) => Ok(None),
        Err(error) => Err(error),
    }
}

fn use_of(tiff: &Tiff, options: &Options) -> Result<Option<Use>, Error> {
    let is_extensible = tiff.can_be_extended()?;
    let Some(page) = tiff.pages().first().filter(|_| is_extensible) else { return Ok(None) };
    if let Ok(raster) = page.raster() {
        return Ok((raster.subsampling == (1, 1)).then_some(Use::Decoded));
    }
    let may_stay = |&(side, height): &(u32, u32)| {
        let tiles = Tiles::Square(side);
        let is_allowed = options.codec.is_none() && (options.tiles == Tiles::Keep || options.tiles == tiles);
        side == height && tiles.validate().is_ok() && is_allowed
    };
    Ok(tiff.tile_of(page)?.filter(may_stay).map(|(side, _)| Use::Carried(side)))
}
