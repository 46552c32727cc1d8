//! Playing a selection: the chosen pictures of several inputs, as one stream.

use imgpack_core::{Area, FrameUpdate, Monitor, most_sample_bytes};

use super::selection::SelectedFrame;
use super::{Input, Needs, PictureReader, from_fn};
use crate::Result;
use crate::picture::{Picture, Stream};
use crate::report::error::{Error, contained};

/// The input that is being played.
struct Playing<'a> {
    input: usize,
    reader: Box<dyn PictureReader + 'a>,
    /// How many of its pictures have been passed.
    passed: usize,
    allowance: Allowance,
}

/// How much more of an input may be decoded, so that a small file cannot cost minutes.
pub(crate) struct Allowance(u64);

impl Allowance {
    pub(crate) fn of(input: Input) -> Self {
        Self(if input.cache().is_some() { u64::MAX } else { most_sample_bytes(input.len) })
    }

    /// Counts `area` of `picture`, at no more than a byte a pixel.
    pub(crate) fn spend(&mut self, picture: &Picture, area: Area) -> Result<()> {
        let bytes = area.pixels() as u64 * picture.layout.pixel_bits().min(8) as u64 / 8;
        let limit = "it decodes to more than the limit of a billion pixels and 4,096 for each of its bytes";
        self.0 = self.0.checked_sub(bytes).ok_or_else(|| Error::Decode(format!("not supported: {limit}")))?;
        Ok(())
    }
}

struct SelectionReader<'a> {
    inputs: &'a [Input<'a>],
    playing: Option<Playing<'a>>,
    empty: Picture,
    needs: Needs,
    monitor: Monitor<'a>,
}

/// Plays a `selection` of `inputs`. The input of its first frame may be `opened` already.
pub(crate) fn play<'a>(
    inputs: &'a [Input<'a>],
    selection: &[SelectedFrame],
    opened: Option<Box<dyn PictureReader + 'a>>,
    needs: Needs,
    monitor: Monitor<'a>,
) -> Stream<'a> {
    // An input is opened ahead only for one picture, which has limits of its own.
    let allowance = Allowance(u64::MAX);
    let playing = opened.map(|reader| Playing { input: selection[0].input, reader, passed: 0, allowance });
    let mut selection = Vec::from(selection).into_iter();
    let advance = move |reader: &mut SelectionReader| {
        let Some(frame) = selection.next() else { return Ok(None) };
        Ok(Some(FrameUpdate { changed: contained(|| reader.show(frame))?, delay: frame.delay }))
    };
    let reader = SelectionReader { inputs, playing, empty: Picture::default(), needs, monitor };
    from_fn(reader, |reader| reader.playing.as_ref().map_or(&reader.empty, |playing| playing.reader.canvas()), advance)
}

impl SelectionReader<'_> {
    /// Draws the frame's picture, and gives what changed.
    fn show(&mut self, frame: SelectedFrame) -> Result<Area> {
        if let Some(playing) = self.playing.as_mut().filter(|playing| playing.input == frame.input)
            && let Some(changed) = playing.reader.seek(frame.number)
        {
            return changed;
        }
        // Going back means starting again, because frames are drawn over each other.
        let current =
            self.playing.take().filter(|playing| playing.input == frame.input && playing.passed <= frame.number + 1);
        let playing = match current {
            Some(playing) => self.playing.insert(playing),
            None => {
                let input = self.inputs[frame.input];
                let reader = input.open(self.needs, self.monitor.limits)?;
                let allowance = Allowance::of(input);
                self.playing.insert(Playing { input: frame.input, reader, passed: 0, allowance })
            }
        };
        if let Some(changed) = playing.reader.seek(frame.number) {
            return changed;
        }
        let mut changed = Area::default();
        for _ in playing.passed..frame.number {
            self.monitor.check()?;
            let skipped = playing.reader.skip()?;
            playing.allowance.spend(playing.reader.canvas(), skipped)?;
            changed = changed.union(skipped);
        }
        if playing.passed <= frame.number {
            let update = playing.reader.advance()?.ok_or(Error::Changed)?;
            // One picture has limits of its own.
            if frame.number > 0 {
                playing.allowance.spend(playing.reader.canvas(), update.changed)?;
            }
            changed = changed.union(update.changed);
        }
        playing.passed = frame.number + 1;
        Ok(changed)
    }
}

/// The last stage of a `stream` that shows `selection`: it names the input at fault, reports progress, and ends a job that
/// is cancelled.
pub(crate) fn watched<'a>(
    stream: Stream<'a>,
    inputs: &'a [Input<'a>],
    selection: &[SelectedFrame],
    monitor: Monitor<'a>,
) -> Stream<'a> {
    let monitor = monitor.part(1.0 / selection.len() as f64);
    let mut selection = Vec::from(selection).into_iter();
    let advance = move |stream: &mut Stream| {
        let Some(frame) = selection.next() else { return Ok(None) };
        monitor.check()?;
        let update = stream.advance().map_err(|error| error.of_input(inputs[frame.input].name))?;
        monitor.advance(1.0);
        Ok(update)
    };
    from_fn(stream, |stream| stream.canvas(), advance)
}
