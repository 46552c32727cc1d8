//! Fitting a GIF in a size limit by its width and frame rate, so that it keeps its quality.

use std::time::Duration;

use imgpack_core::{Monitor, Spool};
use imgpack_lossy::Loss;

use super::{Encoding, Scratch, encode};
use crate::animation::Animation;
use crate::io::{Appender, read_part};
use crate::plan::Freedom;
use crate::{Chosen, Error, Format, Options, Report, Result, Warning};

/// The quality that is kept, if none is named. Below it, grain shows more than a smaller picture would.
const USUAL_QUALITY: u8 = 75;

/// The share of the limit that a trial aims at, and the least that ends the search.
const TARGET_FILL: f64 = 0.9;
const LEAST_FILL: f64 = 0.8;

const MOST_TRIALS: usize = 5;

/// The first trial is this small, to learn cheaply what the animation costs.
const PROBE_SCALE: f64 = 0.35;

/// The least longer side of the first trial: a tiny picture has detail in every pixel, and costs out of proportion.
const LEAST_PROBE_SIDE: f64 = 160.0;

/// A first trial at a larger scale than this would cost nearly as much as an unscaled one, and tell less.
const MOST_PROBE_SCALE: f64 = 0.6;

/// The encoder always tries a screen capture at this quality, so a trial at any other quality takes longer.
const QUICKEST_SCREEN_QUALITY: u8 = 80;

/// Resampled text costs more than sharp text, so a screen capture is tried unscaled if this share of its bytes fits.
const SCREEN_ROOM: f64 = 0.5;

/// The longer side is not made shorter than this. A smaller picture needs such fine colour that it saves no bytes.
const LEAST_SIDE: f64 = 96.0;

/// Below these frame rates, motion from a camera stutters, and the pointer in a screen capture is hard to follow.
const LEAST_CAMERA_RATE: f64 = 9.9;
const LEAST_SCREEN_RATE: f64 = 4.9;

/// Pictures from a camera are scaled down as far as this before frames are dropped.
const SCALE_BEFORE_RATE: f64 = 0.7;

/// The exponents with which a file's size follows each part of a [`Setting`]. Fewer pixels or frames each hold more change.
#[derive(Clone, Copy)]
struct Powers {
    scale: f64,
    rate: f64,
    /// The exponent of the points lost, which are 100 minus the quality.
    loss: f64,
}

/// The exponents that are assumed until trials have measured them.
const CAMERA_POWERS: Powers = Powers { scale: 1.8, rate: 0.8, loss: -1.35 };
const SCREEN_POWERS: Powers = Powers { scale: 1.5, rate: 0.55, loss: -0.9 };

/// Noise makes the power of the loss up to this many times as steep.
const MOST_STEEPENING: f64 = 2.0;

/// Room that more pixels cannot use goes to quality, up to where the eye gains nothing.
const MOST_QUALITY: u8 = 95;

/// How an animation is encoded.
#[derive(Clone, Copy, Debug, PartialEq)]
struct Setting {
    scale: f64,
    /// Every `stride`th frame is kept, so that motion stays even.
    stride: u32,
    quality: u8,
}

impl Setting {
    fn is_at_most(self, other: Self) -> bool {
        self.scale <= other.scale && self.stride >= other.stride && self.quality <= other.quality
    }

    fn points_lost(self) -> f64 {
        f64::from(100 - self.quality).max(1.0)
    }
}

/// A checked file.
struct Made {
    setting: Setting,
    report: Report,
    file: Spool,
}

impl Made {
    /// Whether a higher quality would give the same file: it is lossless, or 256 colours allow no more.
    fn is_saturated(&self) -> bool {
        self.report.reached.is_none_or(|reached| reached.score.mean() + 2.0 < self.setting.quality.into())
    }
}

/// The bytes that a setting took.
#[derive(Clone, Copy)]
struct Trial {
    setting: Setting,
    bytes: f64,
}

impl Trial {
    /// A saturated file counts as a trial of the quality that it has.
    fn of(made: &Made, least_quality: u8) -> Self {
        let mut setting = made.setting;
        if let Some(reached) = made.report.reached.filter(|_| made.is_saturated()) {
            setting.quality = (reached.score.mean().ceil() as u8).max(least_quality);
        }
        Self { setting, bytes: made.file.len() as f64 }
    }

    /// Whether this trial makes one of `other` needless: `other` would exceed the `limit` too, or fill still less of it.
    fn settles(self, other: Setting, limit: u64) -> bool {
        if self.bytes > limit as f64 { self.setting.is_at_most(other) } else { other.is_at_most(self.setting) }
    }
}

