//! From the plan of a frame to its data, and to what it would leave on the canvas.

use imgpack_gif::{Disposal, Frame, Readers};
use imgpack_stream::Area;
use lzw_variable::priced::{self, Guide};
use lzw_variable::{Dialect, Effort};

use super::costs::FrameCosts;
use super::easel::{Easel, Errors};
use super::refine::refined;
use crate::colour::{TRANSPARENT, distance};
use crate::layer::Layer;
use crate::palette::Palette;
use crate::plane::{cells_of, pixels_of, points};
use crate::sight::Weights;

/// The colour of a local palette's transparent entry. Black could make a grey ramp, which viewers dispute.
const FILLER: [u8; 3] = [255; 3];

/// The graphic control, the image descriptor, the code size and the end of the data.
const FRAME_BYTES: usize = 20;

/// How errors are turned into bits.
#[derive(Clone, Copy)]
pub(super) struct Price {
    /// The error that one bit is worth.
    pub(super) lambda: f32,
    /// The longest that anything in the frame will show.
    pub(super) lifetime: f32,
}

impl Price {
    #[inline(always)]
    pub(super) fn bits_per_error(self, weights: &Weights) -> f32 {
        weights.persistence.min(self.lifetime) / self.lambda
    }
}

/// Where a frame's palette is.
#[derive(Clone, Copy, PartialEq, Eq)]
pub(super) enum Home {
    Global,
    Local,
}

/// A frame, but for its indexes.
#[derive(Clone)]
pub(super) struct Sketch {
    pub(super) rect: Area,
    pub(super) palette: Palette,
    pub(super) home: Home,
    pub(super) transparent: Option<u8>,
    pub(super) disposal: Disposal,
    pub(super) code_size: u8,
}

pub(super) struct Draft {
    pub(super) sketch: Sketch,
    lzw: Vec<u8>,
    /// The whole cells around its rectangle, after it is drawn.
    pub(super) shown: Layer,
    pub(super) errors: Errors,
    /// By how much its palette leaves a pixel out of bounds.
    pub(super) excess: u8,
    /// Its bits, less those that the errors it removes are worth.
    pub(super) balance: f32,
}

pub(super) fn dialect(code_size: u8, readers: Readers) -> Dialect {
    let dialect = Dialect::gif(code_size).expect("a code size is between 2 and 8");
    if readers == Readers::Old { dialect.without_deferred_clears() } else { dialect }
}

#[derive(Clone, Copy)]
pub(super) struct Drafter<'a> {
    pub(super) easel: &'a Easel,
    pub(super) price: Price,
    pub(super) effort: Effort,
    pub(super) readers: Readers,
}

impl Drafter<'_> {
    pub(super) fn draft(self, mut sketch: Sketch, guide: Option<&Guide>) -> Draft {
        let price = self.price;
        let mut costs = FrameCosts::new(self.easel, &sketch, price);
        let lzw = priced::encode(dialect(sketch.code_size, self.readers), self.effort, &mut costs, guide)
            .expect("the code size covers the palette");
        let indexes = costs.indexes;
        if sketch.home == Home::Local {
            sketch.palette = refined(self.easel, &sketch, &indexes, price);
        }
        let (shown, excess) = self.draw(&sketch, &indexes);
        let errors = self.easel.errors_of(&shown.colours, cells_of(sketch.rect));
        let rise = |cell| {
            (errors.aimed[cell] - self.easel.errors.aimed[cell]) * price.bits_per_error(&self.easel.weights[cell])
        };
        let rise: f64 = points(errors.aimed.area).map(|cell| f64::from(rise(cell))).sum();
        let mut draft = Draft { sketch, lzw, shown, errors, excess, balance: rise as f32 };
        draft.balance += draft.bits();
        draft
    }

    /// The canvas after the frame, and how far out of bounds its worst pixel is.
    fn draw(self, sketch: &Sketch, indexes: &[u8]) -> (Layer, u8) {
        let Easel { wanted, limits, .. } = self.easel;
        let rect = sketch.rect;
        let mut shown = self.easel.shown.part(pixels_of(cells_of(rect), self.easel.whole()));
        let mut excess = 0;
        for (y, indexes) in rect.rows().zip(indexes.chunks(rect.width)) {
            let pixels = shown.pixels.row_mut(y, rect.columns());
            let colours = shown.colours.row_mut(y, rect.columns());
            for ((&index, pixel), colour) in indexes.iter().zip(&mut *pixels).zip(colours) {
                if Some(index) != sketch.transparent {
                    *pixel = sketch.palette.pixels().get(usize::from(index)).copied().unwrap_or(TRANSPARENT);
                    *colour = sketch.palette.colours()[usize::from(index)];
                }
            }
            let bounds = wanted.pixels.row(y, rect.columns()).iter().zip(limits.row(y, rect.columns()));
            for (&pixel, (&wanted, &limit)) in pixels.iter().zip(bounds) {
                let is_other_alpha = (pixel ^ wanted) >> 24 != 0;
                excess =
                    excess.max(if is_other_alpha { u8::MAX } else { distance(pixel, wanted).saturating_sub(limit) });
            }
        }
        (shown, excess)
    }
}

impl Draft {
    pub(super) fn bits(&self) -> f32 {
        let palette_bytes = if self.sketch.home == Home::Local { 3 << self.sketch.palette.depth() } else { 0 };
        8.0 * (FRAME_BYTES + palette_bytes + self.lzw.len()) as f32
    }

    pub(super) fn frame(&self) -> Frame {
        let Sketch { rect, ref palette, home, transparent, disposal, code_size } = self.sketch;
        let table = if home == Home::Local { palette.table(FILLER) } else { Vec::new() };
        let mut frame = Frame::new(super::rect_of(rect), &table, code_size, &self.lzw);
        frame.transparent = transparent;
        frame.disposal = disposal;
        frame
    }
}
