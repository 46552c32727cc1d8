//! Optimising a file: what can come of it, and what stands in the way.

use std::io::Write;

use imgpack_core::Monitor;

use crate::candidates::{Contest, Winner};
use crate::{Block, Damage, Defect, Dispute, Error, Options, Reader, Result};

/// The result of [`optimize`].
#[derive(Clone, Debug, PartialEq, Eq)]
pub struct Report {
    /// Whether a new file was written.
    pub outcome: Outcome,
    /// Damaged parts, which are carried through as they are.
    pub damage: Vec<Damage>,
    /// The frame at which rebuilding was given up, and why. Frames were still made smaller in their places.
    pub frames_kept: Option<(usize, Dispute)>,
    /// Whether the readers that were named need the new file, whatever its size.
    pub was_ordered: bool,
}

/// Whether a file was rewritten.
#[derive(Clone, Debug, PartialEq, Eq)]
pub enum Outcome {
    /// The output holds the new file.
    Rewritten,
    /// The source should stay as it is. Nothing was written.
    Unchanged(Reason),
}

/// Why a file is left as it is.
#[derive(Clone, Debug, PartialEq, Eq, thiserror::Error)]
pub enum Reason {
    /// No candidate was smaller.
    #[error("already as small as we can make it")]
    NotSmaller,
    /// It is damaged, and the rest could not be made smaller.
    #[error("{kind}: {0}", kind = if matches!(.0.defect, Defect::TooLarge(_)) { "not supported" } else { "damaged" })]
    Damaged(Damage),
    /// Its bytes are signed.
    #[error("signed with C2PA content credentials, which a rewrite would invalidate")]
    C2pa,
}

/// Writes a smaller GIF that shows the same as `source`, if it can, on the current rayon pool.
///
/// The bytes do not depend on the number of threads. Pass the result to [`verify`](crate::verify)
/// before it replaces anything.
///
/// # Errors
/// If `source` is no GIF or is damaged before its first frame, memory is short, or the output fails.
pub fn optimize(source: &[u8], output: &mut dyn Write, options: &Options, mut monitor: Monitor) -> Result<Report> {
    if is_signed(source)? {
        return Ok(Report {
            outcome: Outcome::Unchanged(Reason::C2pa),
            damage: Vec::new(),
            frames_kept: None,
            was_ordered: false,
        });
    }
    let _memory = crate::memory::reserve_for(source, &mut monitor.limits)?;
    let Winner { file, recoded, frames_kept } = Contest::new(source, options, monitor).run()?;
    let outcome = if file.len() < source.len() as u64 || recoded.was_ordered {
        file.copy_to(output).map_err(Error::Write)?;
        Outcome::Rewritten
    } else {
        Outcome::Unchanged(recoded.damage.first().cloned().map_or(Reason::NotSmaller, Reason::Damaged))
    };
    Ok(Report { outcome, damage: recoded.damage, frames_kept, was_ordered: recoded.was_ordered })
}

/// Whether `source` has C2PA content credentials, which any rewrite would invalidate.
///
/// # Errors
/// If it is no GIF, or is damaged before any of a frame, so that no viewer can show it.
pub fn is_signed(source: &[u8]) -> Result<bool> {
    let mut has_frames = false;
    for block in Reader::new(source)? {
        match block? {
            Block::Extension(extension)
                if extension.application().is_some_and(|name| name.starts_with(b"C2PA_GIF")) =>
            {
                return Ok(true);
            }
            Block::Image(_) => has_frames = true,
            // Lenient viewers skip stray bytes, so a frame anywhere in the rest may still show.
            Block::Tail(crate::Tail { bytes, damage: Some(damage) })
                if !has_frames && !bytes.contains(&crate::block::IMAGE) =>
            {
                return Err(damage.into());
            }
            _ => {}
        }
    }
    Ok(false)
}
