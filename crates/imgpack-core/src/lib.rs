#![doc = include_str!("../README.md")]

mod area;
mod colour_set;
mod frame_spool;
mod frame_stream;
pub mod icc;
pub mod identifier;
mod limits;
mod lockstep;
mod memory;
mod monitor;
mod named_file;
mod options;
mod spool;
mod storage;
pub mod timing;
mod ulimit;

pub use area::Area;
pub use colour_set::ColourSet;
pub use frame_spool::FrameSpool;
pub use frame_stream::{FrameStream, FrameUpdate};
pub use identifier::Identifier;
pub use limits::{BATCH_BYTES_PER_THREAD, Limits, TooManyPixels, most_sample_bytes};
pub use lockstep::{Lockstep, LockstepUpdate, Track};
pub use memory::{
    Reservation, Shortage, Tally, check_headroom, check_room_for_first_thread, reserve, spare_threads, threads_that_fit,
};
pub use monitor::{Cancelled, Monitor};
pub use named_file::{Access, FileError, NamedFile};
pub use options::{Level, Readers, Strip};
pub use spool::{SMALL_SPOOL_BYTES, Spool};
pub use storage::{Sink, Source};
pub use ulimit::{memory_ulimit, spare_files};
