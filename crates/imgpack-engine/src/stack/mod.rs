//! What an ImageJ, OME or tifffile stack says of its pages: their axes, units and channels.

mod imagej;
mod new;
mod ome;
mod plane;
mod series;
mod shaped;

use std::collections::HashMap;

use imagej::ImageJ;
pub(crate) use imagej::TAGS as IMAGEJ_TAGS;
use imgpack_tiff::{Page, Tiff, description, tag};
pub(crate) use new::{NewSeries, PageForm};
pub use new::{NewStack, StackDialect};
use ome::Ome;
pub(crate) use ome::starts as is_ome;
pub(crate) use plane::{Plane, Selection};
use series::Series;
pub(crate) use series::{CHANNEL_COLOURS, Calibration, Channel, ramp};
use shaped::Shaped;
pub(crate) use shaped::own_keys_of;

use crate::picture::{Band, Meaning, Role, Space, Subject};
use crate::report::error::unsupported;
use crate::{Error, RequestFault, Result};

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

/// The width and the height of a pixel of `page`, in the unit of its resolution.
fn sides_of(tiff: &Tiff, page: &Page) -> Result<[Option<f64>; 2]> {
    let side = |tag| {
        let density = tiff.tag(page, tag)?.and_then(|value| value.as_rational());
        Ok::<_, Error>(density.map(|(pixels, units)| f64::from(units) / f64::from(pixels)))
    };
    Ok([side(tag::X_RESOLUTION)?, side(tag::Y_RESOLUTION)?])
}

/// The pages that make the first array of a file.
pub(crate) enum FirstArray<'a> {
    /// These pages, in an array of this whole shape.
    Shaped(&'a [usize], &'a [u64]),
    /// These pages, along axes of these lengths.
    Along(&'a [usize], Vec<u64>),
    /// Some of its pages are in other files.
    Elsewhere,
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
            let series = vec![imagej.series(pages, sides_of(tiff, first)?)];
            Some(Self::new(Dialect::ImageJ(imagej), series))
        } else if let Some(ome) = Ome::parse(&text) {
            let series = ome.series(pages);
            Some(Self::new(Dialect::Ome(ome), series))
        } else if ome::starts(&text) {
            Some(Self::new(Dialect::Unreadable, Vec::new()))
        } else {
            // A resolution in inches is for paper.
            let is_metric = tiff.tag(first, tag::RESOLUTION_UNIT)?.is_some_and(|unit| unit.integers().eq([3]));
            let sides = sides_of(tiff, first)?.map(|side| series::in_micrometres(side.filter(|_| is_metric)?, "cm"));
            Shaped::all_of(tiff)?.map(|all| {
                let series = all.iter().map(|shaped| shaped.series(sides)).collect();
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
        Ok(Shaped::parse(&text, PageForm::of_page(tiff, first)?, 0)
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
        let has_names = axes.iter().any(|&(name, _)| name != 'Q');
        axes.iter().copied().filter(|&(_, len)| len > 1 && has_names).collect()
    }

    /// The calibration of its first series.
    pub(crate) fn calibration(&self) -> Calibration {
        self.series.first().map(|series| series.calibration).unwrap_or_default()
    }

    /// The names of the channels of its first series. Empty if none has one.
    pub(crate) fn channel_names(&self) -> Vec<Option<String>> {
        let channels = self.series.first().map_or(&[][..], |series| &series.channels);
        let has_names = channels.iter().any(|channel| channel.name.is_some());
        channels.iter().filter(|_| has_names).map(|channel| channel.name.clone()).collect()
    }

    pub(crate) fn is_ome(&self) -> bool {
        matches!(self.dialect, Dialect::Ome(_))
    }

    /// What tifffile takes for the file's array. `None` if the description does not settle that.
    pub(crate) fn first_array(&self) -> Option<FirstArray<'_>> {
        if matches!(&self.dialect, Dialect::Ome(ome) if !ome.is_self_contained()) {
            return Some(FirstArray::Elsewhere);
        }
        let series = self.series.iter().find(|series| !series.pages.is_empty())?;
        if let Dialect::Shaped(all) = &self.dialect {
            return Some(FirstArray::Shaped(&series.pages, all[0].shape()));
        }
        // Some programs count the colours of a pixel as channels.
        let without = |left_out| {
            series.axes.iter().filter(|(name, _)| *name != left_out).map(|&(_, len)| len).collect::<Vec<_>>()
        };
        let fits = |lengths: &Vec<u64>| {
            lengths.iter().try_fold(1u64, |product, &len| product.checked_mul(len)) == Some(series.pages.len() as u64)
        };
        [without(' '), without('C')].into_iter().find(fits).map(|lengths| FirstArray::Along(&series.pages, lengths))
    }

    /// Whether the page with this index is a plane of one among several channels.
    pub(crate) fn is_channel(&self, page: usize) -> bool {
        self.places.get(&page).is_some_and(|&(series, _)| self.series[series].channel_axis().is_some())
    }

    /// The pages of these `channels`, in the order of a stack that has only them. `None` if it has no channels.
    pub(crate) fn pages_of_channels(&self, channels: &[usize]) -> Result<Option<Vec<usize>>> {
        if self.series.iter().all(|series| series.channel_axis().is_none()) {
            return Ok(None);
        }
        let mut pages = Vec::new();
        for series in self.series.iter().filter(|series| !series.pages.is_empty()) {
            let count = series.channel_axis().map_or(1, |axis| axis.len);
            if let Some(missing) = channels.iter().find(|&&channel| channel >= count) {
                let trouble = format!("names channel {missing}, and the stack has {count}, numbered from 0");
                return Err(RequestFault::Unfit("bands", trouble).into());
            }
            let positions = series
                .positions_of(channels)
                .unwrap_or_else(|| (0..series.pages.len()).flat_map(|at| vec![at; channels.len()]).collect());
            pages.extend(positions.into_iter().map(|position| series.pages[position]));
        }
        Ok(Some(pages))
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
