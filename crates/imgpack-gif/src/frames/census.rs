//! A first look at the whole animation, to choose its global palette.

use std::cmp::Reverse;
use std::collections::HashMap;

use imgpack_core::Monitor;

use super::budget::Budget;
use super::encode::is_ramp;
use super::order::{Need, ordered};
use super::patch::{Change, View, colours_to_draw, copy_rect};
use crate::block::depth_of;
use crate::composite::{CompositeStream, Step};
use crate::pixel::{Pixel, TRANSPARENT, opaque};
use crate::{Result, Screen};

/// Frames whose colours are weighed. Later ones take what the palette has, or their own.
const MAX_FRAMES: usize = 8192;

/// How many frames are tried as the start of the palette, besides the cheapest frame.
const SEEDS: usize = 8;

impl Need {
    /// The bytes of the local palette that it needs if the global one falls short.
    fn local_bytes(&self) -> usize {
        3 << depth_of((self.colours.len() + usize::from(self.has_unchanged)).min(256))
    }
}

pub(crate) struct Census {
    /// At most 256 colours, the most used first. [`TRANSPARENT`] marks an entry that no pixel has.
    pub(super) palette: Vec<Pixel>,
    pub(super) pictures: usize,
    /// Whether any picture has a transparent pixel.
    pub(super) shows_transparency: bool,
    /// Which pixels must be transparent after the last frame, for a viewer that loops without clearing.
    pub(super) clear_for_loop: Vec<bool>,
}

impl Census {
    pub(crate) fn take(screen: &Screen, pictures: &mut CompositeStream, monitor: Monitor) -> Result<Self> {
        let whole = screen.whole();
        let stride = usize::from(screen.width);
        let mut census =
            Self { palette: Vec::new(), pictures: 0, shows_transparency: false, clear_for_loop: Vec::new() };
        let mut shown = vec![TRANSPARENT; whole.pixels()];
        let mut needs = Vec::new();
        let mut budget = Budget::new(whole);
        while let Some(update) = Step::next(pictures)? {
            monitor.check()?;
            budget.spend(census.pictures, update.dirty, update.source_bytes)?;
            let picture = pictures.canvas().pixels();
            if census.pictures == 0 && picture.contains(&TRANSPARENT) {
                census.clear_for_loop = picture.iter().map(|&pixel| pixel == TRANSPARENT).collect();
                census.shows_transparency = true;
            }
            let change = Change::find(View::new(&shown, stride), picture, update.dirty);
            census.shows_transparency |= !change.vanishing.is_empty();
            if needs.len() < MAX_FRAMES && !change.rect.is_empty() {
                // Making pixels vanish takes clearing a rectangle, and drawing the rest of it again.
                let cleared = if change.vanishing.is_empty() { change.vanishing } else { update.dirty };
                let rect = change.rect.union(cleared);
                let drawn = colours_to_draw(View { pixels: &shown, stride, cleared }, picture, rect);
                needs.extend(drawn.map(|(colours, pixels)| Need {
                    colours,
                    pixels,
                    has_unchanged: pixels < rect.pixels(),
                }));
            }
            copy_rect(picture, &mut shown, change.rect, stride);
            census.pictures += 1;
        }
        // What a source's own last disposal leaves may stay.
        if pictures.canvas().origin.is_some() {
            for (must_clear, &pixel) in census.clear_for_loop.iter_mut().zip(pictures.canvas().pixels()) {
                *must_clear &= pixel == TRANSPARENT;
            }
        }
        census.palette = choose_palette(&needs, screen.background_colour().map(opaque), census.shows_transparency);
        Ok(census)
    }
}

fn choose_palette(needs: &[Need], background: Option<Pixel>, shows_transparency: bool) -> Vec<Pixel> {
    let mut users: HashMap<Pixel, Vec<usize>> = HashMap::new();
    for (index, need) in needs.iter().enumerate() {
        need.colours.iter().for_each(|&colour| users.entry(colour).or_default().push(index));
    }
    let seeds = (0..needs.len()).step_by(needs.len().div_ceil(SEEDS).max(1)).filter(|_| users.len() > 255);
    let covers = [None].into_iter().chain(seeds.map(Some)).map(|seed| Cover::grow(needs, &users, background, seed));
    let Some(cover) = covers.min_by_key(|cover| Reverse(cover.saving())) else { return Vec::new() };

    // For transparency a frame can borrow the index of any colour that it lacks. One that lacks none needs a spare entry.
    let uses_all = |need: &Need| need.colours.len() == cover.colours.len();
    let wants_spare = cover.covered().any(|need| uses_all(need) && (need.has_unchanged || shows_transparency));
    let mut palette = ordered(&cover.colours, &cover.covered().collect::<Vec<_>>());
    if wants_spare && palette.len() < 256 {
        palette.push(TRANSPARENT);
    }
    if is_ramp(&palette) {
        palette.swap(0, 1);
    }
    palette
}

/// A palette that grows by whole frames, the cheapest per byte saved first.
struct Cover<'a> {
    needs: &'a [Need],
    users: &'a HashMap<Pixel, Vec<usize>>,
    colours: Vec<Pixel>,
    /// How many colours each frame still lacks.
    missing: Vec<usize>,
}

impl<'a> Cover<'a> {
    fn grow(
        needs: &'a [Need],
        users: &'a HashMap<Pixel, Vec<usize>>,
        background: Option<Pixel>,
        seed: Option<usize>,
    ) -> Self {
        let missing = needs.iter().map(|need| need.colours.len()).collect();
        let mut cover = Self { needs, users, colours: Vec::new(), missing };
        background.into_iter().for_each(|colour| cover.add(colour));
        let mut next = seed.filter(|&seed| cover.fits(seed));
        while let Some(index) = next.take().or_else(|| cover.cheapest()) {
            needs[index].colours.iter().for_each(|&colour| cover.add(colour));
        }
        cover
    }

    fn fits(&self, index: usize) -> bool {
        (1..=256 - self.colours.len()).contains(&self.missing[index])
    }

    fn cheapest(&self) -> Option<usize> {
        let open = (0..self.needs.len()).filter(|&index| self.fits(index));
        open.min_by_key(|&index| (self.missing[index] << 16) / self.needs[index].local_bytes())
    }

    fn add(&mut self, colour: Pixel) {
        if !self.colours.contains(&colour) {
            self.colours.push(colour);
            self.users.get(&colour).into_iter().flatten().for_each(|&user| self.missing[user] -= 1);
        }
    }

    fn covered(&self) -> impl Iterator<Item = &'a Need> + '_ {
        self.needs.iter().zip(&self.missing).filter(|(_, missing)| **missing == 0).map(|(need, _)| need)
    }

    /// The bytes of local palettes that it makes unnecessary, less its own.
    fn saving(&self) -> isize {
        self.covered().map(Need::local_bytes).sum::<usize>() as isize - (3 << depth_of(self.colours.len()))
    }
}
