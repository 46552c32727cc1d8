#![doc = include_str!("../README.md")]

mod area;
mod colour_set;
mod frame_spool;
mod frame_stream;
#[doc(hidden)]
pub mod icc;
#[doc(hidden)]
pub mod identifier;
mod limits;
mod lockstep;
mod memory;
mod monitor;
mod named_file;
mod options;
mod spool;
mod storage;
#[doc(hidden)]
pub mod timing;
mod ulimit;

pub use area::Area;
pub use frame_stream::{FrameStream, FrameUpdate};
pub use identifier::Identifier;
pub use limits::TooManyPixels;
pub use memory::Shortage;
pub use monitor::{Cancelled, Progress};
pub use options::{Level, Readers, Strip};
pub use storage::{Sink, Source};

#[doc(hidden)]
pub use {
    colour_set::ColourSet,
    frame_spool::FrameSpool,
    limits::{BATCH_BYTES_PER_THREAD, Limits, most_sample_bytes},
    lockstep::{Lockstep, Moment, Track},
    memory::{Reservation, Tally, check_headroom, check_room_for_first_thread, reserve, spare_threads},
    monitor::Monitor,
    named_file::{Access, FileError, NamedFile},
    spool::Spool,
    ulimit::{memory_ulimit, spare_files},
};
