//! A film that is bound for one format: writing it, and checking what was written.

use std::io::BufWriter;
use std::sync::Arc;

use imgpack_core::timing::LONGEST_DELAY;
use imgpack_core::{Monitor, Sink, Source};

use crate::edit::{rate, timing};
use crate::error::wording;
use crate::io::Appender;
use crate::recording::Recorded;
use crate::{Encoding, Error, Film, Note, Target, check, sink};

/// What is known of a file that has been written.
#[derive(Clone, Debug)]
#[non_exhaustive]
pub struct Written {
    /// What the user should know.
    pub notes: Vec<Note>,
    lossy: Option<sink::lossy::Lossy>,
}

impl Written {
    /// Whoever strips metadata needs no warning that it is left out.
    fn new(mut notes: Vec<Note>, lossy: Option<sink::lossy::Lossy>, encoding: &Encoding) -> Self {
        if encoding.strip.metadata {
            notes.retain(|note| !matches!(note, Note::Dropped(what) if wording::is_stripped(what)));
        }
        Self { notes, lossy }
    }

    /// What it keeps of the pictures, if it is lossy.
    pub fn reached(&self) -> Option<imgpack_lossy::Reached> {
        self.lossy.as_ref().map(|lossy| lossy.reached)
    }
}

/// A [`Film`] whose pictures and timing suit a target.
#[derive(Clone, Debug)]
pub struct Fitted<'a> {
    film: Film<'a>,
    target: Target,
    recorded: Arc<Recorded>,
}

impl<'a> Film<'a> {
    /// Fits the timing to `target`.
    ///
    /// # Errors
    /// If the target cannot hold so many pictures, or such delays.
    pub fn fitted(mut self, target: Target) -> Result<Fitted<'a>, Error> {
        self.edits.check_target(target)?;
        if target == Target::Tiff {
            self.notes.drop_if(self.plays.is_some(), "frame delays and the loop count");
        } else if self.plays.is_none() && self.cues.len() > 1 {
            return Err(self.refuse_pages(target));
        } else if self.plays.is_some() && target == Target::Gif {
            let keeps_short = self.has_own_timing();
            timing::fit_gif(&mut self.cues, keeps_short, &mut self.notes);
            if self.cues.iter().any(|cue| cue.delay > LONGEST_DELAY) {
                return Err(target.refuse("a delay above 655 seconds", "PNG can"));
            }
        } else if self.plays.is_some() && !self.has_own_timing() {
            rate::fit_apng(&mut self.cues, &mut self.notes);
        }
        Ok(Fitted { film: self, target, recorded: Arc::default() })
    }

    fn refuse_pages(&self, target: Target) -> Error {
        if self.cues.iter().any(|cue| !cue.delay.is_zero()) {
            return target.refuse("a still without a delay among the frames of an animation", wording::TIME_STILLS);
        }
        target.refuse(format!("{} pages", self.cues.len()), wording::ONE_PAGE_OR_ANIMATION)
    }
}

impl Fitted<'_> {
    /// How many pictures go into the file.
    pub fn picture_count(&self) -> usize {
        self.film.picture_count()
    }

    /// Writes the file to `output`, which must be empty, on the current rayon pool. The bytes do not
    /// depend on the number of threads.
    ///
    /// # Errors
    /// If an input is unreadable, an edit does not fit, the target cannot hold the pixels exactly, or
    /// the output fails. Part of the file may have been written.
    pub fn write(&self, output: &mut dyn Sink, encoding: &Encoding, monitor: Monitor) -> Result<Written, Error> {
        let mut notes = self.film.notes.clone();
        let job = self.job(encoding, monitor);
        if self.target == Target::Tiff {
            sink::tiff::write(&job, output, &mut notes)?;
            return Ok(Written::new(notes.list, None, encoding));
        }
        let mut writer = BufWriter::new(Appender::new(output));
        let mut lossy = None;
        if self.target == Target::Gif && encoding.loss.is_asked() {
            lossy = sink::lossy::write(&job, &mut writer, &mut notes)?;
        } else if self.target == Target::Gif {
            sink::gif::write(&job, &mut writer, &mut notes)?;
        } else {
            sink::png::write(&job, &mut writer, &mut notes)?;
        }
        writer.into_inner().map_err(|error| Error::Write(error.into_error()))?;
        Ok(Written::new(notes.list, lossy, encoding))
    }

    fn job<'s>(&'s self, encoding: &'s Encoding, monitor: Monitor<'s>) -> sink::Job<'s> {
        sink::Job { film: &self.film, target: self.target, encoding, recorded: &self.recorded, monitor }
    }

    /// Plays the film and `file` side by side.
    ///
    /// # Errors
    /// [`Error::Differs`] or [`Error::Unreadable`] if `file` is not what was `written` with `encoding`,
    /// and if an input is unreadable.
    pub fn check(
        &self,
        file: &dyn Source,
        written: &Written,
        encoding: &Encoding,
        monitor: Monitor,
    ) -> Result<(), Error> {
        let job = self.job(encoding, monitor);
        if let Some(lossy) = &written.lossy {
            lossy.check(&job, file)
        } else if self.target == Target::Tiff {
            check::pages(&job, file)
        } else {
            check::timeline(&job, file)
        }
    }
}
