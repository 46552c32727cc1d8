//! Fitting an animation in a size limit by its width and its frame rate, so that it keeps its quality.
//!
//! What is missed least is given up first. That makes one path from the whole animation to the smallest, on which the
//! solver finds the limit as it finds a lambda.

use crate::solver::{Curve, Solver, Target, Trial};
use crate::tuning::Tuning;
use crate::{Loss, Score};

/// The quality that is kept, if none is named. Below it, grain shows more than a smaller picture would.
const USUAL_QUALITY: u8 = 75;

/// A screen is tried at this quality whatever is asked for, so a trial at a lower one would take longer.
const SCREEN_QUALITY: u8 = 80;

/// A result that fills this share of the limit ends the search.
const FILL: f32 = 0.8;

/// Each step on the path is meant to lower the logarithm of the size by this.
const STEP: f32 = 0.04;

/// The first trial of a camera's video is this many steps down, to learn cheaply what the video costs.
const PROBE_STEP: i32 = 60;

/// The steps that it costs to resample the text of a screen at all.
const RESAMPLING_STEPS: usize = 12;

/// The longer side is not made shorter than this. A smaller picture needs such fine colour that it saves no bytes.
const LEAST_SIDE: f64 = 96.0;

/// How an animation is made smaller.
#[derive(Clone, Copy, Debug, PartialEq)]
pub struct Reduction {
    /// The factor of its sides.
    pub scale: f64,
    /// Its frames a second, if they are lowered.
    pub rate: Option<f64>,
}

/// What may be given up of an animation.
#[derive(Clone, Copy, Debug)]
pub struct Shrinkable {
    /// The pixels of its longer side, unless its size is fixed.
    pub side: Option<usize>,
    /// Its frames a second, unless they are fixed.
    pub rate: Option<f64>,
    /// Whether it shows a screen, whose text needs its pixels.
    pub is_screen: bool,
}

/// A file that one reduction gave.
#[derive(Debug)]
pub struct Shrunk<T> {
    /// The file.
    pub file: T,
    /// Its size.
    pub bytes: u64,
    /// How it looks beside its own pictures.
    pub score: Score,
}

impl Shrinkable {
    /// The reduction at each step, from none to the greatest.
    fn path(self) -> Vec<Reduction> {
        let tuning = Tuning::get();
        // Each leg lowers the rate, and then the scale. Below 10 frames a second motion stutters, and below 5 a pointer is lost.
        let (legs, scale_power, rate_power): (&[_], _, _) = if self.is_screen {
            (&[(5.0, 0.0)], tuning.screen_scale_power, tuning.screen_rate_power)
        } else {
            (&[(20.0, 0.7), (10.0, 0.0)], tuning.camera_scale_power, tuning.camera_rate_power)
        };
        let least_scale = self.side.map_or(1.0, |side| LEAST_SIDE / side as f64);
        let own_rate = self.rate.unwrap_or(0.0);
        let (mut scale, mut rate) = (1.0, own_rate);
        let mut path = vec![Reduction { scale, rate: None }];
        for &(leg_rate, leg_scale) in legs {
            while rate > leg_rate || scale > least_scale.max(leg_scale) {
                if rate > leg_rate {
                    rate = leg_rate.max(rate * f64::from(-STEP / rate_power).exp());
                } else {
                    // Resampled text costs more than sharp text, so scaling a screen pays only further down.
                    let pause = if self.is_screen && scale == 1.0 { RESAMPLING_STEPS } else { 0 };
                    path.extend(std::iter::repeat_n(path[path.len() - 1], pause));
                    scale = least_scale.max(leg_scale).max(scale * f64::from(-STEP / scale_power).exp());
                }
                path.push(Reduction { scale, rate: even_rate(rate, own_rate) });
            }
        }
        path
    }

