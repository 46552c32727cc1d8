//! What the samples of a picture mean. It is worked out once, when a source is read, and every edit and writer goes by it.

use std::sync::Arc;

use imgpack_tiff::{SampleFormat, Value, gdal};

use super::{Colour, Model, NoData, SampleType};

#[derive(Clone, Debug, PartialEq)]
pub(crate) struct Meaning {
    pub(crate) subject: Subject,
    pub(crate) space: Space,
    /// One for each sample of a pixel.
    pub(crate) bands: Vec<Band>,
    /// The bands that GDAL calls red, green and blue, if the space does not say the same.
    pub(crate) primaries: Option<[usize; 3]>,
    pub(crate) no_data: NoData,
    /// The first band's LUT, as its TIFF stored it.
    pub(crate) colour_map: Option<Value>,
}

/// What a picture is of.
#[derive(Clone, Copy, Debug, PartialEq, Eq)]
pub(crate) enum Subject {
    /// A photograph, a drawing or a scan, of which only the look counts.
    Image,
    /// A picture with a place on earth, a mask, a no-data value or a scale.
    Map,
    /// A plane of an ImageJ, OME or tifffile stack.
    Stack,
}

/// How the first bands make a colour.
#[derive(Clone, Copy, Debug, PartialEq)]
pub(crate) enum Space {
    Grey(Polarity),
    Rgb,
    /// The first band holds indexes into its LUT.
    Palette,
    Cmyk,
    YCbCr(YCbCr),
    /// Lab whose a and b are signed, although the samples are called unsigned.
    CieLab,
    /// Lab whose a and b are offset by half their range.
    IccLab,
    /// The channels of a stack, each in its own LUT, added up.
    Composite,
    /// A mask, which says where another picture has data.
    Mask,
    /// Any other PhotometricInterpretation, with its value. imgpack derives no colours from it.
    Other(u16),
}

#[derive(Clone, Copy, Debug, PartialEq, Eq)]
pub(crate) enum Polarity {
    BlackIsZero,
    WhiteIsZero,
}

#[derive(Clone, Copy, Debug, PartialEq)]
pub(crate) struct YCbCr {
    /// The shares of red, green and blue in luma.
    pub(crate) coefficients: [f64; 3],
    /// TIFF's ReferenceBlackWhite: for each of the three samples, its codes for zero and for full scale.
    pub(crate) references: [f64; 6],
}

#[derive(Clone, Debug, PartialEq)]
pub(crate) struct Band {
    pub(crate) role: Role,
    pub(crate) scale: Scale,
    /// The samples that are to show as the two ends of its LUT, or as black and white.
    pub(crate) display_range: Option<[f64; 2]>,
    pub(crate) lut: Option<Arc<[Colour]>>,
    /// Which channel of a stack the band is. Each channel is shown in a range of its own.
    pub(crate) channel: usize,
}

#[derive(Clone, Copy, Debug, PartialEq, Eq)]
pub(crate) enum Role {
    Colour,
    Alpha(Alpha),
    /// A height, a count of photons or the like. A mean of such samples is one too.
    Measurement,
    /// A number that stands for a kind of thing. A mean of such samples would be another kind.
    Class,
}

#[derive(Clone, Copy, Debug, PartialEq, Eq)]
pub(crate) enum Alpha {
    Straight,
    Premultiplied,
    /// Straight alpha in a map. As in GDAL, a pixel counts in full unless its alpha is zero.
    Mask,
    /// One more band than the colours, in a TIFF that does not say what it is. Viewers take it for alpha and GDAL
    /// does not. So it is shown as alpha, and is resampled without any effect on the other bands.
    Unstated,
}

/// What a sample measures is `factor` times the sample, plus `offset`.
#[derive(Clone, Copy, Debug, PartialEq)]
pub(crate) struct Scale {
    pub(crate) factor: f64,
    pub(crate) offset: f64,
}

impl Scale {
    pub(crate) const NONE: Self = Self { factor: 1.0, offset: 0.0 };

    /// Takes the factor or the offset from one of GDAL's items, if it states either.
    pub(crate) fn read(&mut self, item: gdal::Item) {
        let number = gdal::number(item.value.as_bytes()).filter(|number| number.is_finite());
        match item.attribute("role") {
            Some("scale") => self.factor = number.unwrap_or(1.0),
            Some("offset") => self.offset = number.unwrap_or(0.0),
            _ => {}
        }
    }
}

impl Band {
    pub(crate) fn of(role: Role) -> Self {
        Self { role, scale: Scale::NONE, display_range: None, lut: None, channel: 0 }
    }

    pub(crate) fn is_alpha(&self) -> bool {
        matches!(self.role, Role::Alpha(_))
    }
}

impl Space {
    /// How many of a picture's `bands` make the colour in this space.
    pub(crate) fn colours(self, bands: usize) -> usize {
        match self {
            Self::Grey(_) | Self::Palette | Self::Mask => 1,
            Self::Rgb | Self::YCbCr(_) | Self::CieLab | Self::IccLab => 3,
            Self::Cmyk => 4,
            Self::Composite | Self::Other(_) => bands,
        }
    }
}

