//! The edits of time: which pictures are shown, and for how long.

use std::time::Duration;

use super::{rate, timing};
use crate::read::Input;
use crate::read::cache::Content;
use crate::read::selection::{InputSelection, SelectedFrame};
use crate::report::Warnings;
use crate::report::error::nothing_left;
use crate::{Edits, Error, Format, Purpose, Request, RequestFault, Result, Warning};

/// The delay of pictures that have no times, unless one is asked for.
const USUAL_DELAY: Duration = Duration::from_millis(100);

/// The same for a still between clips, which has to be read.
const TITLE_DELAY: Duration = Duration::from_secs(1);

/// Where the delays of the stills come from.
#[derive(Clone, Copy, PartialEq, Eq)]
pub(crate) enum StillTiming {
    /// They have what the request gives every picture, their own, or none.
    AsOthers,
    /// They have the delays that were asked for, and the clips beside them keep theirs.
    Asked,
    /// Nothing was asked for, and they have a default.
    Default,
}

/// Gives the stills among `all` the inputs their delays, unless every picture is to get one.
pub(crate) fn time_stills(
    all: &mut [InputSelection],
    request: &Request,
    warnings: &mut Warnings,
) -> Result<StillTiming> {
    let Request { edits, purpose, .. } = request;
    let clips = all.iter().filter(|one| one.is_timed).count();
    if edits.delay.is_some() && clips > 0 && clips < all.len() {
        set_delays(all.iter_mut().filter(|one| !one.is_timed), edits)?;
        all.iter_mut().for_each(|one| one.is_timed = true);
        return Ok(StillTiming::Asked);
    }
    let stills: usize = all.iter().filter(|one| !one.is_timed).map(|one| one.frames.len()).sum();
    let are_titles = clips > 0 && stills <= clips + 1 && edits.delay.is_none();
    if edits.is_paced() && !are_titles || purpose.format() == Some(Format::Tiff) {
        return Ok(StillTiming::AsOthers);
    }
    // Whoever makes one PNG of a file of pages may well want a still.
    let is_animation =
        *purpose == Purpose::OneFile(Format::Gif) || *purpose == Purpose::OneFile(Format::Png) && all.len() > 1;
    let usual = is_animation.then_some(if are_titles { TITLE_DELAY } else { USUAL_DELAY });
    if !InputSelection::time_stills(all, edits.hold, usual) {
        return Ok(StillTiming::AsOthers);
    }
    if are_titles {
        warnings.add(Warning::TitleTimed);
    }
    Ok(StillTiming::Default)
}

/// Gives the pictures of `some` inputs the delays that are asked for, if any are.
fn set_delays<'a>(some: impl Iterator<Item = &'a mut InputSelection>, edits: &Edits) -> Result<()> {
    let Some(last) = edits.delay else { return Ok(()) };
    let mut count = 0;
    for frame in some.flat_map(|one| &mut one.frames) {
        frame.delay = edits.first_delays.get(count).copied().unwrap_or(last);
        count += 1;
    }
    let times = edits.first_delays.len() + 1;
    if times > count {
        return Err(RequestFault::Unfit("delay", format!("lists {times} times, and only {count} can be used; give at most one for each picture, or for each still among clips")).into());
    }
    Ok(())
}

