//! GDAL's `.aux.xml`, in the terms of a GeoTIFF's tags.

use std::collections::{BTreeMap, BTreeSet, HashSet};

use imgpack_tiff::{Value, gdal};
use quick_xml::Reader;
use quick_xml::escape::{escape, unescape};
use quick_xml::events::{BytesStart, Event};

use super::crs;
use crate::picture::georeference::{Tie, key};
use crate::picture::{Affine, Meaning};

/// A band's elements that become items, each with the item's role.
const ROLES: [(&str, &str); 5] = [
    ("Scale", "scale"),
    ("Offset", "offset"),
    ("UnitType", "unittype"),
    ("Description", "description"),
    ("ColorInterp", "colorinterp"),
];

/// Domains of metadata that are about the old file, and not about its picture.
const OF_THE_FILE: [&str; 3] = ["IMAGE_STRUCTURE", "DERIVED_SUBDATASETS", "Esri"];

#[derive(Default)]
pub(super) struct AuxXml {
    pub(super) tie: Option<Tie>,
    /// The tags of the coordinate system.
    pub(super) crs: Option<Vec<(u16, Value)>>,
    /// The no-data value of each band that states one.
    pub(super) no_data: BTreeMap<usize, String>,
    /// The attributes and the value of each item for GDAL's list, escaped as they are in that list.
    pub(super) items: Vec<(String, String)>,
    /// What a TIFF has no place for.
    pub(super) lost: BTreeSet<&'static str>,
}

/// An element that has been opened.
struct Element<'a> {
    start: BytesStart<'a>,
    /// Where its content starts.
    offset: usize,
}

impl Element<'_> {
    fn name(&self) -> &str {
        self.start.local_name().into_inner()
    }

    fn attribute(&self, name: &str) -> Option<String> {
        Some(unescaped(&self.start.try_get_attribute(name).ok()??.value))
    }

    fn number(&self, name: &str) -> f64 {
        self.attribute(name).and_then(|text| gdal::number(text.as_bytes())).unwrap_or(0.0)
    }
}

fn unescaped(text: &str) -> String {
    unescape(text).map_or_else(|_| text.into(), Into::into)
}

/// What has been read so far. The coordinate system and control points are settled only at the end.
#[derive(Default)]
struct Parser {
    aux: AuxXml,
    wkt: Option<String>,
    is_point: bool,
    control_points: Vec<f64>,
}

impl AuxXml {
    pub(super) fn parse(xml: &str) -> Result<Self, String> {
        let xml = xml.trim_start_matches('\u{FEFF}');
        let mut reader = Reader::from_str(xml);
        reader.config_mut().expand_empty_elements = true;
        let mut parser = Parser::default();
        let mut path: Vec<Element> = Vec::new();
        let mut is_whole = xml.trim().is_empty();
        loop {
            let offset = reader.buffer_position() as usize;
            match reader.read_event().map_err(|error| error.to_string())? {
                Event::Start(start) => path.push(Element { start, offset: reader.buffer_position() as usize }),
                Event::End(_) => {
                    let Some(element) = path.pop() else { continue };
                    is_whole |= path.is_empty() && element.name() == "PAMDataset";
                    parser.read(&path, &element, xml.get(element.offset..offset).unwrap_or_default().trim());
                }
                Event::Eof if is_whole => return Ok(parser.finish()),
                Event::Eof => return Err("it is cut off, or is not GDAL's XML in UTF-8".into()),
                _ => {}
            }
        }
    }

    /// The no-data value, if all bands of a picture with this `meaning` have the same. A TIFF has only one.
    pub(super) fn no_data_of(&self, meaning: &Meaning) -> Option<&String> {
        let mut bands = (0..meaning.bands.len()).filter(|&band| !meaning.bands[band].is_alpha());
        self.no_data.get(&0).filter(|&first| bands.all(|band| self.no_data.get(&band) == Some(first)))
    }

    pub(super) fn matters(&self) -> bool {
        self.tie.is_some() || self.crs.is_some() || !self.no_data.is_empty() || !self.items.is_empty()
    }
}

