//! The choices that an edit can have.

use std::fmt;
use std::sync::Arc;

use imgpack_core::Area;

/// The order in which frames play.
#[derive(Clone, Copy, Debug, Default, PartialEq, Eq)]
#[non_exhaustive]
pub enum Direction {
    /// As they come.
    #[default]
    Forward,
    /// Last to first.
    Reverse,
    /// Forwards and then back, without showing either end twice.
    Bounce,
}

/// A clockwise turn.
#[derive(Clone, Copy, Debug, PartialEq, Eq)]
pub enum Rotation {
    /// By 90 degrees.
    Quarter,
    /// By 180 degrees.
    Half,
    /// By 270 degrees.
    ThreeQuarters,
}

/// A mirroring.
#[derive(Clone, Copy, Debug, PartialEq, Eq)]
pub enum Flip {
    /// Left and right change places.
    Horizontal,
    /// Top and bottom change places.
    Vertical,
}

/// How a picture meets a width and a height of another shape.
#[derive(Clone, Copy, Debug, Default, PartialEq, Eq)]
#[non_exhaustive]
pub enum Fit {
    /// The picture keeps its shape, and fits within the width and the height.
    #[default]
    Inside,
    /// The picture keeps its shape and fits within both, in the middle of a canvas of that width and height.
    Pad,
    /// The picture keeps its shape and fills the width and the height, and what overhangs is cut off.
    Cover,
    /// The picture is stretched to the width and the height.
    Stretch,
}

/// How the pixels of a resized picture are made.
#[derive(Clone, Copy, Debug, PartialEq, Eq)]
#[non_exhaustive]
pub enum Filter {
    /// Sharp and smooth, for photographs.
    Lanczos,
    /// The mean of the old pixels that each new pixel covers.
    Average,
    /// The nearest pixel, which makes no new colours: for pixel art and labels.
    Nearest,
}

/// The samples that become black and white, in 8 bits.
#[derive(Clone, Copy, Debug, PartialEq)]
#[non_exhaustive]
pub enum Levels {
    /// The least and the greatest in all the pictures.
    Auto,
    /// These two samples: the one for black, and the one for white.
    Range(f64, f64),
}

/// Where an overlay goes.
#[derive(Clone, Copy, Debug, PartialEq, Eq)]
#[non_exhaustive]
pub enum Place {
    /// Its top left corner is at this column and this row.
    At(u32, u32),
    /// It is aligned across, and down.
    Aligned(Align, Align),
}

/// The bottom right corner.
impl Default for Place {
    fn default() -> Self {
        Self::Aligned(Align::End, Align::End)
    }
}

/// A position along one side of a picture.
#[derive(Clone, Copy, Debug, PartialEq, Eq)]
pub enum Align {
    /// At the left, or at the top.
    Start,
    /// In the middle.
    Middle,
    /// At the right, or at the bottom.
    End,
}

/// A picture to draw over others. [`Converter::overlay`](crate::Converter::overlay) makes one of a file.
#[derive(Clone, PartialEq, Eq)]
pub struct Overlay {
    pub(crate) size: Area,
    /// Red, green, blue and straight alpha in sRGB, row by row.
    pub(crate) pixels: Arc<[[u8; 4]]>,
}

impl fmt::Debug for Overlay {
    fn fmt(&self, f: &mut fmt::Formatter<'_>) -> fmt::Result {
        f.debug_struct("Overlay").field("size", &self.size).finish_non_exhaustive()
    }
}
