//! A conversion: opening its inputs, making a plan, and carrying the plan out.

use std::time::Duration;

use imgpack_core::{Area, Monitor, Sink};
use imgpack_tiff::SampleFormat;

use crate::animation::Animation;
use crate::edit::timing::running_time;
use crate::edit::upright;
use crate::encode::{Encoding, Scratch, cloud, encode, rewrite, score_of, shrink};
use crate::picture::Model;
use crate::plan::{Facts, Plan, Route, Tiling};
use crate::read::tiff::Document;
use crate::{
    Error, FileType, Format, Input, Options, Overlay, Purpose, Remedy, Report, Request, Result, Score, Warning,
};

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
        let converter = Self { animation: Animation::open(inputs, request, monitor)?, request: request.clone() };
        // A GIF that fits already can keep its own frames.
        if request.edits.no_enlarge
            && request.edits.has_size()
            && converter.animation.only_input().and_then(Input::file_type) == Some(FileType::Gif)
        {
            let request = Request { edits: request.edits.without_size(), ..request.clone() };
            if let Ok(plain) = Self::open(inputs, &request, monitor)
                && plain.size(monitor)? == converter.size(monitor)?
            {
                return Ok(plain);
            }
        }
        Ok(converter)
    }

    /// Decodes the first picture of `input`, to draw it over others.
    pub fn overlay(input: Input, monitor: Monitor) -> Result<Overlay> {
        let request = Request { purpose: Purpose::OneFile(Format::Gif), ..Request::default() };
        let animation = Animation::open(&[input], &request, monitor)?;
        if animation.selection.len() > 1 {
            let cause = format!(
                "it has {} pictures, and an overlay is one; convert one of them to a PNG first",
                animation.selection.len()
            );
            return Err(Error::Decode(cause).of_input(input.name));
        }
        let mut stream = upright(animation.play(monitor.silent())?);
        stream.advance()?;
        let picture = stream.canvas();
        if picture.model == Model::Bands {
            return Err(Error::Decode(format!("a picture of {} has no colours to draw", picture.name_of_samples()))
                .of_input(input.name));
        }
        let rows = (0..picture.height).flat_map(|y| picture.rgba(y, 0..picture.width, &mut Vec::new()).to_vec());
        Ok(Overlay { size: picture.whole(), pixels: rows.collect() })
    }

    /// The size of the first picture as it is shown, which takes decoding it.
    pub fn size(&self, monitor: Monitor) -> Result<Area> {
        let mut stream = upright(self.animation.play_selection(&self.animation.selection[..1], monitor.silent()));
        stream.advance()?;
        Ok(stream.canvas().whole())
    }

    /// How long the pictures play. `None` if they have no times.
    pub fn running_time(&self) -> Option<Duration> {
        self.animation.plays.map(|_| running_time(&self.animation.as_played().selection))
    }

    /// How much `gif` looks like the pictures. `None` if it has another size.
    pub fn score(&self, gif: &Vec<u8>, monitor: Monitor) -> Result<Option<Score>> {
        let animation = &self.animation.as_played();
        score_of(gif, &Encoding { animation, format: Format::Gif, options: &self.request.options, monitor })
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
    pub fn write(mut self, format: Format, output: &mut dyn Scratch, monitor: Monitor) -> Result<Report> {
        match self.write_as_planned(format, output, monitor) {
            Err(Error::Refused(refusal)) if refusal.remedy() == Some(Remedy::Fit) => {
                Sink::clear(output).map_err(Error::write)?;
                self.animation.bring_to_one_size(monitor)?;
                self.write_as_planned(format, output, monitor)
            }
            report => report,
        }
    }

    fn write_as_planned(&self, format: Format, output: &mut dyn Scratch, monitor: Monitor) -> Result<Report> {
        let Plan { options, route } = Plan::new(&self.request, format, self.facts()?);
        let animation = &self.animation;
        let encoding = Encoding { animation, format, options: &options, monitor };
        let mut report = match route {
            Route::Rewrite if let Some(report) = rewrite(encoding, output)? => report,
            Route::Rewrite | Route::Encode => encode(encoding, output)?,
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

    fn facts(&self) -> Result<Facts> {
        let Self { animation, request } = self;
        let only = animation.only_input();
        let names_codec = only.is_some() && request.options.codec.is_some();
        Ok(Facts {
            only_file: only.and_then(Input::file_type),
            has_sidecars: only.and_then(Input::telling_sidecars).is_some(),
            has_video: animation.chain.has_video,
            is_paced: animation.edits.is_paced(),
            has_foreign_pages: names_codec && animation.has_document(Document::has_foreign_pages)?,
            lacks_ome: request.edits.ome
                && !animation.has_document(|document| document.stack.as_ref().is_some_and(|stack| stack.is_ome()))?,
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
