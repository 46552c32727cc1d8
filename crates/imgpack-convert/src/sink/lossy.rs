//! Pictures as a GIF that loses what the user allows.

use std::io::{BufReader, Write};

use imgpack_gif::{Canvas, Difference};
use imgpack_lossy::{Footage, Outcome, Reached, Reason, Replay};
use imgpack_tiff::Source;

use super::Job;
use super::gif::{self, Scenes};
use super::survey::{self, Survey};
use crate::io::Sequential;
use crate::notes::Notes;
use crate::{Error, Note, Target, check};

/// What a lossy file was made from, and what it is to be held to.
#[derive(Clone, Debug)]
pub(crate) struct Lossy {
    pub(crate) reached: Reached,
    origin: Origin,
}

#[derive(Clone, Debug)]
enum Origin {
    /// The film as a lossless GIF.
    Gif(Vec<u8>),
    Film(Canvas),
}

struct Projection<'a> {
    job: &'a Job<'a>,
    canvas: &'a Canvas,
}

impl Replay for Projection<'_> {
    fn play(&self) -> Result<Box<imgpack_lossy::Scenes<'_>>, imgpack_gif::Error> {
        Ok(Box::new(Scenes::of(self.job, self.canvas, &|| {})?))
    }
}

/// `None` if the file is lossless after all.
pub(crate) fn write(job: &Job, output: &mut dyn Write, notes: &mut Notes) -> Result<Option<Lossy>, Error> {
    let mut losses = Notes::default();
    let survey = Survey::of(job, Target::Gif, &mut losses)?;
    let loss = &job.encoding.loss;
    let progress = |share| (job.progress)(share * (1.0 - survey::SHARE));

    // A film that a GIF can hold has a lossless file to beat, and may have frames of its own.
    let mut exact_notes = notes.clone();
    if let Some(exact) = exactly(job, &survey, losses.clone(), &mut exact_notes)? {
        let mut result = Vec::new();
        match imgpack_lossy::optimize(&exact, &mut result, loss, &job.encoding.gif, &progress) {
            Ok(Outcome::Lossless(Reason::Unsuitable(..) | Reason::WouldGrow, _))
            | Err(imgpack_lossy::Error::DoesNotFit { obstacle: Some(Reason::Unsuitable(..)), .. }) => {}
            outcome => {
                let outcome = outcome?;
                *notes = exact_notes;
                output.write_all(if result.is_empty() { &exact } else { &result }).map_err(Error::Write)?;
                let Outcome::Lossy(reached) = outcome else { return Ok(None) };
                note_shortfall(job, reached, notes);
                return Ok(Some(Lossy { reached, origin: Origin::Gif(exact) }));
            }
        }
    }

    losses.list.into_iter().for_each(|note| notes.add(note));
    let canvas = gif::canvas(job, &survey, notes)?;
    if survey.partial_alpha.is_some() {
        notes.add(Note::Adapted("GIF has no partial alpha; it is cut at a half".into()));
    }
    let projection = Projection { job, canvas: &canvas };
    let reached = Footage::new(canvas.header()?, &projection).encode(output, loss, &job.encoding.gif, &progress)?;
    note_shortfall(job, reached, notes);
    Ok(Some(Lossy { reached, origin: Origin::Film(canvas) }))
}

/// The lossless file, if there can be one.
fn exactly(job: &Job, survey: &Survey, losses: Notes, notes: &mut Notes) -> Result<Option<Vec<u8>>, Error> {
    if survey.starts_in_full_colour {
        return Ok(None);
    }
    let mut bytes = Vec::new();
    match gif::write_surveyed(&Job { progress: &|_| {}, ..*job }, survey, losses, &mut bytes, notes) {
        Ok(()) => Ok(Some(bytes)),
        Err(Error::Input { source, .. }) if matches!(*source, Error::Refused { .. }) => Ok(None),
        Err(error) => Err(error),
    }
}

fn note_shortfall(job: &Job, reached: Reached, notes: &mut Notes) {
    job.encoding.loss.shortfall(reached).into_iter().for_each(|note| notes.add(Note::Adapted(note)));
}

impl Lossy {
    /// `written` has the film's timing and transparency, and every pixel is within the bound.
    pub(crate) fn check(&self, job: &Job, written: &dyn Source) -> Result<(), Error> {
        let written = BufReader::new(Sequential::new(written).map_err(Error::Read)?);
        let verdict = match &self.origin {
            Origin::Gif(exact) => {
                check::timeline(job, exact)?;
                Footage::of_gif(exact)?.check(written, self.reached.bound)
            }
            Origin::Film(canvas) => {
                Footage::new(canvas.header()?, &Projection { job, canvas }).check(written, self.reached.bound)
            }
        };
        match verdict {
            Ok(None) => Ok(()),
            Ok(Some(Difference::Pixel { frame, .. } | Difference::Timing(frame))) => Err(Error::Differs(frame)),
            Ok(Some(other)) => Err(Error::Unreadable(other.to_string())),
            Err(error) => Err(check::unreadable(error.into())),
        }
    }
}
