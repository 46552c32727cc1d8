//! OME-XML for only some channels of each image.

use quick_xml::events::{BytesStart, Event};
use quick_xml::{Reader, Writer};

use super::attributes::Attributes;

/// `xml` with only these `channels`, for a file whose pages are the planes of one image after the other, in the order of
/// their axes. `None` if it is malformed.
pub(in crate::stack) fn with_channels(xml: &str, channels: &[usize]) -> Option<String> {
    let mut reader = Reader::from_str(xml);
    let mut writer = Writer::new(Vec::new());
    let mut depth = 0usize;
    let mut first_page = 0;
    loop {
        let event = reader.read_event().ok()?;
        match &event {
            Event::Start(element) if depth == 2 && element.local_name().as_ref() == "Pixels" => {
                let content = reader.read_text(element.name()).ok()?;
                write_pixels(&mut writer, element, &content, channels, &mut first_page)?;
                continue;
            }
            Event::Start(_) => depth += 1,
            Event::End(_) => depth = depth.checked_sub(1)?,
            Event::Eof => return String::from_utf8(writer.into_inner()).ok(),
            _ => {}
        }
        writer.write_event(event).ok()?;
    }
}

/// A child of Pixels, with all that it holds.
struct Child<'a> {
    element: BytesStart<'a>,
    content: String,
}

impl Child<'_> {
    fn write(&self, writer: &mut Writer<Vec<u8>>, attributes: &Attributes) -> Option<()> {
        writer.write_event(Event::Start(attributes.written_in(&self.element))).ok()?;
        writer.get_mut().extend(self.content.as_bytes());
        writer.write_event(Event::End(self.element.to_end())).ok()
    }
}

fn children_of(content: &str) -> Option<Vec<Child<'_>>> {
    let mut reader = Reader::from_str(content);
    let mut children = Vec::new();
    loop {
        match reader.read_event().ok()? {
            Event::Empty(element) => children.push(Child { element, content: String::new() }),
            Event::Start(element) => {
                let content = reader.read_text(element.name()).ok()?.to_string();
                children.push(Child { element, content });
            }
            Event::Eof => return Some(children),
            _ => {}
        }
    }
}

fn write_pixels(
    writer: &mut Writer<Vec<u8>>,
    element: &BytesStart,
    content: &str,
    channels: &[usize],
    first_page: &mut u64,
) -> Option<()> {
    let children = children_of(content)?;
    let named = |name: &'static str| children.iter().filter(move |child| child.element.local_name().as_ref() == name);
    let mut pixels = Attributes::of(element);
    let Some(data) = named("TiffData").next() else {
        return Child { element: element.clone(), content: content.into() }.write(writer, &pixels);
    };
    let old_channels: Vec<&Child> = named("Channel").collect();
    let samples = old_channels.first().and_then(|first| Attributes::of(&first.element).number("SamplesPerPixel"));
    pixels.set("SizeC", Some((channels.len() * samples.unwrap_or(1)).to_string()));
    writer.write_event(Event::Start(pixels.written_in(element))).ok()?;

    for (number, &old) in channels.iter().enumerate() {
        let Some(channel) = old_channels.get(old) else { break };
        let mut attributes = Attributes::of(&channel.element);
        if channels[..number].contains(&old) {
            attributes.set("ID", attributes.get("ID").map(|id| format!("{id}-{number}")));
        }
        channel.write(writer, &attributes)?;
    }
    let planes = channels.len() as u64 * pixels.number::<u64>("SizeZ")? * pixels.number::<u64>("SizeT")?;
    let mut attributes = Attributes::default();
    attributes.set("IFD", Some(first_page.to_string()));
    attributes.set("PlaneCount", Some(planes.to_string()));
    writer.write_event(Event::Empty(attributes.written_in(&data.element))).ok()?;
    *first_page += planes;

    for plane in named("Plane") {
        let mut attributes = Attributes::of(&plane.element);
        let old = attributes.number("TheC");
        for number in (0..channels.len()).filter(|&number| Some(channels[number]) == old) {
            attributes.set("TheC", Some(number.to_string()));
            plane.write(writer, &attributes)?;
        }
    }
    writer.write_event(Event::End(element.to_end())).ok()
}
