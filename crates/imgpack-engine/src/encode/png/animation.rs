//! The frames of an APNG: each is the part that differs from the one before.

use std::io::Write;
use std::time::Duration;

use imgpack_core::{Area, ColourSet, Level, Monitor};
use imgpack_gif::Plays;
use rayon::prelude::*;

use super::filters::compress;
use super::header;
use crate::encode::Encoding;
use crate::encode::survey::{self, Survey};
use crate::picture::{Layout, Model, Picture, widen};
use crate::png_chunk::{MAX_CHUNK, write_chunk};
use crate::report::Warnings;
use crate::{Error, Format, Remedy, Result};

/// Bytes of frames that are compressed at once, per thread.
const BATCH_BYTES_PER_THREAD: usize = 4 << 20;

/// What a frame costs besides its samples, which bounds a batch of tiny ones.
const FRAME_OVERHEAD: usize = 64 << 10;

/// A frame before it is compressed.
struct Patch {
    area: Area,
    delay: Duration,
    /// The samples that replace its area.
    samples: Vec<u8>,
    /// The samples to blend over the canvas instead, with unchanged pixels transparent.
    overlay: Option<Vec<u8>>,
}

/// A frame as it is written.
struct Packed {
    area: Area,
    delay: Duration,
    blends: bool,
    data: Vec<u8>,
}

pub(super) fn write(
    encoding: &Encoding,
    survey: Survey,
    plays: Plays,
    output: &mut dyn Write,
    warnings: &mut Warnings,
) -> Result<()> {
    let metadata = survey.metadata.clone();
    let mut differ = Differ::new(survey)?;
    header::write(&differ.shown, &metadata, output, warnings)?;
    let plays = if let Plays::Times(times) = plays { times.get() } else { 0 };
    if i32::try_from(plays).is_err() {
        return Err(crate::Format::Png.refuse_with(
            "more than 2,147,483,647 plays",
            "it can play forever",
            Some(Remedy::PlayForever),
        ));
    }
    write_chunk(output, b"acTL", &[&(encoding.animation.selection.len() as u32).to_be_bytes(), &plays.to_be_bytes()])?;

    let layout = differ.shown.layout;
    let mut stream = encoding.play(1.0 - survey::SHARE)?;
    let mut fill = || {
        let mut batch = Vec::new();
        let mut bytes = 0;
        while bytes < BATCH_BYTES_PER_THREAD * rayon::current_num_threads()
            && let Some(update) = stream.advance()?
        {
            let patch = differ.update(stream.canvas(), update.changed, update.delay)?;
            bytes += patch.samples.len() + FRAME_OVERHEAD;
            batch.push(patch);
        }
        Ok::<_, Error>(batch)
    };
    let mut writer = FrameWriter { output, sequence: 0, is_first: true };
    let mut batch = fill()?;
    while !batch.is_empty() {
        let pack = |patch: Patch| patch.pack(layout, encoding.options.level, encoding.monitor);
        let (next, packed) = rayon::join(&mut fill, || batch.into_par_iter().map(pack).collect::<Vec<_>>());
        encoding.monitor.check()?;
        packed.iter().try_for_each(|frame| writer.write(frame))?;
        batch = next?;
    }
    Ok(())
}

/// Keeps the canvas in the file's layout, and finds what each picture changes in it.
struct Differ {
    shown: Picture,
    palette: Option<ColourSet>,
    is_first: bool,
}

impl Differ {
    /// Uses one palette if it holds all the colours, unless the pictures are grey: a grey ICC profile needs grey pixels.
    fn new(survey: Survey) -> Result<Self> {
        let Area { width, height, .. } = survey.whole;
        let Some(mut palette) = survey.palette.filter(|_| !survey.is_grey && !survey.has_deep_layout) else {
            let layout = Layout::direct(survey.is_grey, survey.has_alpha, survey.has_deep_layout);
            return Ok(Self { shown: Picture::blank(width, height, layout)?, palette: None, is_first: true });
        };
        // A transparent entry lets a frame leave pixels as they are.
        if palette.palette().iter().all(|colour| colour[3] != 0) {
            palette.index([0; 4]);
        }
        let model = Model::Palette(palette.palette().into_iter().map(widen).collect());
        let shown = Picture { model, ..Picture::blank(width, height, Layout::BYTE)? };
        Ok(Self { shown, palette: Some(palette), is_first: true })
    }

    fn update(&mut self, picture: &Picture, changed: Area, delay: Duration) -> Result<Patch> {
        let new = self.in_own_layout(picture, changed)?;
        let is_first = std::mem::take(&mut self.is_first);
        let area = if is_first { changed } else { self.differing(&new, changed) };
        if area.is_empty() {
            // A frame needs a pixel.
            let samples = self.shown.samples[self.shown.span(0, 0..1)].to_vec();
            return Ok(Patch { area: Area::sized(1, 1), delay, samples, overlay: None });
        }
        let mut old = Vec::new();
        let mut samples = Vec::new();
        let left = area.left - changed.left;
        for y in area.rows() {
            let row = &new.samples[new.span(y - changed.top, left..left + area.width)];
            let span = self.shown.span(y, area.columns());
            old.extend_from_slice(&self.shown.samples[span.clone()]);
            samples.extend_from_slice(row);
            self.shown.samples[span].copy_from_slice(row);
        }
        let overlay = if is_first { None } else { self.overlay(&old, &samples) };
        Ok(Patch { area, delay, samples, overlay })
    }

