//! ImageJ's description, which is lines of settings, and its two tags of LUTs, ranges, labels and overlays.

use std::sync::Arc;

use imgpack_tiff::imagej::{self, Group};
use imgpack_tiff::{ByteOrder, Page, Tiff, Value, tag};

use super::plane::Edited;
use super::series::{Calibration, in_micrometres, in_seconds};
use super::{Channel, Series};
use crate::Result;
use crate::picture::{Colour, widen};
use crate::report::Warnings;

pub(crate) const TAGS: [u16; 2] = [tag::IMAGEJ_METADATA_BYTE_COUNTS, tag::IMAGEJ_METADATA];

/// The settings that say what the samples measure, and how they are shown.
const OF_THE_SAMPLES: [&str; 11] = ["min", "max", "cf", "c0", "c1", "c2", "c3", "c4", "c5", "vunit", "zeroclip"];

/// The other settings that hold for any one plane.
const OF_A_PLANE: [&str; 5] = ["ImageJ", "unit", "yunit", "xorigin", "yorigin"];

#[derive(Clone, Debug)]
pub(super) struct ImageJ {
    settings: Vec<(String, String)>,
    /// `None` if the tags cannot be understood.
    groups: Option<Vec<Group>>,
}

impl ImageJ {
    pub(super) fn read(tiff: &Tiff, first: &Page, description: &str) -> Result<Self> {
        let settings = description.lines().filter_map(|line| line.split_once('='));
        let groups =
            match tiff.tag(first, tag::IMAGEJ_METADATA_BYTE_COUNTS)?.zip(tiff.tag(first, tag::IMAGEJ_METADATA)?) {
                Some((lengths, parts)) => imagej::groups(&lengths, parts.as_bytes(), tiff.byte_order()),
                None => Some(Vec::new()),
            };
        let groups = groups.map(|groups| little_endian(groups, tiff.byte_order()));
        let settings = settings.map(|(name, value)| (name.into(), value.into())).collect();
        Ok(Self { settings, groups })
    }

    pub(super) fn setting(&self, wanted: &str) -> Option<&str> {
        self.settings.iter().find(|(name, _)| name == wanted).map(|(_, value)| value.trim())
    }

    pub(super) fn planes(&self) -> Option<usize> {
        self.setting("images")?.parse().ok()
    }

    /// The one series of an ImageJ file, which takes in all its `pages`. A pixel has these `sides` in ImageJ's unit.
    pub(super) fn series(&self, pages: usize, sides: [Option<f64>; 2]) -> Series {
        let len = |name| self.setting(name).and_then(|len| len.parse().ok()).unwrap_or(1u64);
        let is_plain = len("frames").max(len("slices")).max(len("channels")) == 1;
        let slices = len(if is_plain { "images" } else { "slices" });
        let mut axes = vec![('T', len("frames")), ('Z', slices), ('C', len("channels"))];
        // The order names the fastest axis first.
        let order = self.setting("order").filter(|order| order.len() == 3).unwrap_or("czt").to_ascii_uppercase();
        axes.sort_by_key(|&(name, _)| std::cmp::Reverse(order.find(name)));

        let number = |name| self.setting(name)?.parse::<f64>().ok();
        let length = |length: Option<f64>, unit| in_micrometres(length?, self.setting(unit).or(self.setting("unit"))?);
        let pixel_size = [length(sides[0], "unit"), length(sides[1], "yunit"), length(number("spacing"), "zunit")];
        let seconds = number("finterval").and_then(|time| in_seconds(time, self.setting("tunit").unwrap_or("s")));
        let mut series = Series {
            pages: (0..pages).collect(),
            axes,
            channels: (0..len("channels").clamp(1, pages as u64) as usize).map(|index| self.channel(index)).collect(),
            is_composite: self.setting("mode") == Some("composite"),
            calibration: Calibration { pixel_size, seconds },
        };
        self.name_channels(&mut series);
        series
    }

    fn parts(&self, kind: &[u8; 4]) -> Option<&Vec<Vec<u8>>> {
        self.groups.iter().flatten().find(|group| group.kind == *kind).map(|group| &group.parts)
    }

    /// ImageJ has only a label for each plane. It names a channel if all planes of that channel have it.
    fn name_channels(&self, series: &mut Series) {
        let Some(labels) = self.parts(b"labl").filter(|labels| labels.len() == series.pages.len()) else { return };
        for index in 0..series.channels.len() {
            let positions = series.positions_of(&[index]).unwrap_or_else(|| (0..labels.len()).collect());
            let label = &labels[positions[0]];
            let units: Vec<u16> = label.as_chunks().0.iter().map(|&pair| u16::from_le_bytes(pair)).collect();
            let is_name = !label.is_empty() && positions.iter().all(|&position| labels[position] == *label);
            series.channels[index].name = is_name.then(|| String::from_utf16_lossy(&units));
        }
    }

