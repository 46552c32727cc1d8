//! What an ImageJ, OME or tifffile stack says of its pages: their axes, units and channels.

mod imagej;
mod ome;
mod plane;
mod series;
mod shaped;

use std::collections::HashMap;

use imagej::ImageJ;
pub(crate) use imagej::TAGS as IMAGEJ_TAGS;
use imgpack_tiff::{Page, Tiff, description, tag};
use ome::Ome;
pub(crate) use plane::{Plane, Selection};
use series::Series;
pub(crate) use series::{CHANNEL_COLOURS, Channel, ramp};
use shaped::{PageShape, Shaped};

use crate::picture::{Band, Meaning, Role, Space, Subject};
use crate::report::error::unsupported;
use crate::{Error, Result};

#[derive(Debug)]
pub(crate) struct Stack {
    dialect: Dialect,
    series: Vec<Series>,
    /// By the index of a page, the number of its series and its position there.
    places: HashMap<usize, (usize, usize)>,
}

#[derive(Debug)]
enum Dialect {
    ImageJ(ImageJ),
    Ome(Ome),
    /// tifffile's own, with a description for each series.
    Shaped(Vec<Shaped>),
    /// The description is cut off, or is malformed OME-XML.
    Unreadable,
}

/// The planes of one channel of one series.
#[derive(Clone, Copy, Debug, Default, PartialEq, Eq, Hash)]
pub(crate) struct Track {
    series: usize,
    channel: usize,
}

/// The description of `page`, without the NUL at its end.
fn description_of(tiff: &Tiff, page: &Page) -> Result<Option<String>> {
    let value = tiff.tag(page, tag::IMAGE_DESCRIPTION)?;
    Ok(value.map(|value| description::decoded(value.as_bytes()).trim_end_matches('\0').into()))
}

impl Stack {
    /// `None` unless the first page of `tiff` describes a stack.
    pub(crate) fn of(tiff: &Tiff) -> Result<Option<Self>> {
        let Some(first) = tiff.pages().first() else { return Ok(None) };
        let Some(text) = description_of(tiff, first)? else {
            let is_cut_off = tiff.tags(first).any(|tag| tag == tag::IMAGE_DESCRIPTION);
            return Ok(is_cut_off.then(|| Self::new(Dialect::Unreadable, Vec::new())));
        };
        let pages = tiff.pages().len();
        Ok(if text.starts_with("ImageJ=") {
            let imagej = ImageJ::read(tiff, first, &text)?;
            let series = vec![imagej.series(pages)];
            Some(Self::new(Dialect::ImageJ(imagej), series))
        } else if let Some(ome) = Ome::parse(&text) {
            let series = ome.series(pages);
            Some(Self::new(Dialect::Ome(ome), series))
        } else if ome::starts(&text) {
            Some(Self::new(Dialect::Unreadable, Vec::new()))
        } else {
            Shaped::all_of(tiff)?.map(|all| {
                let series = all.iter().map(Shaped::series).collect();
                Self::new(Dialect::Shaped(all), series)
            })
        })
    }

    fn new(dialect: Dialect, series: Vec<Series>) -> Self {
        let mut places = HashMap::new();
        for (number, series) in series.iter().enumerate() {
            places.extend(series.pages.iter().enumerate().map(|(position, &page)| (page, (number, position))));
        }
        Self { dialect, series, places }
    }

    /// How many planes the first page's description counts, if the file may leave out the directories of the others.
    pub(crate) fn stated_planes(tiff: &Tiff) -> Result<Option<usize>> {
        let [first] = tiff.pages() else { return Ok(None) };
        let Some(text) = description_of(tiff, first)? else { return Ok(None) };
        if text.starts_with("ImageJ=") {
            return Ok(ImageJ::read(tiff, first, &text)?.planes());
        }
        Ok(Shaped::parse(&text, PageShape::of(tiff, first)?, 0)
            .filter(|shaped| shaped.is_truncated())
            .map(|shaped| shaped.planes))
    }

    /// Why some planes of the stack cannot be read. `None` if all can.
    pub(crate) fn missing_planes(&self) -> Option<Error> {
        let Dialect::Shaped(all) = &self.dialect else { return None };
        let cause =
            "tifffile stored its series without a directory for each plane; write it again without truncate=True";
        all.iter().any(Shaped::lacks_pages).then(|| unsupported("TIFF", cause))
    }

    /// The name and length of each axis along which the pages of its first series run, the slowest first.
    pub(crate) fn axes(&self) -> Vec<(char, u64)> {
        let axes = self.series.first().map_or(&[][..], |series| &series.axes);
        axes.iter().copied().filter(|&(_, len)| len > 1).collect()
    }

    /// The unit of the resolution tags, if the description names it.
    pub(crate) fn unit(&self) -> Option<&str> {
        if let Dialect::ImageJ(imagej) = &self.dialect { imagej.setting("unit") } else { None }
    }

    pub(crate) fn is_unreadable(&self) -> bool {
        matches!(self.dialect, Dialect::Unreadable)
    }

    /// Whether its pages are the planes of something. tifffile gives any one picture a shape.
    pub(crate) fn has_planes(&self) -> bool {
        match &self.dialect {
            Dialect::ImageJ(_) | Dialect::Ome(_) => true,
            Dialect::Shaped(all) => self.places.len() > 1 || all.iter().any(Shaped::has_axes),
            Dialect::Unreadable => false,
        }
    }

    pub(crate) fn track_of(&self, page: usize) -> Track {
        let Some(&(series, position)) = self.places.get(&page) else { return Track::default() };
        Track { series, channel: self.series[series].channel_axis().map_or(0, |axis| axis.channel_at(position)) }
    }

    /// How the page with this index is shown.
    pub(crate) fn channel_of(&self, page: usize) -> Channel {
        if !self.places.contains_key(&page) {
            return Channel::default();
        }
        let Track { series, channel: index } = self.track_of(page);
        let series = &self.series[series];
        let number = if series.blended_axis().is_some() { index } else { 0 };
        Channel { number, ..series.channels.get(index).cloned().unwrap_or_default() }
    }

    /// For each picture, the pages of its channels. `None` unless some channels belong together.
    pub(crate) fn channel_groups(&self) -> Option<Vec<Vec<usize>>> {
        let has_channels = self.series.iter().any(|series| series.blended_axis().is_some());
        has_channels.then(|| self.series.iter().flat_map(Series::groups).collect())
    }

    /// The meaning of a picture whose bands are these `pages`.
    pub(crate) fn composite(&self, pages: impl Iterator<Item = usize>) -> Meaning {
        let channels: Vec<Channel> = pages.map(|page| self.channel_of(page)).collect();
        let lut_of = |channel: &Channel| channel.composite_lut.clone().or(channel.lut.clone());
        // Channels that all have one LUT could not be told apart.
        let are_alike = channels.iter().all(|channel| lut_of(channel) == lut_of(&channels[0]));
        let band = |(channel, colour): (&Channel, [u8; 3])| Band {
            display_range: channel.display_range,
            lut: lut_of(channel).filter(|_| !are_alike).or_else(|| Some(ramp(colour))),
            channel: channel.number,
            ..Band::of(Role::Measurement)
        };
        let bands = channels.iter().zip(CHANNEL_COLOURS).map(band).collect();
        Meaning { subject: Subject::Stack, bands, ..Meaning::of(Space::Composite, 0, []) }
    }
}
