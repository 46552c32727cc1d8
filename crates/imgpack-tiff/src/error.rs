//! Why work on a file fails.

use std::io;

use crate::{Damage, Obstacle, Place, Reason};

/// Why a TIFF could not be read or written.
#[derive(Debug, thiserror::Error)]
pub enum Error {
    /// The source failed.
    #[error("cannot read: {0}")]
    Read(#[source] io::Error),
    /// The sink failed.
    #[error("cannot write: {0}")]
    Write(#[source] io::Error),
    /// The file does not start with a TIFF header.
    #[error("not a TIFF file")]
    NotTiff,
    /// The file breaks the format.
    #[error(transparent)]
    Damaged(#[from] Damage),
    /// The samples of a page were asked for, and this crate cannot decode them.
    #[error("{place}: {obstacle}")]
    Undecodable {
        /// The page.
        place: Place,
        /// What stands in the way.
        obstacle: Obstacle,
    },
    /// The caller's arguments do not fit the file, or each other.
    #[error("{0}")]
    InvalidRequest(String),
    /// Metadata was to be stripped, and some would have stayed for this reason.
    #[error("its metadata cannot be removed: {0}")]
    NotStripped(Reason),
    /// There is too little memory for it.
    #[error(transparent)]
    Memory(#[from] imgpack_core::Shortage),
    /// The caller cancelled it.
    #[error(transparent)]
    Cancelled(#[from] imgpack_core::Cancelled),
}

/// A result that fails with this crate's [`Error`].
pub type Result<T, E = Error> = std::result::Result<T, E>;
