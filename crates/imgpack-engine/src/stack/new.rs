//! The description of a new stack, in any of the three dialects.

use imgpack_tiff::imagej::{self, Group};
use imgpack_tiff::{ByteOrder, Value, tag};
use serde_json::json;

use super::series::Calibration;
use super::{Channel, IMAGEJ_TAGS, ome, shaped};
use crate::picture::{Resolution, Unit};
use crate::{Error, Result};

/// The axes of pages, in the order that ImageJ needs and that is assumed where none are named.
pub(super) const USUAL_AXES: [char; 3] = ['T', 'Z', 'C'];

/// The way in which a TIFF says what its pages are.
#[derive(Clone, Copy, Debug, Default, PartialEq, Eq)]
#[non_exhaustive]
pub enum StackDialect {
    /// tifffile's shape.
    #[default]
    Shaped,
    /// OME-XML, which Bio-Formats reads.
    Ome,
    /// An ImageJ hyperstack.
    ImageJ,
}

impl StackDialect {
    /// Whether the `name` of a file promises OME-XML.
    pub fn is_ome_name(name: &std::path::Path) -> bool {
        let name = name.to_string_lossy().to_ascii_lowercase();
        name.ends_with(".ome.tif") || name.ends_with(".ome.tiff")
    }
}

/// What the pages of a new TIFF are. Start from `NewStack::default()`.
#[derive(Clone, Debug, Default, PartialEq)]
#[non_exhaustive]
pub struct NewStack {
    /// How that is written down.
    pub dialect: StackDialect,
    /// The length of each axis along which the pages run, the slowest first.
    pub shape: Vec<u64>,
    /// A letter for each of those, such as `TZC` for time, depth and channels. Without any, they are the last of these three,
    /// except that a lone axis without names of channels is the depth.
    pub axes: Option<String>,
    /// The width, the height and perhaps the depth of a pixel, in micrometres. Empty if they are not known.
    pub pixel_size: Vec<f64>,
    /// A name for each channel, or none at all.
    pub channels: Vec<String>,
}

/// The size and the samples of a page.
#[derive(Clone, Copy, Debug, PartialEq, Eq)]
pub(crate) struct PageForm {
    pub(crate) width: u64,
    pub(crate) height: u64,
    pub(crate) samples: u64,
    pub(crate) bits: u64,
    /// As in TIFF: 1 for unsigned, 2 for signed, 3 for floats, and 5 and 6 for pairs of those two.
    pub(crate) sample_format: u64,
    pub(crate) is_planar: bool,
}

impl PageForm {
    /// Of a page whose tags have these `number`s.
    pub(crate) fn of<E>(number: impl Fn(u16) -> Result<Option<u64>, E>) -> Result<Self, E> {
        let number = |tag| number(tag).map(|number| number.unwrap_or(1));
        let samples = number(tag::SAMPLES_PER_PIXEL)?;
        Ok(Self {
            width: number(tag::IMAGE_WIDTH)?,
            height: number(tag::IMAGE_LENGTH)?,
            samples,
            bits: number(tag::BITS_PER_SAMPLE)?,
            sample_format: number(tag::SAMPLE_FORMAT)?,
            is_planar: samples > 1 && number(tag::PLANAR_CONFIGURATION)? == 2,
        })
    }

    pub(crate) fn of_page(tiff: &imgpack_tiff::Tiff, page: &imgpack_tiff::Page) -> Result<Self> {
        Self::of(|tag| Ok(tiff.tag(page, tag)?.and_then(|value| value.integers().next())))
    }

    pub(crate) fn of_new(page: &imgpack_tiff::NewPage) -> Self {
        let Ok(form) = Self::of(|tag| Ok::<_, std::convert::Infallible>(page.number(tag)));
        form
    }

    /// The dimensions of its array.
    pub(crate) fn shape(&self) -> Vec<u64> {
        match self.samples {
            1 => vec![self.height, self.width],
            samples if self.is_planar => vec![samples, self.height, self.width],
            samples => vec![self.height, self.width, samples],
        }
    }

    /// Such as `uint16`.
    pub(crate) fn type_name(&self) -> String {
        let kind =
            ["uint", "int", "float", "void", "complex int", "complex"].get(self.sample_format.wrapping_sub(1) as usize);
        format!("{}{}", kind.unwrap_or(&"void"), self.bits)
    }
}

