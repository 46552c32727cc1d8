//! What a file holds, and where its bytes go.

use std::collections::BTreeMap;
use std::io::BufReader;
use std::path::Path;
use std::time::Duration;

use imgpack_convert::{Facts, PageFacts};
use imgpack_core::Tally;
use imgpack_core::timing::TICK;
use imgpack_gif::{Block, Plays, Reader};
use imgpack_tiff::{Content, Page, Predictor, SampleFormat, Source, Tiff};

use crate::convert::inputs::Inputs;
use crate::identify::{Container, head_of};
use crate::input::{Input, sequential, while_unchanged};
use crate::{Error, Format};

/// A description of a GIF or TIFF.
#[derive(Clone, Debug, PartialEq, Eq)]
#[non_exhaustive]
pub struct Info {
    /// Its format.
    pub format: Format,
    /// The variant of the format, in words.
    pub variant: String,
    /// Its size.
    pub bytes: u64,
    /// Its frames or pages.
    pub pictures: Vec<Picture>,
    /// The bytes of each kind of content. They add up to `bytes`.
    pub usage: Vec<(Content, u64)>,
    /// How often it plays, if it says.
    pub plays: Option<Plays>,
    /// The axes along which the pages of an ImageJ or OME stack run, the slowest first.
    pub axes: Vec<Axis>,
    /// The first damage that shows without decoding, such as an end that is cut off. Pictures may then be missing.
    pub damage: Option<String>,
}

/// A dimension of a stack.
#[derive(Clone, Copy, Debug, PartialEq, Eq)]
#[non_exhaustive]
pub struct Axis {
    /// `T` for time, `Z` for depth or `C` for channels.
    pub name: char,
    /// How many steps it has.
    pub len: u64,
}

/// How many pixels make a unit of length.
#[derive(Clone, Debug, PartialEq, Eq)]
#[non_exhaustive]
pub struct Resolution {
    density: [(u32, u32); 2],
    /// `inch`, `cm`, or the unit that ImageJ's description names. Without one, only the shape of a pixel is known.
    pub unit: Option<String>,
}

impl Resolution {
    /// Pixels for each unit, across and down.
    pub fn pixels_per_unit(&self) -> [f64; 2] {
        self.density.map(|(numerator, denominator)| f64::from(numerator) / f64::from(denominator))
    }
}

/// A frame or a page.
#[derive(Clone, Debug, PartialEq, Eq)]
#[non_exhaustive]
pub struct Picture {
    /// Its width in pixels.
    pub width: u64,
    /// Its height in pixels.
    pub height: u64,
    /// The usual name of its codec.
    pub codec: &'static str,
    /// Its samples and layout, in words.
    pub layout: String,
    /// The bytes of its compressed pixels.
    pub bytes: u64,
    /// The delay that a frame states.
    pub delay: Option<Duration>,
    /// The resolution that a page states.
    pub resolution: Option<Resolution>,
    /// The kind of its colours, such as `RGB`, `grey` or `palette`.
    pub colour_space: Option<&'static str>,
    /// The EPSG code of a map's coordinate reference system.
    pub crs: Option<u16>,
    /// The sample that stands for no data, as GDAL has written it.
    pub no_data: Option<String>,
}

/// Describes the GIF or TIFF at `path`, without decoding its pixels.
///
/// # Errors
/// If it cannot be read, is neither format, or is too damaged to open.
pub fn info(path: &Path) -> Result<Info, Error> {
    while_unchanged(path, || describe(path))
}

fn describe(path: &Path) -> Result<Info, Error> {
    let file = Input::open(path)?.file;
    let container = Container::of(&head_of(&file)?)?;
    let bytes = file.size().map_err(Error::Read)?;
    let mut info = Info {
        format: container.into(),
        variant: String::new(),
        bytes,
        pictures: Vec::new(),
        usage: Vec::new(),
        plays: None,
        axes: Vec::new(),
        damage: None,
    };
    match container {
        Container::Gif => describe_gif(&file, &mut info)?,
        Container::Tiff => {
            let mut tiff = Tiff::open(&file)?;
            let order = if tiff.byte_order() == imgpack_tiff::ByteOrder::Big { "big" } else { "little" };
            info.variant = format!("{}, {order}-endian", if tiff.is_big() { "BigTIFF" } else { "TIFF" });
            let facts = Facts::of(&file).map_err(|error| Inputs::default().explain(error))?;
            if facts.pages.len() > tiff.pages().len() {
                tiff.add_implicit_planes(facts.pages.len())?;
            }
            for (page, facts) in tiff.pages().iter().zip(facts.pages) {
                info.pictures.push(describe_page(&tiff, page, facts)?);
            }
            info.axes = facts.axes.into_iter().map(|(name, len)| Axis { name, len }).collect();
            info.usage = tiff.usage()?;
            info.damage = tiff.damage().map(ToString::to_string);
        }
    }
    Ok(info)
}

