//! GeoTIFF's keys for a coordinate system that is given in well-known text (WKT).

use imgpack_tiff::Value;

use crate::picture::georeference::{GEO_KEYS, GEO_TEXT, key};

/// Values of the key for the type of model.
const PROJECTED: u16 = 1;
const GEOGRAPHIC: u16 = 2;

/// ArcGIS stores a system that has no code as a citation with this start, which GDAL reads up to `LONGEST_CITATION` bytes.
const CITATION_START: &str = "ESRI PE String = ";
const LONGEST_CITATION: usize = 2399;

/// The tags for `wkt`, with this value of the raster type. `None` if it is no WKT, or is too long.
pub(super) fn tags(wkt: &str, raster_type: u16) -> Option<Vec<(u16, Value)>> {
    let system = Node::parse(wkt)?;
    let directory = |model: u16, crs_keys: &[[u16; 4]]| {
        // GDAL reads a vertical system only from version 1.1.
        let header = [1, 1, u16::from(crs_keys.len() > 1), 2 + crs_keys.len() as u16];
        let keys =
            [&[header, [key::MODEL_TYPE, 0, 1, model], [key::RASTER_TYPE, 0, 1, raster_type]], crs_keys].concat();
        (GEO_KEYS, Value::shorts(keys.as_flattened()))
    };
    if let Some((model, crs_keys)) = system.keys() {
        return Some(vec![directory(model, &crs_keys)]);
    }
    // A bar ends a citation.
    let citation = format!("{CITATION_START}{}|", wkt.replace('|', "/"));
    let len = u16::try_from(citation.len()).ok().filter(|_| citation.len() <= LONGEST_CITATION)?;
    let keys = directory(key::USER_DEFINED, &[[key::PROJECTED_CITATION, GEO_TEXT, len, 0]]);
    Some(vec![keys, (GEO_TEXT, Value::text(&citation))])
}

/// A keyword, and the parts in the brackets after it.
struct Node<'a> {
    keyword: &'a str,
    parts: Vec<&'a str>,
}

impl<'a> Node<'a> {
    fn parse(text: &'a str) -> Option<Self> {
        let (keyword, inside) = text.trim().strip_suffix(']')?.split_once('[')?;
        let mut depth = 0;
        let mut is_quoted = false;
        let parts = inside.split(|letter| {
            is_quoted ^= letter == '"';
            if !is_quoted {
                depth += i64::from(letter == '[') - i64::from(letter == ']');
            }
            letter == ',' && depth == 0 && !is_quoted
        });
        Some(Self { keyword: keyword.trim(), parts: parts.map(str::trim).collect() })
    }

    /// Its own EPSG code, which is in a part such as `AUTHORITY["EPSG","25832"]` or `ID["EPSG",25832]`.
    fn code(&self) -> Option<u16> {
        let name = Self::parse(self.parts.last()?).filter(|name| matches!(name.keyword, "AUTHORITY" | "ID"))?;
        let ["\"EPSG\"", code, ..] = name.parts[..] else { return None };
        code.trim_matches('"').parse().ok().filter(|code| (1..key::USER_DEFINED).contains(code))
    }

    /// The type of model and the keys, if EPSG codes describe the whole system.
    fn keys(&self) -> Option<(u16, Vec<[u16; 4]>)> {
        if !matches!(self.keyword, "COMPD_CS" | "COMPOUNDCRS") {
            return self.horizontal_key().map(|(model, key)| (model, vec![key]));
        }
        let (model, horizontal) = Self::parse(self.parts.get(1)?)?.horizontal_key()?;
        let vertical = Self::parse(self.parts.get(2)?)?.code()?;
        Some((model, vec![horizontal, [key::VERTICAL_CRS, 0, 1, vertical]]))
    }

    fn horizontal_key(&self) -> Option<(u16, [u16; 4])> {
        match self.keyword {
            "PROJCS" | "PROJCRS" => Some((PROJECTED, [key::PROJECTED_CRS, 0, 1, self.code()?])),
            "GEOGCS" | "GEOGCRS" => Some((GEOGRAPHIC, [key::GEOGRAPHIC_CRS, 0, 1, self.code()?])),
            _ => None,
        }
    }
}
