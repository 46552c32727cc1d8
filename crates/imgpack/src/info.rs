//! What a file holds, and where its bytes go.

use std::collections::BTreeMap;
use std::io::BufReader;
use std::path::Path;
use std::time::Duration;

use imgpack_gif::{Block, Plays, Reader, TICK};
use imgpack_tiff::{Content, Page, Predictor, SampleFormat, Source, Tiff};

use crate::identify::{Container, head_of};
use crate::input::{Input, sequential};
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
}

/// Describes the GIF or TIFF at `path`, without decoding its pixels.
///
/// # Errors
/// If it cannot be read, is neither format, or is too damaged to open.
pub fn info(path: &Path) -> Result<Info, Error> {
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
    };
    match container {
        Container::Gif => describe_gif(&file, &mut info)?,
        Container::Tiff => {
            let tiff = Tiff::open(&file)?;
            let order = if tiff.byte_order() == imgpack_tiff::ByteOrder::Big { "big" } else { "little" };
            info.variant = format!("{}, {order}-endian", if tiff.is_big() { "BigTIFF" } else { "TIFF" });
            info.pictures = tiff.pages().iter().map(|page| describe_page(&tiff, page)).collect::<Result<_, _>>()?;
            info.usage = tiff.usage()?;
        }
    }
    Ok(info)
}

fn describe_page(tiff: &Tiff, page: &Page) -> Result<Picture, Error> {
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
    Ok(Picture { width, height, codec: page.codec_name(), layout, bytes: page.stored_bytes(), delay: None })
}

fn describe_gif(source: &dyn Source, info: &mut Info) -> Result<(), Error> {
    /// An image descriptor and the minimum code size.
    const FRAME_HEAD: usize = 11;
    let reader = Reader::new(BufReader::new(sequential(source)?))?;
    let screen = reader.screen();
    info.variant = format!("GIF{}, {}x{}", screen.version.escape_ascii(), screen.width, screen.height);
    let mut usage = BTreeMap::from([(Content::Structure, 13), (Content::Palettes, 3 * screen.palette.len())]);
    let mut add = |content, bytes| *usage.entry(content).or_default() += bytes;
    let mut delay = None;
    for block in reader {
        let block = block?;
        match &block {
            Block::Extension(extension) => {
                delay = extension.delay().map(|ticks| TICK * ticks.into()).or(delay);
                info.plays = info.plays.or(extension.plays());
                add(extension.metadata_name().map_or(Content::Structure, Content::Metadata), block.size())
            }
            Block::Image(image) => {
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
                });
            }
            Block::Tail(tail) => {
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
