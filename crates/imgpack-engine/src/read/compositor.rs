//! Drawing the frames of an APNG or a WebP. The decoder crates give only the frames themselves: their
//! own compositing rounds pixels that it need not, and has faults.

use std::sync::Arc;

use imgpack_core::Area;
use imgpack_gif::Disposal;

use crate::Result;
use crate::picture::{Colour, Layout, Metadata, OPAQUE, Origin, Picture, put};

/// How a frame meets the canvas.
#[derive(Clone, Copy, PartialEq, Eq)]
pub(super) enum Blend {
    Replace,
    Over,
}

#[derive(Clone, Copy)]
pub(super) struct Placement {
    pub(super) area: Area,
    pub(super) blend: Blend,
    pub(super) disposal: Disposal,
}

pub(super) struct Compositor {
    pub(super) canvas: Picture,
    /// What the last frame's disposal puts back, and where.
    pending: Option<(Area, Picture)>,
    is_new: bool,
}

impl Compositor {
    /// `layout` must have alpha unless no pixel is ever left bare.
    pub(super) fn new(whole: Area, layout: Layout, origin: Origin, metadata: Metadata) -> Result<Self> {
        let canvas =
            Picture { origin, metadata: Arc::new(metadata), ..Picture::blank(whole.width, whole.height, layout)? };
        Ok(Self { canvas, pending: None, is_new: true })
    }

    /// Draws `frame`, which has the size of its area, within the canvas. Gives what changed.
    pub(super) fn draw(&mut self, frame: &Picture, placement: Placement) -> Result<Area> {
        let Placement { area, blend, disposal } = placement;
        let layout = self.canvas.layout;
        let mut changed = if std::mem::take(&mut self.is_new) { self.canvas.whole() } else { area };
        if let Some((disposed, pixels)) = self.pending.take() {
            self.paste(&pixels, disposed);
            changed = changed.union(disposed);
        }
        self.pending = match disposal {
            Disposal::Keep => None,
            Disposal::Clear => Some((area, Picture::blank(area.width, area.height, layout)?)),
            Disposal::Restore => Some((area, self.canvas.direct_part(area, layout))),
        };
        if blend == Blend::Over && frame.has_alpha() {
            self.blend(frame, area);
        } else if frame.layout == layout && frame.model == self.canvas.model {
            self.paste(frame, area);
        } else {
            self.paste(&frame.direct_part(frame.whole(), layout), area);
        }
        Ok(changed)
    }

    fn paste(&mut self, pixels: &Picture, area: Area) {
        for (y, row) in area.rows().zip(pixels.samples.chunks_exact(pixels.row_bytes())) {
            let span = self.canvas.span(y, area.columns());
            self.canvas.samples[span].copy_from_slice(row);
        }
    }

    fn blend(&mut self, frame: &Picture, area: Area) {
        let layout = self.canvas.layout;
        let mut scratch = Vec::new();
        let mut row = Vec::new();
        for (line, y) in area.rows().enumerate() {
            let span = self.canvas.span(y, area.columns());
            if layout == Layout::RGBA {
                let above = frame.rgba(line, 0..area.width, &mut scratch);
                let below = self.canvas.samples[span].as_chunks_mut().0;
                below.iter_mut().zip(above).for_each(|(below, &above)| *below = over_narrow(above, *below));
                continue;
            }
            row.clear();
            for (above, below) in frame.colours(line, 0..area.width).zip(self.canvas.colours(y, area.columns())) {
                put(over(above, below), layout, &mut row);
            }
            self.canvas.samples[span].copy_from_slice(&row);
        }
    }
}

#[inline]
fn over_narrow(above: [u8; 4], below: [u8; 4]) -> [u8; 4] {
    use crate::picture::{narrow, widen};
    match above[3] {
        0 => below,
        255 => above,
        _ => narrow(over(widen(above), widen(below))),
    }
}

fn over(above: Colour, below: Colour) -> Colour {
    match (above[3], below[3]) {
        (0, _) => below,
        (OPAQUE, _) | (_, 0) => above,
        (alpha, behind) => {
            let behind = f64::from(behind) * f64::from(OPAQUE - alpha) / f64::from(OPAQUE);
            let alpha = f64::from(alpha);
            let mix = |channel: usize| {
                (f64::from(above[channel]) * alpha + f64::from(below[channel]) * behind) / (alpha + behind)
            };
            [mix(0), mix(1), mix(2), alpha + behind].map(|value| value.round() as u16)
        }
    }
}
