//! The ways to rewrite a file, and finding the smallest without making all of them.

use imgpack_core::{Monitor, Spool};

use crate::compositor::{Disputes, play};
use crate::frames::Census;
use crate::pack::Packer;
use crate::recode::{Recoded, forecast, recode};
use crate::retouch::retouch;
use crate::writer::spooled;
use crate::{Block, Dispute, Error, Frames, Level, Options, Reader, Readers, Result, frames, hidden_colour};

/// Rebuilding is given up once it is behind the forecast for recoding by this share of the whole source,
/// and by this many bytes. Later frames seldom make that up.
const HOPELESS_SHARE: f64 = 0.015;
const HOPELESS_BYTES: f64 = 12_000.0;

/// A rebuilt file wins outright below `AS_GOOD` times the forecast for recoding, a margin of about the forecast's
/// error; at the best level, below `SURELY_BETTER` times. It must also be below `CLEARLY_SMALLER` times the source.
const AS_GOOD: f64 = 1.002;
const SURELY_BETTER: f64 = 0.992;
const CLEARLY_SMALLER: f64 = 0.99;

/// A file forecast to keep more than this share of its size has been searched before, or made to suit its LZW phrases.
const NOTHING_TO_GAIN: f64 = 0.999;

/// This many pixels take the search about as long as a byte of its output.
const PIXELS_PER_BYTE_OF_WORK: usize = 64;

/// The smallest candidate, and what was learnt on the way.
pub(crate) struct Winner {
    pub(crate) file: Spool,
    pub(crate) recoded: Recoded,
    pub(crate) frames_kept: Option<(usize, Dispute)>,
}

#[derive(Clone, Copy)]
pub(crate) struct Contest<'a> {
    source: &'a [u8],
    options: &'a Options,
    packer: Packer<'a>,
}

impl<'a> Contest<'a> {
    pub(crate) fn new(source: &'a [u8], options: &'a Options, monitor: Monitor<'a>) -> Self {
        Self { source, options, packer: Packer::new(options, work_of(source), monitor) }
    }

    pub(crate) fn run(self) -> Result<Winner> {
        let winner = self.smallest()?;
        let Some(colour) = hidden_colour::of(self.source) else { return Ok(winner) };
        match hidden_colour::restored(winner.file, colour)? {
            Some(file) => Ok(Winner { file, ..winner }),
            None => self.recoded(),
        }
    }

    fn smallest(self) -> Result<Winner> {
        if self.options.frames == Frames::Keep || self.options.level == Level::Fast {
            return self.recoded();
        }
        // Only recoding tells whether old readers need a new file.
        let may_guess = self.options.readers != Readers::Old;
        let guess = || if may_guess { forecast(self.source, self.packer) } else { Ok(None) };
        let (census, share) = rayon::join(|| self.census(), guess);
        match share? {
            Some(share) => self.in_turn(census, share),
            None => self.side_by_side(census),
        }
    }

    fn census(self) -> Result<Census> {
        Census::take(Reader::new(self.source)?.screen(), &mut play(self.source, Disputes::Stop)?, self.packer.monitor)
    }

    fn side_by_side(self, census: Result<Census>) -> Result<Winner> {
        let packer = Packer { monitor: self.packer.monitor.part(0.5), ..self.packer };
        let contest = Self { packer, ..self };
        let (recoded, rebuilt) = rayon::join(|| contest.recoded(), || contest.rebuilt(&census?, f64::INFINITY));
        let mut winner = recoded?;
        match rebuilt {
            Ok(rebuilt) => winner.challenge(rebuilt),
            Err(Error::Disputed { frame, dispute }) => {
                winner.challenge(contest.retouched(&dispute)?.map(|retouched| retouched.file));
                winner.frames_kept = Some((frame, dispute));
            }
            Err(error) => return Err(error),
        }
        Ok(winner)
    }

