//! A rectangle of pixels, in both of their forms.

use imgpack_stream::Area;

use crate::colour::{Pixel, TRANSPARENT, Xyb, xyb};
use crate::plane::Plane;

#[derive(Clone)]
pub(crate) struct Layer {
    pub(crate) pixels: Plane<Pixel>,
    pub(crate) colours: Plane<Xyb>,
}

impl Layer {
    pub(crate) fn transparent(area: Area) -> Self {
        Self { pixels: Plane::filled(area, TRANSPARENT), colours: Plane::filled(area, xyb(TRANSPARENT)) }
    }

    pub(crate) fn area(&self) -> Area {
        self.pixels.area
    }

    pub(crate) fn part(&self, area: Area) -> Self {
        Self { pixels: self.pixels.part(area), colours: self.colours.part(area) }
    }

    pub(crate) fn paste(&mut self, part: &Self) {
        self.pixels.paste(&part.pixels);
        self.colours.paste(&part.colours);
    }

    pub(crate) fn bytes(&self) -> usize {
        self.area().pixels() * (size_of::<Pixel>() + size_of::<Xyb>())
    }
}
