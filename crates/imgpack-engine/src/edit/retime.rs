//! The edits of time: which pictures are shown, and for how long.

use std::time::Duration;

use super::{rate, timing};
use crate::read::Input;
use crate::read::cache::Content;
use crate::read::selection::{InputSelection, SelectedFrame};
use crate::report::Warnings;
use crate::report::error::nothing_left;
use crate::{Edits, Error, Request, RequestFault, Result};

/// Joins `all` the selections of the `inputs`, and applies the edits of time. Without `is_timed` the pictures are pages.
pub(crate) fn retime(
    inputs: &[Input],
    all: Vec<InputSelection>,
    is_timed: bool,
    request: &Request,
    warnings: &mut Warnings,
) -> Result<Vec<SelectedFrame>> {
    let edits = &request.edits;
    let Edits { delay, speed, frame_rate, plays, start, end, hold, direction, .. } = *edits;
    // A video's frames between the start and the end were picked as it was decoded.
    let is_trimmed = inputs[0].cache().is_some_and(|cache| cache.content == Content::Video { is_trimmed: true });
    let (start, end) = if is_trimmed { (None, None) } else { (start, end) };
    let count: usize = all.iter().map(|one| one.frames.len()).sum();
    let timed_setting = speed.and(Some("speed")).or(plays.and(Some("loop")));
    let timed_setting = timed_setting.or(start.and(Some("start"))).or(end.and(Some("end"))).or(hold.and(Some("hold")));
    if let Some(setting) = timed_setting.filter(|_| !is_timed) {
        let seconds: f64 = all.iter().map(|one| timing::running_time(&one.frames).as_secs_f64()).sum();
        let noun = if count == 1 { "picture" } else { "pictures" };
        let pictures = format!("what is taken has {count} {noun} and lasts {seconds:.2} s");
        return Err(RequestFault::NotAnimated(setting, pictures).into());
    }
    if frame_rate.is_some() && count > 1 && delay.is_some_and(|delay| delay.is_zero()) {
        return Err(Error::invalid("with a delay of 0 no time passes, so a frame rate (fps) would leave one frame"));
    }
    // Browsers stretch only the delays that a file states.
    let is_of_file =
        |one: &InputSelection| one.frames.first().is_some_and(|frame| inputs[frame.input].cache().is_none());
    let needs_true_times = edits.is_about_time() || is_timed && inputs.iter().any(Input::has_true_times);
    let mut selection = Vec::new();
    let mut precision = Duration::ZERO;
    for mut one in all {
        let step = frame_rate.filter(|_| !one.is_timed).map(|rate| timing::duration(1.0 / rate));
        match delay.or(step) {
            Some(delay) => one.frames.iter_mut().for_each(|frame| frame.delay = delay),
            None if needs_true_times && is_of_file(&one) => {
                timing::as_played(&mut one.frames, warnings);
                precision = precision.max(rate::precision(&one.frames));
            }
            None => {}
        }
        selection.append(&mut one.frames);
    }
    if start.or(end).is_some() {
        let seconds = timing::running_time(&selection).as_secs_f64();
        timing::trim(&mut selection, start.unwrap_or_default(), end.unwrap_or(Duration::MAX));
        if selection.is_empty() {
            return Err(nothing_left(seconds));
        }
    }
    if let Some(speed) = speed {
        selection.iter_mut().for_each(|frame| frame.delay = timing::duration(frame.delay.as_secs_f64() / speed));
    }
    if let Some(frame_rate) = frame_rate {
        rate::resample(
            &mut selection,
            frame_rate,
            precision.as_secs_f64() / speed.unwrap_or(1.0),
            request.purpose.into(),
        );
    }
    timing::order(&mut selection, direction);
    if let (Some(hold), Some(last)) = (hold, selection.last_mut()) {
        last.delay = hold;
    }
    Ok(selection)
}