    /// Rebuilds first, and recodes only if that may win. Recoding is forecast to leave this `share` of the source's size.
    fn in_turn(self, census: Result<Census>, share: f64) -> Result<Winner> {
        let packer = if share > NOTHING_TO_GAIN { self.packer.greedy() } else { self.packer };
        let recoded = || Self { packer, ..self }.recoded();
        let as_good = if self.options.level == Level::Best { SURELY_BETTER } else { AS_GOOD };
        match census.and_then(|census| self.rebuilt(&census, share)) {
            Ok(Some(file)) if (file.len() as f64) < CLEARLY_SMALLER.min(as_good * share) * self.source.len() as f64 => {
                Ok(Winner { file, recoded: Recoded::of_tail(self.source)?, frames_kept: None })
            }
            Ok(rebuilt) => {
                // Retouching keeps the smaller of each frame redrawn and recoded, and is as slow as both together.
                let retouched = if self.options.level == Level::Best { self.retouch()? } else { None };
                let mut winner = retouched.map_or_else(recoded, Ok)?;
                winner.challenge(rebuilt);
                Ok(winner)
            }
            Err(Error::Disputed { frame, dispute }) => {
                let winner = self.retouched(&dispute)?.map_or_else(recoded, Ok)?;
                Ok(Winner { frames_kept: Some((frame, dispute)), ..winner })
            }
            Err(error) => Err(error),
        }
    }

    fn recoded(self) -> Result<Winner> {
        let (file, recoded) = spooled(|output| recode(self.source, output, self.packer))?;
        Ok(Winner { file, recoded, frames_kept: None })
    }

    /// The retouched file. `None` if the source passes a limit.
    fn retouched(self, dispute: &Dispute) -> Result<Option<Winner>> {
        if matches!(dispute, Dispute::Limit(_)) { Ok(None) } else { self.retouch() }
    }

    fn retouch(self) -> Result<Option<Winner>> {
        match spooled(|output| retouch(self.source, output, self.packer)) {
            Ok((file, recoded)) => Ok(Some(Winner { file, recoded, frames_kept: None })),
            Err(Error::Disputed { .. }) => Ok(None),
            Err(error) => Err(error),
        }
    }

    /// The file with rebuilt frames. `None` if it falls behind a rival that has this `share` of the source's size.
    fn rebuilt(self, census: &Census, share: f64) -> Result<Option<Spool>> {
        let Self { source, packer, .. } = self;
        let reader = Reader::new(source)?;
        let mut passed = 0.0;
        let mut written = 0.0;
        let mut is_behind = false;
        let mut goes_on = |frame: frames::Tally| {
            packer.monitor.advance(frame.source_bytes as f64 / source.len() as f64);
            passed += frame.source_bytes as f64;
            written += frame.bytes as f64;
            is_behind = written - share * passed > HOPELESS_BYTES.max(HOPELESS_SHARE * source.len() as f64);
            !is_behind
        };
        let pictures = &mut play(source, Disputes::Stop)?;
        let (file, ()) =
            spooled(|output| frames::write(reader.screen(), &[], census, pictures, output, packer, &mut goes_on))?;
        Ok((!is_behind).then_some(file))
    }
}

impl Winner {
    fn challenge(&mut self, rival: Option<Spool>) {
        if let Some(rival) = rival.filter(|rival| rival.len() < self.file.len()) {
            self.file = rival;
        }
    }
}

/// The bytes of `source`, and more for its pixels, since a few bytes can stand for many.
fn work_of(source: &[u8]) -> usize {
    let area = |block| if let Ok(Block::Image(image)) = block { Some(image.rect.area()) } else { None };
    let areas: Vec<usize> = Reader::new(source).into_iter().flatten().filter_map(area).collect();
    let work =
        source.len().saturating_add(areas.iter().copied().fold(0, usize::saturating_add) / PIXELS_PER_BYTE_OF_WORK);
    // A still has no choice of symbols to search.
    if areas.len() == 1 { work / 3 } else { work }
}
