//! The items of GDAL's metadata tag, and its way of reading numbers.

use super::Remainder;

const START: &str = "<Item ";
const END_OF_LIST: &str = "</GDALMetadata>";

/// An item as it is written. GDAL escapes all markup in names and values.
#[derive(Clone, Copy)]
pub struct Item<'a> {
    /// Such as `name="SCALE" sample="0"`.
    pub attributes: &'a str,
    /// Its text.
    pub value: &'a str,
}

impl<'a> Item<'a> {
    /// The item at the start of `text`, which follows [`START`], and what comes after it.
    fn split_off(text: &'a str) -> (Self, &'a str) {
        let (attributes, content) = text.split_once('>').unwrap_or((text, ""));
        // An empty element is closed by its own tag.
        let (value, after) = content.split_once("</Item>").unwrap_or(("", content));
        (Self { attributes, value }, after)
    }

    /// The value of one of its attributes.
    pub fn attribute(self, wanted: &str) -> Option<&'a str> {
        let mut parts = self.attributes.split('"');
        while let Some((name, value)) = parts.next().zip(parts.next()) {
            if name.trim().strip_suffix('=') == Some(wanted) {
                return Some(value);
            }
        }
        None
    }

    /// The band that it is about, counted from 0.
    pub fn band(self) -> Option<usize> {
        self.attribute("sample")?.parse().ok()
    }

    /// What it is about. A list has one item for each key.
    pub fn key(self) -> [Option<&'a str>; 3] {
        ["name", "sample", "domain"].map(|name| self.attribute(name))
    }
}

/// The items of a list.
pub fn items(list: &str) -> impl Iterator<Item = Item<'_>> {
    list.split(START).skip(1).map(|text| Item::split_off(text).0)
}

/// The list with only the items for which `stays` holds.
pub fn retain(list: &[u8], stays: impl Fn(Item) -> bool) -> Remainder {
    let text = String::from_utf8_lossy(list);
    let mut parts = text.split(START);
    let mut rest = parts.next().unwrap_or_default().to_owned();
    let mut kept = 0;
    let mut dropped = 0;
    for part in parts {
        let (item, after) = Item::split_off(part);
        if stays(item) {
            rest = rest + START + part;
            kept += 1;
        } else {
            rest += after.trim_start();
            dropped += 1;
        }
    }
    match (kept, dropped) {
        (_, 0) => Remainder::Whole,
        (0, _) => Remainder::Nothing,
        _ => Remainder::Part(rest.into_bytes()),
    }
}

/// A list of these items.
pub fn list_of<'a>(items: impl Iterator<Item = Item<'a>>) -> String {
    let lines: String = items.map(|item| format!("  {START}{}>{}</Item>\n", item.attributes, item.value)).collect();
    format!("<GDALMetadata>\n{lines}{END_OF_LIST}\n")
}

/// A number as GDAL reads one: with a decimal point or comma, and with Windows' spellings of NaN and infinity.
pub fn number(text: &[u8]) -> Option<f64> {
    const LONGEST_NUMBER: usize = 400;
    let text = String::from_utf8_lossy(&text[..text.len().min(LONGEST_NUMBER)]);
    match text.split(|letter: char| letter == '\0' || letter.is_whitespace()).find(|word| !word.is_empty())? {
        "1.#QNAN" | "-1.#QNAN" | "1.#SNAN" | "-1.#IND" => Some(f64::NAN),
        "1.#INF" => Some(f64::INFINITY),
        "-1.#INF" => Some(f64::NEG_INFINITY),
        word => word.replace(',', ".").parse().ok(),
    }
}
