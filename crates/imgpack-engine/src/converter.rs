//! A conversion: opening its inputs, making a plan, and carrying the plan out.

use imgpack_core::{Monitor, Sink};
use imgpack_tiff::SampleFormat;

use crate::animation::Animation;
use crate::encode::{Encoding, Scratch, cloud, encode, rewrite, shrink};
use crate::plan::{Facts, Plan, Route, Tiling};
use crate::read::cache::Content;
use crate::read::tiff::Document;
use crate::{Error, Format, Input, Options, Report, Request, Result, Warning};

/// The default quality for frames that no GIF can hold exactly. At this quality the result looks like the source.
const FULL_COLOUR_QUALITY: u8 = 90;

const GROWN_FROM_LOSSY: &str = "it is much larger than its source: pixels that were in JPEG or WebP had to be decoded, \
    and are stored without further loss";

/// Makes files of the pictures of some inputs.
#[derive(Clone)]
pub struct Converter<'a> {
    animation: Animation<'a>,
    request: Request,
}

/// The size of an animation, and the kind of samples in its first picture.
#[derive(Clone, Copy, Debug, Default, PartialEq, Eq)]
#[non_exhaustive]
pub struct Measures {
    /// The pixels of all the pictures.
    pub pixels: u64,
    /// The bytes of all the samples, uncompressed.
    pub sample_bytes: u64,
    /// The bits of a sample as a TIFF would hold it.
    pub bits_per_sample: usize,
    /// Whether a pixel is one bit.
    pub is_one_bit: bool,
    /// Whether samples are floating-point.
    pub is_float: bool,
}

impl<'a> Converter<'a> {
    /// Reads the structure of the `inputs`. Fails if one is unreadable, or an edit does not fit them.
    pub fn open(inputs: &[Input<'a>], request: &Request, monitor: Monitor) -> Result<Self> {
        Ok(Self { animation: Animation::open(inputs, request, monitor)?, request: request.clone() })
    }

    /// A converter of the same pictures, which encodes them with other `options`.
    #[must_use]
    pub fn with_options(&self, options: Options) -> Self {
        let mut other = self.clone();
        other.request.options = options;
        other
    }

    /// How many pictures are selected.
    pub fn picture_count(&self) -> usize {
        self.animation.selection.len()
    }

    /// The size of all inputs.
    pub fn bytes_in(&self) -> u64 {
        self.animation.inputs.iter().map(|input| input.len).sum()
    }

    /// Calls `take` with a converter for each picture in turn.
    pub fn for_each_still(&self, monitor: Monitor, mut take: impl FnMut(Self) -> Result<()>) -> Result<()> {
        self.animation.for_each_still(monitor, |animation| take(Self { animation, request: self.request.clone() }))
    }

    /// Writes a file in this `format` to `output`, which must be empty, and checks it there.
    ///
    /// The work runs on the current rayon pool, and the bytes do not depend on the number of threads.
    pub fn write(self, format: Format, output: &mut dyn Scratch, monitor: Monitor) -> Result<Report> {
        let Plan { options, route } = Plan::new(&self.request, format, self.facts(format)?);
        let animation = &self.animation;
        let encoding = Encoding { animation, format, options: &options, monitor };
        let mut report = match route {
            Route::Rewrite if let Some(report) = rewrite(encoding, output)? => report,
            Route::Rewrite | Route::Encode => encode(encoding, output)?,
            Route::EncodeOrLose => encode_or_lose(encoding, output)?,
            Route::Shrink(freedom) => shrink::write(encoding, freedom, output)?,
            Route::Cloud { side, is_stored } => {
                cloud::write(encoding, is_stored, cloud::Layout { side, filter: self.request.edits.filter }, output)?
            }
        };
        report.bytes_in = self.bytes_in();
        if format == Format::Tiff
            && report.bytes_out > 2 * report.bytes_in
            && animation.has_document(Document::has_foreign_pages)?
        {
            report.warnings.push(Warning::Adapted(GROWN_FROM_LOSSY.into()));
        }
        Ok(report)
    }

    fn facts(&self, format: Format) -> Result<Facts> {
        let Self { animation, request } = self;
        let only = animation.only_input();
        let mut caches = animation.inputs.iter().filter_map(|input| input.cache());
        let is_own = only.and_then(Input::cache).is_some_and(|cache| cache.content == Content::Own);
        let names_codec = only.is_some() && request.options.codec.is_some();
        Ok(Facts {
            only_file: only.and_then(Input::file_type),
            has_sidecars: only.and_then(Input::telling_sidecars).is_some(),
            has_video: caches.any(|cache| cache.is_video()),
            may_have_many_colours: is_own
                || format == Format::Gif && animation.has_document(Document::blends_channels)?,
            has_foreign_pages: names_codec && animation.has_document(Document::has_foreign_pages)?,
            tiling: only.filter(|_| request.edits.cog).map_or(Ok(Tiling::Impossible), cloud::tiling_of)?,
        })
    }

    /// Decodes every picture, and measures them.
    pub fn measure(&self) -> Result<Measures> {
        let mut measures = Measures::default();
        let mut stream = self.animation.play(Monitor::default())?;
        while stream.advance()?.is_some() {
            let picture = stream.canvas().compacted();
            if measures.pixels == 0 {
                measures.bits_per_sample = picture.layout.bits.max(if picture.has_alpha() { 8 } else { 0 });
                measures.is_one_bit = picture.layout.channels * measures.bits_per_sample == 1;
                measures.is_float = picture.format == SampleFormat::Float;
            }
            measures.pixels += picture.whole().pixels() as u64;
            measures.sample_bytes += picture.samples.len() as u64;
        }
        Ok(measures)
    }

    /// Decodes every picture, and keeps none.
    pub fn decode(&self) -> Result<()> {
        let mut stream = self.animation.play(Monitor::default())?;
        while stream.advance()?.is_some() {}
        Ok(())
    }
}

fn encode_or_lose(encoding: Encoding, output: &mut dyn Scratch) -> Result<Report> {
    // Frames in full colour are refused early, so most of the progress is left for the lossy file.
    match encode(Encoding { monitor: encoding.monitor.part(0.2), ..encoding }, output) {
        Err(Error::Refused(_)) => Sink::clear(output).map_err(Error::write)?,
        lossless => return lossless,
    }
    let mut options = *encoding.options;
    options.loss.quality = Some(FULL_COLOUR_QUALITY);
    let mut report = encode(Encoding { options: &options, monitor: encoding.monitor.part(0.9), ..encoding }, output)?;
    report.warnings.push(Warning::MadeLossy(FULL_COLOUR_QUALITY));
    Ok(report)
}
