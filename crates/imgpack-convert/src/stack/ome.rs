//! OME-XML, as the description of an OME-TIFF holds it.

use std::collections::BTreeSet;

use imgpack_core::Area;
use imgpack_tiff::{Value, tag};
use quick_xml::events::{BytesStart, Event};
use quick_xml::{Reader, Writer};

use super::Edited;
use crate::notes::Notes;

#[derive(Debug)]
pub(super) struct Ome {
    xml: String,
    /// The attributes of the Pixels element of each image.
    images: Vec<Attributes>,
    /// Whether all that it describes is in its own file.
    is_self_contained: bool,
}

/// Names and values as they are written, with their escapes.
#[derive(Debug)]
struct Attributes(Vec<(String, String)>);

impl Attributes {
    fn of(element: &BytesStart) -> Self {
        let attributes = element.attributes().flatten();
        Self(attributes.map(|attribute| (attribute.key.as_ref().into(), attribute.value.into_owned())).collect())
    }

    fn get(&self, wanted: &str) -> Option<&str> {
        self.0.iter().find(|(name, _)| name == wanted).map(|(_, value)| value.as_str())
    }

    fn number<T: std::str::FromStr>(&self, name: &str) -> Option<T> {
        self.get(name)?.trim().parse().ok()
    }

    fn set(&mut self, name: &str, value: Option<String>) {
        self.0.retain(|(other, _)| other != name);
        self.0.extend(value.map(|value| (name.into(), value)));
    }

    fn size(&self) -> Option<Area> {
        Some(Area::sized(self.number("SizeX")?, self.number("SizeY")?))
    }

    fn written_in(&self, element: &BytesStart) -> BytesStart<'static> {
        let name = element.name();
        let mut content = name.as_ref().to_owned();
        for (name, value) in &self.0 {
            content += &format!(" {name}=\"{}\"", value.replace('"', "&quot;"));
        }
        BytesStart::from_content(content, name.as_ref().len())
    }
}

impl Ome {
    /// `None` unless it is well-formed, and its root is OME.
    pub(super) fn parse(xml: &str) -> Option<Self> {
        let mut reader = Reader::from_str(xml);
        let mut ome = Self { xml: xml.into(), images: Vec::new(), is_self_contained: true };
        let mut has_root = false;
        let mut files = BTreeSet::new();
        loop {
            let event = reader.read_event().ok()?;
            let (Event::Start(element) | Event::Empty(element)) = &event else {
                if event == Event::Eof {
                    break;
                }
                continue;
            };
            match (element.local_name().as_ref(), has_root) {
                ("OME", false) => files.extend(Attributes::of(element).get("UUID").map(str::to_owned)),
                (_, false) => return None,
                ("Pixels", _) => ome.images.push(Attributes::of(element)),
                ("BinaryOnly", _) => ome.is_self_contained = false,
                ("UUID", _) if matches!(event, Event::Start(_)) => {
                    files.insert(reader.read_text(element.name()).ok()?.trim().to_owned());
                }
                _ => {}
            }
            has_root = true;
        }
        ome.is_self_contained &= files.len() <= 1;
        has_root.then_some(ome)
    }

    /// Those of its first image.
    pub(super) fn axes(&self) -> Vec<(char, u64)> {
        let Some(pixels) = self.images.first() else { return Vec::new() };
        let names = pixels.get("DimensionOrder").unwrap_or_default().chars().rev().filter(|name| "CZT".contains(*name));
        names.map(|name| (name, pixels.number(&format!("Size{name}")).unwrap_or(1))).collect()
    }

    /// For all of the stack. `None` if it needs other files, or if its images differ in size and were edited.
    pub(super) fn tags(&self, edited: Edited, notes: &mut Notes) -> Option<Vec<(u16, Value)>> {
        let size = self.images.first()?.size()?;
        let is_moved = edited.is_moved(size);
        if !self.is_self_contained || is_moved && self.images.iter().any(|pixels| pixels.size() != Some(size)) {
            return None;
        }
        let mut reader = Reader::from_str(&self.xml);
        let mut writer = Writer::new(Vec::new());
        loop {
            let mut event = reader.read_event().ok()?;
            let has_content = matches!(event, Event::Start(_));
            if let Event::Start(element) | Event::Empty(element) = &mut event {
                let name = element.local_name().as_ref().to_owned();
                let is_region = is_moved && (name == "ROI" || name == "ROIRef");
                notes.drop_if(is_region, "OME's regions of interest");
                // A UUID names the source, in which readers would then look for the pixels.
                if is_region || name == "UUID" {
                    if has_content {
                        reader.read_to_end(element.name()).ok()?;
                    }
                    continue;
                }
                if name == "OME" || name == "Pixels" {
                    let mut attributes = Attributes::of(element);
                    attributes.set("UUID", None);
                    if name == "Pixels" {
                        edit_pixels(&mut attributes, edited, is_moved);
                    }
                    *element = attributes.written_in(element);
                }
            }
            if event == Event::Eof {
                let xml = String::from_utf8(writer.into_inner()).ok()?;
                return Some(vec![(tag::IMAGE_DESCRIPTION, Value::text(&xml))]);
            }
            writer.write_event(event).ok()?;
        }
    }
}

fn edit_pixels(pixels: &mut Attributes, edited: Edited, is_moved: bool) {
    // New files are little-endian.
    let big_endian = pixels.get("BigEndian").map(|_| "false".into());
    pixels.set("BigEndian", big_endian);
    if edited.is_remapped {
        pixels.set("Type", Some("uint8".into()));
        pixels.set("SignificantBits", None);
    }
    if !is_moved {
        return;
    }
    pixels.set("SizeX", Some(edited.size.width.to_string()));
    pixels.set("SizeY", Some(edited.size.height.to_string()));
    let old_axes = if edited.placement.is_transposing() { ['Y', 'X'] } else { ['X', 'Y'] };
    let lengths = old_axes.map(|axis| pixels.number::<f64>(&format!("PhysicalSize{axis}")));
    let units = old_axes.map(|axis| pixels.get(&format!("PhysicalSize{axis}Unit")).map(str::to_owned));
    for (index, axis) in ['X', 'Y'].into_iter().enumerate() {
        let length = lengths[index].map(|length| length * edited.placement.pixel_size()[index]);
        pixels.set(&format!("PhysicalSize{axis}"), length.map(|length| length.to_string()));
        pixels.set(&format!("PhysicalSize{axis}Unit"), units[index].clone());
    }
}
