//! The items of GDAL's metadata tag.

use super::Remainder;

/// The list with only the items for which `stays` holds. It is given the attributes of an item as they are
/// written, such as `name="SCALE" sample="0"`. GDAL escapes all markup in names and values.
pub fn retain(list: &[u8], stays: impl Fn(&str) -> bool) -> Remainder {
    const START: &str = "<Item ";
    let text = String::from_utf8_lossy(list);
    let mut items = text.split(START);
    let mut rest = items.next().unwrap_or_default().to_owned();
    let mut kept = 0;
    let mut dropped = 0;
    for item in items {
        let (attributes, content) = item.split_once('>').unwrap_or((item, ""));
        if stays(attributes) {
            rest = rest + START + item;
            kept += 1;
        } else {
            let after = content.split_once("</Item>").map_or(content, |(_, after)| after);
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
