#![doc = include_str!("../README.md")]

mod animation;
mod block;
mod candidates;
mod compositor;
mod conform;
mod create;
mod error;
mod frame;
mod frames;
mod memory;
mod optimize;
mod options;
mod pack;
mod pipeline;
mod pixel;
mod player;
mod reader;
mod recode;
mod rect;
mod recut;
mod retouch;
mod scene;

mod strip;
mod timeline;
mod verify;
mod writer;

pub use animation::Animation;
pub use block::{Block, Extension, Image, Screen, Tail};

pub use create::{Canvas, Indexed, Plays};
pub use error::{Damage, Defect, Difference, Dispute, Error, Unstripped};
pub use frame::{Disposal, Frame};
pub use imgpack_core::{Level, Readers, Strip};
pub use optimize::{Outcome, Reason, Report, is_signed, optimize};
pub use options::{Frames, Options};
pub use player::Player;
pub use reader::Reader;
pub use rect::Rect;
pub use recut::{Cut, recut};
pub use scene::Scene;
pub use strip::{Stripped, strip};
pub use verify::verify;
pub use writer::Header;

/// What the other imgpack crates share with this one. It is no part of the stable interface.
#[doc(hidden)]
pub mod shared {
    pub use crate::conform::Conformed;
    pub use crate::memory::{BYTES_PER_CANVAS_PIXEL, reserve_for};
    pub use crate::optimize::optimize_monitored as optimize;
    pub use crate::pixel::{Pixel, TRANSPARENT, opaque, rgb, shown};
    pub use crate::reader::shown_size;
    pub use crate::rect::rect_of;
    pub use crate::recut::recut_monitored as recut;
    pub use crate::scene::{Scenes, copy_origin};
    pub use crate::timeline::{Tolerance, compare_timelines};
    pub use crate::verify::verify_monitored as verify;
    pub use crate::writer::{spooled, write_scenes};
}

/// Told of each further share of the work, out of 1, as it is done. Called from any thread.
pub type Progress<'a> = imgpack_core::Progress<'a>;

/// GIF counts time in these.
pub const TICK: std::time::Duration = imgpack_core::timing::TICK;
