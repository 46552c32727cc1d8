//! The next few pictures, each held as the rectangle in which it changes.

use std::collections::VecDeque;
use std::time::Duration;

use imgpack_gif::{Error, Extension, Frame};
use imgpack_stream::Area;
use wide::f32x4;

use crate::Scenes;
use crate::colour::{Converter, Pixel, TRANSPARENT, Xyb};
use crate::layer::Layer;
use crate::plane::{CELL, Plane, cells_of, grown, pixels_of, points, spot};

/// Fewer pictures are looked ahead if they take more than this, but always one.
const MOST_BYTES: usize = 160 << 20;

/// The colours of a cell.
#[derive(Clone, Copy, Default)]
pub(super) struct Texture {
    pub(super) mean: Xyb,
    pub(super) variance: f32x4,
    /// The squared steps from the picture before, summed.
    pub(super) change: f32x4,
}

pub(super) struct Picture {
    /// The whole cells around the pixels that change and their neighbours.
    pub(super) layer: Layer,
    pub(super) textures: Plane<Texture>,
    /// The pixels that have turned transparent.
    pub(super) vanished: Plane<bool>,
    pub(super) changed_pixels: u64,
    pub(super) delay: Duration,
    pub(super) extensions: Vec<Extension>,
    pub(super) frame: Option<Frame>,
}

/// How a picture differs from the one before it.
struct Change {
    area: Area,
    pixels: u64,
    /// For each cell; `None` if none of its pixels changes.
    steps: Plane<Option<f32x4>>,
    vanished: Option<Plane<bool>>,
}

pub(super) struct Lookahead<'a> {
    scenes: Box<Scenes<'a>>,
    horizon: usize,
    /// The last picture that was read, whole.
    head: Layer,
    textures: Plane<Texture>,
    converter: Converter,
    pictures: VecDeque<Picture>,
    read: usize,
    has_ended: bool,
}

impl<'a> Lookahead<'a> {
    pub(super) fn new(scenes: Box<Scenes<'a>>, whole: Area, horizon: usize) -> Self {
        Self {
            scenes,
            horizon,
            head: Layer::transparent(whole),
            textures: Plane::filled(cells_of(whole), Texture::default()),
            converter: Converter::new(),
            pictures: VecDeque::new(),
            read: 0,
            has_ended: false,
        }
    }

    pub(super) fn whole(&self) -> Area {
        self.head.area()
    }

    pub(super) fn scenes(&self) -> &Scenes<'a> {
        &*self.scenes
    }

    /// The pictures after the one that was given out last.
    pub(super) fn ahead(&self) -> &VecDeque<Picture> {
        &self.pictures
    }

    pub(super) fn next(&mut self) -> Result<Option<Picture>, Error> {
        while !self.has_ended && self.has_room() {
            match self.read()? {
                Some(picture) => self.pictures.push_back(picture),
                None => self.has_ended = true,
            }
        }
        Ok(self.pictures.pop_front())
    }

    fn has_room(&self) -> bool {
        let bytes: usize = self.pictures.iter().map(|picture| picture.layer.bytes()).sum();
        self.pictures.len() < 2 || self.pictures.len() <= self.horizon && bytes < MOST_BYTES
    }

    fn read(&mut self) -> Result<Option<Picture>, Error> {
        let Some(shot) = self.scenes.advance()? else { return Ok(None) };
        let whole = self.head.area();
        let is_first = self.read == 0;
        self.read += 1;
        let change = self.update_head(if is_first { whole } else { shot.changed.intersection(whole) });
        // A pixel's bound depends on its neighbours.
        let cells = cells_of(if is_first { whole } else { grown(change.area, 1, whole) });
        for (x, y) in points(cells) {
            let steps = change.steps.get(x, y).flatten();
            if steps.is_some() || is_first {
                self.textures[(x, y)] = texture_of(&self.head.colours, pixels_of(spot(x, y), whole));
            }
            self.textures[(x, y)].change = steps.unwrap_or_default();
        }
        let scene = self.scenes.canvas();
        Ok(Some(Picture {
            layer: self.head.part(pixels_of(cells, whole)),
            textures: self.textures.part(cells),
            vanished: change.vanished.map_or(Plane::filled(Area::default(), false), |vanished| vanished.cropped()),
            changed_pixels: change.pixels,
            delay: shot.delay,
            extensions: scene.extensions().to_vec(),
            frame: scene.frame().cloned(),
        }))
    }

    fn update_head(&mut self, area: Area) -> Change {
        let picture: &[Pixel] = self.scenes.canvas().pixels();
        let steps = Plane::filled(cells_of(area), None);
        let mut change = Change { area: Area::default(), pixels: 0, steps, vanished: None };
        for (y, span) in area.rows().zip(area.spans(self.head.area().width)) {
            let new = &picture[span];
            let old = self.head.pixels.row_mut(y, area.columns());
            if old == new {
                continue;
            }
            let colours = self.head.colours.row_mut(y, area.columns());
            let mut first = None;
            let mut last = 0;
            for (((x, old), &new), colour) in area.columns().zip(old).zip(new).zip(colours) {
                if *old == new {
                    continue;
                }
                if new == TRANSPARENT {
                    change.vanished.get_or_insert_with(|| Plane::filled(area, false))[(x, y)] = true;
                }
                let new_colour = self.converter.xyb(new);
                let step = new_colour - *colour;
                *change.steps[(x / CELL, y / CELL)].get_or_insert_default() += step * step;
                *old = new;
                *colour = new_colour;
                change.pixels += 1;
                first.get_or_insert(x);
                last = x;
            }
            change.area = change.area.union(Area::spanning(first.unwrap_or(last)..last + 1, y..y + 1));
        }
        change
    }
}

fn texture_of(colours: &Plane<Xyb>, cell: Area) -> Texture {
    let mut sum = f32x4::ZERO;
    let mut squares = f32x4::ZERO;
    for y in cell.rows() {
        for &colour in colours.row(y, cell.columns()) {
            sum += colour;
            squares += colour * colour;
        }
    }
    let share = 1.0 / cell.pixels() as f32;
    let mean = sum * share;
    Texture { mean, variance: (squares * share - mean * mean).fast_max(f32x4::ZERO), change: f32x4::ZERO }
}