/// Joins `all` the selections of the `inputs`, and applies the edits of time up to the frame rate. Without `is_timed` the
/// pictures are pages.
pub(crate) fn retime(
    inputs: &[Input],
    mut all: Vec<InputSelection>,
    is_timed: bool,
    request: &Request,
    warnings: &mut Warnings,
) -> Result<Vec<SelectedFrame>> {
    let edits = &request.edits;
    let Edits { delay, speed, frame_rate, plays, .. } = *edits;
    let count: usize = all.iter().map(|one| one.frames.len()).sum();
    // A video's frames between the start and the end were picked as it was decoded.
    let is_trimmed = inputs[0].cache().is_some_and(|cache| cache.content == Content::Video { is_trimmed: true });
    let is_done = |setting: &&str| is_trimmed && matches!(*setting, "start" | "end");
    let timed_setting = plays.and(Some("loop")).or(edits.setting_of_time().filter(|setting| !is_done(setting)));
    if let Some(setting) = timed_setting.filter(|_| !is_timed) {
        let seconds: f64 = all.iter().map(|one| timing::running_time(&one.frames).as_secs_f64()).sum();
        let noun = if count == 1 { "picture" } else { "pictures" };
        let pictures = format!("what is taken has {count} {noun} and lasts {seconds:.2} s");
        return Err(RequestFault::NotAnimated(setting, pictures).into());
    }
    if frame_rate.is_some() && count > 1 && delay.is_some_and(|delay| delay.is_zero()) {
        return Err(Error::invalid("with a delay of 0 no time passes, so a frame rate (fps) would leave one frame"));
    }
    set_delays(all.iter_mut(), edits)?;
    // Browsers stretch only the delays that a file states.
    let is_of_file =
        |one: &InputSelection| one.frames.first().is_some_and(|frame| inputs[frame.input].cache().is_none());
    let needs_true_times = edits.is_about_time() || is_timed && inputs.iter().any(Input::has_true_times);
    let mut selection = Vec::new();
    let mut precision = Duration::ZERO;
    for mut one in all {
        match frame_rate.filter(|_| !one.is_timed) {
            _ if delay.is_some() => {}
            Some(rate) => one.frames.iter_mut().for_each(|frame| frame.delay = timing::duration(1.0 / rate)),
            None if needs_true_times && is_of_file(&one) => {
                timing::as_played(&mut one.frames, warnings);
                precision = precision.max(rate::precision(&one.frames));
            }
            None => {}
        }
        selection.append(&mut one.frames);
    }
    leave_out(&mut selection, edits, is_trimmed)?;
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
    Ok(selection)
}

/// Applies the start, the end and the cuts. If the selection `is_trimmed`, it has had the first two.
fn leave_out(selection: &mut Vec<SelectedFrame>, edits: &Edits, is_trimmed: bool) -> Result<()> {
    let start = edits.start.unwrap_or_default();
    if edits.start.or(edits.end).is_some() && !is_trimmed {
        let seconds = timing::running_time(selection).as_secs_f64();
        timing::trim(selection, start, edits.end.unwrap_or(Duration::MAX));
        if selection.is_empty() {
            return Err(nothing_left(seconds));
        }
    }
    let end = start.saturating_add(timing::running_time(selection));
    if let Some(outside) = edits.cuts.iter().find(|cut| cut.start >= end || cut.end <= start) {
        let [cut, start, end] = [outside.start, start, end].map(|time| time.as_secs_f64());
        let trouble =
            format!("from {cut:.2} s lies outside what is taken, which is from {start:.2} to {end:.2} s of the source");
        return Err(RequestFault::Unfit("cut", trouble).into());
    }
    timing::cut(selection, start, &edits.cuts);
    if selection.is_empty() {
        return Err(RequestFault::Unfit("cut", "leaves no frame; it names the times to leave out".into()).into());
    }
    Ok(())
}

/// Applies the direction and the hold, and marks the frames that get the overlay.
pub(crate) fn arrange(selection: &mut Vec<SelectedFrame>, request: &Request) -> Result<()> {
    let edits = &request.edits;
    timing::order(selection, edits.direction);
    if let (Some(hold), Some(last)) = (edits.hold, selection.last_mut()) {
        last.delay = hold;
    }
    let Some(during) = &edits.during else {
        selection.iter_mut().for_each(|frame| frame.has_overlay = edits.overlay.is_some());
        return Ok(());
    };
    // Pages and numbered files have no times, so a frame in two pieces would be one picture too many.
    if let Purpose::OneFile(Format::Gif | Format::Png) = request.purpose {
        timing::split_at(selection, [during.start, during.end]);
    }
    timing::mark_overlay(selection, during);
    if !selection.iter().any(|frame| frame.has_overlay) {
        let seconds = timing::running_time(selection).as_secs_f64();
        return Err(RequestFault::Unfit(
            "during",
            format!("covers no frame of the result, which lasts {seconds:.2} s"),
        )
        .into());
    }
    Ok(())
}
