//! The OME-XML of a new file: that of its source, with only what is true of the edited planes.

use std::collections::{HashMap, HashSet};

use imgpack_tiff::{Value, tag};
use quick_xml::events::Event;
use quick_xml::{Reader, Writer};

use super::attributes::Attributes;
use super::{Image, Ome};
use crate::Result;
use crate::picture::Picture;
use crate::report::Warnings;
use crate::stack::Series;
use crate::stack::plane::Edited;

/// What becomes of an image.
#[derive(Clone, Copy)]
enum Fate {
    /// It has no pages, and stays as it is.
    Untouched,
    Edited(Edited),
    /// Its pages are left out, as a thumbnail's are.
    Gone,
}

/// What becomes of an element.
enum Action {
    Keep,
    Change,
    Remove,
}

impl Ome {
    /// The description of a file of these `pages`, the first of which is `first`. `None` if it cannot be made true.
    pub(in crate::stack) fn tag(
        &self,
        series: &[Series],
        pages: &[usize],
        first: Edited,
        edit_page: &dyn Fn(usize) -> Result<Picture>,
        warnings: &mut Warnings,
    ) -> Result<Option<(u16, Value)>> {
        // An edit does the same to all pages of one size and type, so it is tried on one of each.
        let kind_of = |image: &Image| {
            (image.pixels.size().map(|size| [size.width, size.height]), image.pixels.get("Type").map(str::to_owned))
        };
        let mut tried = HashMap::new();
        let mut fates = Vec::new();
        for (image, series) in self.images.iter().zip(series) {
            let kept = series.pages.iter().filter(|page| pages.binary_search(page).is_ok()).count();
            let fate = match series.pages.first() {
                None if image.tiff_data.is_empty() && self.is_self_contained => Fate::Untouched,
                Some(_) if kept == 0 => Fate::Gone,
                Some(&page) if kept == series.pages.len() => {
                    let edited = match tried.get(&kind_of(image)) {
                        Some(&edited) => edited,
                        None if page == pages[0] => Some(first),
                        None => Edited::of(&edit_page(page)?),
                    };
                    tried.insert(kind_of(image), edited);
                    let Some(edited) = edited.filter(|edited| edited.has_same_bands) else { return Ok(None) };
                    Fate::Edited(edited)
                }
                _ => return Ok(None),
            };
            fates.push(fate);
        }
        if !fates.iter().any(|fate| matches!(fate, Fate::Edited(_))) {
            return Ok(None);
        }
        let is_gone = |(_, fate): &(&Image, &Fate)| matches!(fate, Fate::Gone);
        let gone =
            self.images.iter().zip(&fates).filter(is_gone).filter_map(|(image, _)| image.own.get("ID")).collect();
        let mut rewriter =
            Rewriter { images: self.images.iter().zip(fates), image: None, gone, pages, first, warnings };
        Ok(rewriter.run(&self.xml).map(|xml| (tag::IMAGE_DESCRIPTION, Value::text(&xml))))
    }
}

struct Rewriter<'a, I> {
    /// The images that are still to come.
    images: I,
    /// The image that is being written.
    image: Option<(&'a Image, Edited)>,
    /// The IDs of the images that are left out.
    gone: HashSet<&'a str>,
    pages: &'a [usize],
    first: Edited,
    warnings: &'a mut Warnings,
}

impl<'a, I: Iterator<Item = (&'a Image, Fate)>> Rewriter<'a, I> {
    fn run(&mut self, xml: &str) -> Option<String> {
        let mut reader = Reader::from_str(xml);
        let mut writer = Writer::new(Vec::new());
        let mut depth = 0;
        loop {
            let mut event = reader.read_event().ok()?;
            let has_content = matches!(event, Event::Start(_));
            match &mut event {
                Event::Start(element) | Event::Empty(element) => {
                    let mut attributes = Attributes::of(element);
                    match self.edit(depth, element.local_name().as_ref(), &mut attributes) {
                        Action::Keep => {}
                        Action::Change => *element = attributes.written_in(element),
                        Action::Remove if has_content => {
                            reader.read_to_end(element.name()).ok()?;
                            continue;
                        }
                        Action::Remove => continue,
                    }
                    depth += usize::from(has_content);
                }
                Event::End(_) => depth = depth.checked_sub(1)?,
                Event::Eof => return String::from_utf8(writer.into_inner()).ok(),
                _ => {}
            }
            writer.write_event(event).ok()?;
        }
    }

    fn edit(&mut self, depth: usize, name: &str, attributes: &mut Attributes) -> Action {
        match (depth, name, self.image) {
            // A UUID names the source, in which readers would then look for the pixels.
            (0, ..) => attributes.set("UUID", None),
            (4, "UUID", _) => return Action::Remove,
            (1, "Image", _) => {
                self.image = None;
                match self.images.next() {
                    Some((_, Fate::Gone)) => return Action::Remove,
                    Some((image, Fate::Edited(edited))) => self.image = Some((image, edited)),
                    _ => {}
                }
                return Action::Keep;
            }
            (_, "ImageRef", _) if attributes.get("ID").is_some_and(|id| self.gone.contains(id)) => {
                return Action::Remove;
            }
            (_, "ROI" | "ROIRef", _) if self.first.is_moved() => {
                self.warnings.drop_if(true, "OME's regions of interest");
                return Action::Remove;
            }
            (2, "Pixels", Some((_, edited))) => edit_pixels(attributes, edited),
            (2, "StageLabel", Some((_, edited))) if !edited.has_same_view() => self.drop_position("", attributes),
            (3, "Plane", Some((_, edited))) if !edited.has_same_view() => self.drop_position("Position", attributes),
            (4, "HashSHA1", Some((_, edited))) if edited.is_moved() || edited.is_remapped => return Action::Remove,
            (3, "TiffData", Some((image, _))) => {
                let old = image.pages_of(attributes);
                let [start, end] = [old.start, old.end].map(|old| self.pages.partition_point(|&page| page < old));
                attributes.set("IFD", Some(start.to_string()));
                if attributes.get("NumPlanes").is_none() {
                    attributes.set("PlaneCount", Some((end - start).to_string()));
                }
            }
            _ => return Action::Keep,
        }
        Action::Change
    }

    /// Programs disagree about which point of a plane its position is, and which way the stage's axes run.
    fn drop_position(&mut self, prefix: &str, attributes: &mut Attributes) {
        for name in ["X", "XUnit", "Y", "YUnit"].map(|name| format!("{prefix}{name}")) {
            self.warnings.drop_if(attributes.get(&name).is_some(), "the positions of the planes on the stage");
            attributes.set(&name, None);
        }
    }
}

fn edit_pixels(pixels: &mut Attributes, edited: Edited) {
    // New files are little-endian.
    if pixels.get("BigEndian").is_some() && !edited.keeps_byte_order {
        pixels.set("BigEndian", Some("false".into()));
    }
    if edited.is_remapped {
        pixels.set("Type", Some("uint8".into()));
        pixels.set("SignificantBits", None);
    }
    if !edited.is_moved() {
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
