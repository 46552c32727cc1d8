//! One take: all the pictures encoded once, at a fixed price for a bit or at one that is steered.

mod batches;
mod gauge;
mod pilot;
mod polish;
mod timeline;

use std::io::Write;

use imgpack_gif::shared::Spooled;
use imgpack_gif::{Error, Progress, Readers};

use crate::census::Census;
use crate::loss::Labour;
use crate::paint::{Basis, Painter, Setting};
use crate::score::Moment;
use crate::sight::{Target, Taste, played};
use crate::{Bound, Footage, Reached, Score};
use batches::Batches;
pub(crate) use gauge::{Course, LAMBDA_POWER, LEAST_LAMBDA, corrected};
use gauge::{Gauge, Stretch, strain};
use timeline::Timeline;

/// A picture that passes the ceiling is painted again this often, each time for this far below it.
const MOST_REPAINTS: usize = 3;
const REPAINT_POINTS: f32 = 1.5;

/// After that, the price comes back as the ceiling allows, and by this factor a picture at most.
const MOST_RECOVERY: f32 = 1.6;

/// A lossy file, finished but not checked.
pub(crate) struct Take {
    file: Spooled,
    pub(crate) score: Score,
    bound: Bound,
    /// The price that it had on the whole, and the gauge's factor in each stretch.
    pub(crate) lambda: f32,
    pub(crate) factors: Vec<f32>,
}

impl Take {
    pub(crate) fn size(&self) -> u64 {
        self.file.size()
    }

    pub(crate) fn write(mut self, output: &mut dyn Write) -> Result<Reached, Error> {
        self.file.copy_to(output)?;
        Ok(Reached { score: self.score, bound: self.bound })
    }
}

/// What all takes of a file share.
#[derive(Clone, Copy)]
pub(crate) struct Studio<'a> {
    pub(crate) footage: &'a Footage<'a>,
    pub(crate) census: &'a Census,
    pub(crate) labour: Labour,
    pub(crate) taste: Taste,
    pub(crate) readers: Readers,
}

/// How a take begins.
#[derive(Clone, Copy)]
pub(crate) struct Start {
    /// The error that a bit is worth.
    pub(crate) lambda: f32,
    /// The gauge's factor, or 0 if it is not known.
    pub(crate) factor: f32,
    pub(crate) basis: Basis,
    pub(crate) bound: Bound,
}

/// The part of a take that has to go picture by picture.
struct Crew<'a> {
    painter: Painter<'a>,
    timeline: Timeline<'a>,
    setting: &'a Setting<'a>,
    course: Option<Course>,
    stretch: Stretch,
    /// The share of the price that the last picture could bear.
    brake: f32,
}

impl Crew<'_> {
    fn paint(&mut self, target: &Target, lambda: f32, factor: f32) -> Result<(), Error> {
        self.painter.aim(target);
        let mut braked = (lambda * self.brake).max(LEAST_LAMBDA);
        let mut proposal = self.painter.propose(target, braked);
        for _ in 0..MOST_REPAINTS {
            let loss = factor * strain(proposal.error);
            let Some(course) = self.course.filter(|course| loss > course.ceiling && braked > LEAST_LAMBDA) else {
                break;
            };
            braked = corrected(braked, loss, course.ceiling - REPAINT_POINTS).min(0.6 * braked).max(LEAST_LAMBDA);
            self.painter.aim_at_truth();
            proposal = self.painter.propose(target, braked);
        }
        let headroom = self
            .course
            .map_or(1.0, |course| corrected(1.0, factor * strain(proposal.error), course.ceiling - REPAINT_POINTS));
        self.brake = (braked / lambda * headroom.clamp(1.0, MOST_RECOVERY)).min(1.0);

        let is_moment = self.stretch.add(played(target.delay), strain(proposal.error), braked);
        let frame = self.painter.commit(proposal);
        if is_moment {
            self.stretch.moment.capture(self.painter.wanted(), self.painter.shown(), self.setting.whole);
        }
        self.timeline.add(target, frame)
    }
}

impl Studio<'_> {
    /// While one thread paints a batch, another scores the last stretch and prepares the next batch.
    /// What each sees of the other's work does not depend on which is faster.
    ///
    /// `factors` are those that an earlier take found.
    pub(crate) fn take(
        &self,
        start: Start,
        course: Option<Course>,
        factors: &[f32],
        progress: Progress,
    ) -> Result<Take, Error> {
        let setting = Setting::new(self, start.basis, start.lambda, start.bound);
        let timeline = Timeline::start(self.footage.header(), &setting)?;
        let painter = Painter::new(&setting);
        let mut crew = Crew { painter, timeline, setting: &setting, course, stretch: Stretch::default(), brake: 1.0 };
        let mut batches = Batches::new(self, start.bound)?;
        let mut gauge = Gauge::expecting(start.factor);
        let mut lambda = start.lambda;
        let mut stretches = 0;
        let mut measured = Vec::new();
        let mut unmeasured = Stretch::default();
        let measure =
            |stretch: &Stretch| Some(&stretch.moment).filter(|_| !stretch.is_empty()).map(Moment::loss).transpose();

        let mut next = batches.next(lambda)?;
        while let Some(batch) = next {
            let foreseen = lambda * crew.brake;
            let factor = factors.get(stretches).copied().unwrap_or(gauge.factor);
            let paint = || batch.targets.iter().try_for_each(|target| crew.paint(target, lambda, factor));
            let (painted, (prepared, loss)) =
                rayon::join(paint, || rayon::join(|| batches.next(foreseen), || measure(&unmeasured)));
            painted?;
            next = prepared?;
            progress(batch.targets.len() as f64 / self.census.pictures as f64);
            if let Some(loss) = loss? {
                gauge.record(&std::mem::take(&mut unmeasured), loss);
                measured.push(gauge.factor);
            }
            if batch.ends_stretch || next.is_none() {
                stretches += 1;
                unmeasured = std::mem::take(&mut crew.stretch);
                if let Some(course) = course.filter(|_| gauge.factor > 0.0) {
                    let steered = gauge.steer(course, &unmeasured, self.census.time as f32, start.lambda, lambda);
                    // While the brake holds, a higher price would only make it jerk.
                    lambda = if crew.brake < 1.0 { steered.min(lambda) } else { steered };
                }
            }
        }
        if let Some(loss) = measure(&unmeasured)? {
            gauge.record(&unmeasured, loss);
            measured.push(gauge.factor);
        }
        let bound = start.bound.widened(crew.painter.widening);
        let file = crew.timeline.finish(batches.scene())?;
        self.polished(Take { file, score: gauge.score(), bound, lambda: gauge.usual_lambda(), factors: measured })
    }
}
