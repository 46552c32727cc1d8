//! The inputs of a conversion and its edits, as something that can be played any number of times.

use std::sync::{Arc, OnceLock};
use std::time::Duration;

use imgpack_core::{Area, Monitor, most_sample_bytes};
use imgpack_gif::Plays;
use imgpack_tiff::{SampleFormat, Source};

use crate::chain::Chain;
use crate::edit::display::Display;
use crate::edit::pace::Ending;
use crate::edit::{Geometry, rate, timing, upright};
use crate::error::{contained, nothing_left, wording};
use crate::notes::Notes;
use crate::picture::{Picture, Stream};
use crate::playlist::{Cue, Input, Playlist, Watched};
use crate::recording::{Content, Recording};
use crate::source::tiff::{Channels, Document};
use crate::source::{self, Depth, Kind, Sidecars, admit_count, still};
use crate::take::Take;
use crate::target::Purpose;
use crate::{Edits, Error, Fit, Target};

/// Pictures from some inputs, after their edits. Nothing is decoded until it is written.
#[derive(Clone)]
pub struct Film<'a> {
    pub(crate) inputs: Arc<[Input<'a>]>,
    /// Never empty.
    pub(crate) cues: Vec<Cue>,
    /// `None` unless the pictures are the frames of an animation.
    pub(crate) plays: Option<Plays>,
    pub(crate) chain: Chain,
    pub(crate) edits: Arc<Edits>,
    pub(crate) notes: Notes,
    /// The picture of a film of one, once it has been decoded.
    held: OnceLock<Arc<Picture>>,
    /// For a film of one page of a TIFF, that file. Opening it for each page would take quadratic time.
    opened: Option<Arc<Document<'a>>>,
}

/// Where the pictures of an input come from.
#[derive(Clone, Copy)]
pub enum Supply<'a> {
    /// A file, and what the files beside it say.
    File(&'a dyn Source, Option<&'a Sidecars>),
    /// A video, a pipe or a program's own frames. They are cropped and resized already.
    Recording(&'a Recording),
}

impl Purpose {
    /// One GIF or PNG shows the channels of a stack together, as ImageJ does, unless pages are picked.
    fn channels(self, edits: &Edits) -> Channels {
        match self {
            Self::OneFile(Target::Gif | Target::Png) if edits.pages.is_none() => {
                if edits.delay.is_some() || edits.frame_rate.is_some() {
                    Channels::Together
                } else {
                    Channels::TogetherIfStill
                }
            }
            _ => Channels::Apart,
        }
    }
}

/// The size of a film, and the kind of samples in its first picture.
#[derive(Clone, Copy, Debug, PartialEq, Eq)]
#[non_exhaustive]
pub struct Measures {
    /// The pixels of all its pictures.
    pub pixels: u64,
    /// The bytes of their samples, uncompressed.
    pub sample_bytes: u64,
    /// The bits of a sample as a TIFF would hold it.
    pub bits_per_sample: usize,
    /// Whether a pixel is one bit.
    pub is_one_bit: bool,
    /// Whether samples are floating-point.
    pub is_float: bool,
}

