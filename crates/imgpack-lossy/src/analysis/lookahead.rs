//! The next few pictures, each held as the rectangle in which it changes.

use std::collections::VecDeque;
use std::time::Duration;

use imgpack_core::{Area, Monitor};
use imgpack_gif::{CompositeStream, EncodedFrame, Extension, Result};

use super::texture::Texture;
use crate::colour::{Pixel, TRANSPARENT};
use crate::plane::{Plane, cells_of, pixels_of, points};

/// Fewer pictures are looked ahead if they take more than this, but always one.
pub(crate) const MOST_BYTES: usize = 40 << 20;

#[derive(Clone)]
pub(super) struct Picture {
    /// The whole cells around the pixels that change and their neighbours.
    pub(super) pixels: Plane<Pixel>,
    pub(super) textures: Plane<Texture>,
    /// The pixels that have turned transparent.
    pub(super) vanished: Plane<bool>,
    pub(super) changed_pixels: u64,
    pub(super) delay: Duration,
    pub(super) extensions: Vec<Extension>,
    pub(super) frame: Option<EncodedFrame>,
}

impl Picture {
    fn bytes(&self) -> usize {
        size_of_val(&self.pixels.values[..]) + size_of_val(&self.textures.values[..])
    }
}

/// How a picture differs from the one before it.
#[derive(Default)]
struct Change {
    area: Area,
    pixels: u64,
    has_vanishing: bool,
}

pub(super) struct Lookahead<'a> {
    composites: Box<CompositeStream<'a>>,
    horizon: usize,
    monitor: Monitor<'a>,
    /// The last picture that was read, whole.
    head: Plane<Pixel>,
    textures: Plane<Texture>,
    pictures: VecDeque<Picture>,
    is_first: bool,
    has_ended: bool,
}

impl<'a> Lookahead<'a> {
    pub(super) fn new(composites: Box<CompositeStream<'a>>, whole: Area, horizon: usize, monitor: Monitor<'a>) -> Self {
        Self {
            composites,
            horizon,
            monitor,
            head: Plane::filled(whole, TRANSPARENT),
            textures: Plane::filled(cells_of(whole), Texture::default()),
            pictures: VecDeque::new(),
            is_first: true,
            has_ended: false,
        }
    }

    pub(super) fn composites(&self) -> &CompositeStream<'a> {
        &*self.composites
    }

    /// The pictures that have not been taken, as far as there is room for them.
    pub(super) fn pictures(&mut self) -> Result<&mut VecDeque<Picture>> {
        while !self.has_ended && self.has_room() {
            self.monitor.check()?;
            match self.read()? {
                Some(picture) => self.pictures.push_back(picture),
                None => self.has_ended = true,
            }
        }
        Ok(&mut self.pictures)
    }

    fn has_room(&self) -> bool {
        let bytes: usize = self.pictures.iter().map(Picture::bytes).sum();
        self.pictures.len() < 2 || self.pictures.len() <= self.horizon && bytes < MOST_BYTES
    }

    fn read(&mut self) -> Result<Option<Picture>> {
        let Some(update) = self.composites.advance()? else { return Ok(None) };
        let whole = self.head.area;
        let is_first = std::mem::take(&mut self.is_first);
        let composite = self.composites.canvas();
        let change = Change::between(&self.head, composite.pixels(), if is_first { whole } else { update.changed });
        // A pixel's bound depends on its neighbours.
        let cells = cells_of(if is_first { whole } else { change.area.grown(1, whole) });
        let pixels = Plane::cut_from(composite.pixels(), whole, pixels_of(cells, whole));
        for (x, y) in points(cells) {
            let new = pixels.cell(x, y);
            let old = if is_first { new } else { self.head.cell(x, y) };
            let texture = &mut self.textures[(x, y)];
            *texture = if new == old && !is_first { texture.at_rest() } else { Texture::of(&new, &old) };
        }
        let vanishes = |x, y| pixels[(x, y)] == TRANSPARENT && self.head[(x, y)] != TRANSPARENT;
        let vanished =
            if change.has_vanishing { Plane::from_fn(change.area, vanishes).cropped() } else { Plane::default() };
        self.head.paste(&pixels);
        Ok(Some(Picture {
            pixels,
            textures: self.textures.part(cells),
            vanished,
            changed_pixels: change.pixels,
            delay: update.delay,
            extensions: composite.extensions().to_vec(),
            frame: composite.frame().cloned(),
        }))
    }
}

impl Change {
    fn between(old: &Plane<Pixel>, new: &[Pixel], area: Area) -> Self {
        let area = area.intersection(old.area).around_differences(&old.values, new, old.area.width);
        let mut change = Self { area, ..Self::default() };
        for span in area.spans(old.area.width) {
            let pairs = || old.values[span.clone()].iter().zip(&new[span.clone()]);
            change.pixels += u64::from(pairs().map(|(old, new)| u32::from(old != new)).sum::<u32>());
            change.has_vanishing |= pairs().fold(0, |lost, (old, new)| lost | old & !new) >> 24 != 0;
        }
        change
    }
}
