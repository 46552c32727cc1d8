//! Recoding the LZW data of every frame, and nothing else.

use std::io::Write;

use lzw_variable::Symbols;
use lzw_variable::trace::{Event, Trace};

use crate::pack::Packer;
use crate::{Block, Damage, Error, Image, Progress, Reader, Readers, pipeline};

#[derive(Default)]
pub(crate) struct Recoded {
    /// The parts that were carried through as they are.
    pub(crate) damage: Vec<Damage>,
    /// Whether a frame had to be recoded for old readers, whatever its size.
    pub(crate) was_ordered: bool,
}

pub(crate) fn recode(
    source: &[u8],
    output: &mut dyn Write,
    packer: Packer,
    progress: Progress,
) -> Result<Recoded, Error> {
    let reader = Reader::new(source)?;
    reader.screen().write(output).map_err(Error::Write)?;
    let global_len = reader.screen().palette.len();
    let weigh = |block: &Block| block.size() + if let Block::Image(image) = block { image.rect.area() } else { 0 };
    let work = |mut block: Block| {
        let share = block.size() as f64 / source.len() as f64;
        let result = match &mut block {
            Block::Image(image) => recode_image(image, global_len, packer),
            Block::Tail(tail) => tail.damage.clone().map_or(Ok(false), Err),
            Block::Extension(_) => Ok(false),
        };
        progress(share);
        (block, result)
    };
    let mut recoded = Recoded::default();
    pipeline::run(reader, weigh, work, |(block, result)| {
        match result {
            Ok(was_ordered) => recoded.was_ordered |= was_ordered,
            Err(damage) => recoded.damage.push(damage),
        }
        block.write(output).map_err(Error::Write)
    })?;
    Ok(recoded)
}

/// Keeps the smaller of the old and new data. Says whether the old was not an option.
fn recode_image(image: &mut Image, global_len: usize, packer: Packer) -> Result<bool, Damage> {
    let indexes = image.indexes()?;
    // Viewers that reject such a frame would show it once it was recoded.
    if indexes.is_empty() || !image.has_usual_code_size() {
        return Ok(false);
    }
    let palette_len = if image.palette.is_empty() { global_len } else { image.palette.len() };
    let code_size = packer.code_size(&indexes, palette_len);
    let is_ordered = packer.readers == Readers::Old && (image.min_code_size < code_size || !clears_promptly(image)?);

    let mut new = Image { sub_blocks: Vec::new(), palette: image.palette.clone(), ..*image };
    new.set_lzw(code_size, &packer.pack(code_size, Symbols::exactly(&indexes)));
    if is_ordered || new.size() < image.size() {
        *image = new;
    }
    Ok(is_ordered)
}

/// Whether the stream starts with a clear, and never goes on with a full table.
fn clears_promptly(image: &Image) -> Result<bool, Damage> {
    let (lzw, mut previous) = (image.lzw(), None);
    Ok(Trace::new(image.dialect()?, &lzw).all(|step| {
        let follows_clear = previous.replace(step.event) == Some(Event::Clear);
        follows_clear || !matches!(step.event, Event::Phrase { entry: None, .. })
    }))
}