impl Parser {
    /// Takes an `element` that lies inside those of `path`, and has this `content`.
    fn read(&mut self, path: &[Element], element: &Element, content: &str) {
        let Some(parents) = path.get(1..).filter(|parents| parents.len() <= 2) else { return };
        let band = parents.first().filter(|parent| parent.name() == "PAMRasterBand");
        let band = band.and_then(|band| band.attribute("band")?.parse::<usize>().ok()?.checked_sub(1));
        match (parents.last().map(Element::name), element.name()) {
            (None, "SRS") => self.wkt = Some(unescaped(content)).filter(|wkt| !wkt.is_empty()).or(self.wkt.take()),
            (None, "GeoTransform") => self.read_transform(content),
            (None, "GCPList") => {
                self.wkt = self.wkt.take().or(element.attribute("Projection").filter(|wkt| !wkt.is_empty()))
            }
            (Some("GCPList"), "GCP") => {
                let [column, row, x, y, z] = ["Pixel", "Line", "X", "Y", "Z"].map(|name| element.number(name));
                self.control_points.extend([column, row, 0.0, x, y, z]);
            }
            (None | Some("Metadata"), "GeodataXform") => self.lose("ArcGIS's georeferencing in the .aux.xml"),
            (Some("Metadata"), "MDI") => {
                let domain = parents.last().and_then(|metadata| metadata.attribute("domain")).unwrap_or_default();
                self.read_item(&element.attribute("key").unwrap_or_default(), &domain, band, content);
            }
            (Some("PAMRasterBand"), _) => band.into_iter().for_each(|band| self.read_band(band, element, content)),
            _ => {}
        }
    }

    fn read_transform(&mut self, content: &str) {
        let numbers: Option<Vec<f64>> = content.split(',').map(|word| gdal::number(word.as_bytes())).collect();
        if let Some(&[x, a, b, y, d, e]) = numbers.as_deref() {
            self.aux.tie = Some(Tie::Transform(Affine { across: [a, d], down: [b, e], origin: [x, y] }));
        } else {
            self.lose("the transform in the .aux.xml, which is not six numbers");
        }
    }

    fn read_item(&mut self, name: &str, domain: &str, band: Option<usize>, content: &str) {
        if name == "AREA_OR_POINT" {
            self.is_point = content.eq_ignore_ascii_case("point");
        } else if !name.starts_with("STATISTICS_") && !OF_THE_FILE.contains(&domain) {
            // GDAL works statistics out again when it needs them.
            let domain = if domain.is_empty() { String::new() } else { format!(" domain=\"{}\"", escape(domain)) };
            self.add_item(name, band, &domain, &unescaped(content));
        }
    }

    fn read_band(&mut self, band: usize, element: &Element, content: &str) {
        let classes = match element.name() {
            "NoDataValue" => {
                // Where the text is rounded, the bytes of the number are given too.
                let bytes = element.attribute("le_hex_equiv").and_then(|digits| u64::from_str_radix(&digits, 16).ok());
                let number = bytes.map(|bytes| f64::from_bits(bytes.swap_bytes())).or(gdal::number(content.as_bytes()));
                // tifffile cannot read a whole number with an exponent, and a float cannot hold a long one.
                let plain = number.filter(|_| bytes.is_some() || content.parse::<i128>().is_err());
                let text = plain.map(|number| format!("{number:?}").trim_end_matches(".0").to_lowercase());
                self.aux.no_data.insert(band, text.unwrap_or(content.into()));
                return;
            }
            "CategoryNames" => "the names of the classes in the .aux.xml",
            "ColorTable" => "the colours of the classes in the .aux.xml",
            "GDALRasterAttributeTable" => "the attribute table in the .aux.xml",
            name => {
                let Some((_, role)) = ROLES.iter().find(|(element, _)| *element == name) else { return };
                return self.add_item(
                    &role.to_uppercase(),
                    Some(band),
                    &format!(" role=\"{role}\""),
                    &unescaped(content),
                );
            }
        };
        self.lose(classes);
        if element.attribute("tableType").as_deref() != Some("athematic") {
            self.add_item("LAYER_TYPE", Some(band), "", "thematic");
        }
    }

    fn add_item(&mut self, name: &str, band: Option<usize>, more_attributes: &str, value: &str) {
        let sample = band.map(|band| format!(" sample=\"{band}\"")).unwrap_or_default();
        // GDAL escapes the values in its list twice.
        let value = escape(escape(value)).into_owned();
        self.aux.items.push((format!("name=\"{}\"{sample}{more_attributes}", escape(name)), value));
    }

    fn lose(&mut self, what: &'static str) {
        self.aux.lost.insert(what);
    }

    fn finish(mut self) -> AuxXml {
        if self.aux.tie.is_none() && !self.control_points.is_empty() {
            let points = Value::doubles(&self.control_points);
            self.aux.tie = Some(Tie::ControlPoints { points, placement: Affine::IDENTITY });
        }
        let raster_type = if self.is_point { key::PIXEL_IS_POINT } else { key::PIXEL_IS_AREA };
        self.aux.crs = self.wkt.as_ref().and_then(|wkt| crs::tags(wkt, raster_type));
        if self.wkt.is_some() && self.aux.crs.is_none() {
            self.lose("the coordinate system in the .aux.xml");
        }
        let mut seen = HashSet::new();
        self.aux.items.retain(|(attributes, _)| seen.insert(attributes.clone()));
        self.aux
    }
}
