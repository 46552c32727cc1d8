//! A film that is bound for one format: writing it, and checking what was written.

use std::io::BufWriter;

use imgpack_tiff::{Progress, Sink, Source};

use crate::edit::timing;
use crate::io::Appender;
use crate::source::Kind;
use crate::{Error, Film, Note, check, sink};

/// A format that can be written.
#[derive(Clone, Copy, Debug, PartialEq, Eq)]
pub enum Target {
    /// GIF, still or animated.
    Gif,
    /// TIFF or BigTIFF.
    Tiff,
    /// PNG or APNG.
    Png,
}

impl Target {
    pub(crate) fn refuse(self, what: impl Into<String>, way_out: &'static str) -> Error {
        Error::Refused { target: self, what: what.into(), way_out }
    }
}

/// How to encode. Start from `Encoding::default()`.
#[derive(Clone, Copy, Debug, Default, PartialEq, Eq)]
#[non_exhaustive]
pub struct Encoding {
    /// For GIF.
    pub gif: imgpack_gif::Options,
    /// What a GIF may lose.
    pub loss: imgpack_lossy::Loss,
    /// For TIFF. Its level is PNG's too.
    pub tiff: imgpack_tiff::Options,
}

/// What is known of a file that has been written.
#[derive(Clone, Debug)]
#[non_exhaustive]
pub struct Written {
    /// What the user should know.
    pub notes: Vec<Note>,
    lossy: Option<sink::lossy::Lossy>,
}

impl Written {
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
            self.keep_first_of_stream(target)?;
        } else if self.plays.is_some() && target == Target::Gif {
            let keeps_short = self.has_own_timing();
            timing::fit_gif(&mut self.cues, keeps_short, &mut self.notes);
            if self.cues.iter().any(|cue| cue.delay > imgpack_gif::TICK * u16::MAX.into()) {
                return Err(target.refuse("a delay above 655 seconds", "PNG can"));
            }
        } else if !self.has_own_timing() && self.cues.iter().any(|cue| cue.delay <= timing::TOO_SHORT) {
            self.notes.add(Note::Adapted("browsers show a delay of 10 ms or less as 100 ms".into()));
        }
        Ok(Fitted { film: self, target })
    }

    /// PNM's own tools take the first picture of several. Other pages are refused, so that none is lost.
    fn keep_first_of_stream(&mut self, target: Target) -> Result<(), Error> {
        if !matches!(&self.inputs[..], [only] if only.kind == Kind::Pnm) || self.edits.pages.is_some() {
            let way_out = "TIFF can; or pick one with --page, or animate them with --delay or --fps";
            return Err(target.refuse(format!("{} pages", self.cues.len()), way_out));
        }
        self.cues.truncate(1);
        self.notes.drop_if(true, "the pictures after the first; --fps or --delay makes a film of them");
        Ok(())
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
    pub fn write(&self, output: &mut dyn Sink, encoding: &Encoding, progress: Progress) -> Result<Written, Error> {
        let mut notes = self.film.notes.clone();
        let job = sink::Job { film: &self.film, target: self.target, encoding, progress };
        if self.target == Target::Tiff {
            sink::tiff::write(&job, output, &mut notes)?;
            return Ok(Written { notes: notes.list, lossy: None });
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
        Ok(Written { notes: notes.list, lossy })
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
        progress: Progress,
    ) -> Result<(), Error> {
        let job = sink::Job { film: &self.film, target: self.target, encoding, progress };
        if let Some(lossy) = &written.lossy {
            lossy.check(&job, file)
        } else if self.target == Target::Tiff {
            check::pages(&job, file)
        } else {
            check::timeline(&job, file)
        }
    }
}
