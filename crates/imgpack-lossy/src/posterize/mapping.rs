//! Which colour each colour of the source becomes.

use imgpack_core::{Area, FrameStream, FrameUpdate};
use imgpack_gif::{Composite, CompositeStream, Error, Result, copy_origin};

use crate::colour::{Pixel, TRANSPARENT, distance, slot_of, total, xyb};
use crate::palette::Palette;
use crate::statistics::Statistics;
use crate::tuning::Tuning;
use crate::{Bound, fixed_palette, ramp};

/// The colours that were looked up last.
const SLOTS: usize = 4096;

/// The eye's response to a difference of colour grows as about this power of its square.
const RESPONSE_POWER: f32 = 0.35;

#[derive(Clone, Copy)]
struct Entry {
    from: Pixel,
    to: Pixel,
    /// What a pixel in a smooth ramp becomes instead.
    in_ramp: Pixel,
    /// The squared distance between the two.
    error: f32,
}

impl Entry {
    const CLEAR: Self = Self { from: TRANSPARENT, to: TRANSPARENT, in_ramp: TRANSPARENT, error: 0.0 };
}

pub(super) struct Mapping {
    /// In the order of the source's colours.
    entries: Vec<Entry>,
    /// What it keeps every pixel within.
    pub(super) bound: Bound,
    /// The mean response to the errors of the pixels that change, or of a still's pixels that are not flat.
    pub(super) subject_error: f32,
    /// How many colours the bound took, besides those of the palette.
    pub(super) added_colours: usize,
}

impl Mapping {
    /// To a palette of `colours`, which grows to `most` if that is what it takes to keep `bound` and the `exact` colours.
    pub(super) fn new(statistics: &Statistics, colours: usize, most: usize, exact: &[Pixel], bound: Bound) -> Self {
        let lanes = fixed_palette::lanes();
        let mut palette = Palette::new(fixed_palette::design(statistics, colours));
        let mut mapping = Self { entries: Vec::new(), bound: Bound::USUAL, subject_error: 0.0, added_colours: 0 };
        let mut subject_pixels = 0.0;
        for &(from, count) in &statistics.histogram.colours {
            let colour = xyb(from);
            let limit = if count.is_ever_flat { bound.flat } else { bound.anywhere };
            let limit = if exact.contains(&from) { 0 } else { limit };
            let mut to = palette.pixels()[palette.nearest(colour, lanes).0];
            if distance(from, to) > limit {
                match palette.closest(from) {
                    Some((index, distance)) if distance <= limit => to = palette.pixels()[usize::from(index)],
                    _ if palette.pixels().len() < most => {
                        palette = Palette::new([palette.pixels(), &[from]].concat());
                        to = from;
                    }
                    _ => {}
                }
            }
            mapping.bound.anywhere = mapping.bound.anywhere.max(distance(from, to));
            mapping.bound.flat = mapping.bound.flat.max(if count.is_ever_flat { distance(from, to) } else { 0 });
            let difference = xyb(to) - colour;
            let error = total(difference * difference * lanes);
            let pixels = if statistics.pictures > 1 { count.later } else { count.first - count.flat } as f32;
            mapping.subject_error += pixels * error.powf(RESPONSE_POWER);
            subject_pixels += pixels;
            mapping.entries.push(Entry { from, to, in_ramp: to, error });
        }
        mapping.added_colours = palette.pixels().len().saturating_sub(colours);
        let band_limit = Tuning::get().band_limit as u8;
        let finer = Palette::new(ramp::completed(palette.pixels(), &statistics.histogram, most));
        for entry in mapping.entries.iter_mut().filter(|entry| distance(entry.from, entry.to) > band_limit) {
            let nearest = finer.pixels()[finer.nearest(xyb(entry.from), lanes).0];
            if distance(entry.from, nearest) < distance(entry.from, entry.to) {
                entry.in_ramp = nearest;
            }
        }
        mapping.subject_error /= subject_pixels.max(1.0);
        mapping
    }

