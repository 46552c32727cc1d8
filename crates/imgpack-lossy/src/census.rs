//! A first look at all the pictures: their number, time and colours.

use std::collections::HashSet;

use imgpack_gif::{Dispute, Error};
use imgpack_stream::Area;

use crate::Scenes;
use crate::colour::{Pixel, TRANSPARENT, lightness, xyb};
use crate::palette::Sample;
use crate::plane::Plane;
use crate::sight::{NOISE_FLOOR, played};

/// When the samples reach this number, every other one is dropped.
const MOST_SAMPLES: usize = 24_000;

/// About what the painter's weights come to for a sample, times its masking.
const SAMPLE_WEIGHT: f32 = 25.0;

pub(crate) struct Census {
    pub(crate) pictures: usize,
    /// In hundredths of a second, as browsers play it.
    pub(crate) time: f64,
    /// The pixels that differ from those of the picture before, over all pictures.
    pub(crate) changed_pixels: u64,
    pub(crate) shows_transparency: bool,
    /// With transparency as one. Counting stops above 256.
    pub(crate) colours: usize,
    /// What has to vanish after the last picture, for viewers that loop without clearing.
    pub(crate) loop_vanishing: Plane<bool>,
    pub(crate) samples: Vec<Sample>,
}

impl Census {
    /// Gives up once the changed rectangles add up to `most_pixels`.
    pub(crate) fn take(scenes: &mut Scenes, whole: Area, most_pixels: u64) -> Result<Self, Error> {
        let mut census = Self {
            pictures: 0,
            time: 0.0,
            changed_pixels: 0,
            shows_transparency: false,
            colours: 0,
            loop_vanishing: Plane::filled(Area::default(), false),
            samples: Vec::new(),
        };
        let mut last = vec![TRANSPARENT; whole.pixels()];
        let mut first_is_clear = Vec::new();
        let mut tally = Tally::default();
        let mut visited = 0;
        while let Some(shot) = scenes.advance()? {
            let picture = scenes.canvas().pixels();
            if picture.len() != whole.pixels() || shot.changed.intersection(whole) != shot.changed {
                return Err(Error::InvalidRequest("the pictures are not of the canvas's size".into()));
            }
            visited += shot.changed.pixels() as u64;
            if visited > most_pixels {
                let dispute = Dispute::Limit("pixels visited per byte of the file");
                return Err(Error::Disputed { frame: census.pictures, dispute });
            }
            if census.pictures == 0 && picture.contains(&TRANSPARENT) {
                first_is_clear = picture.iter().map(|&pixel| pixel == TRANSPARENT).collect();
                tally.colours.insert(TRANSPARENT);
            }
            for span in shot.changed.spans(whole.width).filter(|span| !span.is_empty()) {
                if last[span.clone()] != picture[span.clone()] {
                    span.clone()
                        .filter(|&at| last[at] != picture[at])
                        .for_each(|at| tally.add(picture, at, whole.width));
                    last[span.clone()].copy_from_slice(&picture[span]);
                }
            }
            census.pictures += 1;
            census.time += f64::from(played(shot.delay));
        }
        if census.pictures == 0 {
            return Err(Error::Disputed { frame: 0, dispute: Dispute::Viewers("a file without frames") });
        }
        if census.pictures > 1 && !first_is_clear.is_empty() {
            let vanishes =
                |x: usize, y: usize| first_is_clear[y * whole.width + x] && last[y * whole.width + x] != TRANSPARENT;
            census.loop_vanishing = Plane::from_fn(whole, vanishes).cropped();
        }
        census.changed_pixels = tally.pixels;
        census.shows_transparency = tally.shows_transparency || !first_is_clear.is_empty();
        census.colours = tally.colours.len();
        census.samples = tally.into_samples();
        Ok(census)
    }
}

/// The pixels that have changed so far.
#[derive(Default)]
struct Tally {
    pixels: u64,
    shows_transparency: bool,
    colours: HashSet<Pixel>,
    /// The colour that was put in the set last, since most pixels repeat it.
    latest: Pixel,
    samples: Vec<Sample>,
    /// One pixel in two to this power is sampled.
    halvings: u32,
}

impl Tally {
    #[inline(always)]
    fn add(&mut self, picture: &[Pixel], at: usize, width: usize) {
        let pixel = picture[at];
        self.shows_transparency |= pixel == TRANSPARENT;
        if self.colours.len() <= 256 && (pixel != self.latest || pixel == TRANSPARENT) {
            self.colours.insert(pixel);
            self.latest = pixel;
        }
        // Scrambled, so that the samples do not fall in step with the rows.
        let lot = self.pixels.wrapping_mul(0x9E37_79B9_7F4A_7C15);
        if lot.leading_zeros() >= self.halvings && pixel != TRANSPARENT {
            self.sample(picture, at, width);
        }
        self.pixels += 1;
    }

    fn sample(&mut self, picture: &[Pixel], at: usize, width: usize) {
        let colour = xyb(picture[at]);
        let step = |to: usize| lightness(colour - xyb(picture[to % picture.len()])).powi(2);
        let weight = SAMPLE_WEIGHT / (step(at + 1) + step(at + width) + NOISE_FLOOR);
        self.samples.push(Sample { colour, weight, pixels: 1.0 });
        if self.samples.len() == MOST_SAMPLES {
            self.samples = self.samples.iter().copied().step_by(2).collect();
            self.halvings += 1;
        }
    }

    fn into_samples(self) -> Vec<Sample> {
        let pixels = (1u64 << self.halvings) as f32;
        self.samples.into_iter().map(|sample| Sample { weight: sample.weight * pixels, pixels, ..sample }).collect()
    }
}