/// Predicts bytes from the last trial.
struct Model {
    last: Trial,
    powers: Powers,
}

impl Model {
    /// A power is measured by the latest of the `earlier` trials that differs from `last` in nothing else.
    fn new(last: Trial, earlier: &[Trial], mut powers: Powers) -> Self {
        for before in earlier.iter().filter(|before| before.setting.stride == last.setting.stride) {
            let growth = (last.bytes / before.bytes).ln();
            let scales = (last.setting.scale / before.setting.scale).ln();
            let losses = (last.setting.points_lost() / before.setting.points_lost()).ln();
            if losses == 0.0 && scales.abs() > 0.05 {
                powers.scale = (growth / scales).clamp(1.0, 4.0);
            } else if scales == 0.0 && losses != 0.0 {
                powers.loss = (growth / losses).clamp(-4.0, -0.3);
            } else if scales > 0.0 && last.setting.scale == 1.0 {
                // Noise that the smaller picture hid is what makes higher qualities cost more bytes.
                let excess = (growth - powers.scale * scales - powers.loss * losses).max(0.0);
                powers.loss *= excess.exp().min(MOST_STEEPENING);
            }
        }
        Self { last, powers }
    }

    fn bytes(&self, setting: Setting) -> f64 {
        let tried = self.last.setting;
        let by_rate = (f64::from(tried.stride) / f64::from(setting.stride)).powf(self.powers.rate);
        let by_loss = (setting.points_lost() / tried.points_lost()).powf(self.powers.loss);
        self.last.bytes * by_rate * by_loss * (setting.scale / tried.scale).powf(self.powers.scale)
    }
}

struct Search<'a> {
    whole: &'a Animation<'a>,
    options: &'a Options,
    rate: Option<f64>,
    is_screen: bool,
    first: Setting,
    least_scale: f64,
    most_stride: u32,
    least_quality: u8,
}

/// Encodes a GIF into `file`, and says what was chosen.
pub(crate) fn write(encoding: Encoding, freedom: Freedom, file: &mut dyn Scratch) -> Result<Report> {
    let Encoding { animation, options, monitor, .. } = encoding;
    let search = Search::new(animation, options, freedom, monitor)?;
    let report = match options.loss.max_size {
        Some(limit) if search.least_scale < 1.0 || search.most_stride > 1 => {
            search.fit(limit, monitor).and_then(|made| {
                made.file.copy_to(&mut Appender::new(file)).map_err(Error::write)?;
                Ok(made.report)
            })
        }
        _ => search.encode(search.unshrunk(), options.loss, file, monitor),
    };
    report.map_err(|error| if let Error::Lossy(cause) = error { Error::ShrunkTooLittle(cause) } else { error })
}

impl<'a> Search<'a> {
    fn new(whole: &'a Animation<'a>, options: &'a Options, freedom: Freedom, monitor: Monitor) -> Result<Self> {
        let outline = whole.outline(monitor)?;
        let least_quality = options.loss.quality.unwrap_or(USUAL_QUALITY);
        let rate = whole.frame_rate();
        let least_rate = if outline.is_screen { LEAST_SCREEN_RATE } else { LEAST_CAMERA_RATE };
        let most_stride = rate.filter(|_| freedom.rate).map_or(1, |rate| ((rate / least_rate) as u32).max(1));
        let side = outline.size.width.max(outline.size.height) as f64;
        let least_scale = if freedom.size { (LEAST_SIDE / side).min(1.0) } else { 1.0 };
        // A small trial would tell nothing about a screen capture.
        let small = (LEAST_PROBE_SIDE / side).max(PROBE_SCALE).max(least_scale);
        let scale = if outline.is_screen || small > MOST_PROBE_SCALE { 1.0 } else { small };
        let quality = if outline.is_screen { least_quality.max(QUICKEST_SCREEN_QUALITY) } else { least_quality };
        let first = Setting { scale, stride: 1, quality };
        Ok(Self { whole, options, rate, is_screen: outline.is_screen, first, least_scale, most_stride, least_quality })
    }

    fn unshrunk(&self) -> Setting {
        Setting { scale: 1.0, stride: 1, quality: self.least_quality }
    }

