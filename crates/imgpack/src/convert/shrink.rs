//! Fitting a GIF in a size limit by its width and frame rate, so that it keeps its quality.

use std::time::Duration;

use imgpack_convert::Film;
use imgpack_convert::io::Appender;
use imgpack_core::{Monitor, Spool};
use imgpack_lossy::Error::DoesNotFit;

use super::encode::{Encode, Encoded};
use crate::rewrite::Scratch;
use crate::{Edits, Error, Format, Loss};

/// The quality that is kept, if none is named. Below it, grain shows more than a smaller picture would.
const USUAL_QUALITY: u8 = 75;

/// The share of the limit that a trial aims at, and the least that ends the search.
const AIM: f64 = 0.92;
const LEAST_FILL: f64 = 0.82;

const MOST_TRIALS: usize = 5;

/// The first trial is this small, to learn cheaply what the film costs.
const PROBE_SCALE: f64 = 0.35;

/// The longer side is not made shorter than this.
const LEAST_SIDE: f64 = 64.0;

/// Below these rates filmed motion stutters, and a pointer is hard to follow.
const LEAST_FILMED_RATE: f64 = 9.9;
const LEAST_SCREEN_RATE: f64 = 4.9;

/// Filmed pictures are made this much smaller before frames are given up.
const SCALE_BEFORE_RATE: f64 = 0.7;

/// Bytes go with these powers of the scale and of the rate. Fewer pixels or frames each hold more change.
const SCALE_POWER: f64 = 1.8;
const RATE_POWER: f64 = 0.8;

/// What was chosen for a GIF that is made from a video, or is shrunk to fit.
#[derive(Clone, Copy, Debug, PartialEq, Eq)]
#[non_exhaustive]
pub struct Chosen {
    /// Its width in pixels.
    pub width: u32,
    /// Its height.
    pub height: u32,
    /// The time that most frames show for. `None` for a still.
    pub delay: Option<Duration>,
    /// The quality that was aimed at. `None` if it is the best that fits.
    pub quality: Option<u8>,
}

/// What may be lowered.
#[derive(Clone, Copy)]
pub(super) struct Freedom {
    size: bool,
    rate: bool,
}

impl Freedom {
    /// `None` if the caller has chosen everything.
    pub(super) fn of(edits: &Edits, encode: &Encode) -> Option<Self> {
        let size = edits.shrink || edits.width.or(edits.height).is_none();
        let rate = edits.shrink || (edits.frame_rate.is_none() && edits.delay.is_none());
        (encode.format == Format::Gif && (edits.shrink || encode.inputs.has_video())).then_some(Self { size, rate })
    }
}

/// How far a film is shrunk.
#[derive(Clone, Copy, Debug, PartialEq)]
struct Reduction {
    scale: f64,
    /// Every so many frames are kept, so that motion stays even.
    stride: u32,
}

impl Reduction {
    const NONE: Self = Self { scale: 1.0, stride: 1 };
}

/// The bytes that a reduction took at the quality to keep.
#[derive(Clone, Copy)]
struct Trial {
    reduction: Reduction,
    bytes: f64,
}

impl Trial {
    fn predict(self, other: Reduction, scale_power: f64) -> f64 {
        let by_rate = (f64::from(self.reduction.stride) / f64::from(other.stride)).powf(RATE_POWER);
        self.bytes * by_rate * (other.scale / self.reduction.scale).powf(scale_power)
    }
}

struct Search<'a> {
    whole: Encode<'a>,
    rate: Option<f64>,
    is_screen: bool,
    least_scale: f64,
    most_stride: u32,
}

/// Encodes a GIF into `file`, and says what was chosen.
pub(super) fn run(
    whole: Encode,
    freedom: Freedom,
    file: &mut impl Scratch,
    monitor: Monitor,
) -> Result<Encoded, Error> {
    let loss = whole.options.loss;
    let search = Search::new(whole, freedom, monitor)?;
    match loss.max_size {
        Some(limit) if search.least_scale < 1.0 || search.most_stride > 1 => {
            let (encoded, spool) = search.fit(limit, monitor)?;
            spool.copy_to(&mut Appender::new(file)).map_err(Error::write)?;
            Ok(encoded)
        }
        _ => search.encode(Reduction::NONE, loss, file, monitor),
    }
}

impl<'a> Search<'a> {
    fn new(whole: Encode<'a>, freedom: Freedom, monitor: Monitor) -> Result<Self, Error> {
        let outline = whole.film.outline(monitor).map_err(|error| whole.inputs.explain(error))?;
        let rate = whole.film.frame_rate();
        let least_rate = if outline.is_screen { LEAST_SCREEN_RATE } else { LEAST_FILMED_RATE };
        let most_stride = rate.filter(|_| freedom.rate).map_or(1, |rate| ((rate / least_rate) as u32).max(1));
        let side = outline.size.width.max(outline.size.height) as f64;
        let least_scale = if freedom.size { (LEAST_SIDE / side).min(1.0) } else { 1.0 };
        Ok(Self { whole, rate, is_screen: outline.is_screen, least_scale, most_stride })
    }

