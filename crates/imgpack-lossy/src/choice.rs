//! Which takes a request calls for, and whether the lossless file is better than all of them.

use imgpack_gif::{Options, Progress};
use imgpack_stream::shared::reserve;

use crate::aim::{Aimer, reaches};
use crate::loss::Labour;
use crate::sight::Taste;
use crate::take::{Studio, Take};
use crate::{Error, Footage, Loss, Reason};

/// Loss has to bring the size to this share of the lossless one.
const WORTH_LOSING: f64 = 0.97;

/// Below any score that a picture gets.
const NO_FLOOR: f32 = -200.0;

/// The bytes that encoding takes: the working canvases, and the pictures that are looked ahead. It is 1.0 to
/// 1.6 times the peaks measured, from 43,000 pixels to 16.7 million.
pub fn memory_for(canvas_pixels: u64, pictures: u64) -> u64 {
    const WORKING_BYTES_PER_PIXEL: u64 = 260;
    const AHEAD_BYTES_PER_PIXEL: u64 = 60;
    const MOST_PICTURES_AHEAD: u64 = 32;
    const MOST_BYTES_AHEAD: u64 = 480 << 20;
    const TABLES: u64 = 16 << 20;
    let ahead = AHEAD_BYTES_PER_PIXEL * canvas_pixels * pictures.saturating_sub(1).min(MOST_PICTURES_AHEAD);
    TABLES + WORKING_BYTES_PER_PIXEL * canvas_pixels + ahead.min(MOST_BYTES_AHEAD)
}

pub(crate) enum Choice {
    Lossy(Take),
    Lossless(Reason),
}

impl Footage<'_> {
    /// `lossless` gives the size of the lossless file, if there can be one. It is called once at most.
    /// A lossless choice may be past the size limit; a lossy one is not.
    pub(crate) fn choose(
        &self,
        loss: &Loss,
        options: &Options,
        lossless: impl FnOnce() -> Result<Option<u64>, Error> + Send,
        progress: Progress,
    ) -> Result<Choice, Error> {
        loss.validate().map_err(|cause| imgpack_gif::Error::InvalidRequest(cause.into()))?;
        let census = match self.census() {
            Err(imgpack_gif::Error::Disputed { frame, dispute }) if self.source_len().is_some() => {
                return Ok(Choice::Lossless(Reason::Unsuitable(frame, dispute)));
            }
            census => census?,
        };
        let memory = || {
            reserve(memory_for(self.whole().pixels() as u64, census.pictures as u64)).map_err(imgpack_gif::Error::from)
        };
        let has_few_colours = loss.colours.is_none_or(|most| census.colours <= most.into());
        let lossless = || if has_few_colours { lossless() } else { Ok(None) };
        let labour = Labour::of(options.level);
        let studio = Studio { footage: self, census: &census, labour, taste: Taste::USUAL, readers: options.readers };
        let takes = Default::default();
        let aimer = Aimer::new(studio, loss.colours, progress, &takes);
        if let (None, Some(quality @ ..100)) = (loss.max_size, loss.quality) {
            let _memory = memory()?;
            return self.choose_by_quality(&aimer, quality.into(), lossless);
        }
        let lossless = lossless()?;
        let suffices = |len| loss.max_size.is_none_or(|limit| len <= limit) || loss.quality == Some(100);
        if lossless.is_some_and(suffices) {
            return Ok(Choice::Lossless(Reason::Suffices));
        }
        let _memory = memory()?;
        match (loss.max_size, loss.quality) {
            (Some(limit), _) => self.choose_by_size(&aimer, loss, limit, lossless),
            (None, Some(best)) => self.not_larger(&aimer, aimer.at_quality(best.into())?),
            (None, None) => self.not_larger(&aimer, aimer.plainly()?),
        }
    }

    fn choose_by_quality(
        &self,
        aimer: &Aimer,
        quality: f32,
        lossless: impl FnOnce() -> Result<Option<u64>, Error> + Send,
    ) -> Result<Choice, Error> {
        let (take, lossless) = rayon::join(|| aimer.at_quality(quality), lossless);
        let take = take?;
        let Some(lossless) = lossless? else { return self.not_larger(aimer, take) };
        Ok(if take.size() as f64 > WORTH_LOSING * lossless as f64 {
            Choice::Lossless(Reason::SavesLittle)
        } else if !reaches(take.score, quality) {
            Choice::Lossless(Reason::OutOfReach)
        } else if self.source_len().is_some_and(|len| take.size() > len) {
            // For old readers, the lossless file may have had to grow.
            return self.not_larger(aimer, take);
        } else {
            Choice::Lossy(take)
        })
    }

    fn choose_by_size(&self, aimer: &Aimer, loss: &Loss, limit: u64, lossless: Option<u64>) -> Result<Choice, Error> {
        let room = self.source_len().map_or(limit, |len| len.min(limit));
        // Few colours can score anything.
        let floor = loss.quality.map_or(if loss.colours.is_some() { NO_FLOOR } else { 1.0 }, f32::from);
        let mut take = aimer.within(room, floor)?;
        if floor > NO_FLOOR && !reaches(take.score, floor) {
            take = aimer.at_quality(floor)?;
        }
        if lossless.is_some() && !reaches(take.score, floor) {
            Ok(Choice::Lossless(Reason::OutOfReach))
        } else if take.size() <= room {
            Ok(Choice::Lossy(take))
        } else if lossless.is_some_and(|len| len < take.size()) {
            Ok(Choice::Lossless(Reason::SavesLittle))
        } else if take.size() <= limit {
            Ok(Choice::Lossless(Reason::WouldGrow))
        } else {
            Err(Error::DoesNotFit {
                limit,
                floor: loss.quality,
                smallest: take.size(),
                score: take.score,
                obstacle: None,
            })
        }
    }

    /// `take`, or one that loses more, if that is what it takes not to outgrow the source.
    fn not_larger(&self, aimer: &Aimer, take: Take) -> Result<Choice, Error> {
        let Some(limit) = self.source_len().filter(|&len| take.size() > len) else { return Ok(Choice::Lossy(take)) };
        let take = aimer.within(limit, NO_FLOOR)?;
        Ok(if take.size() <= limit { Choice::Lossy(take) } else { Choice::Lossless(Reason::WouldGrow) })
    }
}
