//! Recoding the LZW data of every frame, and nothing else.

use std::io::Write;

use lzw_variable::Symbols;
use lzw_variable::trace::{Event, Trace};
use rayon::prelude::*;

use crate::pack::Packer;
use crate::{Block, Damage, Error, Image, Reader, Readers, Result, pipeline};

/// One frame in this many is recoded for a forecast, and more in proportion if that is too many bytes.
const SAMPLING_STEP: usize = 24;
const MOST_SAMPLED_BYTES: usize = 2 << 20;

/// A file with fewer frames or bytes is quickly recoded, and a sample of it says little.
const LEAST_FRAMES: usize = 8;
const LEAST_BYTES: usize = 16 << 10;

#[derive(Default)]
pub(crate) struct Recoded {
    /// The parts that were carried through as they are.
    pub(crate) damage: Vec<Damage>,
    /// Whether a frame had to be recoded for old readers, whatever its size.
    pub(crate) was_ordered: bool,
}

impl Recoded {
    /// The result for a file whose frames are known to be whole, so that only its tail can be damaged.
    pub(crate) fn of_tail(source: &[u8]) -> Result<Self> {
        let damage = match Reader::new(source)?.last().transpose()? {
            Some(Block::Tail(tail)) => tail.damage,
            _ => None,
        };
        Ok(Self { damage: damage.into_iter().collect(), was_ordered: false })
    }

    /// Takes in what [`recode_image`] says of a frame.
    pub(crate) fn add(&mut self, result: Result<bool, Damage>) {
        match result {
            Ok(was_ordered) => self.was_ordered |= was_ordered,
            Err(damage) => self.damage.push(damage),
        }
    }
}

/// About what share of its size `source` would keep, from a sample of its frames.
pub(crate) fn forecast(source: &[u8], packer: Packer) -> Result<Option<f64>> {
    let reader = Reader::new(source)?;
    let global_len = reader.screen().palette.len();
    let step = SAMPLING_STEP.max(source.len() / MOST_SAMPLED_BYTES);
    let mut sample = Vec::new();
    let mut frames = 0;
    for block in reader {
        if let Block::Image(image) = block? {
            // The first frames are not like the rest.
            sample.extend((frames % step == LEAST_FRAMES / 2).then_some(image));
            frames += 1;
        }
    }
    if frames < LEAST_FRAMES || source.len() < LEAST_BYTES {
        return Ok(None);
    }
    let size = |sample: &[Image]| sample.iter().map(Image::size).sum::<usize>() as f64;
    let before = size(&sample);
    // A damaged frame stays as it is, as it will in the file.
    sample.par_iter_mut().with_max_len(1).for_each(|image| drop(recode_image(image, global_len, packer)));
    packer.monitor.check()?;
    Ok(Some(size(&sample) / before))
}

pub(crate) fn recode(source: &[u8], output: &mut dyn Write, packer: Packer) -> Result<Recoded> {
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
        packer.monitor.advance(share);
        (block, result)
    };
    let mut recoded = Recoded::default();
    pipeline::run(reader, weigh, work, |(block, result)| {
        packer.monitor.check()?;
        recoded.add(result);
        block.write(output).map_err(Error::Write)
    })?;
    Ok(recoded)
}

/// Keeps the smaller of the old and new LZW data. Says whether the new had to be taken for old readers, whatever its size.
pub(crate) fn recode_image(image: &mut Image, global_len: usize, packer: Packer) -> Result<bool, Damage> {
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
    let lzw = image.lzw();
    let mut previous = None;
    Ok(Trace::new(image.dialect()?, &lzw).all(|step| {
        let follows_clear = previous.replace(step.event) == Some(Event::Clear);
        follows_clear || !matches!(step.event, Event::Phrase { entry: None, .. })
    }))
}