    fn in_own_layout(&mut self, picture: &Picture, area: Area) -> Result<Picture> {
        if picture.whole() != self.shown.whole() {
            return Err(crate::report::error::Error::Changed);
        }
        let Some(palette) = &mut self.palette else { return Ok(picture.direct_part(area, self.shown.layout)) };
        let mut indexes = Vec::with_capacity(area.pixels());
        let mut scratch = Vec::new();
        for y in area.rows() {
            for &colour in picture.rgba(y, area.columns(), &mut scratch) {
                indexes.push(palette.index(colour).ok_or(crate::Error::Changed)?);
            }
        }
        Ok(Picture::of(area.width, area.height, Layout::BYTE, indexes))
    }

    /// The bounds of the pixels in `area` where `new` differs from what is shown. `new` covers only `area`.
    fn differing(&self, new: &Picture, area: Area) -> Area {
        let pixel = self.shown.layout.bytes_of(1);
        let mut bounds = Area::default();
        for (line, y) in area.rows().enumerate() {
            let old = &self.shown.samples[self.shown.span(y, area.columns())];
            let new = &new.samples[new.span(line, 0..area.width)];
            if old != new {
                let differs = || old.iter().zip(new).map(|(old, new)| old != new);
                let first = differs().position(|is| is).unwrap_or(0) / pixel;
                let last = differs().rposition(|is| is).unwrap_or(0) / pixel;
                bounds = bounds.union(Area::spanning(area.left + first..area.left + last + 1, y..y + 1));
            }
        }
        bounds
    }

    /// With a palette, unchanged pixels can be transparent if every changed one is opaque.
    fn overlay(&self, old: &[u8], new: &[u8]) -> Option<Vec<u8>> {
        let colours = self.palette.as_ref()?.palette();
        let clear = colours.iter().position(|colour| colour[3] == 0)? as u8;
        let over = |(&old, &new): (&u8, &u8)| {
            if old == new { Some(clear) } else { (colours[usize::from(new)][3] == 255).then_some(new) }
        };
        old.iter().zip(new).map(over).collect::<Option<Vec<u8>>>().filter(|overlay| overlay != new)
    }
}

impl Patch {
    fn pack(self, layout: Layout, level: Level, monitor: Monitor) -> Packed {
        let Self { area, delay, samples, overlay } = self;
        let replacing = compress(&samples, area.width, layout, level, monitor);
        match overlay.map(|overlay| compress(&overlay, area.width, layout, level, monitor)) {
            Some(data) if data.len() < replacing.len() => Packed { area, delay, blends: true, data },
            _ => Packed { area, delay, blends: false, data: replacing },
        }
    }
}

struct FrameWriter<'a> {
    output: &'a mut dyn Write,
    sequence: u32,
    is_first: bool,
}

impl FrameWriter<'_> {
    fn next_number(&mut self) -> [u8; 4] {
        self.sequence += 1;
        (self.sequence - 1).to_be_bytes()
    }

    fn write(&mut self, frame: &Packed) -> Result<()> {
        let too_long = || Format::Png.refuse("a delay above 18 hours", "use a shorter one");
        let delay = fraction(frame.delay).ok_or_else(too_long)?.map(u16::to_be_bytes);
        let Area { left, top, width, height } = frame.area;
        let area = [width, height, left, top].map(|value| (value as u32).to_be_bytes());
        let number = self.next_number();
        write_chunk(
            self.output,
            b"fcTL",
            &[&number, area.as_flattened(), delay.as_flattened(), &[0, frame.blends.into()]],
        )?;
        for data in frame.data.chunks(MAX_CHUNK) {
            if self.is_first {
                write_chunk(self.output, b"IDAT", &[data])?;
            } else {
                let number = self.next_number();
                write_chunk(self.output, b"fdAT", &[&number, data])?;
            }
        }
        self.is_first = false;
        Ok(())
    }
}

/// The `delay` in seconds as a numerator and a denominator, with whichever usual denominator comes nearest.
fn fraction(delay: Duration) -> Option<[u16; 2]> {
    let seconds = delay.as_secs_f64();
    let over =
        |denominator: u16| Some([u16::try_from((seconds * f64::from(denominator)).round() as u64).ok()?, denominator]);
    let error = |[numerator, denominator]: &[u16; 2]| {
        ((f64::from(*numerator) / f64::from(*denominator) - seconds).abs() * 1e6) as u64
    };
    [100, 1000, 60_000, 6000, 10, 1].into_iter().filter_map(over).min_by_key(error)
}
