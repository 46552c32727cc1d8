//! Telling labels from measurements, in a picture that does not say which it holds.

use super::{DataReader, Meaning, Picture, Role, Space};

/// About so many pixels are looked at, in rows that are spread over those in which something changes.
const PIXELS_LOOKED_AT: usize = 1 << 16;

/// Up to so many values are "a few".
const FEW: usize = 32;

/// What has been seen of the one band of a picture. An *edge* is a pixel that differs from the one to its left or above.
#[derive(Debug)]
pub(crate) struct LabelSurvey {
    band: usize,
    /// A sample this high rules labels out: it is white, like the paper of a scan, so the band is meant as a picture.
    bright: f64,
    is_ruled_out: bool,
    edges: usize,
    edges_of_patches: usize,
    /// Edges that differ by one, as on a gentle slope.
    gentle_edges: usize,
    /// The distinct values that have been seen, up to one more than [`FEW`].
    values: Vec<Value>,
}

#[derive(Debug)]
struct Value {
    number: f64,
    pixels: usize,
    /// The pixels of this value that have an equal neighbour both across and down.
    pixels_in_patches: usize,
}

impl LabelSurvey {
    /// `None` if the picture cannot hold labels, or says that it does.
    pub(crate) fn of(picture: &Picture, meaning: &Meaning) -> Option<Self> {
        let samples = picture.sample_type();
        let mut bands = meaning.bands.iter().enumerate().filter(|(_, band)| !band.is_alpha());
        let (band, only) = bands.next().filter(|_| bands.next().is_none())?;
        let is_grey = matches!(meaning.space, Space::Grey(_)) && samples.is_number() && samples.bits > 1;
        let bright = match only.role {
            Role::Measurement => f64::INFINITY,
            Role::Colour => 0.875 * samples.full_scale(),
            Role::Class | Role::Alpha(_) => return None,
        };
        is_grey.then_some(Self {
            band,
            bright,
            is_ruled_out: false,
            edges: 0,
            edges_of_patches: 0,
            gentle_edges: 0,
            values: Vec::new(),
        })
    }

    /// A survey that has looked at all of `picture`. `None` as for [`of`](Self::of).
    pub(crate) fn of_whole(picture: &Picture) -> Option<Self> {
        let meaning = picture.meaning();
        let mut survey = Self::of(picture, &meaning)?;
        survey.add(picture, &meaning, picture.metadata.mask.as_deref());
        Some(survey)
    }

    /// Looks at `picture`, which may be some rows of the whole.
    pub(crate) fn add(&mut self, picture: &Picture, meaning: &Meaning, mask: Option<&Picture>) {
        if self.is_ruled_out {
            return;
        }
        let mut reader = DataReader::new(picture, meaning, mask);
        let mut numbers = Vec::new();
        let mut row_of = |y: usize| -> Vec<f64> {
            reader.read(y, 0..picture.width, &mut numbers);
            numbers.iter().copied().skip(self.band).step_by(picture.layout.channels).collect()
        };
        let changing: Vec<usize> =
            (0..picture.height).filter(|&y| y == 0 || picture.row(y) != picture.row(y - 1)).collect();
        // An odd step is unlikely to match the period of a grid of labels.
        let step = (changing.len() * picture.width / PIXELS_LOOKED_AT) | 1;
        let rows = changing.iter().copied().skip(step.min(changing.len()) / 2).step_by(step);
        let around = |y: usize| [y.saturating_sub(1), y, (y + 1).min(picture.height - 1)].map(&mut row_of);
        for [above, row, below] in rows.map(around).collect::<Vec<_>>() {
            self.add_row(&above, &row, &below);
        }
    }

    fn add_row(&mut self, above: &[f64], row: &[f64], below: &[f64]) {
        for (x, &value) in row.iter().enumerate().filter(|(_, value)| !value.is_nan()) {
            self.is_ruled_out |= value.fract() != 0.0 || value >= self.bright;
            if self.is_ruled_out {
                return;
            }
            let left = row[x.saturating_sub(1)];
            let is_flat_across = x > 0 && left == value || row.get(x + 1) == Some(&value);
            let is_in_patch = is_flat_across && (above[x] == value || below[x] == value);
            self.count(value, is_in_patch);
            let Some(other) = [left, above[x]].into_iter().find(|&other| other != value) else { continue };
            self.edges += 1;
            self.edges_of_patches += usize::from(is_in_patch);
            self.gentle_edges += usize::from((other - value).abs() == 1.0);
        }
    }

    fn count(&mut self, number: f64, is_in_patch: bool) {
        if self.values.len() > FEW {
            return;
        }
        let known = self.values.iter().position(|value| value.number == number);
        let index = known.unwrap_or(self.values.len());
        self.values.extend(known.is_none().then_some(Value { number, pixels: 0, pixels_in_patches: 0 }));
        self.values[index].pixels += 1;
        self.values[index].pixels_in_patches += usize::from(is_in_patch);
    }

    /// Whether the samples so far are labels. `None` while they are all the same.
    pub(crate) fn verdict(&self) -> Option<bool> {
        let are_few = self.values.len() <= FEW;
        let is_gentle = 2 * self.gentle_edges > self.edges;
        // A segmentation has many labels. Heights in whole metres on a plain form patches too, but those differ by one.
        let is_patchwork = 4 * self.edges_of_patches >= 3 * self.edges && (are_few || !is_gentle);
        // A map of classes may be speckled. Single photons on a dark ground have only one value in patches.
        let in_patches = self.values.iter().filter(|value| 2 * value.pixels_in_patches > value.pixels).count();
        let is_speckled = are_few && in_patches >= 2 && 2 * in_patches >= self.values.len();
        // If neighbouring values always differ by one, they are a slope: labels also border on distant numbers.
        let is_slope = self.values.len() > 3 && self.gentle_edges == self.edges;
        if self.is_ruled_out || is_slope {
            Some(false)
        } else {
            (self.values.len() > 1).then_some(is_patchwork || is_speckled)
        }
    }

    /// Whether the samples do not look like labels, and yet are so few that they may be.
    pub(crate) fn is_in_doubt(&self) -> bool {
        self.verdict() == Some(false) && !self.is_ruled_out && self.values.len() <= FEW
    }

    /// A copy of `meaning` in which the surveyed band holds classes.
    pub(crate) fn as_labels(&self, meaning: &Meaning) -> Meaning {
        let mut labels = meaning.clone();
        labels.bands[self.band].role = Role::Class;
        labels
    }
}
