//! What a file says about a picture besides its pixels.

use std::sync::Arc;

use imgpack_tiff::xmp::Packet;
use imgpack_tiff::{Remainder, Value, gdal, tag};

use super::{Affine, EditedTags, Georeference, NO_DATA_PIXEL, Picture, Scale};
use crate::stack::Plane;
use crate::{Format, Part, Warning};

/// The tags for the least and the greatest sample.
pub(crate) const SAMPLE_RANGE: [u16; 4] = [280, 281, 340, 341];

#[derive(Clone, Copy, Debug, PartialEq)]
pub(crate) struct Resolution {
    /// Pixels per unit, across and down, as fractions.
    pub(crate) density: [(u32, u32); 2],
    /// `None` if the two give only the shape of a pixel.
    pub(crate) unit: Option<Unit>,
}

#[derive(Clone, Copy, Debug, PartialEq, Eq)]
pub(crate) enum Unit {
    Inch,
    Centimetre,
}

impl Resolution {
    /// The width of a pixel over its height.
    pub(crate) fn pixel_aspect(self) -> f64 {
        let [across, down] = self.density.map(|(numerator, denominator)| f64::from(numerator) / f64::from(denominator));
        down / across
    }

    /// From the three tags of TIFF and Exif.
    pub(crate) fn of_tags(across: Option<(u32, u32)>, down: Option<(u32, u32)>, unit: Option<u64>) -> Option<Self> {
        let density = [across?, down?];
        let unit = match unit {
            Some(1) => None,
            Some(3) => Some(Unit::Centimetre),
            _ => Some(Unit::Inch),
        };
        density.iter().all(|&(above, below)| above > 0 && below > 0).then_some(Self { density, unit })
    }

    /// TIFF's XResolution, YResolution and ResolutionUnit tags.
    pub(crate) fn tags(self) -> [(u16, Value); 3] {
        let [across, down] = self.density.map(|(numerator, denominator)| Value::rational(numerator, denominator));
        let unit = self.unit.map_or(1, |unit| if unit == Unit::Inch { 2 } else { 3 });
        [(tag::X_RESOLUTION, across), (tag::Y_RESOLUTION, down), (tag::RESOLUTION_UNIT, Value::shorts(&[unit]))]
    }

    /// From pixels per metre. The result is in whole pixels per inch if those round to the same `density`.
    pub(crate) fn per_metre(density: [u32; 2]) -> Self {
        let inches = Self {
            density: density.map(|value| ((f64::from(value) * 0.0254).round() as u32, 1)),
            unit: Some(Unit::Inch),
        };
        if inches.to_metres() == density {
            inches
        } else {
            Self { density: density.map(|value| (value, 100)), unit: Some(Unit::Centimetre) }
        }
    }

    /// Pixels per metre; or without a unit, two numbers in the same proportion.
    pub(crate) fn to_metres(self) -> [u32; 2] {
        let is_whole = self.density.iter().all(|&(_, denominator)| denominator == 1);
        let scale = match self.unit {
            Some(Unit::Inch) => 1.0 / 0.0254,
            Some(Unit::Centimetre) => 100.0,
            None if is_whole => 1.0,
            None => 1000.0,
        };
        self.density
            .map(|(numerator, denominator)| (f64::from(numerator) / f64::from(denominator) * scale).round() as u32)
    }

    /// The resolution of a picture with `factors` times the pixels across and down, and the same size on paper.
    pub(crate) fn scaled(self, factors: [f64; 2]) -> Self {
        let scale = |axis: usize| {
            let (numerator, denominator) = self.density[axis];
            let value = f64::from(numerator) / f64::from(denominator) * factors[axis];
            let denominator = if value.fract() == 0.0 { 1.0 } else { (1e9 / value).clamp(1.0, 1e6).floor() };
            (((value * denominator).round() as u32).max(1), denominator as u32)
        };
        Self { density: [0, 1].map(scale), ..self }
    }
}

/// A PNG chunk.
#[derive(Clone, Debug, PartialEq, Eq)]
pub(crate) struct Chunk {
    pub(crate) name: [u8; 4],
    pub(crate) data: Vec<u8>,
    pub(crate) position: Position,
}

impl Chunk {
    /// Whether it says how the samples are to be shown. The profile is not kept as a chunk.
    pub(crate) fn describes_colours(&self) -> bool {
        matches!(&self.name, b"gAMA" | b"cHRM" | b"sRGB" | b"cICP" | b"mDCV" | b"cLLI")
    }
}

/// Where a chunk is in its PNG. Viewers ignore some chunks that come late, so none may move.
#[derive(Clone, Copy, Debug, Default, PartialEq, Eq)]
pub(crate) enum Position {
    #[default]
    First,
    AfterPalette,
    AfterPixels,
}

