//! The types and traits of the `image` crate.

use std::io::Write;
use std::time::Duration;

use image::error::{DecodingError, EncodingError, LimitError, LimitErrorKind, UnsupportedError, UnsupportedErrorKind};
use image::metadata::LoopCount;
use image::{
    AnimationDecoder, Delay, DynamicImage, ExtendedColorType, ImageBuffer, ImageEncoder, ImageError, ImageFormat,
    ImageResult,
};

use crate::{Error, Frame, GifDecoder, GifEncoder, Page, Plays, Result, Samples, TiffEncoder};

impl<W: Write> GifEncoder<'_, W> {
    /// Adds a frame of the `image` crate. This needs the `image` feature.
    ///
    /// ```
    /// use image::AnimationDecoder;
    ///
    /// # let source = std::fs::read(concat!(env!("CARGO_MANIFEST_DIR"), "/../../fixtures/bouncing.gif"))?;
    /// let mut file = Vec::new();
    /// let mut encoder = imgpack::GifEncoder::new(&mut file);
    /// for frame in imgpack::GifDecoder::new(&source[..])?.into_frames() {
    ///     encoder.add_frame(&frame?)?;
    /// }
    /// encoder.finish()?;
    /// # Ok::<(), Box<dyn std::error::Error>>(())
    /// ```
    ///
    /// # Errors
    /// As [`add_rgba`](Self::add_rgba), and if the frame has an offset: every frame must be the whole canvas.
    pub fn add_frame(&mut self, frame: &image::Frame) -> Result<()> {
        if frame.left() != 0 || frame.top() != 0 {
            return Err(Error::invalid("a frame has an offset; every frame must be the whole canvas"));
        }
        let buffer = frame.buffer();
        self.add_rgba(buffer.width(), buffer.height(), buffer, frame.delay().into())
    }

    /// Adds an image of the `image` crate that shows for `delay`, in 8 bits a channel. This needs the `image` feature.
    ///
    /// # Errors
    /// As [`add_rgba`](Self::add_rgba).
    pub fn add_image(&mut self, image: &DynamicImage, delay: Duration) -> Result<()> {
        self.add_rgba(image.width(), image.height(), &image.to_rgba8(), delay)
    }
}

impl<W: Write> TiffEncoder<'_, W> {
    /// Adds an image of the `image` crate as a page, in its own type of sample. This needs the `image` feature.
    ///
    /// ```
    /// let image = image::DynamicImage::new_luma16(40, 30);
    /// let mut file = Vec::new();
    /// image.write_with_encoder(imgpack::TiffEncoder::new(&mut file))?;
    ///
    /// let page = imgpack::read_tiff(&file)?.remove(0);
    /// assert_eq!(image::DynamicImage::try_from(page)?, image);
    /// # Ok::<(), Box<dyn std::error::Error>>(())
    /// ```
    ///
    /// # Errors
    /// As [`add_page`](Self::add_page).
    pub fn add_image(&mut self, image: &DynamicImage) -> Result<()> {
        let samples = samples_of(image.as_bytes(), image.color().into());
        let channels = image.color().channel_count().into();
        match samples.ok_or_else(|| Error::invalid(format!("{:?} is not supported", image.color())))? {
            Samples::U16(samples) => self.add_page(image.width(), image.height(), channels, &samples),
            Samples::F32(samples) => self.add_page(image.width(), image.height(), channels, &samples),
            _ => self.add_page(image.width(), image.height(), channels, image.as_bytes()),
        }
    }
}

/// Writes a GIF of one frame.
impl<W: Write> ImageEncoder for GifEncoder<'_, W> {
    fn write_image(mut self, bytes: &[u8], width: u32, height: u32, colour: ExtendedColorType) -> ImageResult<()> {
        let image = image_of(bytes, width, height, colour, ImageFormat::Gif)?;
        let written = self.add_image(&image, Duration::ZERO).and_then(|()| self.finish());
        written.map(drop).map_err(|error| encoding_error(error, ImageFormat::Gif))
    }
}

/// Writes a TIFF of one page.
impl<W: Write> ImageEncoder for TiffEncoder<'_, W> {
    fn write_image(mut self, bytes: &[u8], width: u32, height: u32, colour: ExtendedColorType) -> ImageResult<()> {
        let image = image_of(bytes, width, height, colour, ImageFormat::Tiff)?;
        let written = self.add_image(&image).and_then(|()| self.finish());
        written.map(drop).map_err(|error| encoding_error(error, ImageFormat::Tiff))
    }
}

