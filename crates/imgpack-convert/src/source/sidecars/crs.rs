//! GeoTIFF's keys for a coordinate system that is given in well-known text (WKT).

use imgpack_tiff::Value;

use crate::picture::georeference::{GEO_KEYS, GEO_TEXT, key};

/// Values of the key for the type of model.
const PROJECTED: u16 = 1;
const GEOGRAPHIC: u16 = 2;

/// ArcGIS stores a system that has no code as a citation that starts so, and GDAL reads that up to this length.
const CITATION_START: &str = "ESRI PE String = ";
const LONGEST_CITATION: usize = 2399;

/// The tags for `wkt`, with this value of the raster type. `None` if it is no WKT, or is too long.
pub(super) fn tags(wkt: &str, raster_type: u16) -> Option<Vec<(u16, Value)>> {
    let (keyword, _) = wkt.split_once('[')?;
    let (model, crs_key) = match (keyword.trim(), epsg_code(wkt)) {
        ("PROJCS" | "PROJCRS", Some(code)) => (PROJECTED, [key::PROJECTED_CRS, 0, 1, code]),
        ("GEOGCS" | "GEOGCRS", Some(code)) => (GEOGRAPHIC, [key::GEOGRAPHIC_CRS, 0, 1, code]),
        _ => {
            // A bar ends a citation.
            let citation = format!("{CITATION_START}{}|", wkt.replace('|', "/"));
            let len = u16::try_from(citation.len()).ok().filter(|_| citation.len() <= LONGEST_CITATION)?;
            let keys = directory(key::USER_DEFINED, raster_type, [key::PROJECTED_CITATION, GEO_TEXT, len, 0]);
            return Some(vec![keys, (GEO_TEXT, Value::text(&citation))]);
        }
    };
    Some(vec![directory(model, raster_type, crs_key)])
}

fn directory(model: u16, raster_type: u16, crs_key: [u16; 4]) -> (u16, Value) {
    const HEADER: [u16; 4] = [1, 1, 0, 3];
    let keys = [HEADER, [key::MODEL_TYPE, 0, 1, model], [key::RASTER_TYPE, 0, 1, raster_type], crs_key];
    (GEO_KEYS, Value::shorts(keys.as_flattened()))
}

/// The code of the whole system is its last part: `AUTHORITY["EPSG","25832"]]`, or `ID["EPSG",25832]]`.
fn epsg_code(wkt: &str) -> Option<u16> {
    let (_, last) = wkt.trim_end().strip_suffix(']')?.trim_end().strip_suffix(']')?.rsplit_once("[\"EPSG\",")?;
    last.trim().trim_matches('"').parse().ok().filter(|code| (1..key::USER_DEFINED).contains(code))
}
