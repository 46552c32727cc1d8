//! The pages of a TIFF as numbers, and reading them.

use imgpack_engine::{PlainPage, plain_pages};
use imgpack_tiff::{SampleFormat, Tiff};

use crate::input::while_unchanged;
use crate::{Array, AsInput, Error, Job, PageKey, Result};

/// A page of a TIFF.
#[derive(Clone, Debug, PartialEq)]
#[non_exhaustive]
pub struct Page {
    /// Pixels in a row.
    pub width: u32,
    /// Rows.
    pub height: u32,
    /// Samples in a pixel: 1 for grey, 3 for RGB, and one more with alpha. Maps and print may have other channels.
    pub channels: u16,
    /// Row by row, with the samples of a pixel side by side.
    pub samples: Samples,
}

impl Page {
    /// Its samples, if they are of the type `S`.
    pub fn samples_as<S: Sample>(&self) -> Option<&[S]> {
        S::of(&self.samples)
    }
}

/// A number that a TIFF can hold: an integer of 8 to 64 bits, `f32` or `f64`.
pub trait Sample: sealed::Sample {}

pub(crate) mod sealed {
    pub trait Sample: Sized {
        const FORMAT: imgpack_tiff::SampleFormat;
        fn of(samples: &super::Samples) -> Option<&[Self]>;
        fn to_little_endian(samples: &[Self]) -> Vec<u8>;
    }
}

macro_rules! sample_types {
    ($($variant:ident($type:ty): $format:ident),*) => {
        /// The samples of a page, in the type that the file has.
        #[derive(Clone, Debug, PartialEq)]
        #[non_exhaustive]
        pub enum Samples {
            $(#[doc = concat!("Samples of `", stringify!($type), "`.")] $variant(Vec<$type>),)*
        }

        impl Samples {
            fn from_little_endian(format: SampleFormat, bits: usize, bytes: &[u8]) -> Option<Self> {
                $(if format == SampleFormat::$format && bits == 8 * size_of::<$type>() {
                    return Some(Self::$variant(bytes.as_chunks().0.iter().copied().map(<$type>::from_le_bytes).collect()));
                })*
                None
            }
        }

        $(impl Sample for $type {}

        impl sealed::Sample for $type {
            const FORMAT: SampleFormat = SampleFormat::$format;

            fn of(samples: &Samples) -> Option<&[Self]> {
                if let Samples::$variant(samples) = samples { Some(samples) } else { None }
            }

            fn to_little_endian(samples: &[Self]) -> Vec<u8> {
                samples.iter().map(|sample| sample.to_le_bytes()).collect::<Vec<_>>().into_flattened()
            }
        })*
    };
}

sample_types!(
    U8(u8): Unsigned, U16(u16): Unsigned, U32(u32): Unsigned, U64(u64): Unsigned,
    I8(i8): Signed, I16(i16): Signed, I32(i32): Signed, I64(i64): Signed,
    F32(f32): Float, F64(f64): Float
);

/// Decodes every page of a TIFF. [`TiffEncoder`](crate::TiffEncoder) has an example.
///
/// Overviews, masks and thumbnails are passed over. A palette is looked up, and grey has black at zero. Samples of 1, 2
/// or 4 bits are scaled to 8; those of other depths below 16 keep their values, as `u16`. Rows come as they are stored,
/// whatever orientation the file states.
///
/// # Errors
/// If `source` is no TIFF, or a page is damaged or is in a codec or type that is not supported.
pub fn read_tiff(source: &[u8]) -> Result<Vec<Page>> {
    Job::new().read_tiff(source)
}

impl Job<'_> {
    /// Decodes the pages of a TIFF that `key` names, as one array of the numbers that are stored. A stack has the axes that
    /// it states.
    ///
    /// # Errors
    /// If the input is no TIFF, a page is missing, damaged, unlike the others or past a limit, or the job is cancelled.
    pub fn read_array(&self, input: impl AsInput, key: &PageKey) -> Result<Array> {
        let input = input.as_input();
        self.run(|monitor| while_unchanged(input, || Array::of(&*input.open()?, key, monitor)))
    }

    /// As [`read_tiff`]. The pages count towards the limit on memory.
    ///
    /// # Errors
    /// As [`read_tiff`], and if a page is past a limit, or the job is cancelled.
    pub fn read_tiff(&self, source: &[u8]) -> Result<Vec<Page>> {
        Tiff::open(&source)?;
        self.run(|monitor| {
            let mut limits = monitor.limits;
            let mut pages = Vec::new();
            let keep = |PlainPage { width, height, channels, bits, format, samples }| {
                drop(limits.reserve(samples.len() as u64)?);
                let unsupported =
                    || Error::Decode(format!("page {}: its {bits}-bit samples are not supported", pages.len()));
                let samples = Samples::from_little_endian(format, bits, &samples).ok_or_else(unsupported)?;
                pages.push(Page { width: width as u32, height: height as u32, channels: channels as u16, samples });
                Ok(())
            };
            plain_pages(&source, monitor, keep)?;
            Ok(pages)
        })
    }
}
