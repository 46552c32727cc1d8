//! Converting to a Cloud Optimized GeoTIFF.
//!
//! A TIFF of one picture is given its overviews directly. Anything else first becomes such a TIFF, in scratch space.

use std::time::Instant;

use imgpack_convert::{CloudRequest, wording};
use imgpack_core::{Monitor, Source, Spool};
use imgpack_tiff::Extended;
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

pub(super) fn run(
    encode: Encode,
    filter: Option<Filter>,
    file: &mut impl Scratch,
    mut monitor: Monitor,
) -> Result<Encoded, Error> {
    let started = Instant::now();
    let mut plain = Spool::default();
    let mut kept = Vec::new();
    let mut warnings = encode.left_in_sidecars();
    let request = match own_tiff(&encode)? {
        Some((source, side)) => CloudRequest { source, sidecars: encode.inputs.first_sidecars(), side, filter },
        None => {
            let strip = encode.options.strip;
            let options = Options { codec: Some(Codec::None), tiles: Tiles::None, strip, ..Options::default() };
            let first = Encode { film: encode.film.first(), is_whole: false, options, ..encode };
            Encoded { warnings, kept, .. } = first.run(&mut plain, monitor.part(DECODING_SHARE))?;
            monitor = monitor.part(1.0 - DECODING_SHARE);
            // It gets new overviews.
            warnings.retain(|warning| !matches!(warning, Warning::Dropped(what, _) if what == wording::OVERVIEWS));
            CloudRequest { source: &plain, sidecars: None, side: side_of(encode.options.tiles), filter }
        }
    };
    let picture = Tiff::open(request.source)?;
    picture.pages().iter().try_for_each(|page| Ok::<_, Error>(monitor.limits.check_pixels(picture.size_of(page)?)?))?;

    let (additions, notes) =
        request.additions(monitor.part(OVERVIEW_SHARE)).map_err(|error| encode.inputs.explain(error))?;
    for warning in notes.into_iter().map(|note| encode.inputs.warning(note, Format::Tiff)) {
        if !warnings.contains(&warning) {
            warnings.push(warning);
        }
    }
    let extended = Extended::new(&picture, &additions);
    let side = request.side;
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

fn side_of(tiles: Tiles) -> u32 {
    if let Tiles::Square(side) = tiles { side } else { USUAL_SIDE }
}

/// The input and the side of its new tiles, if it is one TIFF that can be given overviews as it is.
fn own_tiff<'a>(encode: &Encode<'a>) -> Result<Option<(&'a dyn Source, u32)>, Error> {
    let is_whole = encode.is_whole && !encode.options.strip.metadata;
    let Some(only) = encode.inputs.only().filter(|_| is_whole) else { return Ok(None) };
    match Identified::of(only) {
        Ok(source) if source.container == Container::Tiff && !source.is_raw => {
            Ok(side_for(&Tiff::open(only)?, &encode.options)?.map(|side| (only, side)))
        }
        Ok(_) | Err(Error::WrongFormat(_)) => Ok(None),
        Err(error) => Err(error),
    }
}

/// `None` if `tiff` has to be decoded into another file first.
fn side_for(tiff: &Tiff, options: &Options) -> Result<Option<u32>, Error> {
    let is_extensible = tiff.can_be_extended()?;
    let Some(page) = tiff.pages().first().filter(|_| is_extensible) else { return Ok(None) };
    if let Ok(raster) = page.raster() {
        return Ok((raster.subsampling == (1, 1)).then_some(side_of(options.tiles)));
    }
    // Square tiles in a codec such as JPEG stay as they are, so that nothing more is lost.
    let may_stay = |&(side, height): &(u32, u32)| {
        let tiles = Tiles::Square(side);
        let is_allowed = options.codec.is_none() && (options.tiles == Tiles::Keep || options.tiles == tiles);
        side == height && tiles.validate().is_ok() && is_allowed
    };
    Ok(tiff.tile_of(page)?.filter(may_stay).map(|(side, _)| side))
}
