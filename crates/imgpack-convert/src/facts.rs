//! What a TIFF says of its pixels: their size, their place and their meaning.

use imgpack_core::Source;
use imgpack_tiff::tag;

use crate::Error;
use crate::picture::Unit;
use crate::source::tiff::{Document, start_of};

/// The facts of a file.
#[derive(Debug)]
pub struct Facts {
    /// For each of the directories that hold an image.
    pub pages: Vec<PageFacts>,
    /// The name and length of each axis of a stack, the slowest first.
    pub axes: Vec<(char, u64)>,
}

/// The facts of a page.
#[derive(Debug)]
#[allow(missing_docs, reason = "`imgpack::Picture` says what each is")]
pub struct PageFacts {
    pub density: Option<[(u32, u32); 2]>,
    pub unit: Option<String>,
    pub colour_space: Option<&'static str>,
    pub crs: Option<u16>,
    pub no_data: Option<String>,
}

impl Facts {
    /// Reads the tags of the TIFF `source`.
    ///
    /// # Errors
    /// If it cannot be opened.
    pub fn of(source: &dyn Source) -> Result<Self, Error> {
        let document = Document::open(source)?;
        let stack = document.stack.as_deref();
        let mut pages = Vec::new();
        for page in document.tiff.pages() {
            let metadata = document.tags_of(page)?;
            let photometric = document.tiff.tag(page, tag::PHOTOMETRIC_INTERPRETATION)?;
            let unit = metadata.resolution.and_then(|resolution| resolution.unit);
            let unit = unit.map(|unit| if unit == Unit::Inch { "inch" } else { "cm" });
            let no_data = metadata.tag(tag::GDAL_NO_DATA).map(start_of);
            pages.push(PageFacts {
                density: metadata.resolution.map(|resolution| resolution.density),
                unit: stack.and_then(|stack| stack.unit()).or(unit).map(|unit| unit.replace("\\u00B5", "µ")),
                colour_space: photometric.and_then(|value| colour_space(value.integers().next()?)),
                crs: metadata.georeference.as_ref().and_then(|place| place.crs_code()),
                no_data: no_data.map(|text| text.trim_end_matches('\0').trim().into()),
            });
        }
        Ok(Self { pages, axes: stack.map(|stack| stack.axes()).unwrap_or_default() })
    }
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