fn describe_page(tiff: &Tiff, page: &Page, facts: PageFacts) -> Result<Picture, Error> {
    let count = page.chunk_count();
    let layout = match page.raster() {
        Err(_) => format!("{count} strips or tiles, not decoded"),
        Ok(raster) => {
            let kind = match raster.sample_format {
                SampleFormat::Unsigned => "",
                SampleFormat::Signed => " signed",
                SampleFormat::Float => " float",
                _ => " complex",
            };
            let plural = if count == 1 { "" } else { "s" };
            let chunks = raster.tile.map_or(format!("{count} strip{plural}"), |(width, height)| {
                format!("{count} tile{plural} of {width}x{height}")
            });
            let planar = if raster.planes > 1 { ", planar" } else { "" };
            let predictor = if raster.predictor == Predictor::None {
                String::new()
            } else {
                format!(", {} predictor", raster.predictor)
            };
            format!("{} x {}-bit{kind}{planar}, {chunks}{predictor}", raster.samples_per_pixel, raster.bits_per_sample)
        }
    };
    let size = tiff.size_of(page)?;
    let (width, height) = (size.width as u64, size.height as u64);
    let PageFacts { density, unit, colour_space, crs, no_data } = facts;
    let resolution = density.map(|density| Resolution { density, unit });
    let (codec, bytes) = (page.codec_name(), page.stored_bytes());
    Ok(Picture { width, height, codec, layout, bytes, delay: None, resolution, colour_space, crs, no_data })
}

fn describe_gif(source: &dyn Source, info: &mut Info) -> Result<(), Error> {
    /// An image descriptor and the minimum code size.
    const FRAME_HEAD: usize = 11;
    /// Its place in a list that may grow to twice its length, and its part of a report.
    const BYTES_PER_FRAME: u64 = 1500;
    let reader = Reader::new(BufReader::new(sequential(source)?))?;
    let screen = reader.screen();
    info.variant = format!("GIF{}, {}x{}", screen.version.escape_ascii(), screen.width, screen.height);
    let mut usage = BTreeMap::from([(Content::Structure, 13), (Content::Palettes, 3 * screen.palette.len())]);
    let mut add = |content, bytes| *usage.entry(content).or_default() += bytes;
    let mut delay = None;
    let mut memory = Tally::default();
    for block in reader {
        let block = block?;
        match &block {
            Block::Extension(extension) => {
                delay = extension.delay().map(|ticks| TICK * ticks.into()).or(delay);
                info.plays = info.plays.or(extension.plays());
                add(extension.metadata_name().map_or(Content::Structure, Content::Metadata), block.size())
            }
            Block::Image(image) => {
                memory.add(BYTES_PER_FRAME)?;
                let pixels = block.size() - FRAME_HEAD - 3 * image.palette.len();
                add(Content::Structure, FRAME_HEAD);
                add(Content::Palettes, 3 * image.palette.len());
                add(Content::Pixels, pixels);
                let palette = if image.palette.is_empty() {
                    "global palette".into()
                } else {
                    format!("{} local colours", image.palette.len())
                };
                let interlaced = if image.is_interlaced() { ", interlaced" } else { "" };
                let layout = format!(
                    "at ({}, {}), {palette}, code size {}{interlaced}",
                    image.rect.left, image.rect.top, image.min_code_size
                );
                let (width, height) = (image.rect.width.into(), image.rect.height.into());
                info.pictures.push(Picture {
                    width,
                    height,
                    codec: "LZW",
                    layout,
                    bytes: pixels as u64,
                    delay: delay.take(),
                    resolution: None,
                    colour_space: Some("palette"),
                    crs: None,
                    no_data: None,
                });
            }
            Block::Tail(tail) => {
                info.damage = tail.damage.as_ref().map(ToString::to_string);
                let trailer = usize::from(tail.damage.is_none()).min(tail.bytes.len());
                add(Content::Structure, trailer);
                add(Content::Unreferenced, tail.bytes.len() - trailer);
            }
        }
    }
    info.usage =
        usage.into_iter().filter(|&(_, bytes)| bytes > 0).map(|(content, bytes)| (content, bytes as u64)).collect();
    Ok(())
}
