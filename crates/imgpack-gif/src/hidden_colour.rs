//! The colour of a still's transparent pixels. Programs that drop alpha show it, and the digest of its pixels counts it.

use imgpack_core::Spool;

use crate::writer::spooled;
use crate::{Block, Error, Reader, Result};

/// What lies outside a frame.
const BLACK: [u8; 3] = [0; 3];

/// `None` unless `file` is one frame over its whole canvas, with a transparent index.
pub(crate) fn of(file: &[u8]) -> Option<[u8; 3]> {
    let reader = Reader::new(file).ok()?;
    let screen = reader.screen().clone();
    let (mut transparent, mut colour) = (None, None);
    for block in reader {
        match block.ok()? {
            Block::Extension(extension) if let Some(control) = extension.control() => transparent = control.transparent,
            Block::Image(image) if colour.is_none() && screen.whole() == image.rect.into() => {
                let palette = if image.palette.is_empty() { &screen.palette } else { &image.palette };
                colour = Some(*palette.get(usize::from(transparent?))?);
            }
            Block::Image(_) => return None,
            _ => {}
        }
    }
    colour
}

/// The rewritten still in `file`, with this hidden `colour`. `None` if its frame leaves out a margin, which cannot have
/// it, or if that entry of the palette is also the background.
pub(crate) fn restored(file: Spool, colour: [u8; 3]) -> Result<Option<Spool>> {
    let mut bytes = Vec::new();
    file.copy_to(&mut bytes).map_err(Error::Write)?;
    let reader = Reader::new(&bytes[..])?;
    let mut screen = reader.screen().clone();
    let mut blocks: Vec<Block> = reader.collect::<Result<_>>()?;
    let mut transparent = None;
    for block in &mut blocks {
        match block {
            Block::Extension(extension) if let Some(control) = extension.control() => transparent = control.transparent,
            Block::Image(image) if screen.whole() != image.rect.into() && colour != BLACK => return Ok(None),
            Block::Image(image) => {
                let is_background = image.palette.is_empty() && transparent == Some(screen.background);
                let palette = if image.palette.is_empty() { &mut screen.palette } else { &mut image.palette };
                if let Some(entry) = transparent.and_then(|index| palette.get_mut(usize::from(index))) {
                    if is_background && *entry != colour {
                        return Ok(None);
                    }
                    *entry = colour;
                }
            }
            _ => {}
        }
    }
    let (file, ()) = spooled(|output| {
        screen
            .write(output)
            .and_then(|()| blocks.iter().try_for_each(|block| block.write(output)))
            .map_err(Error::Write)
    })?;
    Ok(Some(file))
}
