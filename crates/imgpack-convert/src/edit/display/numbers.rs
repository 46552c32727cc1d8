//! Samples of any type as numbers, and the range of them that a film is shown in.

use imgpack_tiff::{SampleFormat, tag};

use crate::picture::{Model, Picture, number_of};

const YCBCR_COEFFICIENTS: u16 = 529;
const REFERENCE_BLACK_WHITE: u16 = 532;

/// When so many samples have been noted, every other one is dropped.
const MOST_NOTED: usize = 1 << 17;

/// A picture is as good as black if nearly all of it lies in this share of the range.
const BLACK_SHARE: f64 = 1.0 / 16.0;

/// The samples of a picture that is in no palette.
pub(super) struct Numbers<'a> {
    picture: &'a Picture,
    pub(super) photometric: u64,
    /// How many of a pixel's first samples are its colour.
    pub(super) colours: usize,
    /// Which sample is alpha, if one is.
    pub(super) alpha: Option<usize>,
    pub(super) is_premultiplied: bool,
    pub(super) no_data: Option<f64>,
    /// For YCbCr: the shares of red, green and blue in luma, and each sample's codes for none and for full.
    pub(super) coefficients: [f64; 3],
    pub(super) references: [f64; 6],
}

impl<'a> Numbers<'a> {
    /// `None` if they cannot be read as numbers, or it is not known what they mean.
    pub(super) fn of(picture: &'a Picture) -> Option<Self> {
        let integers = |wanted| -> Option<Vec<u64>> {
            Some(picture.metadata.meaning.iter().rfind(|(tag, _)| *tag == wanted)?.1.as_ref()?.integers().collect())
        };
        let channels = picture.layout.channels;
        let is_readable = match (picture.format, picture.layout.bits) {
            (SampleFormat::Unsigned, ..=16) | (SampleFormat::Float, 16 | 32 | 64) => true,
            (format, bits) => {
                matches!(format, SampleFormat::Unsigned | SampleFormat::Signed) && matches!(bits, 8 | 16 | 24 | 32 | 64)
            }
        };
        let by_count = if channels < 3 { 1 } else { 2 };
        let photometric = match picture.model {
            Model::TiffOnly(_) => {
                integers(tag::PHOTOMETRIC_INTERPRETATION).and_then(|values| values.first().copied()).unwrap_or(by_count)
            }
            Model::Direct => by_count,
            Model::Inverted => 0,
            Model::Palette(_) | Model::Keyed(_) => return None,
        };
        let colours = match photometric {
            0 | 1 => 1,
            2 | 6 | 8 | 9 => 3,
            5 => 4,
            _ => return None,
        };
        // Without the tag, one more sample is alpha. In it, 1 is associated alpha and 2 is straight.
        let extras = integers(tag::EXTRA_SAMPLES).filter(|_| matches!(picture.model, Model::TiffOnly(_)));
        let extras = extras.unwrap_or(if channels == colours + 1 { vec![2] } else { Vec::new() });
        let extra = extras.iter().position(|kind| matches!(kind, 1 | 2));
        let no_data = picture.metadata.no_data();
        let is_single = picture.format == SampleFormat::Float && picture.layout.bits == 32;
        (is_readable && channels >= colours).then(|| Self {
            picture,
            coefficients: rationals(picture, YCBCR_COEFFICIENTS).unwrap_or([0.299, 0.587, 0.114]),
            references: rationals(picture, REFERENCE_BLACK_WHITE).unwrap_or([0.0, 255.0, 128.0, 255.0, 128.0, 255.0]),
            photometric,
            colours,
            alpha: extra
                .map(|extra| channels.saturating_sub(extras.len()) + extra)
                .filter(|at| (colours..channels).contains(at)),
            is_premultiplied: extra.is_some_and(|extra| extras[extra] == 1),
            no_data: no_data.map(|value| if is_single { f64::from(value as f32) } else { value }),
        })
    }

    /// The sample that stands for full intensity.
    pub(super) fn full_scale(&self) -> f64 {
        let bits = self.picture.layout.bits as i32;
        match self.picture.format {
            SampleFormat::Float => 1.0,
            SampleFormat::Signed => 2f64.powi(bits - 1) - 1.0,
            _ => 2f64.powi(bits) - 1.0,
        }
    }

    pub(super) fn is_data(&self, sample: f64) -> bool {
        sample.is_finite() && Some(sample) != self.no_data
    }

