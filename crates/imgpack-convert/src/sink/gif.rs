//! Pictures as a GIF.

use std::io::Write;

use imgpack_core::timing::ticks;
use imgpack_core::{FrameStream, FrameUpdate};
use imgpack_gif::{Cut, Dispute, Header, Indexed, Outcome, Plays, Scene};
use imgpack_gif::{optimize, recut, shown, write_scenes};

use super::Job;
use super::cutout::{REACH, cut_out};
use super::survey::{self, Survey};
use crate::error::changed;
use crate::io::read_all;
use crate::notes::Notes;
use crate::picture::{Model, OPAQUE, Picture, Stream, narrow};
use crate::playlist::Input;
use crate::source::Kind;
use crate::{Error, Note, Target};

const OTHERS_CAN: &str = "PNG or TIFF can";
const LOSS_CAN: &str = "write a PNG or TIFF, or a lossy GIF with colours that look the same";

pub(super) const SPARE_DEPTH: &str = "the 16-bit depth; every colour fits 8 bits";
pub(super) const HIDDEN_COLOURS: &str = "the colours of fully transparent pixels";

pub(crate) fn write(job: &Job, output: &mut dyn Write, notes: &mut Notes) -> Result<(), Error> {
    let mut losses = Notes::default();
    let survey = Survey::of(job, Target::Gif, &mut losses)?;
    if let Some(recut) = with_own_frames(job, &losses, notes)? {
        let report = optimize(&recut, output, &job.encoding.gif, job.monitor.part(1.0 - survey::SHARE))?;
        return if report.outcome == Outcome::Rewritten {
            Ok(())
        } else {
            output.write_all(&recut).map_err(Error::Write)
        };
    }
    losses.list.into_iter().for_each(|note| notes.add(note));

    let header = header(job, &survey, notes)?;
    if let Some(input) = survey.partial_alpha {
        return Err(Target::Gif
            .refuse(
                "partial alpha (transparency)",
                "write a PNG or TIFF, or a lossy GIF in which each pixel is opaque or transparent",
            )
            .of_input(input));
    } else if let Some(input) = survey.deep_colour {
        return Err(Target::Gif.refuse("16-bit colours", LOSS_CAN).of_input(input));
    }
    notes.drop_if(survey.has_deep_layout, SPARE_DEPTH);
    if job.film.plays.is_none() {
        let mut still = job.play(0.0)?;
        still.advance()?;
        if let Some(indexed) = indexed(&still.canvas().compacted()) {
            return Ok(indexed.write(&header, output, &job.encoding.gif, job.monitor)?);
        }
    }
    notes.drop_if(survey.hides_colour, HIDDEN_COLOURS);

    let play = || Scenes::of(job, &header, false, (1.0 - survey::SHARE) / 2.0);
    match write_scenes(&header, play, survey.changed_pixels, output, &job.encoding.gif, job.monitor) {
        Err(imgpack_gif::Error::Disputed { frame, dispute: Dispute::TooManyColours }) => {
            let cues = &job.film.cues;
            let place = if cues.len() > 1 { format!(" in a frame (frame {frame})") } else { String::new() };
            let refusal = Target::Gif.refuse(format!("more than 256 colours{place}"), LOSS_CAN);
            Err(refusal.of_input(cues.get(frame).map_or(0, |cue| cue.input)))
        }
        result => Ok(result?),
    }
}

/// The source with other timing, if it is one GIF whose encoded frames can stay. `losses` are those that the
/// survey found.
pub(super) fn with_own_frames(job: &Job, losses: &Notes, notes: &mut Notes) -> Result<Option<Vec<u8>>, Error> {
    let film = job.film;
    let [Input::File { source, kind: Kind::Gif, .. }] = film.inputs[..] else { return Ok(None) };
    // Such a file keeps all that the source has, which must not include damage.
    let is_damaged = losses.list.iter().any(|note| matches!(note, Note::Damaged(..)));
    if is_damaged || !film.chain.is_identity() || film.plays.is_none() {
        return Ok(None);
    }
    let cuts: Vec<Cut> = film.cues.iter().map(|cue| Cut { frame: cue.number, delay: ticks(cue.delay) }).collect();
    let mut source = read_all(source).map_err(|error| Error::Read(error).of_input(0))?;
    if job.encoding.strip.drops_unreferenced() {
        source = match imgpack_gif::strip(&source, job.encoding.strip) {
            Err(imgpack_gif::Error::NotStripped(_)) => return Ok(None),
            stripped => stripped?.bytes,
        };
    }
    Ok(recut(&source, &cuts, plays(job, notes), &job.encoding.gif, job.monitor)?)
}