    pub(super) fn play<'a>(&'a self, source: Box<CompositeStream<'a>>) -> Mapped<'a> {
        let composite = Composite::new(source.canvas().width(), source.canvas().height());
        let last = vec![TRANSPARENT; composite.pixels().len()];
        Mapped {
            entries: &self.entries,
            has_ramps: self.entries.iter().any(|entry| entry.in_ramp != entry.to),
            recent: vec![Entry::CLEAR; SLOTS],
            source,
            last,
            composite,
            error: 0.0,
            changed_pixels: 0,
        }
    }
}

/// The source's pictures in the new colours.
pub(super) struct Mapped<'a> {
    entries: &'a [Entry],
    has_ramps: bool,
    recent: Vec<Entry>,
    source: Box<CompositeStream<'a>>,
    /// The source's picture.
    pub(super) last: Vec<Pixel>,
    composite: Composite,
    /// Summed over the picture.
    pub(super) error: f64,
    /// In the last step.
    pub(super) changed_pixels: u64,
}

impl Mapped<'_> {
    fn update(&mut self, area: Area) {
        let Self { entries, recent, source, last, composite, .. } = self;
        let mut entry_of = |pixel: Pixel| {
            let entry = &mut recent[slot_of(pixel, SLOTS)];
            if entry.from != pixel {
                // Only transparency is missing, unless the source has changed; the check finds that.
                let found = entries.binary_search_by_key(&pixel, |entry| entry.from);
                *entry =
                    found.map_or(Entry { from: pixel, to: pixel, in_ramp: pixel, error: 0.0 }, |index| entries[index]);
            }
            *entry
        };
        self.changed_pixels = 0;
        let whole = Area::sized(composite.width().into(), composite.height().into());
        let picture = source.canvas().pixels();
        let band_limit = Tuning::get().band_limit as u8;
        // A pixel may turn smooth when one near it changes. It never turns back by itself, which would flicker.
        let reach = if self.has_ramps { ramp::REACH } else { 0 };
        // Where each row changes.
        let changes_of = |y: usize| Area { top: y, height: 1, ..area }.around_differences(last, picture, whole.width);
        let changes: Vec<Area> = area.rows().map(changes_of).collect();
        for y in area.rows() {
            let near = &changes[(y - area.top).saturating_sub(reach)..(y - area.top + reach + 1).min(changes.len())];
            let change = near.iter().fold(Area::default(), |all, &change| all.union(change));
            let columns = if change.is_empty() { 0..0 } else { change.grown(reach, area).columns() };
            let span = y * whole.width + columns.start..y * whole.width + columns.end;
            let pixels =
                last[span.clone()].iter_mut().zip(&picture[span.clone()]).zip(&mut composite.pixels_mut()[span]);
            for (((old, &new), shown), x) in pixels.zip(columns) {
                if *old == new && (*shown == new || reach == 0) {
                    continue;
                }
                let entry = entry_of(new);
                if *old != new {
                    self.error += f64::from(entry.error - entry_of(*old).error);
                    self.changed_pixels += 1;
                    *old = new;
                    *shown = entry.to;
                }
                let is_band = |around| distance(around, entry.to) > band_limit;
                if *shown != entry.in_ramp && ramp::colour_around(picture, whole, x, y).is_some_and(is_band) {
                    *shown = entry.in_ramp;
                }
            }
        }
        copy_origin(source.canvas(), composite);
    }
}

impl FrameStream for Mapped<'_> {
    type Canvas = Composite;
    type Error = Error;

    fn advance(&mut self) -> Result<Option<FrameUpdate>> {
        let mut update = self.source.advance()?;
        // After the last picture, a GIF's canvas shows what its disposal leaves.
        let whole = Area::sized(self.composite.width().into(), self.composite.height().into());
        if let Some(update) = update.as_mut().filter(|update| self.has_ramps && !update.changed.is_empty()) {
            update.changed = update.changed.grown(ramp::REACH, whole);
        }
        self.update(update.map_or(whole, |update| update.changed.intersection(whole)));
        Ok(update)
    }

    fn canvas(&self) -> &Composite {
        &self.composite
    }
}