    /// Replaces `row` by all the samples of row `y`.
    pub(super) fn read(&self, y: usize, row: &mut Vec<f64>) {
        let Picture { width, layout, format, .. } = *self.picture;
        row.clear();
        if format == SampleFormat::Unsigned && layout.bits <= 16 {
            return row.extend(self.picture.values(y, 0..width).map(f64::from));
        }
        let number = |bytes| number_of(bytes, format);
        row.extend(self.picture.samples[self.picture.span(y, 0..width)].chunks_exact(layout.bits / 8).map(number));
    }
}

/// What the samples of some pictures are, taken together.
#[derive(Debug)]
pub(crate) struct Spread {
    pub(super) least: f64,
    pub(super) most: f64,
    pub(super) pictures: usize,
    /// Whether every sample is an 8-bit value that was widened to 16 bits.
    pub(super) is_widened: bool,
    /// The display range of the first picture that states one.
    pub(super) stored: Option<[f64; 2]>,
    /// One sample in `step`.
    noted: Vec<f64>,
    step: usize,
    since_noted: usize,
}

impl Default for Spread {
    fn default() -> Self {
        Self {
            least: f64::INFINITY,
            most: f64::NEG_INFINITY,
            pictures: 0,
            is_widened: true,
            stored: None,
            noted: Vec::new(),
            step: 1,
            since_noted: 0,
        }
    }
}

impl Spread {
    pub(super) fn add(&mut self, numbers: &Numbers) {
        let picture = numbers.picture;
        self.pictures += 1;
        self.stored = self.stored.or(picture.metadata.display_range);
        let mut row = Vec::new();
        for y in 0..picture.height {
            numbers.read(y, &mut row);
            let is_visible = |pixel: &&[f64]| numbers.alpha.is_none_or(|alpha| pixel[alpha] != 0.0);
            let pixels = row.chunks_exact(picture.layout.channels).filter(is_visible);
            let colours = pixels.flat_map(|pixel| &pixel[..numbers.colours]);
            colours.filter(|&&sample| numbers.is_data(sample)).for_each(|&sample| self.note(sample));
        }
    }

    fn note(&mut self, sample: f64) {
        self.least = self.least.min(sample);
        self.most = self.most.max(sample);
        self.is_widened &= (sample as u32).is_multiple_of(257);
        self.since_noted += 1;
        if self.since_noted >= self.step {
            self.since_noted = 0;
            self.noted.push(sample);
            if self.noted.len() == MOST_NOTED {
                self.noted = self.noted.iter().copied().step_by(2).collect();
                // An odd step does not fall in with rows or channels.
                self.step = 2 * self.step + 1;
            }
        }
    }

    /// The sample that this `share` of them does not pass.
    fn quantile(&self, share: f64) -> f64 {
        let mut noted = self.noted.clone();
        let at = (share * noted.len() as f64) as usize;
        if at < noted.len() { *noted.select_nth_unstable_by(at, f64::total_cmp).1 } else { self.most }
    }

    /// Whether all but a few hot pixels would look black in `range`.
    pub(super) fn is_black_in(&self, [black, white]: [f64; 2]) -> bool {
        self.quantile(0.999) < black + BLACK_SHARE * (white - black)
    }

    /// From the least sample to the greatest, unless a few hot pixels would leave the rest black.
    pub(super) fn range(&self) -> [f64; 2] {
        let [least, most] = [self.least, self.most];
        if least >= most {
            // A plain picture shows as grey, unless it is all zeros or has no data.
            return if least.is_finite() && least != 0.0 {
                [least - least.abs(), least + least.abs()]
            } else {
                [0.0, 1.0]
            };
        }
        let usual_most = self.quantile(0.999);
        [least, if usual_most > least && self.is_black_in([least, most]) { usual_most } else { most }]
    }
}

/// The value of a tag that holds `N` fractions.
fn rationals<const N: usize>(picture: &Picture, wanted: u16) -> Option<[f64; N]> {
    let (_, value) = picture.metadata.tags.iter().find(|(tag, _)| *tag == wanted)?;
    let terms: Vec<f64> = value.as_bytes().as_chunks().0.iter().map(|&term| u32::from_le_bytes(term).into()).collect();
    let fractions = terms.chunks_exact(2).map(|pair| pair[0] / pair[1]).filter(|fraction| fraction.is_finite());
    fractions.collect::<Vec<_>>().try_into().ok()
}
