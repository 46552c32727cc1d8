#![doc = include_str!("../README.md")]

mod animation;
mod block;
mod candidates;
mod compositor;
mod create;
mod error;
mod frames;
mod memory;
mod optimize;
mod options;
mod pack;
mod pipeline;
mod player;
mod reader;
mod recode;
mod rect;
mod recut;
mod retouch;
mod scene;
mod spool;
mod strip;
mod verify;
mod writer;

pub use animation::Animation;
pub use block::{Block, Extension, Image, Screen, Tail};
pub use compositor::Disposal;
pub use create::{Canvas, Indexed, Plays};
pub use error::{Damage, Defect, Dispute, Error};
pub use optimize::{Outcome, Reason, Report, is_signed, optimize};
pub use options::{Frames, Level, Options, Readers};
pub use player::Player;
pub use reader::Reader;
pub use rect::Rect;
pub use recut::{Cut, recut};
pub use scene::{Scene, TICK};
pub use strip::{Strip, Stripped, strip};
pub use verify::{Difference, verify};
pub use writer::{Frame, Header};

/// What the other imgpack crates share with this one. It is no part of the stable interface.
#[doc(hidden)]
pub mod shared {
    pub use crate::compositor::{opaque, rgb};
    pub use crate::frames::{ColourSet, MIN_TRUE_DELAY};
    pub use crate::memory::BYTES_PER_CANVAS_PIXEL;
    pub use crate::scene::{copy_origin, ticks};
    pub use crate::spool::{HELD_BYTES, Spool, Spooled};
    pub use crate::writer::write_scenes;
}

/// Told of each further share of the work, out of 1, as it is done. Called from any thread.
pub type Progress<'a> = &'a (dyn Fn(f64) + Sync);
