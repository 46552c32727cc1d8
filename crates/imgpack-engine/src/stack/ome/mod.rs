//! OME-XML, as the description of an OME-TIFF holds it.

mod attributes;
mod channels;
mod new;
mod rewrite;

use std::collections::BTreeSet;
use std::ops::Range;

use attributes::Attributes;
pub(super) use channels::with_channels;
pub(super) use new::description_of;
use quick_xml::Reader;
use quick_xml::events::Event;

use super::series::{Calibration, in_micrometres, in_seconds};
use super::{Channel, Series, ramp};

#[derive(Debug)]
pub(super) struct Ome {
    xml: String,
    images: Vec<Image>,
    /// Whether all that it describes is in its own file.
    is_self_contained: bool,
}

/// The attributes of an Image element, and of some of those inside it.
#[derive(Debug)]
struct Image {
    own: Attributes,
    pixels: Attributes,
    channels: Vec<Attributes>,
    tiff_data: Vec<Attributes>,
}

/// Whether `text` starts as OME-XML does.
pub(crate) fn starts(text: &str) -> bool {
    let mut reader = Reader::from_str(text);
    loop {
        match reader.read_event() {
            Ok(Event::Start(root) | Event::Empty(root)) => return root.local_name().as_ref() == "OME",
            Ok(Event::Decl(_) | Event::Comment(_)) => {}
            Ok(Event::Text(between)) if between.trim().is_empty() => {}
            _ => return false,
        }
    }
}

impl Ome {
    /// `None` unless `xml` is whole and well-formed, and its root is OME.
    pub(super) fn parse(xml: &str) -> Option<Self> {
        let mut reader = Reader::from_str(starts(xml).then_some(xml)?);
        reader.config_mut().expand_empty_elements = true;
        let mut ome = Self { xml: xml.into(), images: Vec::new(), is_self_contained: true };
        let mut files = BTreeSet::new();
        // Annotations may hold any XML, so an element counts only at its own depth.
        let mut depth = 0;
        loop {
            let element = match reader.read_event().ok()? {
                Event::Start(element) => element,
                Event::End(_) if depth == 1 => break,
                Event::End(_) => {
                    depth -= 1;
                    continue;
                }
                Event::Eof => return None,
                _ => continue,
            };
            let attributes = Attributes::of(&element);
            match (depth, element.local_name().as_ref(), ome.images.last_mut()) {
                (0, ..) => files.extend(attributes.get("UUID").map(str::to_owned)),
                (1, "Image", _) => {
                    let pixels = Attributes::default();
                    ome.images.push(Image { own: attributes, pixels, channels: Vec::new(), tiff_data: Vec::new() });
                }
                (1, "BinaryOnly", _) => ome.is_self_contained = false,
                (2, "Pixels", Some(image)) => image.pixels = attributes,
                (3, "Channel", Some(image)) => image.channels.push(attributes),
                (3, "TiffData", Some(image)) => image.tiff_data.push(attributes),
                (4, "UUID", _) => {
                    files.insert(reader.read_text(element.name()).ok()?.trim().to_owned());
                    continue;
                }
                _ => {}
            }
            depth += 1;
        }
        ome.is_self_contained &= files.len() <= 1;
        Some(ome)
    }

    pub(super) fn is_self_contained(&self) -> bool {
        self.is_self_contained
    }

    /// A series for each image, in a file of so many `pages`.
    pub(super) fn series(&self, pages: usize) -> Vec<Series> {
        // Images do not share pages, and a short text must not make long lists.
        let mut unclaimed = if self.is_self_contained { pages } else { 0 };
        let mut all = Vec::new();
        for image in &self.images {
            let own = image.pages(pages, unclaimed).unwrap_or_default();
            unclaimed -= own.len();
            let channels = image.channels.iter().map(channel_of).collect();
            let is_composite = image.channels.iter().any(|channel| channel.get("Color").is_some());
            all.push(Series {
                pages: own,
                axes: image.axes(),
                channels,
                is_composite,
                calibration: image.calibration(),
            });
        }
        all
    }
}

fn channel_of(channel: &Attributes) -> Channel {
    // A colour is red, green, blue and alpha in one signed number.
    let colour = channel.number::<i64>("Color").map(|colour| (colour as u32).to_be_bytes());
    let composite_lut = colour.map(|[red, green, blue, _]| ramp([red, green, blue]));
    Channel { name: channel.text("Name"), composite_lut, ..Channel::default() }
}

impl Image {
    fn calibration(&self) -> Calibration {
        let unit = |name: &str, usual: &str| self.pixels.text(&format!("{name}Unit")).unwrap_or(usual.into());
        let length = |name| in_micrometres(self.pixels.number(name)?, &unit(name, "µm"));
        let seconds =
            self.pixels.number("TimeIncrement").and_then(|time| in_seconds(time, &unit("TimeIncrement", "s")));
        Calibration { pixel_size: ["PhysicalSizeX", "PhysicalSizeY", "PhysicalSizeZ"].map(length), seconds }
    }

    fn axes(&self) -> Vec<(char, u64)> {
        // The bands of one page count among the channels.
        let bands = self.channels.first().and_then(|channel| channel.number("SamplesPerPixel")).unwrap_or(1u64).max(1);
        let order = self.pixels.get("DimensionOrder").unwrap_or_default();
        let len = |name| self.pixels.number(&format!("Size{name}")).unwrap_or(1) / if name == 'C' { bands } else { 1 };
        order.chars().rev().filter(|name| "CZT".contains(*name)).take(3).map(|name| (name, len(name).max(1))).collect()
    }

    fn planes(&self) -> usize {
        self.axes().iter().fold(1usize, |product, &(_, len)| product.saturating_mul(len as usize))
    }

    /// The pages that one of its TiffData elements lists.
    fn pages_of(&self, data: &Attributes) -> Range<usize> {
        let first = data.number::<usize>("IFD");
        let stated = data.number("PlaneCount").or(data.number("NumPlanes"));
        let count = stated.unwrap_or_else(|| if first.is_some() { 1 } else { self.planes() });
        first.unwrap_or(0)..first.unwrap_or(0).saturating_add(count)
    }

    /// The page of each plane. `None` unless all are among the file's `pages`, and there are at `most` so many.
    fn pages(&self, pages: usize, most: usize) -> Option<Vec<usize>> {
        let planes = Some(self.planes()).filter(|&planes| planes <= most && !self.tiff_data.is_empty())?;
        let axes = self.axes();
        let mut listed = Vec::new();
        for data in &self.tiff_data {
            let index = |name: char| data.number::<usize>(&format!("First{name}")).unwrap_or(0);
            let next_axis =
                |position: usize, &(name, len): &(char, u64)| (position * len as usize).checked_add(index(name));
            let first =
                axes.iter().try_fold(0, |position, axis| next_axis(position, axis).filter(|&at| at < planes))?;
            listed.extend((first..planes).zip(self.pages_of(data)));
            if listed.len() > planes {
                return None;
            }
        }
        listed.sort_unstable();
        let is_whole = listed.iter().map(|&(position, _)| position).eq(0..planes);
        listed
            .into_iter()
            .map(|(_, page)| (page < pages).then_some(page))
            .collect::<Option<Vec<_>>>()
            .filter(|_| is_whole)
    }
}