/// Pages in a row that make one array.
#[derive(Clone, Debug)]
pub(crate) struct NewSeries {
    pub(crate) first_page: usize,
    pub(crate) form: PageForm,
    pub(crate) axes: Vec<(char, u64)>,
    pub(crate) channels: Vec<Channel>,
    pub(crate) calibration: Calibration,
    /// What its first page said of itself in plain words.
    pub(crate) text: Option<String>,
}

impl NewSeries {
    pub(super) fn len_of(&self, wanted: char) -> u64 {
        self.axes.iter().find(|(name, _)| *name == wanted).map_or(1, |&(_, len)| len)
    }

    pub(crate) fn planes(&self) -> u64 {
        self.axes.iter().fold(1, |product, &(_, len)| product.saturating_mul(len))
    }

    /// The OME-XML of a file that holds `all` these.
    pub(crate) fn ome_tag(all: &[Self]) -> Result<Value> {
        Ok(Value::text(&ome::description_of(all)?))
    }

    fn imagej_tags(&self) -> Result<Vec<(u16, Value)>> {
        let form = &self.form;
        if !matches!((form.sample_format, form.bits, form.samples), (1, 8 | 16, 1) | (3, 32, 1) | (1, 8, 3 | 4)) {
            let what = format!("{} with {} samples a pixel", form.type_name(), form.samples);
            return Err(Error::invalid(format!(
                "an ImageJ stack is of uint8, uint16, float32 or 8-bit RGB, and this is {what}; convert it, or write OME"
            )));
        }
        let [frames, slices, channels] = USUAL_AXES.map(|name| self.len_of(name));
        let mut settings = vec![("ImageJ", "1.11a".into()), ("images", self.planes().to_string())];
        let lengths = [("channels", channels), ("slices", slices), ("frames", frames)];
        settings.extend(lengths.into_iter().filter(|&(_, len)| len > 1).map(|(name, len)| (name, len.to_string())));
        settings.push(("hyperstack", "true".into()));
        settings.extend((channels > 1 && form.samples == 1).then(|| ("mode", "composite".into())));
        let [width, height, depth] = self.calibration.pixel_size;
        settings.extend(width.map(|_| ("unit", "micron".into())));
        settings.extend(depth.map(|depth| ("spacing", depth.to_string())));
        let mut tags = vec![super::imagej::description(settings)];
        let densities = width.zip(height).map(|(width, height)| [1.0 / width, 1.0 / height]);
        tags.extend(
            densities
                .into_iter()
                .flat_map(|densities| Resolution { density: [(1, 1); 2], unit: None }.scaled(densities).tags()),
        );
        if !self.channels.is_empty() {
            let label = |channel: &Channel| {
                channel.name.iter().flat_map(|name| name.encode_utf16()).flat_map(u16::to_le_bytes).collect()
            };
            let parts = self.channels.iter().map(label).cycle().take(self.planes() as usize).collect();
            let imagej::Tags { lengths, parts } =
                imagej::tags_of([Group { kind: *b"labl", parts }].iter(), ByteOrder::Little);
            tags.extend(IMAGEJ_TAGS.into_iter().zip([lengths, parts]));
        }
        Ok(tags)
    }

    fn shaped_tag(&self, has_names: bool) -> Value {
        let shape: Vec<u64> = self.axes.iter().map(|&(_, len)| len).chain(self.form.shape()).collect();
        let mut members = json!({ "shape": shape });
        if has_names {
            let of_page = if self.form.samples == 1 {
                "YX"
            } else if self.form.is_planar {
                "SYX"
            } else {
                "YXS"
            };
            members["axes"] = self.axes.iter().map(|&(name, _)| name).chain(of_page.chars()).collect::<String>().into();
        }
        if !self.channels.is_empty() {
            members[shaped::CHANNELS] = self.channels.iter().map(|channel| channel.name.clone()).collect();
        }
        if let Some(depth) = self.calibration.pixel_size[2] {
            members[shaped::Z_STEP] = depth.into();
        }
        Value::text(&members.to_string())
    }
}