impl<'a> AnimationDecoder<'a> for GifDecoder<'a> {
    fn into_frames(self) -> image::Frames<'a> {
        let failed = |error| ImageError::Decoding(DecodingError::new(ImageFormat::Gif.into(), error));
        image::Frames::new(Box::new(self.map(move |frame| frame.and_then(image::Frame::try_from).map_err(failed))))
    }

    fn loop_count(&self) -> LoopCount {
        match self.plays() {
            Plays::Forever => LoopCount::Infinite,
            Plays::Times(times) => LoopCount::Finite(times),
        }
    }
}

/// Fails if the frame's fields were changed so that its pixels do not fill it.
impl TryFrom<Frame> for image::Frame {
    type Error = Error;

    fn try_from(Frame { width, height, pixels, delay }: Frame) -> Result<Self> {
        let buffer = ImageBuffer::from_raw(width, height, pixels).ok_or_else(|| unfit(width, height))?;
        Ok(Self::from_parts(buffer, 0, 0, Delay::from_saturating_duration(delay)))
    }
}

/// Takes the channels for grey or RGB, with or without alpha. Grey floats become RGB, since `image` has no other type for
/// them. It fails for other numbers of channels, and for samples other than `u8`, `u16` and `f32`.
impl TryFrom<Page> for DynamicImage {
    type Error = Error;

    fn try_from(Page { width, height, channels, samples }: Page) -> Result<Self> {
        let image = match (samples, channels) {
            (Samples::U8(samples), 1) => ImageBuffer::from_raw(width, height, samples).map(Self::ImageLuma8),
            (Samples::U8(samples), 2) => ImageBuffer::from_raw(width, height, samples).map(Self::ImageLumaA8),
            (Samples::U8(samples), 3) => ImageBuffer::from_raw(width, height, samples).map(Self::ImageRgb8),
            (Samples::U8(samples), 4) => ImageBuffer::from_raw(width, height, samples).map(Self::ImageRgba8),
            (Samples::U16(samples), 1) => ImageBuffer::from_raw(width, height, samples).map(Self::ImageLuma16),
            (Samples::U16(samples), 2) => ImageBuffer::from_raw(width, height, samples).map(Self::ImageLumaA16),
            (Samples::U16(samples), 3) => ImageBuffer::from_raw(width, height, samples).map(Self::ImageRgb16),
            (Samples::U16(samples), 4) => ImageBuffer::from_raw(width, height, samples).map(Self::ImageRgba16),
            (Samples::F32(greys), 1) => {
                let samples = greys.into_iter().flat_map(|grey| [grey; 3]).collect();
                ImageBuffer::from_raw(width, height, samples).map(Self::ImageRgb32F)
            }
            (Samples::F32(samples), 3) => ImageBuffer::from_raw(width, height, samples).map(Self::ImageRgb32F),
            (Samples::F32(samples), 4) => ImageBuffer::from_raw(width, height, samples).map(Self::ImageRgba32F),
            _ => {
                return Err(Error::invalid(format!(
                    "the `image` crate has no type for {channels} channels of such samples"
                )));
            }
        };
        image.ok_or_else(|| unfit(width, height))
    }
}

fn unfit(width: u32, height: u32) -> Error {
    Error::invalid(format!("the samples do not fill {width}x{height} pixels"))
}

/// The samples in `bytes`, which have the processor's byte order.
fn samples_of(bytes: &[u8], colour: ExtendedColorType) -> Option<Samples> {
    use ExtendedColorType::*;
    Some(match colour {
        L8 | La8 | Rgb8 | Rgba8 => Samples::U8(bytes.to_vec()),
        L16 | La16 | Rgb16 | Rgba16 => {
            Samples::U16(bytes.as_chunks().0.iter().copied().map(u16::from_ne_bytes).collect())
        }
        Rgb32F | Rgba32F => Samples::F32(bytes.as_chunks().0.iter().copied().map(f32::from_ne_bytes).collect()),
        _ => return None,
    })
}

fn image_of(
    bytes: &[u8],
    width: u32,
    height: u32,
    colour: ExtendedColorType,
    format: ImageFormat,
) -> ImageResult<DynamicImage> {
    let unsupported = || UnsupportedError::from_format_and_kind(format.into(), UnsupportedErrorKind::Color(colour));
    let samples = samples_of(bytes, colour).ok_or_else(|| ImageError::Unsupported(unsupported()))?;
    let page = Page { width, height, channels: colour.channel_count().into(), samples };
    page.try_into().map_err(|error| encoding_error(error, format))
}

fn encoding_error(error: Error, format: ImageFormat) -> ImageError {
    match error {
        Error::Write { source, .. } => ImageError::IoError(source),
        Error::Memory(_) => ImageError::Limits(LimitError::from_kind(LimitErrorKind::InsufficientMemory)),
        Error::TooManyPixels(_) => ImageError::Limits(LimitError::from_kind(LimitErrorKind::DimensionError)),
        other => ImageError::Encoding(EncodingError::new(format.into(), other)),
    }
}
