//! tifffile's own description: JSON with the shape of an array, and perhaps its axes and a user's keys.

use std::collections::BTreeMap;

use imgpack_tiff::{Page, Place, Tiff, Value, description, tag};
use serde_json::json;
use serde_json::value::RawValue;

use super::new::PageForm;
use super::plane::Edited;
use super::series::{Calibration, in_micrometres};
use super::{Channel, Series, description_of};
use crate::Result;
use crate::picture::Affine;
use crate::report::Warnings;

const SHAPE: &str = "shape";
const AXES: &str = "axes";
const TRUNCATED: &str = "truncated";

/// Our own keys: the names of the channels, and the depth of a pixel in micrometres.
pub(super) const CHANNELS: &str = "channels";
pub(super) const Z_STEP: &str = "z_step";

/// A key of the description, with its value.
#[derive(Clone, Debug)]
struct Member {
    name: String,
    value: String,
    /// The key and the value as they were written, which keeps numbers of any length.
    text: String,
}

/// The members of a JSON object, in their order. `None` if `text` is no object.
fn members_of(text: &str) -> Option<Vec<Member>> {
    // Python writes two words that JSON lacks. Numbers of the same length leave everything in its place.
    let strict = text.replace("NaN", "0.0").replace("Infinity", "0.000000");
    let values: BTreeMap<String, &RawValue> = serde_json::from_str(&strict).ok()?;
    let mut values: Vec<(String, &str)> = values.into_iter().map(|(name, value)| (name, value.get())).collect();
    values.sort_by_key(|(_, value)| value.as_ptr());
    let mut start = 0;
    let member = |(name, value): (String, &str)| {
        let end = value.as_ptr().addr() - strict.as_ptr().addr() + value.len();
        let own = text[std::mem::replace(&mut start, end)..end].trim_start().trim_start_matches(['{', ',']);
        Member { name, value: value.into(), text: own.trim_start().into() }
    };
    Some(values.into_iter().map(member).collect())
}

/// The keys of a description that are a user's own, as a JSON object. `None` if it has none.
pub(crate) fn own_keys_of(text: &str) -> Option<String> {
    let is_own = |member: &Member| ![SHAPE, AXES, TRUNCATED, CHANNELS, Z_STEP].contains(&member.name.as_str());
    let own: Vec<String> = members_of(text)?.into_iter().filter(is_own).map(|member| member.text).collect();
    (!own.is_empty()).then(|| format!("{{{}}}", own.join(", ")))
}

fn states_scale(name: &str, value: &str) -> bool {
    // Python escapes the first letter of "µm".
    let value = serde_json::from_str::<serde_json::Value>(value).unwrap_or_default();
    description::states_scale(&format!("{name} {value}").replace('_', ""))
}

/// The description of one series.
#[derive(Clone, Debug)]
pub(super) struct Shaped {
    members: Vec<Member>,
    shape: Vec<u64>,
    axes: Option<Vec<char>>,
    /// The dimensions of the shape that lie within a page.
    within_page: std::ops::Range<usize>,
    /// Which dimension of the shape is the height. The width is the next.
    height_at: usize,
    channels: usize,
    /// The index of its first page, how many pages it has, and how many its shape calls for.
    first: usize,
    pages: usize,
    pub(super) planes: usize,
}

impl Shaped {
    /// The descriptions of all the series of `tiff`. As in tifffile, there are none unless each page belongs to a series.
    pub(super) fn all_of(tiff: &Tiff) -> Result<Option<Vec<Self>>> {
        let count = tiff.pages().iter().filter(|page| matches!(page.place(), Place::Page(_))).count();
        let mut all: Vec<Self> = Vec::new();
        let mut next = 0;
        // Pages could share one long description, so the text that is parsed is limited by the size of the pages' data.
        let mut budget = tiff.pages().iter().map(Page::stored_bytes).fold(1 << 24, u64::saturating_add);
        while next < count {
            let page = &tiff.pages()[next];
            let text = description_of(tiff, page)?.unwrap_or_default();
            budget = budget.saturating_sub(text.len().saturating_sub(1 << 10) as u64);
            let Some(mut shaped) = Self::parse(&text, PageForm::of_page(tiff, page)?, next).filter(|_| budget > 0)
            else {
                // GDAL adds masks and overviews after a picture, and keeps its description.
                let is_companion = tiff.role_of(page)? != 0;
                return Ok((is_companion && !all.is_empty()).then_some(all));
            };
            // The planes after a lone directory have become pages by now.
            shaped.pages = if shaped.is_truncated() && !tiff.has_implicit_planes() { 1 } else { shaped.planes };
            next = next.saturating_add(shaped.pages);
            all.push(shaped);
        }
        Ok((next == count).then_some(all))
    }

