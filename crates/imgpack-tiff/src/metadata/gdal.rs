//! The items of GDAL's metadata tag.

use super::Remainder;

/// An item as it is written. GDAL escapes all markup in names and values.
pub struct Item<'a> {
    /// Such as `name="SCALE" sample="0"`.
    pub attributes: &'a str,
    /// Its text.
    pub value: &'a str,
}

/// The list with only the items for which `stays` holds.
pub fn retain(list: &[u8], stays: impl Fn(Item) -> bool) -> Remainder {
    const START: &str = "<Item ";
    let text = String::from_utf8_lossy(list);
    let mut items = text.split(START);
    let mut rest = items.next().unwrap_or_default().to_owned();
    let mut kept = 0;
    let mut dropped = 0;
    for item in items {
        let (attributes, content) = item.split_once('>').unwrap_or((item, ""));
        let (value, after) = content.split_once("</Item>").unwrap_or((content, ""));
        if stays(Item { attributes, value }) {
            rest = rest + START + item;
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
