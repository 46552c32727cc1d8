//! What a file holds, and where its bytes go.

use std::collections::BTreeMap;
use std::io::BufReader;
use std::time::Duration;

use imgpack_core::timing::TICK;
use imgpack_core::{Source, Tally};
use imgpack_gif::{Block, Plays, Reader};
use imgpack_tiff::{Content, Page, Predictor, SampleFormat, tag};
use serde::{Serialize, Serializer};

use crate::io::Sequential;
use crate::picture::Unit;
use crate::read::container_of;
use crate::read::tiff::{Document, start_of};
use crate::{Error, Format, Result};

/// A description of a GIF or TIFF.
#[derive(Clone, Debug, PartialEq, Serialize)]
#[non_exhaustive]
pub struct Info {
    /// Its format.
    pub format: Format,
    /// The variant of the format, in words.
    pub variant: String,
    /// Its size.
    pub bytes: u64,
    /// Its frames or pages.
    pub pictures: Vec<PictureInfo>,
    /// The bytes of each kind of content. They add up to `bytes`.
    #[serde(serialize_with = "as_map")]
    pub usage: Vec<(Content, u64)>,
    /// How often it plays, if it says.
    #[serde(skip)]
    pub plays: Option<Plays>,
    /// The axes along which the pages of a stack run, the slowest first.
    pub axes: Vec<Axis>,
    /// The width, the height and perhaps the depth of a stack's pixel, in micrometres. Empty if the stack does not say.
    pub pixel_size: Vec<f64>,
    /// The names of a stack's channels. Empty if none has one.
    pub channels: Vec<Option<String>>,
    /// Whether it has GDAL's mark of a Cloud Optimized GeoTIFF.
    pub cog: bool,
    /// The first damage that shows without decoding, such as an end that is cut off. Pictures may then be missing.
    pub damage: Option<String>,
}