impl Calibration {
    /// TIFF's own tags for the size of a pixel, if they can hold it.
    pub(crate) fn resolution_tags(self) -> Option<[(u16, Value); 3]> {
        let densities = [1e4 / self.pixel_size[0]?, 1e4 / self.pixel_size[1]?];
        let unit = Resolution { density: [(1, 1); 2], unit: Some(Unit::Centimetre) };
        densities.iter().all(|density| (1e-3..4e9).contains(density)).then(|| unit.scaled(densities).tags())
    }
}

impl NewStack {
    /// The tags of the first page, which has this `form`.
    pub(crate) fn tags(&self, form: PageForm) -> Result<Vec<(u16, Value)>> {
        let series = NewSeries {
            first_page: 0,
            form,
            axes: self.names()?.into_iter().zip(self.shape.iter().copied()).collect(),
            channels: self
                .channels
                .iter()
                .map(|name| Channel { name: Some(name.clone()), ..Channel::default() })
                .collect(),
            calibration: self.calibration()?,
            text: None,
        };
        if !self.channels.is_empty() && self.channels.len() as u64 != series.len_of('C') {
            let (names, len) = (self.channels.len(), series.len_of('C'));
            return Err(Error::invalid(format!(
                "there are {names} names of channels, and the axis C has a length of {len}; name the axes to say which one that is"
            )));
        }
        if let Some(name) = self
            .channels
            .iter()
            .find(|name| name.contains(|letter: char| letter.is_control() && !letter.is_whitespace()))
        {
            return Err(Error::invalid(format!(
                "the name of a channel cannot hold control characters, as {name:?} does"
            )));
        }
        let description = match self.dialect {
            StackDialect::ImageJ => return series.imagej_tags(),
            StackDialect::Ome => NewSeries::ome_tag(std::slice::from_ref(&series))?,
            StackDialect::Shaped => series.shaped_tag(self.has_names()),
        };
        let resolution = series.calibration.resolution_tags().into_iter().flatten();
        Ok(resolution.chain([(tag::IMAGE_DESCRIPTION, description)]).collect())
    }

    fn has_names(&self) -> bool {
        self.axes.is_some() || self.dialect != StackDialect::Shaped || !self.channels.is_empty()
    }

    fn names(&self) -> Result<Vec<char>> {
        let count = self.shape.len();
        let Some(axes) = &self.axes else {
            return match USUAL_AXES.len().checked_sub(count) {
                _ if !self.has_names() => Ok(vec!['Q'; count]),
                _ if count == 1 && self.channels.is_empty() => Ok(vec!['Z']),
                Some(first) => Ok(USUAL_AXES[first..].into()),
                None => Err(Error::invalid(format!(
                    "the pages run along {count} axes, and only time, depth and channels have names"
                ))),
            };
        };
        let names: Vec<char> = axes.chars().collect();
        let places: Option<Vec<usize>> =
            names.iter().map(|name| USUAL_AXES.iter().position(|usual| usual == name)).collect();
        let is_new = |(at, name): (usize, &char)| {
            name.is_ascii_uppercase() && !"YX".contains(*name) && (*name == 'Q' || !names[..at].contains(name))
        };
        let fault = match self.dialect {
            _ if names.len() != count => format!("are {}, and the shape has {count} there", names.len()),
            _ if !names.iter().enumerate().all(is_new) => "must be capital letters, each once".into(),
            StackDialect::Ome if places.is_none() => "may be only T, Z and C in OME".into(),
            StackDialect::ImageJ if !places.is_some_and(|places| places.is_sorted()) => {
                "must be in the order TZC for ImageJ; transpose the array, or write OME".into()
            }
            _ => return Ok(names),
        };
        Err(Error::invalid(format!("the axes before Y and X, {axes:?}, {fault}")))
    }

    fn calibration(&self) -> Result<Calibration> {
        if !matches!(self.pixel_size.len(), 0 | 2 | 3)
            || !self.pixel_size.iter().all(|size| (1e-5..=1e6).contains(size))
        {
            return Err(Error::invalid(
                "a pixel size is x and y, or x, y and z, each from 0.00001 to 1,000,000 micrometres",
            ));
        }
        Ok(Calibration { pixel_size: [0, 1, 2].map(|axis| self.pixel_size.get(axis).copied()), seconds: None })
    }
}
