//! The properties of an XMP packet.

use std::collections::HashMap;
use std::ops::Range;

use quick_xml::Reader;
use quick_xml::events::{BytesStart, Event};

use super::{Remainder, span_in, without};

const RDF: &str = "http://www.w3.org/1999/02/22-rdf-syntax-ns#";

/// Parts of the namespaces of thermal and multispectral cameras, and of the programs for them.
const CALIBRATION_NAMESPACES: &str = "micasense pix4d sentera parrot flir mapir";

/// Parts of the names of properties that calibrate, in any maker's namespace.
pub(crate) const CALIBRATION_NAMES: &str = "calibrat radiometr radiance reflectance emissivity planck vignett dewarp wavelength \
    bandname bandfreq blacklevel blackcurrent darkrow sensorgain pixelsize physicalsize voxelsize";

/// Whether `text` holds one of the words in `parts`, in any case.
pub fn mentions(text: &str, parts: &str) -> bool {
    let text = text.to_ascii_lowercase();
    parts.split_whitespace().any(|part| text.contains(part))
}

/// A top-level property, with all that is nested in it.
pub struct Property<'a> {
    /// The URI of its schema.
    pub namespace: &'a str,
    /// Its name, without a prefix.
    pub name: &'a str,
    /// Its value as it is written, with any markup.
    pub value: &'a str,
    span: Range<usize>,
}

impl Property<'_> {
    /// Whether it is about turning samples into measurements.
    pub fn is_calibration(&self) -> bool {
        mentions(self.namespace, CALIBRATION_NAMESPACES)
            || !mentions(self.namespace, "ns.adobe.com") && mentions(self.name, CALIBRATION_NAMES)
    }

    /// Whether it says how a panorama is wrapped around the viewer.
    pub fn is_of_panorama(&self) -> bool {
        mentions(self.namespace, "/photos/1.0/panorama")
    }

    /// Whether it, or anything in it, is a position on the earth.
    pub fn gives_position(&self) -> bool {
        mentions(self.name, "gps latitude longitude altitude") || mentions(self.value, ":gps")
    }

    /// Whether it is free text about the picture.
    pub fn is_comment(&self) -> bool {
        matches!(self.name, "description" | "UserComment")
    }
}

/// A packet whose structure is understood.
pub struct Packet<'a> {
    text: &'a str,
    /// In the order of the text.
    pub properties: Vec<Property<'a>>,
    /// XML comments and loose text.
    filler: Vec<Range<usize>>,
    /// The URI of each prefix.
    namespaces: HashMap<&'a str, &'a str>,
}

impl<'a> Packet<'a> {
    /// `None` unless `bytes` are RDF in UTF-8, which is the only encoding that TIFF and PNG allow.
    pub fn parse(bytes: &'a [u8]) -> Option<Self> {
        let text = str::from_utf8(bytes).ok()?.trim_start_matches('\u{FEFF}').trim_end_matches('\0');
        let mut packet = Self { text, properties: Vec::new(), filler: Vec::new(), namespaces: HashMap::new() };
        let mut reader = Reader::from_str(text);
        let mut is_in_description = false;
        let mut has_rdf = false;
        loop {
            let start = reader.buffer_position() as usize;
            let (element, is_empty) = match reader.read_event().ok()? {
                Event::Start(element) => (element, false),
                Event::Empty(element) => (element, true),
                Event::End(_) => {
                    is_in_description = false;
                    continue;
                }
                Event::PI(_) | Event::Decl(_) => continue,
                Event::Eof => return has_rdf.then_some(packet),
                _ => {
                    packet.filler.push(start..reader.buffer_position() as usize);
                    continue;
                }
            };
            let attributes = packet.attributes_of(&element)?;
            let (namespace, name) = packet.resolve(span_in(text, element.name().0)?);
            if is_in_description {
                let content = if is_empty { 0..0 } else { reader.read_to_end(element.name()).ok()? };
                let value = text.get(content.start as usize..content.end as usize)?;
                let span = start..reader.buffer_position() as usize;
                packet.properties.push(Property { namespace, name, value, span });
                continue;
            }
            match (namespace, name) {
                (RDF, "Description") => {
                    is_in_description = !is_empty;
                    packet.properties.extend(attributes.into_iter().filter(|property| property.namespace != RDF));
                }
                (RDF, "RDF") => has_rdf = true,
                (_, "xmpmeta" | "xapmeta") => {}
                _ => return None,
            }
        }
    }

    /// The namespace and the local part of the name at `span`.
    fn resolve(&self, span: Range<usize>) -> (&'a str, &'a str) {
        let qualified = &self.text[span];
        let (prefix, name) = qualified.split_once(':').unwrap_or(("", qualified));
        (self.namespaces.get(prefix).copied().unwrap_or_default(), name)
    }

    /// Takes note of the element's declarations of namespaces, and gives its other attributes.
    fn attributes_of(&mut self, element: &BytesStart) -> Option<Vec<Property<'a>>> {
        let mut others = Vec::new();
        // The check for duplicates takes quadratic time.
        for attribute in element.attributes().with_checks(false) {
            let attribute = attribute.ok()?;
            let key = span_in(self.text, attribute.key.0)?;
            let value = span_in(self.text, &attribute.value)?;
            match self.text[key.clone()].strip_prefix("xmlns") {
                Some(prefix) => _ = self.namespaces.insert(prefix.trim_start_matches(':'), &self.text[value]),
                None => others.push((key, value)),
            }
        }
        let property = |(key, value): (Range<usize>, Range<usize>)| {
            let closing_quote = value.end + 1;
            let span = key.start..closing_quote;
            let (namespace, name) = self.resolve(key);
            Property { namespace, name, value: &self.text[value], span }
        };
        Some(others.into_iter().map(property).collect())
    }

    /// The packet with only the properties for which `stays` holds.
    pub fn retain(&self, mut stays: impl FnMut(&Property) -> bool) -> Remainder {
        let gone = self.properties.iter().filter(|property| !stays(property));
        let mut cuts: Vec<Range<usize>> = gone.map(|property| property.span.clone()).collect();
        if cuts.len() == self.properties.len() {
            return Remainder::Nothing;
        }
        if cuts.is_empty() {
            return Remainder::Whole;
        }
        cuts.extend(self.filler.iter().cloned());
        Remainder::Part(without(self.text, cuts).into_bytes())
    }
}