    /// `None` unless `text` gives a shape that ends in that of `page`, which has the index `first`.
    pub(super) fn parse(text: &str, page: PageForm, first: usize) -> Option<Self> {
        let members = members_of(text)?;
        let value = |name: &str| members.iter().find(|member| member.name == name).map(|member| &member.value);
        let shape: Vec<u64> = serde_json::from_str(value(SHAPE)?).ok()?;
        let axes = value(AXES).and_then(|axes| serde_json::from_str::<String>(axes).ok());
        let axes = axes.map(|axes| axes.chars().collect::<Vec<_>>());
        let axes = axes.filter(|axes| axes.len() == shape.len());
        let (of_page, height_at) = (page.shape(), usize::from(page.is_planar));
        // Any dimensions of 1 may follow. Where the page is as narrow, only the axes tell which they are.
        let ones = shape.iter().rev().take_while(|&&len| len == 1).count();
        let ends = (0..=ones).map(|ones| shape.len() - ones).filter(|&end| shape[..end].ends_with(&of_page));
        let starts: Vec<usize> = ends.map(|end| end - of_page.len()).collect();
        let is_named = |start: &&usize| axes.as_ref().is_some_and(|axes| axes[**start + height_at] == 'Y');
        let start = *starts.iter().find(is_named).or(starts.first())?;
        let planes =
            shape[..start].iter().try_fold(1usize, |product, &len| product.checked_mul(len.try_into().ok()?))?;
        let within_page = start..start + of_page.len();
        let channels = page.samples as usize;
        let height_at = start + height_at;
        (planes > 0).then_some(Self {
            members,
            shape,
            axes,
            within_page,
            height_at,
            channels,
            first,
            pages: planes,
            planes,
        })
    }

    pub(super) fn is_truncated(&self) -> bool {
        self.members.iter().any(|member| member.name == TRUNCATED && member.value == "true")
    }

    pub(super) fn lacks_pages(&self) -> bool {
        self.pages < self.planes
    }

    pub(super) fn has_axes(&self) -> bool {
        self.axes.is_some()
    }

    /// Whether the description adds nothing to what the pages themselves say.
    pub(super) fn says_nothing(&self) -> bool {
        self.members.len() == 1 && self.shape[..self.within_page.start].iter().filter(|&&len| len > 1).count() <= 1
    }

    pub(super) fn shape(&self) -> &[u64] {
        &self.shape
    }

    fn value<T: serde::de::DeserializeOwned>(&self, name: &str) -> Option<T> {
        serde_json::from_str(&self.members.iter().find(|member| member.name == name)?.value).ok()
    }

    /// A pixel has these `sides` in micrometres. An axis without a name is called Q, as in tifffile.
    pub(super) fn series(&self, [width, height]: [Option<f64>; 2]) -> Series {
        let names = self.axes.iter().flatten().copied().chain(std::iter::repeat('Q'));
        let axes = names.zip(self.shape.iter().copied()).take(self.within_page.start).collect();
        let names: Vec<String> = self.value(CHANNELS).unwrap_or_default();
        let depth = self.value(Z_STEP).and_then(|depth| in_micrometres(depth, "um"));
        Series {
            pages: (self.first..self.first + self.pages).collect(),
            axes,
            channels: names.into_iter().map(|name| Channel { name: Some(name), ..Channel::default() }).collect(),
            is_composite: false,
            calibration: Calibration { pixel_size: [width, height, depth], seconds: None },
        }
    }

    /// The description of only these `channels`. A list with an item for each channel is taken to be about them.
    pub(super) fn with_channels(&self, channels: &[usize]) -> Self {
        let mut picked = self.clone();
        let Some(at) = self.axes.iter().flatten().position(|&name| name == 'C') else { return picked };
        picked.shape[at] = channels.len() as u64;
        for member in picked.members.iter_mut().filter(|member| member.name.to_ascii_lowercase().contains("channel")) {
            let items = serde_json::from_str::<Vec<&RawValue>>(&member.value).ok();
            if let Some(items) = items.filter(|items| items.len() as u64 == self.shape[at]) {
                let items: Vec<&str> = channels.iter().map(|&channel| items[channel].get()).collect();
                member.text = format!("{}: [{}]", json!(member.name), items.join(", "));
            }
        }
        picked
    }

    /// The description of its planes, when they have been `edited`.
    pub(super) fn tag(&self, edited: Edited, warnings: &mut Warnings) -> (u16, Value) {
        let names = self.axes.iter().flatten().copied().chain(std::iter::repeat('Q'));
        let mut dimensions: Vec<(char, u64)> = names.zip(self.shape.iter().copied()).collect();
        dimensions[self.height_at].1 = edited.size.height as u64;
        dimensions[self.height_at + 1].1 = edited.size.width as u64;
        let was_planar = self.height_at > self.within_page.start;
        if edited.layout.channels != self.channels || edited.is_planar != was_planar {
            let mut within = dimensions[self.height_at..][..2].to_vec();
            within.extend((edited.layout.channels > 1).then_some(('S', edited.layout.channels as u64)));
            dimensions.splice(self.within_page.start.., within);
        }
        let shape: Vec<u64> = dimensions.iter().map(|(_, len)| *len).collect();
        let axes: String = dimensions.iter().map(|(name, _)| *name).collect();
        let has_new_pixels =
            edited.placement.pixel_size() != Affine::IDENTITY.pixel_size() || edited.placement.is_transposing();
        let new_text = |Member { name, value, text }: &Member| match name.as_str() {
            SHAPE => Some(format!("\"{SHAPE}\": {shape:?}")),
            AXES if self.axes.is_some() => Some(format!("\"{AXES}\": {}", json!(axes))),
            TRUNCATED => None,
            Z_STEP | CHANNELS => Some(text.clone()),
            _ if has_new_pixels && states_scale(name, value) => {
                warnings.drop_if(true, format!("the key {name:?} of the description, which gives the old pixel size"));
                None
            }
            _ => Some(text.clone()),
        };
        let members: Vec<String> = self.members.iter().filter_map(new_text).collect();
        (tag::IMAGE_DESCRIPTION, Value::text(&format!("{{{}}}", members.join(", "))))
    }
}