    /// The description of only these `channels` of its `series`.
    pub(super) fn with_channels(&self, series: &Series, channels: &[usize], warnings: &mut Warnings) -> Self {
        let positions = series.positions_of(channels).unwrap_or_default();
        let mut picked = self.clone();
        let pick = |parts: &[Vec<u8>], indexes: &[usize]| -> Option<Vec<Vec<u8>>> {
            indexes.iter().map(|&index| parts.get(index).cloned()).collect()
        };
        if let Some(groups) = &mut picked.groups {
            groups.retain_mut(|group| {
                let parts = match &group.kind {
                    b"luts" => pick(&group.parts, channels),
                    b"labl" => pick(&group.parts, &positions),
                    b"rang" => {
                        let ranges: Vec<Vec<u8>> = group.parts.concat().chunks(16).map(Vec::from).collect();
                        pick(&ranges, channels).map(|ranges| vec![ranges.concat()])
                    }
                    b"roi " | b"over" => {
                        warnings.drop_if(true, "ImageJ's selections and overlays");
                        None
                    }
                    _ => return true,
                };
                parts.map(|parts| group.parts = parts).is_some()
            });
        }
        let range = series.channels.get(channels[0]).and_then(|first| first.display_range);
        let is_single = channels.len() == 1;
        let changes = [
            ("images", Some(positions.len().to_string())),
            ("channels", (!is_single).then(|| channels.len().to_string())),
            ("mode", self.setting("mode").filter(|_| !is_single).map(String::from)),
            ("min", range.map(|[least, _]| least.to_string())),
            ("max", range.map(|[_, most]| most.to_string())),
        ];
        for (name, value) in changes {
            picked.settings.retain(|(other, _)| other != name);
            picked.settings.extend(value.map(|value| (name.into(), value)));
        }
        picked
    }

    /// The colour map in which ImageJ keeps the LUT of a stack that has one channel.
    pub(super) fn colour_map(&self) -> Option<(u16, Value)> {
        let lut =
            self.parts(b"luts")?.first().filter(|lut| lut.len() == 3 * 256 && self.setting("channels").is_none())?;
        Some((tag::COLOR_MAP, Value::shorts(&lut.iter().map(|&level| 257 * u16::from(level)).collect::<Vec<_>>())))
    }

    fn channel(&self, index: usize) -> Channel {
        let parts = |kind| self.parts(kind);
        let ranges = parts(b"rang").and_then(|parts| parts.first());
        let own_range = ranges.and_then(|bytes| bytes.as_chunks::<8>().0.as_chunks::<2>().0.get(index));
        let number = |name| self.setting(name)?.parse::<f64>().ok();
        // The description has the range of the first channel.
        let stated = number("min").zip(number("max")).map(<[f64; 2]>::from).filter(|_| index == 0 || ranges.is_none());
        let range = own_range.map(|range| range.map(f64::from_le_bytes)).or(stated);
        let lut = parts(b"luts").and_then(|parts| lut_of(parts.get(index)?));
        Channel {
            number: 0,
            name: None,
            display_range: range.filter(|[least, most]| least < most && (most - least).is_finite()),
            lut: lut.clone().filter(|_| self.setting("mode") != Some("grayscale")),
            composite_lut: lut,
        }
    }

    /// The description and ImageJ's tags for a new file that holds the whole stack.
    pub(super) fn tags(&self, edited: Edited, warnings: &mut Warnings) -> Vec<(u16, Value)> {
        warnings.drop_if(self.groups.is_none(), "ImageJ's LUTs and labels");
        let mut kept = Vec::new();
        for group in self.groups.iter().flatten() {
            match &group.kind {
                b"roi " | b"over" | b"plot" if edited.is_moved() => {
                    warnings.drop_if(true, "ImageJ's selections and overlays");
                }
                b"rang" if edited.is_remapped => {}
                _ => kept.push(group),
            }
        }
        let mut tags = vec![description(self.settings_after(edited, warnings))];
        if !kept.is_empty() {
            let imagej::Tags { lengths, parts } = imagej::tags_of(kept.into_iter(), ByteOrder::Little);
            tags.extend(TAGS.into_iter().zip([lengths, parts]));
        }
        tags
    }

    /// The description for a new file of only so many `pages` of the stack. It keeps units and calibration, but no axes.
    pub(super) fn calibration(&self, pages: usize, edited: Edited, warnings: &mut Warnings) -> Vec<(u16, Value)> {
        let has_channels = self.setting("channels").is_some();
        let mut settings = self.settings_after(edited, warnings);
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

    fn settings_after(&self, edited: Edited, warnings: &mut Warnings) -> Vec<(&str, String)> {
        warnings.drop_if(edited.is_remapped && self.setting("cf").is_some(), "ImageJ's calibration of the samples");
        let mut settings: Vec<_> = self.settings.iter().map(|(name, value)| (name.as_str(), value.clone())).collect();
        settings.retain(|(name, _)| !edited.is_remapped || !OF_THE_SAMPLES.contains(name));
        if let (Some(across), Some(down), true) =
            (self.setting("unit"), self.setting("yunit"), edited.placement.is_transposing())
        {
            for (name, value) in &mut settings {
                match *name {
                    "unit" => *value = down.into(),
                    "yunit" => *value = across.into(),
                    _ => {}
                }
            }
            // Without a unit of its own, depth has that of the width.
            settings.extend(self.setting("zunit").is_none().then(|| ("zunit", across.into())));
        }
        // The origin of the coordinates is given in pixels.
        let names = ["xorigin", "yorigin"];
        let origin = names.map(|name| self.setting(name).and_then(|number| number.parse::<f64>().ok()));
        if origin != [None; 2] && edited.is_moved() {
            settings.retain(|(name, _)| !names.contains(name));
            let moved = edited.placement.undo(origin.map(|number| number.unwrap_or(0.0)));
            settings.extend(names.into_iter().zip(moved.map(|number| number.to_string())));
        }
        settings
    }
}

/// A LUT is stored as 256 reds, then the greens, and then the blues.
fn lut_of(bytes: &[u8]) -> Option<Arc<[Colour]>> {
    let [reds, greens, blues] = bytes.as_chunks::<256>().0 else { return None };
    Some((0..256).map(|at| widen([reds[at], greens[at], blues[at], 255])).collect())
}

pub(super) fn description(settings: Vec<(&str, String)>) -> (u16, Value) {
    let text: String = settings.into_iter().map(|(name, value)| format!("{name}={value}\n")).collect();
    (tag::IMAGE_DESCRIPTION, Value::text(&text))
}

/// Converts `groups` from this byte `order` to little-endian, which a new file is.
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
