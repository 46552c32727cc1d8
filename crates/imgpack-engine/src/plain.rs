//! Pages as plain samples, for a program that wants the numbers.

use imgpack_core::{Monitor, Source};
use imgpack_tiff::SampleFormat;

use crate::animation::Animation;
use crate::picture::{Model, Picture};
use crate::{Error, Input, Result};

/// A page whose samples are whole bytes, little-endian, and side by side for each pixel.
#[derive(Debug)]
#[allow(missing_docs, reason = "the names say it")]
pub struct PlainPage {
    pub width: usize,
    pub height: usize,
    pub channels: usize,
    pub bits: usize,
    pub format: SampleFormat,
    pub samples: Vec<u8>,
}

/// Calls `take` with each page of `source`. Palettes are looked up, and grey has black at zero.
pub fn plain_pages(source: &dyn Source, monitor: Monitor, mut take: impl FnMut(PlainPage) -> Result<()>) -> Result<()> {
    let animation = Animation::of(Input::of_file(source)?)?;
    let mut stream = animation.play_selection(&animation.selection, monitor);
    while stream.advance()?.is_some() {
        let picture = stream.canvas();
        if let Some(damage) = &picture.metadata.damage {
            return Err(Error::Decode(damage.clone()));
        }
        take(plain(picture)?)?;
    }
    Ok(())
}

pub(crate) fn plain(picture: &Picture) -> Result<PlainPage> {
    let Picture { width, height, layout, format, .. } = *picture;
    let page = |channels, bits, samples| PlainPage { width, height, channels, bits, format, samples };
    if format == SampleFormat::Other {
        return Err(crate::report::error::unsupported("TIFF", "its samples are complex, and so are no plain numbers"));
    }
    Ok(if picture.model != Model::Bands {
        let plain = picture.to_plain();
        page(plain.layout.channels, plain.layout.bits, plain.samples)
    } else if format == SampleFormat::Unsigned && layout.bits < 16 && layout.bits != 8 {
        let values = (0..height).flat_map(|y| picture.values(y, 0..width));
        page(layout.channels, 16, values.flat_map(u16::to_le_bytes).collect())
    } else {
        page(layout.channels, layout.bits, picture.samples.clone())
    })
}