fn plays(job: &Job, notes: &mut Notes) -> Plays {
    let plays = job.film.plays.unwrap_or(Plays::ONCE);
    notes.drop_if(matches!(plays, Plays::Times(times) if times.get() > 1 << 16), "a loop count above 65,536");
    plays
}

pub(super) fn header(job: &Job, survey: &Survey, notes: &mut Notes) -> Result<Header, Error> {
    let (Ok(width), Ok(height)) = (survey.whole.width.try_into(), survey.whole.height.try_into()) else {
        return Err(Target::Gif.refuse("more than 65,535 pixels a side", OTHERS_CAN));
    };
    let metadata = &survey.metadata;
    notes.drop_if(metadata.resolution.is_some(), "the resolution");
    let is_grey_profile = metadata.profile().is_some_and(|profile| profile.get(16..20) == Some(b"GRAY"));
    notes.drop_if(is_grey_profile, "the ICC profile, which is for other channels than the pixels have");
    Ok(Header::new(width, height, plays(job, notes), metadata.profile().filter(|_| !is_grey_profile)))
}

/// The picture with its own palette, if GIF can take that as it is.
fn indexed(picture: &Picture) -> Option<Indexed> {
    let Model::Palette(palette) = &picture.model else { return None };
    let mut clear = (0..palette.len()).filter(|&index| palette[index][3] != OPAQUE);
    let transparent = clear.next();
    if palette.len() > 256 || clear.next().is_some() {
        return None;
    }
    let values = (0..picture.height).flat_map(|y| picture.values(y, 0..picture.width));
    let indexes = values.map(|index| (usize::from(index) < palette.len()).then_some(index as u8));
    Some(Indexed {
        indexes: indexes.collect::<Option<_>>()?,
        palette: palette.iter().map(|&colour| narrow(colour)).map(|[red, green, blue, _]| [red, green, blue]).collect(),
        transparent: transparent.map(|index| index as u8),
    })
}

/// The stage that turns pictures into what a GIF can show: 8 bits, and alpha cut at a half.
pub(super) struct Scenes<'a> {
    stream: Stream<'a>,
    scene: Scene,
    has_partial_alpha: bool,
    scratch: Vec<[u8; 4]>,
}

impl<'a> Scenes<'a> {
    pub(super) fn of(
        job: &Job<'a>,
        header: &Header,
        has_partial_alpha: bool,
        share: f64,
    ) -> Result<Self, imgpack_gif::Error> {
        let stream = job.play(share).map_err(Error::through_gif)?;
        Ok(Self {
            stream,
            scene: Scene::new(header.screen().width, header.screen().height),
            has_partial_alpha,
            scratch: Vec::new(),
        })
    }
}

impl FrameStream for Scenes<'_> {
    type Canvas = Scene;
    type Error = imgpack_gif::Error;

    fn advance(&mut self) -> Result<Option<FrameUpdate>, Self::Error> {
        let Some(update) = self.stream.advance().map_err(Error::through_gif)? else { return Ok(None) };
        let picture = self.stream.canvas();
        if (picture.width, picture.height) != (self.scene.width().into(), self.scene.height().into()) {
            return Err(changed().through_gif());
        }
        // A change in partial alpha can change what becomes of its neighbours.
        let changed =
            if self.has_partial_alpha { update.changed.grown(REACH, picture.whole()) } else { update.changed };
        for (y, span) in changed.rows().zip(changed.spans(picture.width)) {
            let row = picture.rgba(y, changed.columns(), &mut self.scratch);
            let pixels = self.scene.pixels_mut()[span].iter_mut().zip(row);
            if self.has_partial_alpha {
                pixels.zip(changed.columns()).for_each(|((pixel, &rgba), x)| *pixel = cut_out(picture, x, y, rgba));
            } else {
                pixels.for_each(|(pixel, &rgba)| *pixel = shown(rgba));
            }
        }
        Ok(Some(FrameUpdate { changed, ..update }))
    }

    fn canvas(&self) -> &Scene {
        &self.scene
    }
}