/// A dimension of a stack.
#[derive(Clone, Copy, Debug, PartialEq, Eq, Serialize)]
#[non_exhaustive]
pub struct Axis {
    /// `T` for time, `Z` for depth or `C` for channels.
    pub name: char,
    /// How many steps it has.
    #[serde(rename = "length")]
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
#[derive(Clone, Debug, Default, PartialEq, Serialize)]
#[non_exhaustive]
pub struct PictureInfo {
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
    #[serde(rename = "delay_ms", serialize_with = "as_milliseconds")]
    pub delay: Option<Duration>,
    /// The resolution that a page states.
    pub resolution: Option<Resolution>,
    /// The kind of its colours, such as `RGB`, `grey` or `palette`.
    pub colour_space: Option<&'static str>,
    /// The EPSG code of a map's coordinate reference system.
    #[serde(serialize_with = "as_epsg")]
    pub crs: Option<u16>,
    /// The no-data value, as the text in GDAL's tag.
    pub no_data: Option<String>,
    /// The least x and y, and the greatest, of a map's corners, in the units of its coordinate system.
    pub extent: Option<[f64; 4]>,
    /// What it is to the file.
    pub role: PictureRole,
}

/// What a page is to its file.
#[derive(Clone, Copy, Debug, Default, PartialEq, Eq, Serialize)]
#[serde(rename_all = "lowercase")]
#[non_exhaustive]
pub enum PictureRole {
    /// A page or a frame of its own.
    #[default]
    Picture,
    /// A reduced copy of another page.
    Overview,
    /// It says where another page has data.
    Mask,
}

impl Serialize for Resolution {
    fn serialize<S: Serializer>(&self, serializer: S) -> Result<S::Ok, S::Error> {
        let [x, y] = self.pixels_per_unit();
        serde_json::json!({ "x": x, "y": y, "unit": self.unit }).serialize(serializer)
    }
}

fn as_map<S: Serializer>(usage: &[(Content, u64)], serializer: S) -> Result<S::Ok, S::Error> {
    serializer.collect_map(usage.iter().map(|(content, bytes)| (content.to_string(), bytes)))
}

fn as_milliseconds<S: Serializer>(delay: &Option<Duration>, serializer: S) -> Result<S::Ok, S::Error> {
    delay.map(|delay| delay.as_millis() as u64).serialize(serializer)
}

fn as_epsg<S: Serializer>(code: &Option<u16>, serializer: S) -> Result<S::Ok, S::Error> {
    code.map(|code| format!("EPSG:{code}")).serialize(serializer)
}

impl Info {
    /// Describes a GIF or a TIFF, without decoding its pixels.
    pub fn of(source: &dyn Source) -> Result<Self> {
        let mut info = Self {
            format: container_of(source)?,
            variant: String::new(),
            bytes: source.size().map_err(Error::read)?,
            pictures: Vec::new(),
            usage: Vec::new(),
            plays: None,
            axes: Vec::new(),
            pixel_size: Vec::new(),
            channels: Vec::new(),
            cog: false,
            damage: None,
        };
        if info.format == Format::Gif {
            describe_gif(source, &mut info)?
        } else {
            describe_tiff(source, &mut info)?
        }
        Ok(info)
    }
}

fn describe_tiff(source: &dyn Source, info: &mut Info) -> Result<()> {
    let document = Document::open(source)?;
    let tiff = &document.tiff;
    let order = if tiff.byte_order() == imgpack_tiff::ByteOrder::Big { "big" } else { "little" };
    info.variant = format!("{}, {order}-endian", if tiff.is_big() { "BigTIFF" } else { "TIFF" });
    info.pictures = tiff.pages().iter().map(|page| describe_page(&document, page)).collect::<Result<_, _>>()?;
    info.axes = document.stack.iter().flat_map(|stack| stack.axes()).map(|(name, len)| Axis { name, len }).collect();
    if let Some(stack) = &document.stack {
        // A resolution holds a size only as a fraction of 32 bits, so later digits are noise.
        let rounded = |size: f64| format!("{size:.6e}").parse().unwrap_or(size);
        info.pixel_size = stack.calibration().pixel_size.into_iter().map_while(|size| size.map(rounded)).collect();
        info.channels = stack.channel_names();
    }
    info.cog = tiff.is_cloud_optimized()?;
    info.usage = tiff.usage()?;
    info.damage = tiff.damage().map(ToString::to_string);
    Ok(())
}

fn describe_page(document: &Document, page: &Page) -> Result<PictureInfo> {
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
    let size = document.tiff.size_of(page)?;
    let metadata = document.tags_of(page)?;
    let photometric = document.tiff.tag(page, tag::PHOTOMETRIC_INTERPRETATION)?;
    let resolution = metadata.resolution.map(|resolution| {
        let own_unit = resolution.unit.map(|unit| if unit == Unit::Inch { "inch" } else { "cm" });
        let unit = document.stack.as_ref().and_then(|stack| stack.unit()).or(own_unit);
        Resolution { density: resolution.density, unit: unit.map(|unit| unit.replace("\\u00B5", "µ")) }
    });
    Ok(PictureInfo {
        width: size.width as u64,
        height: size.height as u64,
        codec: page.codec_name(),
        layout,
        bytes: page.stored_bytes(),
        delay: None,
        resolution,
        colour_space: photometric.and_then(|value| colour_space(value.integers().next()?)),
        crs: metadata.georeference.as_ref().and_then(|place| place.crs_code()),
        no_data: metadata.tag(tag::GDAL_NO_DATA).map(|text| start_of(text).trim_end_matches('\0').trim().into()),
        extent: metadata.georeference.as_ref().and_then(|place| place.extent(size)),
        role: match document.tiff.role_of(page)? {
            0 => PictureRole::Picture,
            imgpack_tiff::REDUCED => PictureRole::Overview,
            _ => PictureRole::Mask,
        },
    })
}

fn colour_space(photometric: u64) -> Option<&'static str> {
    Some(match photometric {
        0 => "grey, white at zero",
        1 => "grey",
        2 => "RGB",
        3 => "palette",
        4 => "mask",
        5 => "CMYK",
        6 => "YCbCr",
        8..=10 => "Lab",
        32803 | 34892 => "camera raw",
        32844 | 32845 => "LogLuv",
        _ => return None,
    })
}

fn describe_gif(source: &dyn Source, info: &mut Info) -> Result<()> {
    /// The bytes of an image descriptor and of the minimum code size.
    const FRAME_HEAD: usize = 11;
    /// The memory for one frame: its entry in a list that may have twice the capacity, and its part of a report.
    const BYTES_PER_FRAME: u64 = 1500;
    let reader = Reader::new(BufReader::new(Sequential::new(source)?))?;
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
                info.pictures.push(PictureInfo {
                    width,
                    height,
                    codec: "LZW",
                    layout,
                    bytes: pixels as u64,
                    delay: delay.take(),
                    colour_space: Some("palette"),
                    ..PictureInfo::default()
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
