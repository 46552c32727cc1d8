//! The mark of a GIF that was made lossy in place, by which a later run knows not to add to that loss.
//!
//! It is an application extension named `IMGPACK LOS`, before the trailer. Version 1 has three bytes: the version, the
//! quality, and the number of colours less one, or 0 for no limit.
//! A later version must begin with the same three.

use crate::{Block, Error, Extension, Reader, Result};

const APPLICATION: &[u8] = b"IMGPACK LOS";
const VERSION: u8 = 1;

/// What a GIF has lost.
#[derive(Clone, Copy, Debug, PartialEq, Eq)]
pub struct LossMark {
    /// The quality that it was given.
    pub quality: u8,
    /// The most colours that it was allowed, up to 256. `None` if there was no limit.
    pub colours: Option<u16>,
}

impl Extension {
    /// What it says, if it is the mark of loss.
    pub fn loss_mark(&self) -> Option<LossMark> {
        self.application().filter(|&name| name == APPLICATION)?;
        let [_version, quality, colours, ..] = self.data()[APPLICATION.len()..] else { return None };
        Some(LossMark { quality, colours: (colours > 0).then(|| u16::from(colours) + 1) })
    }

    /// Whether it is a mark that holds nothing else.
    pub(crate) fn is_bare_loss_mark(&self) -> bool {
        self.loss_mark().is_some_and(|mark| mark.extension() == *self)
    }
}

impl LossMark {
    /// The mark that `gif` has.
    ///
    /// # Errors
    /// If it is no GIF.
    pub fn of(gif: &[u8]) -> Result<Option<Self>> {
        let mark_in = |block| if let Ok(Block::Extension(extension)) = block { extension.loss_mark() } else { None };
        Ok(Reader::new(gif)?.find_map(mark_in))
    }

    fn extension(self) -> Extension {
        let colours = self.colours.map_or(0, |colours| colours.saturating_sub(1) as u8);
        Extension::of_application(APPLICATION, &[VERSION, self.quality, colours])
    }
}

/// `gif` with this `mark` in place of the one that it has, or with none. Every other byte stays.
///
/// # Errors
/// If it is no GIF.
pub fn with_loss_mark(gif: &[u8], mark: Option<LossMark>) -> Result<Vec<u8>> {
    let reader = Reader::new(gif)?;
    let mut marked = Vec::with_capacity(gif.len() + 32);
    reader.screen().write(&mut marked).map_err(Error::Write)?;
    let mut mark = mark.map(LossMark::extension);
    for block in reader {
        let block = block?;
        let is_mark = matches!(&block, Block::Extension(extension) if extension.loss_mark().is_some());
        if is_mark || matches!(block, Block::Tail(_)) {
            marked.extend(mark.take().into_iter().flat_map(|mark| mark.bytes));
        }
        if !is_mark {
            block.write(&mut marked).map_err(Error::Write)?;
        }
    }
    Ok(marked)
}
