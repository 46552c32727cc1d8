//! Pictures as a GIF that loses what the user allows.

use std::io::{BufReader, Write};

use imgpack_core::Source;
use imgpack_gif::{Difference, Header};
use imgpack_lossy::{Footage, Reached, Replay};

use super::Job;
use super::gif::{self, Scenes};
use super::survey::{self, Survey};
use crate::error::wording;
use crate::io::Sequential;
use crate::notes::Notes;
use crate::{Encoding, Error, Note, Target, check};

/// What a lossy file was made from, and what it is to be held to.
#[derive(Clone, Debug)]
pub(crate) struct Lossy {
    pub(crate) reached: Reached,
    origin: Origin,
}

#[derive(Clone, Debug)]
enum Origin {
    /// The source's own frames, with the film's timing.
    Gif(Vec<u8>),
    Film {
        header: Header,
        has_partial_alpha: bool,
    },
}

struct Projection<'a> {
    job: &'a Job<'a>,
    header: &'a Header,
    has_partial_alpha: bool,
}

impl Replay for Projection<'_> {
    fn play(&self) -> Result<Box<imgpack_gif::Scenes<'_>>, imgpack_gif::Error> {
        Ok(Box::new(Scenes::of(self.job, self.header, self.has_partial_alpha, 0.0)?))
    }
}

/// `None` if the file is lossless after all.
pub(crate) fn write(job: &Job, output: &mut dyn Write, notes: &mut Notes) -> Result<Option<Lossy>, Error> {
    let mut losses = Notes::default();
    let survey = Survey::of(job, Target::Gif, &mut losses)?;
    let Encoding { loss, gif: options, .. } = job.encoding;
    let monitor = job.monitor.part(1.0 - survey::SHARE);

    // A GIF that was made lossy before is small only along its own frames.
    if let Some(recut) = gif::with_own_frames(job, &losses, notes)? {
        match Footage::of_gif(&recut)?.encode(output, loss, options, monitor) {
            // Its pictures, as browsers show them, may still do.
            Err(imgpack_lossy::Error::Gif(imgpack_gif::Error::InvalidRequest(_))) => {}
            reached => {
                let reached = Some(reached?).filter(|reached| !reached.is_lossless());
                reached.into_iter().for_each(|reached| note_shortfall(job, reached, notes));
                return Ok(reached.map(|reached| Lossy { reached, origin: Origin::Gif(recut) }));
            }
        }
    }

    losses.list.into_iter().for_each(|note| notes.add(note));
    let header = gif::header(job, &survey, notes)?;
    let has_partial_alpha = survey.partial_alpha.is_some();
    if has_partial_alpha {
        notes.add(Note::Adapted(wording::ALPHA_CUT.into()));
    }
    let projection = Projection { job, header: &header, has_partial_alpha };
    let reached = Footage::new(header.clone(), &projection).encode(output, loss, options, monitor)?;
    if reached.is_lossless() && survey.partial_alpha.is_none() && survey.deep_colour.is_none() {
        notes.drop_if(survey.has_deep_layout, gif::SPARE_DEPTH);
        notes.drop_if(survey.hides_colour, gif::HIDDEN_COLOURS);
        return Ok(None);
    }
    note_shortfall(job, reached, notes);
    Ok(Some(Lossy { reached, origin: Origin::Film { header, has_partial_alpha } }))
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
                Footage::of_gif(exact)?.check(written, self.reached.bound, job.monitor)
            }
            &Origin::Film { ref header, has_partial_alpha } => Footage::new(
                header.clone(),
                &Projection { job, header, has_partial_alpha },
            )
            .check(written, self.reached.bound, job.monitor),
        };
        match verdict {
            Ok(None) => Ok(()),
            Ok(Some(Difference::Pixel { frame, .. } | Difference::Timing(frame))) => Err(Error::Differs(frame)),
            Ok(Some(other)) => Err(Error::Unreadable(other.to_string())),
            Err(error) => Err(check::unreadable(error.into())),
        }
    }
}
