//! ImageJ's description, which is lines of settings, and its two tags of LUTs, ranges, labels and overlays.

use imgpack_core::Area;
use imgpack_tiff::shared::imagej::{self, Group};
use imgpack_tiff::{ByteOrder, Page, Tiff, Value, tag};

use super::Edited;
use crate::Error;
use crate::notes::Notes;

pub(crate) const TAGS: [u16; 2] = [tag::IMAGEJ_METADATA_BYTE_COUNTS, tag::IMAGEJ_METADATA];

/// The settings that say what the samples measure, and how they are shown.
const OF_THE_SAMPLES: [&str; 11] = ["min", "max", "cf", "c0", "c1", "c2", "c3", "c4", "c5", "vunit", "zeroclip"];

/// Those that hold for any one plane, besides.
const OF_A_PLANE: [&str; 5] = ["ImageJ", "unit", "yunit", "xorigin", "yorigin"];

#[derive(Debug)]
pub(super) struct ImageJ {
    size: Area,
    settings: Vec<(String, String)>,
    /// `None` if the tags cannot be understood.
    groups: Option<Vec<Group>>,
}

impl ImageJ {
    pub(super) fn read(tiff: &Tiff, first: &Page, description: &str) -> Result<Self, Error> {
        let settings = description.lines().filter_map(|line| line.split_once('='));
        let groups =
            match tiff.tag(first, tag::IMAGEJ_METADATA_BYTE_COUNTS)?.zip(tiff.tag(first, tag::IMAGEJ_METADATA)?) {
                Some((lengths, parts)) => imagej::groups(&lengths, parts.as_bytes(), tiff.byte_order()),
                None => Some(Vec::new()),
            };
        let groups = groups.map(|groups| little_endian(groups, tiff.byte_order()));
        let settings = settings.map(|(name, value)| (name.into(), value.into())).collect();
        Ok(Self { size: tiff.size_of(first)?, settings, groups })
    }

    pub(super) fn setting(&self, wanted: &str) -> Option<&str> {
        self.settings.iter().find(|(name, _)| name == wanted).map(|(_, value)| value.trim())
    }

    pub(super) fn axes(&self) -> Vec<(char, u64)> {
        let len = |name| self.setting(name).and_then(|len| len.parse().ok()).unwrap_or(1u64);
        let is_plain = len("frames").max(len("slices")).max(len("channels")) == 1;
        vec![('T', len("frames")), ('Z', len(if is_plain { "images" } else { "slices" })), ('C', len("channels"))]
    }

    /// For all of the stack.
    pub(super) fn tags(&self, edited: Edited, notes: &mut Notes) -> Vec<(u16, Value)> {
        notes.drop_if(self.groups.is_none(), "ImageJ's LUTs and labels");
        let mut kept = Vec::new();
        for group in self.groups.iter().flatten() {
            match &group.kind {
                b"roi " | b"over" | b"plot" if edited.is_moved(self.size) => {
                    notes.drop_if(true, "ImageJ's selections and overlays");
                }
                b"rang" if edited.is_remapped => {}
                _ => kept.push(group),
            }
        }
        let mut tags = vec![description(self.settings_after(edited))];
        if !kept.is_empty() {
            let imagej::Tags { lengths, parts } = imagej::tags_of(kept.into_iter(), ByteOrder::Little);
            tags.extend(TAGS.into_iter().zip([lengths, parts]));
        }
        tags
    }

    /// For so many `pages` of it, which have no axes.
    pub(super) fn calibration(&self, pages: usize, edited: Edited) -> Vec<(u16, Value)> {
        let has_channels = self.setting("channels").is_some();
        let mut settings = self.settings_after(edited);
        // The range is that of the first channel.
        settings.retain(|(name, _)| {
            OF_A_PLANE.contains(name)
                || OF_THE_SAMPLES.contains(name) && !(has_channels && ["min", "max"].contains(name))
        });
        if settings.len() < 2 {
            return Vec::new();
        }
        settings.insert(1, ("images", pages.to_string()));
        vec![description(settings)]
    }

    fn settings_after(&self, edited: Edited) -> Vec<(&str, String)> {
        let mut settings: Vec<_> = self.settings.iter().map(|(name, value)| (name.as_str(), value.clone())).collect();
        settings.retain(|(name, _)| !edited.is_remapped || !OF_THE_SAMPLES.contains(name));
        // The origin of the coordinates is given in pixels.
        let names = ["xorigin", "yorigin"];
        let origin = names.map(|name| self.setting(name).and_then(|number| number.parse::<f64>().ok()));
        if origin != [None; 2] && edited.is_moved(self.size) {
            settings.retain(|(name, _)| !names.contains(name));
            let moved = edited.placement.undo(origin.map(|number| number.unwrap_or(0.0)));
            settings.extend(names.into_iter().zip(moved.map(|number| number.to_string())));
        }
        settings
    }
}

fn description(settings: Vec<(&str, String)>) -> (u16, Value) {
    let text: String = settings.into_iter().map(|(name, value)| format!("{name}={value}\n")).collect();
    (tag::IMAGE_DESCRIPTION, Value::text(&text))
}

/// A new file is little-endian.
fn little_endian(mut groups: Vec<Group>, order: ByteOrder) -> Vec<Group> {
    for group in groups.iter_mut().filter(|_| order == ByteOrder::Big) {
        let number_size = match &group.kind {
            _ if group.is_text() => 2,
            b"rang" => 8,
            _ => 1,
        };
        group.parts.iter_mut().flat_map(|part| part.chunks_exact_mut(number_size)).for_each(<[u8]>::reverse);
    }
    groups
}