    fn fit(&self, limit: u64, mut monitor: Monitor) -> Result<(Encoded, Spool), Error> {
        let asked = self.whole.options.loss;
        let mut floored = asked;
        floored.quality = asked.quality.or(Some(USUAL_QUALITY));
        let mut unlimited = floored;
        unlimited.max_size = None;

        // Scaled text costs more than sharp text, so a small trial would tell nothing of a screen.
        let scale = if self.is_screen { 1.0 } else { PROBE_SCALE.max(self.least_scale) };
        let mut reduction = Reduction { scale, stride: 1 };
        let mut loss = unlimited;
        let mut trials: Vec<Trial> = Vec::new();
        for _ in 0..MOST_TRIALS {
            let share = 0.6 * reduction.scale.powi(2);
            let mut spool = Spool::default();
            let result = self.encode(reduction, loss, &mut spool, monitor.part(share));
            monitor = monitor.part(1.0 - share);
            let bytes = match result {
                Ok(encoded) if loss.max_size.is_some() => return Ok((encoded, spool)),
                Ok(encoded) if (LEAST_FILL..=1.0).contains(&(spool.len() as f64 / limit as f64)) => {
                    return Ok((encoded, spool));
                }
                Ok(_) => spool.len(),
                Err(Error::Lossy(DoesNotFit { smallest, .. })) => smallest,
                Err(error) => return Err(error),
            };
            let trial = Trial { reduction, bytes: bytes as f64 };
            trials.push(trial);
            let power = scale_power(&trials);
            reduction = self.next(&trials, power, AIM * limit as f64);
            let fill = trial.predict(reduction, power) / limit as f64;
            if fill > 1.0 && reduction == (Reduction { scale: self.least_scale, stride: self.most_stride }) {
                break;
            }
            // Room that more pixels cannot use goes to quality.
            loss = if fill < LEAST_FILL { floored } else { unlimited };
        }
        let mut spool = Spool::default();
        Ok((self.encode(reduction, asked, &mut spool, monitor)?, spool))
    }

    /// The least reduction that should take `bytes`.
    fn next(&self, trials: &[Trial], power: f64, bytes: f64) -> Reduction {
        let Some(last) = trials.last() else { return Reduction::NONE };
        let scale_at = |stride| (bytes / last.predict(Reduction { scale: 1.0, stride }, power)).powf(1.0 / power);
        let enough = if self.is_screen { AIM.sqrt() } else { SCALE_BEFORE_RATE.max(self.least_scale) };
        // After the second trial frames are not taken back, so that the search settles.
        let first = if trials.len() > 1 { last.reduction.stride } else { 1 };
        let stride = (first..self.most_stride).find(|&stride| scale_at(stride) >= enough).unwrap_or(self.most_stride);
        let scale = scale_at(stride);
        // A picture is not resampled for a few pixels, unless it was just too large.
        let unscaled = Reduction { scale: 1.0, stride };
        if scale >= AIM.sqrt() && last.reduction != unscaled {
            return unscaled;
        }
        Reduction { scale: scale.clamp(self.least_scale, 1.0), stride }
    }

    fn film(&self, reduction: Reduction) -> Film<'a> {
        let rate = self.rate.filter(|_| reduction.stride > 1).map(|rate| rate / f64::from(reduction.stride));
        self.whole.film.shrunk(rate, reduction.scale)
    }

    fn encode(
        &self,
        reduction: Reduction,
        loss: Loss,
        file: &mut impl Scratch,
        monitor: Monitor,
    ) -> Result<Encoded, Error> {
        let mut encode = Encode { film: self.film(reduction), ..self.whole.clone() };
        encode.options.loss = loss;
        let delay = encode.film.frame_rate().and_then(|rate| Duration::try_from_secs_f64(rate.recip()).ok());
        let encoded = encode.run(file, monitor)?;
        let screen = imgpack_convert::io::read_part(file, 6, 4).map_err(Error::read)?;
        let side = |at: usize| screen.as_chunks().0.get(at).map_or(0, |&bytes| u16::from_le_bytes(bytes).into());
        let quality = loss.quality.filter(|_| loss.max_size.is_none());
        Ok(Encoded { chosen: Some(Chosen { width: side(0), height: side(1), delay, quality }), ..encoded })
    }
}

/// The power of the scale that the last two trials show, if they differ enough in it alone.
fn scale_power(trials: &[Trial]) -> f64 {
    let [.., before, last] = trials else { return SCALE_POWER };
    let scales = (last.reduction.scale / before.reduction.scale).ln();
    if before.reduction.stride != last.reduction.stride || scales.abs() < 0.1 {
        return SCALE_POWER;
    }
    ((last.bytes / before.bytes).ln() / scales).clamp(1.0, 2.5)
}
