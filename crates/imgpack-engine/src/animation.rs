//! An animation: the selected pictures of the inputs with their edits, which can be played any number of times.

use std::path::Path;
use std::sync::{Arc, OnceLock};
use std::time::Duration;

use imgpack_core::{Area, Monitor, most_sample_bytes};
use imgpack_gif::Plays;

use crate::edit::chain::{Chain, Preparation};
use crate::edit::pace::Ending;
use crate::edit::retime::{StillTiming, arrange, retime, time_stills};
use crate::edit::{pauses, rate, timing, upright};
use crate::picture::{Picture, Stream};
use crate::read::cache::{FrameCache, SharedCache};
use crate::read::selection::{InputSelection, SelectedFrame};
use crate::read::selection_reader::watched;
use crate::read::tiff::{Channels, Document};
use crate::read::{Depth, Input, admit_count, still};
use crate::report::Warnings;
use crate::{Edits, Error, FileType, Fit, Format, Part, Purpose, Request, RequestFault, Result};

/// Frames, or pages if they have no times. Nothing is decoded until the animation is played.
#[derive(Clone)]
pub(crate) struct Animation<'a> {
    pub(crate) inputs: Arc<[Input<'a>]>,
    /// Never empty.
    pub(crate) selection: Vec<SelectedFrame>,
    /// `None` if the pictures are pages.
    pub(crate) plays: Option<Plays>,
    pub(crate) chain: Chain,
    pub(crate) edits: Arc<Edits>,
    pub(crate) warnings: Warnings,
    /// Whether stills got a delay that nobody asked for.
    pub(crate) has_default_delays: bool,
    /// The frame cache, which an encoder's first pass fills for its later passes.
    pub(crate) cache: Arc<SharedCache>,
    /// The only picture, once it has been decoded.
    held: OnceLock<Arc<Picture>>,
    /// The open TIFF, if the animation is one page of it. Opening it for each page would take quadratic time.
    opened: Option<Arc<Document<'a>>>,
}

/// One GIF or PNG shows the channels of a stack together, as ImageJ does, unless pages are picked.
fn channels_for(Request { edits, purpose, .. }: &Request) -> Channels {
    if !matches!(purpose, Purpose::OneFile(Format::Gif | Format::Png)) || edits.pages.is_some() {
        Channels::Apart
    } else if edits.is_paced() || *purpose == Purpose::OneFile(Format::Gif) {
        Channels::Together
    } else {
        Channels::TogetherIfStill
    }
}

/// Takes the channels that are asked for from each stack that has them as pages. Says whether that leaves bands to pick.
fn pick_channels(inputs: &[Input], all: &mut [InputSelection], edits: &Edits) -> Result<bool> {
    let mut has_bands = false;
    for one in all.iter_mut().filter(|_| !edits.bands.is_empty()) {
        let Some(&first) = one.frames.first() else { continue };
        let input = inputs[first.input];
        let pages = input.document()?.map(|document| document.pages_of_channels(&edits.bands)).transpose()?;
        match pages.flatten() {
            Some(_) if edits.pages.is_some() => {
                return Err(RequestFault::Unfit(
                    "bands",
                    "cannot pick the channels of a stack whose pages are picked too".into(),
                )
                .into());
            }
            Some(pages) => one.frames = pages.into_iter().map(|number| SelectedFrame { number, ..first }).collect(),
            None => has_bands = true,
        }
    }
    Ok(has_bands)
}

impl<'a> Animation<'a> {
    /// The pictures of one `input`, as they are stored.
    pub(crate) fn of(input: Input<'a>) -> Result<Self> {
        Self::open(&[input], &Request::default(), Monitor::default())
    }

