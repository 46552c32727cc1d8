//! Passing a take through the lossless optimiser.

use std::io::{Read, Seek};

use imgpack_gif::{Error, Options, Outcome};
use tempfile::SpooledTempFile;

use super::timeline::HELD_BYTES;
use super::{Studio, Take};
use crate::loss::Polish;

/// The most changed pixels of an animation that is quick to polish.
const QUICK_PIXELS: u64 = 4 << 20;

impl Studio<'_> {
    /// The same pictures, in fewer bytes if the level has time to look for them.
    pub(super) fn polished(&self, mut take: Take) -> Result<Take, Error> {
        let gains_little = self.footage.source_len().is_some_and(|source| 2 * take.len > source);
        let is_wanted = match self.labour.polish {
            Polish::None => false,
            Polish::Quick => {
                self.census.changed_pixels <= QUICK_PIXELS && (self.census.shows_transparency || gains_little)
            }
            Polish::All => true,
        };
        if !is_wanted || self.census.pictures == 1 || take.len > HELD_BYTES as u64 {
            return Ok(take);
        }
        let mut rough = Vec::new();
        take.file.rewind().and_then(|()| take.file.read_to_end(&mut rough)).map_err(Error::Write)?;
        let mut options = Options::default();
        options.readers = self.readers;
        let mut file = SpooledTempFile::new(HELD_BYTES);
        let report = imgpack_gif::optimize(&rough, &mut file, &options, &|_| {})?;
        let len = file.stream_position().map_err(Error::Write)?;
        Ok(if report.outcome == Outcome::Rewritten && len < take.len { Take { file, len, ..take } } else { take })
    }
}