/// Something that a source has, and that not every format can take.
#[derive(Clone, Debug)]
pub(crate) struct Other {
    pub(crate) part: Part,
    /// The format that would carry it.
    pub(crate) home: Option<Format>,
}

/// A TIFF's tag that is not understood, and so is known to be true only of the picture as it is.
#[derive(Clone, Debug)]
pub(crate) struct Verbatim {
    pub(crate) tag: u16,
    pub(crate) value: Value,
    pub(crate) part: Part,
}

#[derive(Clone, Debug, Default)]
pub(crate) struct Metadata {
    pub(crate) icc_profile: Option<Value>,
    /// Whether browsers show the picture as if it had no profile, as they do a GIF.
    pub(crate) is_profile_ignored: bool,
    pub(crate) resolution: Option<Resolution>,
    /// The width of a pixel over its height, in a format whose viewers honour that.
    pub(crate) pixel_aspect: Option<f64>,
    /// The Exif orientation, from 2 to 8. `None` if the picture is upright.
    pub(crate) orientation: Option<u16>,
    pub(crate) georeference: Option<Georeference>,
    /// What else a TIFF says, for when it becomes a TIFF again.
    pub(crate) tags: Vec<(u16, Value)>,
    pub(crate) verbatim: Vec<Verbatim>,
    /// What edits have made of the tags that its page may share with others.
    pub(crate) edited_tags: Arc<EditedTags>,
    /// A TIFF's page that says which pixels hold data.
    pub(crate) mask: Option<Arc<Picture>>,
    /// Its part in a stack.
    pub(crate) plane: Option<Plane>,
    /// Whether the crop that is asked for was made as it was read.
    pub(crate) is_cropped: bool,
    /// What else a PNG says, for when it becomes a PNG again.
    pub(crate) chunks: Vec<Chunk>,
    pub(crate) others: Vec<Other>,
    /// What was wrong with the file, if its pictures could be read all the same.
    pub(crate) damage: Option<String>,
    /// What in the file viewers disagree about. The pictures are decoded as a browser shows them.
    pub(crate) dispute: Option<&'static str>,
    /// How its samples were changed so that they can be shown.
    pub(crate) adapted: Vec<Warning>,
}

impl Metadata {
    /// About the memory that it takes.
    pub(crate) fn bytes(&self) -> usize {
        let tags = self.tags.iter().map(|(_, value)| value.as_bytes().len());
        let tags = tags.chain(self.verbatim.iter().map(|verbatim| verbatim.value.as_bytes().len()));
        let tags = tags.chain(self.mask.iter().map(|mask| mask.samples.len()));
        let chunks = self.chunks.iter().map(|chunk| chunk.data.len());
        size_of::<Self>() + tags.chain(chunks).chain(self.profile().map(<[u8]>::len)).sum::<usize>()
    }

    pub(crate) fn profile(&self) -> Option<&[u8]> {
        self.icc_profile.as_ref().map(Value::as_bytes)
    }

    pub(crate) fn set_profile(&mut self, profile: Option<&[u8]>) {
        self.icc_profile = profile.filter(|profile| !profile.is_empty()).map(Value::undefined);
    }

    pub(crate) fn tag(&self, wanted: u16) -> Option<&Value> {
        self.tags.iter().find(|(tag, _)| *tag == wanted).map(|(_, value)| value)
    }

    pub(crate) fn take_tag(&mut self, wanted: u16) -> Option<Value> {
        self.tags.extract_if(.., |(tag, _)| *tag == wanted).last().map(|(_, value)| value)
    }

    /// Keeps each pixel at its place on earth and in its stack, through an edit that has this `placement`.
    pub(crate) fn follow(&mut self, placement: Affine) {
        let [across, down] = placement.pixel_size();
        let turned = self.pixel_aspect.map(|aspect| if placement.is_transposing() { 1.0 / aspect } else { aspect });
        self.pixel_aspect = turned.map(|aspect| aspect * across / down);
        self.plane.iter_mut().for_each(|plane| plane.placement = plane.placement.after(placement));
        let lost = self.georeference.as_mut().map(|place| place.follow(placement));
        lost.into_iter().flatten().for_each(|name| self.lose(name));
    }

    /// Keeps only the items of GDAL's list for which `stays` holds, and says whether any went. `rule` names that choice.
    pub(crate) fn retain_gdal_items(&mut self, rule: &str, stays: impl Fn(gdal::Item) -> bool) -> bool {
        let Some(list) = self.take_tag(tag::GDAL_METADATA) else { return false };
        let retained = || gdal::retain(list.as_bytes(), stays).of_tag(tag::GDAL_METADATA, &list);
        let rest = self.edited_tags.after(&list, || rule.into(), retained);
        let is_whole = rest.as_ref().is_some_and(|rest| rest.is_clone_of(&list));
        self.tags.extend(rest.map(|rest| (tag::GDAL_METADATA, rest)));
        !is_whole
    }