impl<'a> Film<'a> {
    /// Reads the structure of `sources`, and works out which pictures are shown and for how long.
    ///
    /// # Errors
    /// If an input is unreadable, or an edit does not fit.
    pub fn new(sources: &[&'a dyn Source], edits: &Edits) -> Result<Self, Error> {
        let sources: Vec<Supply> = sources.iter().map(|&source| Supply::File(source, None)).collect();
        Self::open(&sources, edits, Purpose::Reading, Monitor::default())
    }

    /// As [`new`](Self::new). Any picture is made fit for the `purpose`.
    pub fn open(sources: &[Supply<'a>], edits: &Edits, purpose: Purpose, monitor: Monitor) -> Result<Self, Error> {
        edits.check_ranges()?;
        let target = purpose.target();
        let channels = purpose.channels(edits);
        let mut notes = Notes::default();
        let mut inputs = Vec::new();
        let mut indexes = Vec::new();
        for (number, &source) in sources.iter().enumerate() {
            let (input, index) = match source {
                Supply::File(source, sidecars) => {
                    let index = contained(|| source::index(source, sidecars, channels));
                    let (kind, index) = index.map_err(|error| error.of_input(number))?;
                    sidecars.iter().flat_map(|sidecars| sidecars.lost()).for_each(|what| notes.drop_if(true, what));
                    let is_still = kind == Kind::Tiff || index.entries.len() == 1;
                    let sidecars = sidecars.filter(|sidecars| sidecars.matter());
                    notes.drop_if(sidecars.is_some() && !is_still, "what the files beside the animation say");
                    (Input::File { source, kind, sidecars: sidecars.filter(|_| is_still), channels }, index)
                }
                Supply::Recording(recording) => (Input::Recording(recording), recording.index()),
            };
            inputs.push(input);
            indexes.push(index);
        }
        admit_count(indexes.iter().map(|index| index.entries.len()).sum())?;
        let depth = indexes.iter().map(|index| index.depth).max().unwrap_or(Depth::Ordinary);
        let mut takes = Take::all(indexes, edits.pages.as_ref(), &mut notes)?;
        let is_paced = edits.delay.is_some() || edits.frame_rate.is_some();
        if !is_paced && target != Some(Target::Tiff) {
            Take::time_stills(&mut takes, edits.hold);
        }
        let first = takes.first().ok_or(Error::InvalidRequest("there is nothing to convert".into()))?;
        // Animations can follow each other as they are; a still among them has no delay.
        let is_timed = is_paced || takes.iter().all(|take| take.is_timed);
        let own_plays = first.plays.filter(|_| takes.iter().all(|take| take.plays.is_some()));
        let mut display = Display::new(target, edits.levels);
        display.rounds_to_8_bits =
            inputs.iter().any(|input| matches!(input, Input::Recording(own) if own.needs_rendering));
        let is_edited = inputs.iter().all(|input| matches!(input, Input::Recording(_)));
        let mut geometry = if is_edited { Geometry::of(edits).settings_alone() } else { Geometry::of(edits) };
        geometry.target = target;
        let mut film = Self {
            inputs: inputs.into(),
            cues: Vec::new(),
            plays: is_timed.then(|| edits.plays.or(own_plays).unwrap_or(Plays::Forever)),
            chain: Chain { display, geometry, padding: edits.background, ..Chain::default() },
            edits: Arc::new(edits.clone()),
            notes,
            held: OnceLock::new(),
            opened: None,
        };
        film.retime(takes, purpose.ending())?;
        admit_count(film.cues.len())?;
        if display.needs_measuring(depth) {
            film.chain.display.measure(Chain::default().play(&film.inputs, &film.cues, monitor.silent()))?;
        }
        if edits.fit != Fit::Inside && Geometry::of(edits).frame().is_none() {
            film.chain.common_size = film.common_size(monitor.silent())?;
        }
        Ok(film)
    }

    /// The size that its pictures are to be brought to. `None` if they have one size already.
    fn common_size(&self, monitor: Monitor) -> Result<Option<Area>, Error> {
        // The frames of one animation have one size.
        let is_animation = |cue: &Cue| {
            [Kind::Gif, Kind::Png, Kind::WebP].iter().any(|&kind| self.inputs[cue.input].file_of(kind).is_some())
        };
        let mut cues = self.cues.clone();
        cues.dedup_by(|next, kept| next.input == kept.input && is_animation(kept));
        let mut stream = upright(self.play_cues(&cues, monitor));
        let mut sizes = Vec::new();
        while stream.advance()?.is_some() {
            sizes.push(stream.canvas().whole());
            sizes.dedup();
        }
        let largest = sizes.iter().copied().fold(Area::default(), Area::union);
        Ok((sizes.len() > 1).then(|| if self.edits.fit == Fit::Pad { largest } else { sizes[0] }))
    }

    fn retime(&mut self, takes: Vec<Take>, ending: Ending) -> Result<(), Error> {
        let Edits { delay, speed, frame_rate, plays, start, end, hold, direction, .. } = *self.edits;
        let count: usize = takes.iter().map(|take| take.cues.len()).sum();
        let seconds: f64 = takes.iter().map(|take| timing::running_time(&take.cues).as_secs_f64()).sum();
        let pictures = if count == 1 { "picture" } else { "pictures" };
        let length = format!("what is taken has {count} {pictures} and lasts {seconds:.2} s");
        self.edits.check_rates().map_err(|cause| Error::InvalidRequest(format!("{cause}; {length}")))?;
        if self.plays.is_none() && (speed.is_some() || plays.is_some()) {
            return Err(Error::InvalidRequest(format!("{}, and {length}", wording::NEEDS_ANIMATION)));
        }
        // A video's frames between the start and the end were picked as it was decoded.
        let is_trimmed = matches!(self.inputs[..], [Input::Recording(video)] if video.content == Content::Video { is_trimmed: true });
        let (start, end) = if is_trimmed { (None, None) } else { (start, end) };
        if self.plays.is_none() && start.or(end).or(hold).is_some() {
            return Err(Error::InvalidRequest(format!("{}, and {length}", wording::TIME_NEEDS_ANIMATION)));
        }
        if frame_rate.is_some() && count > 1 && delay.is_some_and(|delay| delay.is_zero()) {
            return Err(Error::InvalidRequest(
                "with a delay of 0 no time passes, so a frame rate (fps) would leave one frame".into(),
            ));
        }
        let mut precision = Duration::ZERO;
        for mut take in takes {
            let step = frame_rate.filter(|_| !take.is_timed).map(|rate| timing::duration(1.0 / rate));
            match delay.or(step) {
                Some(delay) => take.cues.iter_mut().for_each(|cue| cue.delay = delay),
                None if self.edits.is_about_time() && self.is_stretched_by_browsers(&take) => {
                    timing::as_played(&mut take.cues, &mut self.notes);
                    precision = precision.max(rate::precision(&take.cues));
                }
                None => {}
            }
            self.cues.append(&mut take.cues);
        }
        if start.or(end).is_some() {
            let seconds = timing::running_time(&self.cues).as_secs_f64();
            timing::trim(&mut self.cues, start.unwrap_or_default(), end.unwrap_or(Duration::MAX));
            if self.cues.is_empty() {
                return Err(nothing_left(seconds));
            }
        }
        if let Some(speed) = speed {
            self.cues.iter_mut().for_each(|cue| cue.delay = timing::duration(cue.delay.as_secs_f64() / speed));
        }
        if let Some(frame_rate) = frame_rate {
            rate::resample(&mut self.cues, frame_rate, precision.as_secs_f64() / speed.unwrap_or(1.0), ending);
        }
        timing::order(&mut self.cues, direction);
        if let (Some(hold), Some(last)) = (hold, self.cues.last_mut()) {
            last.delay = hold;
        }
        Ok(())
    }

    fn is_stretched_by_browsers(&self, take: &Take) -> bool {
        take.cues.first().is_some_and(|cue| matches!(self.inputs[cue.input], Input::File { .. }))
    }

    /// The same film at a lower frame rate, and with its sides times `scale`.
    #[must_use]
    pub fn shrunk(&self, frame_rate: Option<f64>, scale: f64) -> Self {
        let mut film = Self { held: OnceLock::new(), ..self.clone() };
        film.chain.scale = (scale < 1.0).then_some(scale);
        if let Some(frame_rate) = frame_rate {
            if self.has_own_timing() {
                timing::as_played(&mut film.cues, &mut film.notes);
            }
            let precision = rate::precision(&film.cues).as_secs_f64();
            rate::resample(&mut film.cues, frame_rate, precision, Ending::InPlace);
            Arc::make_mut(&mut film.edits).frame_rate = Some(frame_rate);
            if let (Some(hold), Some(last)) = (self.edits.hold, film.cues.last_mut()) {
                last.delay = hold;
            }
        }
        film
    }

    /// Its first picture alone.
    #[must_use]
    pub fn first(&self) -> Self {
        let mut film = self.clone();
        film.notes.drop_if(self.cues.len() > 1, "the pictures after the first");
        film.cues.truncate(1);
        film
    }

    /// How many pictures it has.
    pub fn picture_count(&self) -> usize {
        self.cues.len()
    }

    /// Whether an input is a TIFF with pages in a codec, such as JPEG, that only this crate decodes or none does.
    ///
    /// # Errors
    /// If an input is unreadable.
    pub fn has_foreign_pages(&self) -> Result<bool, Error> {
        self.has_document(Document::has_foreign_pages)
    }

    /// Whether it shows the channels of a stack together, which makes many colours.
    ///
    /// # Errors
    /// If an input is unreadable.
    pub fn blends_channels(&self) -> Result<bool, Error> {
        self.has_document(Document::blends_channels)
    }

    fn has_document(&self, is_such: impl Fn(&Document<'a>) -> bool) -> Result<bool, Error> {
        for input in 0..self.inputs.len() {
            if self.document(input).map_err(|error| error.of_input(input))?.is_some_and(|document| is_such(&document)) {
                return Ok(true);
            }
        }
        Ok(false)
    }

    /// Decodes every picture, and keeps none.
    ///
    /// # Errors
    /// If an input is unreadable.
    pub fn decode(&self) -> Result<(), Error> {
        let mut stream = self.play(Monitor::default())?;
        while stream.advance()?.is_some() {}
        Ok(())
    }

    /// Plays it through, and measures it.
    ///
    /// # Errors
    /// If an input is unreadable.
    pub fn measure(&self) -> Result<Measures, Error> {
        let mut measures =
            Measures { pixels: 0, sample_bytes: 0, bits_per_sample: 0, is_one_bit: false, is_float: false };
        let mut stream = self.play(Monitor::default())?;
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

    /// Calls `take` with each picture in turn, as a still of its own.
    ///
    /// # Errors
    /// If `take` fails, or what `explain` makes of an unreadable input.
    pub fn for_each_still<E>(
        &self,
        monitor: Monitor,
        mut take: impl FnMut(Film<'a>) -> Result<(), E>,
        explain: impl Fn(Error) -> E,
    ) -> Result<(), E> {
        let mut notes = self.notes.clone();
        notes.drop_if(self.plays.is_some(), "frame delays and the loop count");
        // A TIFF's pages are read on their own, and may not need decoding at all.
        let is_page = |cue: &Cue| self.inputs[cue.input].file_of(Kind::Tiff).is_some();
        let frames: Vec<Cue> = self.cues.iter().copied().filter(|cue| !is_page(cue)).collect();
        let mut stream = self.play_cues(&frames, monitor.silent());
        for cues in self.cues.chunk_by(|a, b| a.input == b.input) {
            let opened = self.document(cues[0].input).map_err(|error| explain(error.of_input(cues[0].input)))?;
            for (index, cue) in cues.iter().enumerate() {
                let mut held = OnceLock::new();
                if opened.is_none() {
                    stream.advance().map_err(&explain)?;
                    if index == 0 {
                        self.admit_whole_pictures(cues, stream.canvas()).map_err(&explain)?;
                    }
                    held = Arc::new(stream.canvas().clone()).into();
                }
                take(Self {
                    inputs: self.inputs.clone(),
                    cues: vec![Cue { delay: Default::default(), ..*cue }],
                    plays: None,
                    chain: self.chain,
                    edits: Arc::default(),
                    notes: notes.clone(),
                    held,
                    opened: opened.clone(),
                })?;
            }
        }
        Ok(())
    }

    /// An input, if it is a TIFF.
    pub(crate) fn document(&self, input: usize) -> Result<Option<Arc<Document<'a>>>, Error> {
        match &self.opened {
            Some(document) => Ok(Some(document.clone())),
            None => self.inputs[input].document(),
        }
    }

    /// A picture of `document`, which is the input of the `cue`, after the edits.
    pub(crate) fn picture_at(&self, document: &Arc<Document<'a>>, cue: Cue) -> Result<Picture, Error> {
        let mut stream = self.play_opened(document, &[cue], Monitor::default());
        stream.advance()?;
        Ok(stream.canvas().clone())
    }

    /// Refuses, before it is begun, to take the `cues` of one input as whole pictures if that is past its limit of work.
    /// The frames of an animation may each change a pixel of a large canvas, such as the `first`.
    pub(crate) fn admit_whole_pictures(&self, cues: &[Cue], first: &Picture) -> Result<(), Error> {
        let [Cue { input, .. }, _, ..] = *cues else { return Ok(()) };
        let Input::File { source, kind: Kind::Gif | Kind::Png | Kind::WebP, .. } = self.inputs[input] else {
            return Ok(());
        };
        let most = most_sample_bytes(source.size().map_err(|error| Error::Read(error).of_input(input))?);
        let later = cues.len() as u64 - 1;
        if later.saturating_mul(first.whole().pixels() as u64) <= most {
            return Ok(());
        }
        let pictures = format!("{} whole pictures of {}x{}", cues.len(), first.width, first.height);
        let limit = "the limit of a billion pixels and 4,096 for each of its bytes";
        Err(Error::Decode(format!("not supported: {pictures} are more than {limit}; take fewer or smaller ones"))
            .of_input(input))
    }

    /// Starts it from its first picture.
    pub(crate) fn play<'s>(&'s self, monitor: Monitor<'s>) -> Result<Stream<'s>, Error> {
        let [only] = self.cues[..] else { return Ok(self.play_cues(&self.cues, monitor)) };
        if self.held.get().is_none() {
            let mut stream = self.play_cues(&self.cues, monitor.silent());
            stream.advance()?;
            self.held.get_or_init(|| Arc::new(stream.canvas().clone()));
        }
        let picture = self.held.get().cloned().unwrap_or_default();
        Ok(Watched::over(still(picture, only.delay), &self.cues, monitor))
    }

    /// Plays only `cues`, which are some of its own.
    pub(crate) fn play_cues<'s>(&'s self, cues: &[Cue], monitor: Monitor<'s>) -> Stream<'s> {
        match &self.opened {
            Some(document) if !cues.is_empty() => self.play_opened(document, cues, monitor),
            _ => self.chain.play(&self.inputs, cues, monitor),
        }
    }

    /// The same for `cues` that start with one of `document`.
    fn play_opened<'s>(&'s self, document: &Arc<Document<'a>>, cues: &[Cue], monitor: Monitor<'s>) -> Stream<'s> {
        let needs = self.chain.needs();
        let mut playlist = Playlist::new(&self.inputs, cues, needs, monitor);
        playlist.start_with(cues[0].input, document.clone().into_clip(needs, monitor.limits));
        self.chain.apply(playlist, cues, monitor)
    }

    /// Whether some frames come with their true times, and from no file of images.
    pub(crate) fn is_recorded(&self) -> bool {
        self.inputs
            .iter()
            .any(|input| matches!(input, Input::Recording(recording) if recording.content != Content::Stills))
    }

    /// Whether the delays are those that files state, so that browsers may have stretched them.
    pub(crate) fn has_own_timing(&self) -> bool {
        !self.is_recorded() && self.edits.delay.is_none() && !self.edits.is_about_time()
    }
}

impl std::fmt::Debug for Film<'_> {
    fn fmt(&self, f: &mut std::fmt::Formatter<'_>) -> std::fmt::Result {
        f.debug_struct("Film").field("pictures", &self.cues.len()).finish_non_exhaustive()
    }
}

#[cfg(test)]
mod tests {
    use std::io;
    use std::sync::atomic::{AtomicUsize, Ordering};

    use super::*;

    const PICTURE: &[u8] = b"P5 1 1 255 x";

    /// Panics once it has been read so many times, as a decoder might on what it reads.
    struct Brittle(AtomicUsize);

    impl Source for Brittle {
        fn size(&self) -> io::Result<u64> {
            PICTURE.size()
        }

        fn read_at(&self, offset: u64, buffer: &mut [u8]) -> io::Result<()> {
            assert!(self.0.fetch_sub(1, Ordering::Relaxed) > 0);
            PICTURE.read_at(offset, buffer)
        }
    }

    #[test]
    fn a_panic_while_reading_is_the_failure_of_that_input() {
        let convert = |reads| Film::new(&[&PICTURE, &Brittle(AtomicUsize::new(reads))], &Edits::default())?.decode();
        let errors: Vec<Error> = (0..).map_while(|reads| convert(reads).err()).collect();
        assert!(errors.len() > 1 && errors.iter().all(|error| matches!(error, Error::Input { input: 1, .. })));
    }
}
