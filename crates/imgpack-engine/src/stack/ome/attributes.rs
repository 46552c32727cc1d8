//! The attributes of an XML element, to be read and changed.

use imgpack_core::Area;
use quick_xml::events::BytesStart;

/// Names and values as they are written, with their escapes.
#[derive(Debug, Default)]
pub(super) struct Attributes(Vec<(String, String)>);

impl Attributes {
    pub(super) fn of(element: &BytesStart) -> Self {
        let attributes = element.attributes().flatten();
        Self(attributes.map(|attribute| (attribute.key.as_ref().into(), attribute.value.into_owned())).collect())
    }

    pub(super) fn get(&self, wanted: &str) -> Option<&str> {
        self.0.iter().find(|(name, _)| name == wanted).map(|(_, value)| value.as_str())
    }

    /// A value without its escapes.
    pub(super) fn text(&self, name: &str) -> Option<String> {
        quick_xml::escape::unescape(self.get(name)?).ok().map(String::from)
    }

    pub(super) fn number<T: std::str::FromStr>(&self, name: &str) -> Option<T> {
        self.get(name)?.trim().parse().ok()
    }

    pub(super) fn set(&mut self, name: &str, value: Option<String>) {
        self.0.retain(|(other, _)| other != name);
        self.0.extend(value.map(|value| (name.into(), value)));
    }

    pub(super) fn size(&self) -> Option<Area> {
        Some(Area::sized(self.number("SizeX")?, self.number("SizeY")?))
    }

    pub(super) fn written_in(&self, element: &BytesStart) -> BytesStart<'static> {
        let name = element.name();
        let mut content = name.as_ref().to_owned();
        for (name, value) in &self.0 {
            content += &format!(" {name}=\"{}\"", value.replace('"', "&quot;"));
        }
        BytesStart::from_content(content, name.as_ref().len())
    }
}
