//! Everything in a PNG but its pixels.

use std::io::Write;

use lz77::deflate::{self, Compressor};

use crate::picture::{Metadata, Model, Picture, Position, narrow};
use crate::png_chunk::write_chunk;
use crate::report::Warnings;
use crate::{Error, Result};

/// Writes all that precedes the pixels, for pictures with the size, the layout and the model of `pattern`.
pub(super) fn write(
    pattern: &Picture,
    metadata: &Metadata,
    output: &mut dyn Write,
    warnings: &mut Warnings,
) -> Result<()> {
    let colour_type = match pattern.model {
        Model::Palette(_) => 3,
        _ => [0, 4, 2, 6][pattern.layout.channels - 1],
    };
    let size = [pattern.width, pattern.height].map(|side| (side as u32).to_be_bytes());
    output.write_all(b"\x89PNG\r\n\x1A\n").map_err(Error::write)?;
    write_chunk(output, b"IHDR", &[size.as_flattened(), &[pattern.layout.bits as u8, colour_type, 0, 0, 0]])?;
    write_metadata(metadata, pattern.is_grey(), output, warnings)?;
    write_colours(pattern, output)?;
    write_chunks(metadata, Position::AfterPalette, output)
}

/// Writes the chunks that the source had at `position`.
pub(super) fn write_chunks(metadata: &Metadata, position: Position, output: &mut dyn Write) -> Result<()> {
    let mut chunks = metadata.chunks.iter().filter(|chunk| chunk.position == position);
    chunks.try_for_each(|chunk| write_chunk(output, &chunk.name, &[&chunk.data]))
}

fn write_metadata(metadata: &Metadata, is_grey: bool, output: &mut dyn Write, warnings: &mut Warnings) -> Result<()> {
    write_chunks(metadata, Position::First, output)?;
    if let Some(profile) = metadata.profile() {
        // PNG wants a grey profile with grey pixels, and an RGB one with any others.
        let clashes = profile.get(16..20) == Some(if is_grey { b"RGB " } else { b"GRAY" });
        warnings.drop_if(clashes, "the ICC profile, which is for other channels than the pixels have");
        if !clashes {
            let mut packed = Vec::new();
            Compressor::new(deflate::Level::BEST).zlib(profile, &mut packed);
            write_chunk(output, b"iCCP", &[b"ICC profile\0\0", &packed])?;
        }
    }
    if let Some(resolution) = metadata.resolution {
        let density = resolution.to_metres().map(|value| value.min(i32::MAX as u32).to_be_bytes());
        write_chunk(output, b"pHYs", &[density.as_flattened(), &[resolution.unit.is_some().into()]])?;
    }
    if let Some(turn) = metadata.orientation.filter(|_| metadata.chunks.iter().all(|chunk| chunk.name != *b"eXIf")) {
        // A TIFF header, and a directory whose one entry is tag 274, one SHORT.
        write_chunk(
            output,
            b"eXIf",
            &[b"MM\0*\0\0\0\x08\0\x01\x01\x12\0\x03\0\0\0\x01", &turn.to_be_bytes(), &[0; 6]],
        )?;
    }
    Ok(())
}

fn write_colours(pattern: &Picture, output: &mut dyn Write) -> Result<()> {
    match &pattern.model {
        Model::Keyed(key) => {
            let key = key.map(u16::to_be_bytes);
            write_chunk(output, b"tRNS", &[key[..pattern.layout.channels].as_flattened()])
        }
        Model::Palette(palette) => {
            let colours: Vec<[u8; 4]> = palette.iter().map(|&colour| narrow(colour)).collect();
            let rgb: Vec<u8> = colours.iter().flat_map(|colour| &colour[..3]).copied().collect();
            write_chunk(output, b"PLTE", &[&rgb])?;
            let Some(last) = colours.iter().rposition(|colour| colour[3] != 255) else { return Ok(()) };
            let alphas: Vec<u8> = colours[..=last].iter().map(|colour| colour[3]).collect();
            write_chunk(output, b"tRNS", &[&alphas])
        }
        _ => Ok(()),
    }
}