    /// Reads the structure of the `inputs`, and works out which pictures are shown and for how long.
    pub(crate) fn open(inputs: &[Input<'a>], request: &Request, monitor: Monitor) -> Result<Self> {
        let Request { edits, purpose, .. } = request;
        let mut warnings = Warnings::new(purpose.format().unwrap_or(Format::Tiff));
        let mut inputs = inputs.to_vec();
        let mut indexes = Vec::new();
        for input in &mut inputs {
            input.channels = channels_for(request);
            let index = input.index().map_err(|error| error.of_input(input.name))?;
            input.sidecars.iter().flat_map(|sidecars| sidecars.lost()).for_each(|what| warnings.drop_if(true, what));
            if input.file_type() != Some(FileType::Tiff) && index.entries.len() > 1 {
                warnings.drop_if(input.telling_sidecars().is_some(), "what the files beside the animation say");
                input.is_described = false;
            }
            indexes.push(index);
        }
        admit_count(indexes.iter().map(|index| index.entries.len()).sum())?;
        let depth = indexes.iter().map(|index| index.depth).max().unwrap_or(Depth::Ordinary);
        let mut all = InputSelection::all(&inputs, indexes, edits.pages.as_ref(), &mut warnings)?;
        let has_bands = pick_channels(&inputs, &mut all, edits)?;
        let still_timing = time_stills(&mut all, request, &mut warnings)?;
        let mut request = request.clone();
        if still_timing == StillTiming::Asked {
            (request.edits.delay, request.edits.first_delays) = (None, Vec::new());
        }
        let request @ Request { edits, .. } = &request;
        let first = all.first().ok_or(Error::invalid("there is nothing to convert"))?;
        // Animations can follow each other as they are; a still among them has no delay.
        let is_timed = edits.is_paced() || all.iter().all(|one| one.is_timed);
        let own_plays = first.plays.filter(|_| all.iter().all(|one| one.plays.is_some()));
        let selection = retime(&inputs, all, is_timed, request, &mut warnings)?;
        let has_video = inputs.iter().any(|input| input.cache().is_some_and(FrameCache::is_video));

        let bands = has_bands.then(|| edits.bands[..].into());
        let chain = Chain { purpose: *purpose, bands, ..Chain::default() };
        let mut preparation = Preparation::of(request);
        let display = &mut preparation.display;
        display.rounds_to_8_bits = inputs.iter().filter_map(|input| input.cache()).any(|cache| cache.needs_rendering);
        if display.needs_measuring(depth) {
            display.measure(chain.play(&inputs, &selection, None, monitor.silent()))?;
        }
        let mut animation = Self {
            inputs: inputs.into(),
            selection,
            plays: is_timed.then(|| edits.plays.or(own_plays).unwrap_or(Plays::Forever)),
            chain: Chain { preparation, has_video, ..chain },
            edits: Arc::new(edits.clone()),
            warnings,
            has_default_delays: still_timing == StillTiming::Default,
            cache: Arc::default(),
            held: OnceLock::new(),
            opened: None,
        };
        if let Some(most) = edits.max_pause {
            animation.shorten_pauses(
                most,
                still_timing == StillTiming::Asked || edits.delay.is_some(),
                monitor.silent(),
            )?;
        }
        arrange(&mut animation.selection, request)?;
        admit_count(animation.selection.len())?;
        // Other animations are padded once an encoder meets a second size, which spares most of them this pass.
        let is_placed_on_canvas =
            edits.overlay.is_some() && matches!(purpose, Purpose::OneFile(Format::Gif | Format::Png));
        if edits.fit != Fit::Inside && preparation.geometry.frame().is_none()
            || is_placed_on_canvas && animation.inputs.len() > 1
        {
            animation.bring_to_one_size(monitor)?;
        }
        animation.chain.overlay = edits.overlay.clone().map(|overlay| (overlay, edits.place));
        Ok(animation)
    }

    /// A still that `is_timed` on request keeps its delay.
    fn shorten_pauses(&mut self, most: Duration, is_timed: bool, monitor: Monitor) -> Result<()> {
        let mut counts = vec![0; self.inputs.len()];
        self.selection.iter().for_each(|frame| counts[frame.input] += 1);
        let stream = self.chain.play(&self.inputs, &self.selection, None, monitor);
        pauses::shorten(&mut self.selection, stream, most, |frame| is_timed && counts[frame.input] == 1)
    }

    /// Has pictures of different sizes padded, or else fitted as the edits say.
    pub(crate) fn bring_to_one_size(&mut self, monitor: Monitor) -> Result<()> {
        self.chain.common_size = self.common_size(monitor.silent())?;
        Ok(())
    }

    /// Whether pictures are padded, although nobody asked for that.
    pub(crate) fn is_padded_unasked(&self) -> bool {
        self.chain.common_size.is_some() && self.edits.fit == Fit::Inside
    }

    /// The size that the pictures are to be brought to. `None` if they have one size already.
    fn common_size(&self, monitor: Monitor) -> Result<Option<Area>> {
        // The frames of one animation have one size.
        let mut selection = self.selection.clone();
        selection.dedup_by(|next, kept| next.input == kept.input && self.inputs[kept.input].is_composited());
        let mut stream = upright(self.play_selection(&selection, monitor));
        let mut sizes = Vec::new();
        while stream.advance()?.is_some() {
            sizes.push(stream.canvas().whole());
            sizes.dedup();
        }
        let largest = sizes.iter().copied().fold(Area::default(), Area::union);
        Ok((sizes.len() > 1).then(|| if matches!(self.edits.fit, Fit::Pad | Fit::Inside) { largest } else { sizes[0] }))
    }

    /// The same animation at a lower frame rate, and with its sides times `scale`.
    pub(crate) fn shrunk(&self, frame_rate: Option<f64>, scale: f64) -> Self {
        let mut animation = if frame_rate.is_some() { self.as_played() } else { self.clone() };
        animation.held = OnceLock::new();
        animation.chain.scale = (scale < 1.0).then_some(scale);
        if let Some(frame_rate) = frame_rate {
            let precision = rate::precision(&animation.selection).as_secs_f64();
            rate::resample(&mut animation.selection, frame_rate, precision, Ending::InPlace);
            Arc::make_mut(&mut animation.edits).frame_rate = Some(frame_rate);
            if let (Some(hold), Some(last)) = (self.edits.hold, animation.selection.last_mut()) {
                last.delay = hold;
            }
        }
        animation
    }

    /// The same animation, with the delays that browsers give it.
    pub(crate) fn as_played(&self) -> Self {
        let mut animation = self.clone();
        if self.has_own_timing() && self.plays.is_some() {
            timing::as_played(&mut animation.selection, &mut animation.warnings);
        }
        animation
    }

    /// The first picture alone.
    pub(crate) fn first(&self) -> Self {
        let mut animation = self.clone();
        animation.warnings.drop_if(self.selection.len() > 1, "the pictures after the first");
        animation.selection.truncate(1);
        animation
    }

    /// What errors call the input with this number.
    pub(crate) fn name_of(&self, input: usize) -> Option<&'a Path> {
        self.inputs[input].name
    }