impl Meaning {
    /// An image whose colours are followed by `extras`.
    pub(crate) fn of(space: Space, colours: usize, extras: impl IntoIterator<Item = Role>) -> Self {
        let bands = std::iter::repeat_n(Role::Colour, colours).chain(extras).map(Band::of).collect();
        Self { subject: Subject::Image, space, bands, primaries: None, no_data: NoData::default(), colour_map: None }
    }

    /// Grey or RGB, by the number of `channels`. A second or a fourth is straight alpha.
    pub(crate) fn plain(channels: usize) -> Self {
        let space = if channels < 3 { Space::Grey(Polarity::BlackIsZero) } else { Space::Rgb };
        let alpha = channels.is_multiple_of(2).then_some(Role::Alpha(Alpha::Straight));
        Self::of(space, space.colours(channels), alpha)
    }

    /// Says what the picture is of, and so what its bands are.
    pub(crate) fn set_subject(&mut self, subject: Subject) {
        self.subject = subject;
        for band in &mut self.bands {
            band.role = match (band.role, self.space, subject) {
                (Role::Colour, Space::Palette, Subject::Map | Subject::Stack) => Role::Class,
                (Role::Colour, Space::Grey(_), Subject::Map | Subject::Stack) => Role::Measurement,
                (Role::Alpha(Alpha::Straight), _, Subject::Map) => Role::Alpha(Alpha::Mask),
                (Role::Alpha(Alpha::Unstated), _, Subject::Map) => Role::Measurement,
                (role, ..) => role,
            };
        }
    }

    /// Which band is alpha, and of what kind.
    pub(crate) fn alpha(&self) -> Option<(usize, Alpha)> {
        let kind = |band: &Band| if let Role::Alpha(kind) = band.role { Some(kind) } else { None };
        self.bands.iter().enumerate().find_map(|(index, band)| Some((index, kind(band)?)))
    }

    pub(crate) fn has_role(&self, role: Role) -> bool {
        self.bands.iter().any(|band| band.role == role)
    }

    /// The bits that `band` gets where there is no data.
    pub(crate) fn empty_sample(&self, band: usize, samples: SampleType) -> u64 {
        match (&self.no_data.pixel, self.no_data.sample) {
            (Some(pixel), _) => samples.raw_of(pixel[band]),
            (None, Some(sample)) if !self.bands[band].is_alpha() => sample.raw,
            // Black has no chroma.
            (None, _) => match (self.space, band) {
                (Space::YCbCr(YCbCr { references, .. }), 0..3) if samples.bits == 8 => {
                    samples.raw_of(references[2 * band])
                }
                (Space::YCbCr(_) | Space::IccLab, 1 | 2) => samples.raw_of(samples.full_scale() / 2.0),
                _ => 0,
            },
        }
    }

    /// The bands that are shown, in the order of their space. Empty if it has no colours.
    pub(crate) fn shown_bands(&self) -> Vec<usize> {
        match (self.primaries, self.space) {
            (Some(primaries), _) => primaries.into(),
            (None, Space::Other(_)) => Vec::new(),
            (None, space) => (0..space.colours(self.bands.len())).collect(),
        }
    }

    /// The model of a GIF or a PNG that gives such `samples` this meaning, or [`Model::Bands`] if there is none.
    pub(crate) fn model(&self, samples: SampleType) -> Model {
        let is_straight = |band: &Band| band.is_alpha() && band.role != Role::Alpha(Alpha::Premultiplied);
        let extras = &self.bands[self.space.colours(self.bands.len())..];
        let is_plain = samples.is_ordinary() && extras.len() <= 1 && extras.iter().all(is_straight);
        match (self.space, &self.bands[0].lut) {
            _ if self.primaries.is_some() => Model::Bands,
            (Space::Palette, Some(lut)) if extras.is_empty() => Model::Palette(lut.to_vec()),
            (Space::Grey(Polarity::WhiteIsZero), _) if is_plain => Model::Inverted,
            (Space::Grey(_) | Space::Rgb, _) if is_plain => Model::Direct,
            _ => Model::Bands,
        }
    }

    /// What a message calls such samples, if their model is [`Model::Bands`].
    pub(crate) fn name(&self, samples: SampleType) -> &'static str {
        match (samples.format, self.space) {
            (SampleFormat::Float, _) if samples.is_number() => "floating-point samples",
            (SampleFormat::Float, _) => "floating-point samples of other than 16, 32 or 64 bits",
            (SampleFormat::Signed, _) => "signed samples",
            (format, _) if format != SampleFormat::Unsigned => "complex samples",
            (_, Space::Cmyk) => "CMYK samples",
            (_, Space::YCbCr(_)) => "YCbCr samples",
            (_, Space::CieLab | Space::IccLab) => "Lab samples",
            (_, Space::Composite) => "several channels",
            (_, Space::Mask | Space::Other(_)) => "samples in this colour space",
            _ if !samples.is_ordinary() => "samples of other than 1, 2, 4, 8 or 16 bits",
            _ if self.has_role(Role::Alpha(Alpha::Premultiplied)) => "premultiplied alpha",
            _ => "extra channels",
        }
    }
}
