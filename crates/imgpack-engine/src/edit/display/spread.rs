//! The range that the samples of an animation are shown in.

use imgpack_tiff::SampleFormat;

use crate::picture::{Band, Meaning, Picture, Space, Subject};

/// When `noted` has this many samples, every other one is dropped.
const MOST_NOTED: usize = 1 << 17;

/// A picture is as good as black if nearly all of it lies in this share of the range.
const BLACK_SHARE: f64 = 1.0 / 16.0;

/// Statistics of the samples of some pictures, taken together.
#[derive(Debug)]
pub(super) struct Spread {
    least: f64,
    most: f64,
    pictures: usize,
    /// The sample that stands for full intensity in their type.
    full_scale: f64,
    /// Whether the pictures are in colour, or one in ordinary grey. A grey stack or a map seldom uses its type's range.
    is_photograph: bool,
    /// Whether every sample is an 8-bit value that was widened to 16 bits.
    is_widened: bool,
    /// The display range of the first picture that states one.
    stored: Option<[f64; 2]>,
    /// Every `step`th sample, for estimating quantiles.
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
            full_scale: 0.0,
            is_photograph: true,
            is_widened: true,
            stored: None,
            noted: Vec::new(),
            step: 1,
            since_noted: 0,
        }
    }
}

impl Spread {
    /// Counts a `picture` whose `band`, and perhaps others, will be shown in this spread's range.
    pub(super) fn add_picture(&mut self, picture: &Picture, meaning: &Meaning, band: &Band) {
        let samples = picture.sample_type();
        self.pictures += 1;
        self.stored = self.stored.or(band.display_range);
        self.full_scale = samples.full_scale();
        self.is_photograph &= if meaning.primaries.is_some() || meaning.space == Space::Rgb {
            meaning.subject != Subject::Map || samples.format == SampleFormat::Float
        } else {
            // Samples of an odd depth are often a camera's counts, which leave most of the range unused.
            let uses_its_depth =
                samples.is_ordinary() || samples.format == SampleFormat::Unsigned && 2.0 * self.most > self.full_scale;
            self.pictures == 1 && meaning.subject == Subject::Image && uses_its_depth
        };
    }

    /// Adds `samples` to the statistics, skipping NaN.
    pub(super) fn add_samples(&mut self, samples: impl Iterator<Item = f64>) {
        samples.filter(|sample| !sample.is_nan()).for_each(|sample| self.note(sample));
    }

    /// The range to show if the caller names none. `None` for the whole range of the sample type.
    pub(super) fn usual_range(&self) -> Option<[f64; 2]> {
        let whole = [0.0, self.full_scale];
        let is_within_scale = self.least >= 0.0 && self.most <= self.full_scale;
        let is_fit = is_within_scale && (self.is_photograph || self.is_widened) && !self.is_black_in(whole);
        let is_all_zeros = self.least == 0.0 && self.most == 0.0;
        match self.stored {
            Some(stored) if !self.is_black_in(stored) => Some(stored).filter(|&stored| stored != whole),
            _ => (!is_fit && !is_all_zeros).then(|| self.range()),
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
                // An odd step is unlikely to keep hitting the same column or channel.
                self.step = 2 * self.step + 1;
            }
        }
    }

    /// The value that this `share` of the samples does not exceed.
    fn quantile(&self, share: f64) -> f64 {
        let mut noted = self.noted.clone();
        let at = (share * noted.len() as f64) as usize;
        if at < noted.len() { *noted.select_nth_unstable_by(at, f64::total_cmp).1 } else { self.most }
    }

    /// Whether all but a few hot pixels would look black in `range`.
    fn is_black_in(&self, [black, white]: [f64; 2]) -> bool {
        self.quantile(0.999) < black + BLACK_SHARE * (white - black)
    }

    /// From the least sample to the greatest, unless a few hot pixels would leave the rest black.
    pub(super) fn range(&self) -> [f64; 2] {
        let [least, most] = [self.least, self.most];
        if least >= most {
            // A uniform picture shows as mid grey, unless it is all zeros or has no data.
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