    /// The input, if there is only one.
    pub(crate) fn only_input(&self) -> Option<Input<'a>> {
        if let [only] = self.inputs[..] { Some(only) } else { None }
    }

    /// Whether the pixels are edited each time that they are played.
    pub(crate) fn edits_pixels(&self) -> bool {
        !self.chain.is_identity(&self.inputs)
    }

    /// Whether some input is a TIFF for which `is_such` is true.
    pub(crate) fn has_document(&self, is_such: impl Fn(&Document<'a>) -> bool) -> Result<bool> {
        for input in 0..self.inputs.len() {
            if self.document(input)?.is_some_and(|document| is_such(&document)) {
                return Ok(true);
            }
        }
        Ok(false)
    }

    /// Calls `take` with each picture in turn, as a still of its own.
    pub(crate) fn for_each_still(&self, monitor: Monitor, mut take: impl FnMut(Self) -> Result<()>) -> Result<()> {
        let mut warnings = self.warnings.clone();
        warnings.drop_if(self.plays.is_some(), Part::TIMING);
        // A TIFF's pages are read on their own, and may not need decoding at all.
        let is_page = |frame: &SelectedFrame| self.inputs[frame.input].file_type() == Some(FileType::Tiff);
        let frames: Vec<SelectedFrame> = self.selection.iter().copied().filter(|frame| !is_page(frame)).collect();
        let mut stream = None;
        for run in self.selection.chunk_by(|a, b| a.input == b.input) {
            let opened = self.document(run[0].input)?;
            for (index, frame) in run.iter().enumerate() {
                let mut held = OnceLock::new();
                if opened.is_none() {
                    let stream = stream.get_or_insert_with(|| self.play_selection(&frames, monitor.silent()));
                    stream.advance()?;
                    if index == 0 {
                        self.admit_whole_pictures(run, stream.canvas())?;
                    }
                    held = Arc::new(stream.canvas().clone()).into();
                }
                take(Self {
                    inputs: [self.inputs[frame.input]].into(),
                    selection: vec![SelectedFrame { input: 0, delay: Duration::ZERO, ..*frame }],
                    plays: None,
                    chain: self.chain.clone(),
                    edits: Arc::new(Edits { ome: self.edits.ome, ..Edits::default() }),
                    warnings: warnings.clone(),
                    has_default_delays: false,
                    cache: Arc::default(),
                    held,
                    opened: opened.clone(),
                })?;
            }
        }
        Ok(())
    }

    /// The open document of the input with this number, if that is a TIFF.
    pub(crate) fn document(&self, input: usize) -> Result<Option<Arc<Document<'a>>>> {
        match &self.opened {
            Some(document) => Ok(Some(document.clone())),
            None => self.inputs[input].document().map_err(|error| error.of_input(self.name_of(input))),
        }
    }

    /// A picture of `document`, which is the input of the `frame`, after the edits.
    pub(crate) fn picture_at(&self, document: &Arc<Document<'a>>, frame: SelectedFrame) -> Result<Picture> {
        let mut stream = self.chain.play(&self.inputs, &[frame], Some(document), Monitor::default());
        stream.advance()?;
        Ok(stream.canvas().clone())
    }

    /// Fails early if taking each frame of `selection` as a whole picture would exceed the work limit of its one input.
    /// A tiny file can have many frames that each change one pixel of a large canvas. `first` gives the canvas's size.
    pub(crate) fn admit_whole_pictures(&self, selection: &[SelectedFrame], first: &Picture) -> Result<()> {
        let [SelectedFrame { input, .. }, _, ..] = *selection else { return Ok(()) };
        let later = selection.len() as u64 - 1;
        let most = most_sample_bytes(self.inputs[input].len);
        if !self.inputs[input].is_composited() || later.saturating_mul(first.whole().pixels() as u64) <= most {
            return Ok(());
        }
        let pictures = format!("{} whole pictures of {}x{}", selection.len(), first.width, first.height);
        let limit = "the limit of a billion pixels and 4,096 for each of its bytes";
        Err(Error::Decode(format!("not supported: {pictures} are more than {limit}; take fewer or smaller ones"))
            .of_input(self.name_of(input)))
    }

    /// Plays the whole selection. A single picture is decoded once, and held for later calls.
    pub(crate) fn play<'s>(&'s self, monitor: Monitor<'s>) -> Result<Stream<'s>> {
        let [only] = self.selection[..] else { return Ok(self.play_selection(&self.selection, monitor)) };
        if self.held.get().is_none() {
            let mut stream = self.play_selection(&self.selection, monitor.silent());
            stream.advance()?;
            self.held.get_or_init(|| Arc::new(stream.canvas().clone()));
        }
        let picture = self.held.get().cloned().unwrap_or_default();
        Ok(watched(still(picture, only.delay), &self.inputs, &self.selection, monitor))
    }

    /// The only picture, if there is no other and it has been played.
    pub(crate) fn held(&self) -> Option<Arc<Picture>> {
        self.held.get().cloned()
    }

    /// Plays `selection` in place of the animation's own. It must not be empty.
    pub(crate) fn play_selection<'s>(&'s self, selection: &[SelectedFrame], monitor: Monitor<'s>) -> Stream<'s> {
        self.chain.play(&self.inputs, selection, self.opened.as_ref(), monitor)
    }

    /// Whether the delays are still those that the files state, of which browsers play the shortest as 100 ms.
    pub(crate) fn has_own_timing(&self) -> bool {
        !self.inputs.iter().any(Input::has_true_times) && self.edits.delay.is_none() && !self.edits.is_about_time()
    }
}

#[cfg(test)]
mod tests {
    use std::io;
    use std::sync::atomic::{AtomicUsize, Ordering};

    use imgpack_core::Source;

    use super::*;

    const PICTURE: &[u8] = b"P5 1 1 255 x";

    /// A source that panics after this many reads, as a decoder might on bad input.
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
        let convert = |reads| {
            let brittle = Brittle(AtomicUsize::new(usize::MAX));
            let mut inputs = [Input::of_file(&PICTURE)?, Input::of_file(&brittle)?];
            inputs[1].name = Some(Path::new("brittle"));
            brittle.0.store(reads, Ordering::Relaxed);
            let animation = Animation::open(&inputs, &Request::default(), Monitor::default())?;
            let mut stream = animation.play(Monitor::default())?;
            stream.advance().and_then(|_| stream.advance())
        };
        let errors: Vec<Error> = (0..).map_while(|reads| convert(reads).err()).collect();
        assert!(errors.len() > 1 && errors.iter().all(|error| matches!(error, Error::Input { .. })));
    }
}
