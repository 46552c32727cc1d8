//! Why no file can be made.

use crate::{Reason, Score};

/// Why no file can be made.
#[derive(Debug, thiserror::Error)]
#[non_exhaustive]
pub enum Error {
    /// The pictures, or the output, failed.
    #[error(transparent)]
    Gif(#[from] imgpack_gif::Error),
    /// Nothing fits the size limit.
    #[error(
        "nothing fits in {limit} bytes: the smallest is {smallest} bytes, {}",
        obstacle.as_ref().map_or(format!("at {score}"), |reason| format!("without loss ({reason})"))
    )]
    #[non_exhaustive]
    DoesNotFit {
        /// The limit.
        limit: u64,
        /// The size that can be reached.
        smallest: u64,
        /// What that scores.
        score: Score,
        /// Why that is a lossless file, if it is.
        obstacle: Option<Reason>,
    },
}