    /// Has `encode` try reductions, and gives the file that gives up least within the size limit of `loss`.
    pub fn fit<T, E>(
        self,
        loss: Loss,
        mut encode: impl FnMut(Reduction, Loss) -> Result<Shrunk<T>, E>,
    ) -> Result<T, E> {
        let path = self.path();
        let last = path.len() as i32 - 1;
        let Some(limit) = loss.max_size.filter(|_| last > 0) else { return Ok(encode(path[0], loss)?.file) };
        let least_quality = loss.quality.unwrap_or(USUAL_QUALITY);
        let quality = if self.is_screen { least_quality.max(SCREEN_QUALITY) } else { least_quality };
        let curve = Curve { steps: 0..=last, last_steep: last, rung: 1, loss_slope: STEP, bytes_slope: STEP };
        let mut solver = Solver::new(curve, Target::Bytes { limit, fill: FILL });
        let best = solver.solve(if self.is_screen { 0 } else { PROBE_STEP }, |step, solver| {
            let reduction = path[step as usize];
            // At the start of the path only the quality can rise, which the encoder's own search does.
            let fills = step == 0 && solver.best().is_some();
            let asked = if fills {
                Loss { quality: None, ..loss }
            } else {
                Loss { quality: Some(quality), max_size: None, ..loss }
            };
            let made = encode(reduction, asked)?;
            let excess = made.score.loss() / (101.5 - f32::from(quality));
            let is_held_down = fills && made.bytes as f32 >= FILL * limit as f32 && excess > 1.0;
            let bytes = if is_held_down { (limit as f32 * excess) as u64 + 1 } else { made.bytes };
            // To the solver, what a step gives up is a loss.
            let kept = 100.0 * (-STEP * step as f32).exp();
            Ok(Some((Trial { step, bytes, score: Score::new(kept, kept), knee: 0 }, (reduction, fills, made))))
        })?;
        let (reduction, is_filled, made) = best.expect("every attempt makes a file");
        let is_full = is_filled || made.bytes as f32 >= FILL * limit as f32 || made.score == Score::PERFECT;
        let fits = solver.best().is_some_and(|best| best.bytes <= limit);
        Ok(if fits && is_full { made.file } else { encode(reduction, loss)?.file })
    }
}

/// A whole number of frames a second near `rate`, or a whole fraction of the `own` rate, which keeps motion even.
fn even_rate(rate: f64, own: f64) -> Option<f64> {
    let stride = (own / rate).round();
    let is_near = (own / stride / rate - 1.0).abs() < 0.1;
    (rate < own && !(is_near && stride == 1.0)).then(|| if is_near { own / stride } else { rate.round() })
}

#[cfg(test)]
mod tests {
    use super::*;

    const CAMERA: Shrinkable = Shrinkable { side: Some(800), rate: Some(30.0), is_screen: false };

    /// What is chosen for a made-up video of a megabyte, and how many files that took.
    fn fit(video: Shrinkable, limit: u64) -> (Reduction, usize) {
        let mut files = 0;
        let chosen = video.fit(Loss { max_size: Some(limit), ..Loss::default() }, |reduction, loss| {
            files += 1;
            let needed = 1e6 * reduction.scale.powf(1.6) * (reduction.rate.unwrap_or(30.0) / 30.0).powf(0.9);
            let bytes = loss.max_size.unwrap_or(needed as u64);
            let score = 100.0 - 25.0 * (needed / bytes as f64) as f32;
            Ok::<_, ()>(Shrunk { file: reduction, bytes, score: Score::new(score, score) })
        });
        (chosen.unwrap(), files)
    }

    #[test]
    fn what_is_missed_least_goes_first() {
        assert_eq!(fit(CAMERA, 3_000_000), (Reduction { scale: 1.0, rate: None }, 2));
        let (half, files) = fit(CAMERA, 500_000);
        assert!(half.rate == Some(20.0) && half.scale > 0.7 && files <= 3, "{half:?} in {files}");
        assert_eq!(fit(Shrinkable { side: None, ..CAMERA }, 100_000).0, Reduction { scale: 1.0, rate: Some(10.0) });
        let (screen, _) = fit(Shrinkable { is_screen: true, ..CAMERA }, 300_000);
        assert!(screen.scale == 1.0 && screen.rate.is_some_and(|rate| rate < 8.0), "{screen:?}");
    }
}