    /// Removes GDAL's items that say how the old overviews were resampled.
    pub(crate) fn forget_overviews(&mut self) {
        const NAMES: [&str; 3] = ["OVR_RESAMPLING_ALG", "OVERVIEW_RESAMPLING", "RESAMPLING"];
        self.retain_gdal_items("no overviews", |item| {
            !item.attribute("name").is_some_and(|name| NAMES.contains(&name))
        });
    }

    /// Removes the claim that its tiles are those of a web map, and says whether there was one.
    pub(crate) fn forget_tiling_scheme(&mut self) -> bool {
        self.retain_gdal_items("no tiling scheme", |item| item.attribute("domain") != Some("TILING_SCHEME"))
    }

    /// Removes a mask that has become transparency.
    pub(crate) fn drop_mask(&mut self) {
        self.mask = None;
        self.others.retain(|other| other.part != Part::MASK);
    }

    /// Removes what is true only of the values that the samples have now. Their scale is kept in the meaning, not here.
    pub(crate) fn forget_values(&mut self) {
        self.tags.retain(|(tag, _)| !SAMPLE_RANGE.contains(tag));
        self.retain_gdal_items("other values", |item| {
            !is_statistic(item) && item.attribute("name") != Some(NO_DATA_PIXEL)
        });
        self.georeference.iter_mut().for_each(Georeference::forget_heights);
        self.plane.iter_mut().for_each(|plane| plane.is_remapped = true);
        self.lose_verbatim();
    }

    /// Removes what is true only of the values or the bands of `picture`, for when those give way to plain colours.
    pub(crate) fn forget_bands(&mut self, picture: &Picture) {
        let Some(meaning) = &picture.meaning else { return };
        self.forget_values();
        // The plain colours say the same as the `colorinterp` items, so dropping those needs no warning.
        self.retain_gdal_items("no roles", |item| item.attribute("role") != Some("colorinterp"));
        let had_items = self.retain_gdal_items("no bands", |item| item.band().is_none());
        if had_items || meaning.bands.iter().any(|band| band.scale != Scale::NONE) {
            self.lose("the scales, units and names of the bands");
        }
    }

    pub(crate) fn lose_verbatim(&mut self) {
        for verbatim in std::mem::take(&mut self.verbatim) {
            if verbatim.tag == tag::GPS_IFD {
                self.remove_copies_of_gps();
            }
            self.lose(verbatim.part);
        }
    }

    /// Removes the position from XMP and GDAL's items too: a user who is told that GPS is left out takes it to be gone.
    pub(crate) fn remove_copies_of_gps(&mut self) {
        for (number, value) in std::mem::take(&mut self.tags) {
            let without_gps = || {
                let remainder = match number {
                    tag::XMP => Packet::parse(value.as_bytes())
                        .map_or(Remainder::Nothing, |packet| packet.retain(|property| !property.gives_position())),
                    tag::GDAL_METADATA => gdal::retain(value.as_bytes(), |item| !item.attributes.contains("GPS")),
                    _ => Remainder::Whole,
                };
                remainder.of_tag(number, &value)
            };
            let after = self.edited_tags.after(&value, || format!("tag {number} without GPS"), without_gps);
            self.tags.extend(after.map(|after| (number, after)));
        }
    }

    /// Names something that no format will carry.
    pub(crate) fn lose(&mut self, part: impl Into<Part>) {
        self.keep_in(None, part);
    }

    /// As [`lose`](Self::lose), for a `part` that a file may have once for every frame.
    pub(crate) fn lose_once(&mut self, part: Part) {
        if self.others.iter().all(|other| other.part != part) {
            self.lose(part);
        }
    }

    /// Names something that only `home` will carry.
    pub(crate) fn keep_in(&mut self, home: Option<Format>, part: impl Into<Part>) {
        self.others.push(Other { part: part.into(), home });
    }

    /// Names the bytes after the end of a file's own data, if there are any.
    pub(crate) fn lose_trailing(&mut self, bytes: u64) {
        if bytes > 0 {
            self.lose(Part::from(format!("{bytes} bytes of trailing data after the end of the image")).private());
        }
    }
}

/// Whether `item` sums up the samples, as a mean or a table of counts does.
pub(crate) fn is_statistic(item: gdal::Item) -> bool {
    item.attribute("name").is_some_and(|name| name.starts_with("STATISTICS_")) || item.attribute("role") == Some("rat")
}