    fn fit(&self, limit: u64, mut monitor: Monitor) -> Result<Made> {
        let powers = if self.is_screen { SCREEN_POWERS } else { CAMERA_POWERS };
        let is_full = |made: &Made| made.file.len() as f64 >= LEAST_FILL * limit as f64;
        let mut setting = self.first;
        let mut trials: Vec<Trial> = Vec::new();
        let mut best: Option<Made> = None;
        while trials.len() < MOST_TRIALS && !trials.iter().any(|trial| trial.settles(setting, limit)) {
            let share = 0.6 * setting.scale.powi(2);
            let made = self.try_out(setting, monitor.part(share))?;
            monitor = monitor.part(1.0 - share);
            let trial = Trial::of(&made, self.least_quality);
            let fits = made.file.len() <= limit;
            if fits && (is_full(&made) || (made.is_saturated() && setting.scale == 1.0)) {
                return Ok(made);
            }
            if fits && best.as_ref().is_none_or(|best| best.file.len() < made.file.len()) {
                best = Some(made);
            }
            setting = self.next(&Model::new(trial, &trials, powers), trials.len(), TARGET_FILL * limit as f64);
            trials.push(trial);
        }
        // The encoder's own search fills any limit, with the quality alone. It is slower than a trial.
        let loss = self.options.loss;
        match best {
            None => self.make(setting, loss, monitor),
            Some(best) if trials.iter().all(|trial| trial.bytes <= limit as f64) => Ok(best),
            Some(best) => match self.make(best.setting, loss, monitor) {
                Ok(filled) if filled.file.len() > best.file.len() => Ok(filled),
                Ok(_) | Err(Error::Lossy(_)) => Ok(best),
                Err(error) => Err(error),
            },
        }
    }

    fn make(&self, setting: Setting, loss: Loss, monitor: Monitor) -> Result<Made> {
        let mut file = Spool::default();
        Ok(Made { setting, report: self.encode(setting, loss, &mut file, monitor)?, file })
    }

    fn try_out(&self, setting: Setting, monitor: Monitor) -> Result<Made> {
        let mut loss = self.options.loss;
        loss.max_size = None;
        loss.quality = Some(setting.quality);
        let mut made = self.make(setting, loss, monitor)?;
        // No more than the least quality was promised.
        loss.quality = Some(self.least_quality);
        let report = &mut made.report;
        report.warnings.retain(|warning| !matches!(warning, Warning::Shortfall(_)));
        report.warnings.extend(report.reached.and_then(|reached| loss.shortfall(reached)).map(Warning::Shortfall));
        Ok(made)
    }

    /// The best setting that is predicted to take `bytes`. `earlier` counts the trials before the model's last one.
    fn next(&self, model: &Model, earlier: usize, bytes: f64) -> Setting {
        let room_at = |stride| bytes / model.bytes(Setting { stride, ..self.unshrunk() });
        let scale_at = |stride| room_at(stride).powf(model.powers.scale.recip());
        let enough = if self.is_screen { TARGET_FILL.sqrt() } else { SCALE_BEFORE_RATE.max(self.least_scale) };
        // From the second trial on, dropped frames are not restored, so that the search settles.
        let first = if earlier > 0 { model.last.setting.stride } else { 1 };
        let stride = (first..self.most_stride).find(|&stride| scale_at(stride) >= enough).unwrap_or(self.most_stride);
        let unscaled = Setting { stride, ..self.unshrunk() };
        // A picture is not resampled for a few pixels, if it may fit as it is.
        let is_new_rate = self.is_screen && stride != model.last.setting.stride;
        if room_at(stride) < if is_new_rate { SCREEN_ROOM } else { TARGET_FILL } {
            return Setting { scale: scale_at(stride).clamp(self.least_scale, 1.0), ..unscaled };
        }
        // Scaling hides a camera's noise, so only a part of the room that a scaled trial promises is counted on.
        let room = if model.last.setting.scale < 1.0 { room_at(stride).sqrt() } else { room_at(stride) };
        let points_lost = unscaled.points_lost() * room.powf(model.powers.loss.recip());
        let quality = ((100.0 - points_lost).round() as u8).min(MOST_QUALITY).max(self.least_quality);
        Setting { quality, ..unscaled }
    }

    fn encode(&self, setting: Setting, loss: Loss, file: &mut dyn Scratch, monitor: Monitor) -> Result<Report> {
        let rate = self.rate.filter(|_| setting.stride > 1).map(|rate| rate / f64::from(setting.stride));
        let animation = self.whole.shrunk(rate, setting.scale);
        let delay = animation.frame_rate().and_then(|rate| Duration::try_from_secs_f64(rate.recip()).ok());
        let options = &Options { loss, ..*self.options };
        let report = encode(Encoding { animation: &animation, format: Format::Gif, options, monitor }, file)?;
        let screen = read_part(file, 6, 4)?;
        let side = |at: usize| screen.as_chunks().0.get(at).map_or(0, |&bytes| u16::from_le_bytes(bytes).into());
        let quality = loss.quality.filter(|_| loss.max_size.is_none());
        Ok(Report { chosen: Some(Chosen { width: side(0), height: side(1), delay, quality }), ..report })
    }
}
