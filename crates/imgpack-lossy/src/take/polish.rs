//! Passing a take through the lossless optimiser.

use imgpack_gif::shared::{HELD_BYTES, Spool};
use imgpack_gif::{Error, Options, Outcome};

use super::{Studio, Take};
use crate::loss::Polish;

/// The most changed pixels of an animation that is quick to polish.
const QUICK_PIXELS: u64 = 4 << 20;

impl Studio<'_> {
    /// The same pictures, in fewer bytes if the level has time to look for them.
    pub(super) fn polished(&self, mut take: Take) -> Result<Take, Error> {
        let gains_little = self.footage.source_len().is_some_and(|source| 2 * take.size() > source);
        let is_wanted = match self.labour.polish {
            Polish::None => false,
            Polish::Quick => {
                self.census.changed_pixels <= QUICK_PIXELS && (self.census.shows_transparency || gains_little)
            }
            Polish::All => true,
        };
        if !is_wanted || self.census.pictures == 1 || take.size() > HELD_BYTES as u64 {
            return Ok(take);
        }
        let mut rough = Vec::new();
        take.file.copy_to(&mut rough)?;
        let mut options = Options::default();
        options.readers = self.readers;
        let mut spool = Spool::default();
        let report = imgpack_gif::optimize(&rough, spool.writer(), &options, &|_| {})?;
        let file = spool.finish()?;
        Ok(if report.outcome == Outcome::Rewritten && file.size() < take.size() { Take { file, ..take } } else { take })
    }
}
