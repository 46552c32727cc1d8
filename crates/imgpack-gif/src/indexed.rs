//! A still picture that keeps its palette as it is.

use std::io::Write;

use imgpack_core::Monitor;
use lzw_variable::Symbols;

use crate::block::{CONTROL_LABEL, Control, padded, palette_flags};
use crate::composite::trailer;
use crate::pack::Packer;
use crate::rect::rect_of;
use crate::{Block, Error, Header, Image, Options, Reader, Result};

/// A still picture with its palette.
#[derive(Clone, Debug, PartialEq, Eq)]
pub struct Indexed {
    /// Up to 256 colours, as red, green and blue.
    pub palette: Vec<[u8; 3]>,
    /// The index that stands for transparency.
    pub transparent: Option<u8>,
    /// An index per pixel, row by row.
    pub indexes: Vec<u8>,
}

impl Indexed {
    /// Writes a whole file that starts with `header`. The indexes must fill its screen, and lie within the palette.
    pub fn write(&self, header: &Header, output: &mut dyn Write, options: &Options, monitor: Monitor) -> Result<()> {
        let Self { palette, transparent, indexes } = self;
        let mut screen = header.screen.clone();
        screen.palette = padded(palette);
        screen.flags |= palette_flags(&screen.palette);

        let packer = Packer::new(options, indexes.len(), monitor);
        let code_size = packer.code_size(indexes, screen.palette.len());
        let mut image = Image::new(rect_of(screen.whole()), Vec::new());
        image.set_lzw(code_size, &packer.pack(code_size, Symbols::exactly(indexes)));
        monitor.check()?;
        let control = transparent.map(|_| Control { transparent: *transparent, ..Control::default() }.into());
        let extensions = header.extensions.iter().cloned().chain(control);
        let mut blocks = extensions.map(Block::Extension).chain([Block::Image(image), trailer()]);
        screen.write(output).and_then(|()| blocks.try_for_each(|block| block.write(output))).map_err(Error::Write)
    }

    /// The palette and indexes of a GIF that is one frame over its whole canvas; otherwise `None`.
    ///
    /// # Errors
    /// If `source` is no GIF, or that frame is damaged.
    pub fn read(source: &[u8]) -> Result<Option<Self>> {
        let reader = Reader::new(source)?;
        let screen = reader.screen().clone();
        let mut transparent = None;
        let mut only = None;
        for block in reader {
            match block? {
                Block::Extension(extension) if extension.label() == CONTROL_LABEL && only.is_none() => {
                    transparent = extension.control().and_then(|control| control.transparent);
                }
                Block::Image(image)
                    if only.is_none() && screen.holds(image.rect) && screen.whole() == image.rect.into() =>
                {
                    only = Some(image)
                }
                Block::Image(_) | Block::Tail(crate::Tail { damage: Some(_), .. }) => return Ok(None),
                _ => {}
            }
        }
        let Some(image) = only else { return Ok(None) };
        let stored = image.indexes()?;
        let width = usize::from(screen.width);
        let mut indexes = vec![0; stored.len()];
        for (row, stored) in image.stored_rows().zip(stored.chunks_exact(width)) {
            indexes[row * width..][..width].copy_from_slice(stored);
        }
        let palette = if image.palette.is_empty() { screen.palette } else { image.palette };
        let transparent = transparent.filter(|&index| usize::from(index) < palette.len());
        let is_within_palette = indexes.iter().all(|&index| usize::from(index) < palette.len());
        Ok(is_within_palette.then_some(Self { palette, transparent, indexes }))
    }
}
