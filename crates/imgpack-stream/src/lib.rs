#![doc = include_str!("../README.md")]

pub use imgpack_core::{Area, FrameStream as Pictures, FrameUpdate as Shot, Shortage};
