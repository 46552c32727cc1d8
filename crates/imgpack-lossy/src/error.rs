//! Why no file can be made.

use crate::{Reason, Score};

/// Why no file can be made.
#[derive(Debug, thiserror::Error)]
pub enum Error {
    /// The pictures, or the output, failed.
    #[error(transparent)]
    Gif(#[from] imgpack_gif::Error),
    /// Nothing fits the size limit.
    #[error(
        "nothing fits in {limit} bytes: the smallest found{} is {smallest} bytes, {}",
        floor.map_or(String::new(), |quality| format!(" for quality {quality}")),
        match obstacle {
            None => format!("at {score}"),
            Some(Reason::Suffices) => "without loss".into(),
            Some(reason) => format!("without loss ({reason})"),
        }
    )]
    DoesNotFit {
        /// The limit.
        limit: u64,
        /// The quality that it had to have.
        floor: Option<u8>,
        /// The size that can be reached.
        smallest: u64,
        /// What that scores.
        score: Score,
        /// Why that is a lossless file, if it is.
        obstacle: Option<Reason>,
    },
}
