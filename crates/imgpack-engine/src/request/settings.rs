//! Settings by name, as the command line, Python and JavaScript give them.

use imgpack_core::{Limits, Readers};
use imgpack_gif::Frames;
use imgpack_tiff::BigTiff;
use serde::Deserialize;
use serde_json::{Map, Value};

use super::values::{self, one_of, switch, whole};
use super::{Direction, Edits, Options, PageList};
use crate::{Error, RequestFault, Result};

/// The pairs of settings that exclude each other.
const CONFLICTS: [[&str; 2]; 4] =
    [["duration", "end"], ["modern", "careful"], ["bounce", "reverse"], ["matte", "background"]];

/// All that a front end's user can set. It is read from a map such as `{"max_size": "2M", "fps": 12, "bounce": true}`,
/// in which a name is that of the command's flag, with `_` for `-`. A value that is null or false sets nothing.
#[derive(Clone, Debug, Default, Deserialize)]
#[serde(try_from = "Map<String, Value>")]
#[non_exhaustive]
pub struct Settings {
    /// How to encode.
    pub options: Options,
    /// What to change.
    pub edits: Edits,
    /// What to refuse.
    pub limits: Limits,
}

impl TryFrom<Map<String, Value>> for Settings {
    type Error = Error;

    fn try_from(mut given: Map<String, Value>) -> Result<Self> {
        given.retain(|_, value| !matches!(value, Value::Null | Value::Bool(false)));
        if let Some([first, second]) = CONFLICTS.iter().find(|pair| pair.iter().all(|name| given.contains_key(*name))) {
            return Err(RequestFault::Conflict(first, second).into());
        }
        // A duration counts from the start, so it comes last.
        let duration = given.shift_remove_entry("duration");
        let mut settings = Self::default();
        for (setting, value) in given.into_iter().chain(duration) {
            let value = text_of(&value);
            settings.set(&setting, &value).map_err(|expected| RequestFault::BadValue { setting, value, expected })?;
        }
        settings.options.validate()?;
        Ok(settings)
    }
}

/// A value as it would be typed.
fn text_of(value: &Value) -> String {
    match value {
        Value::String(text) => text.clone(),
        Value::Array(items) => items.iter().map(text_of).collect::<Vec<_>>().join(","),
        other => other.to_string(),
    }
}

impl Settings {
    /// Fails with what was expected in place of `text`.
    fn set(&mut self, name: &str, text: &str) -> Result<(), String> {
        let Self { options, edits, limits } = self;
        match name {
            "level" => options.level = one_of(values::LEVELS, text)?,
            "codec" => options.codec = one_of(values::CODECS, text)?,
            "predictor" => options.predictor = one_of(values::PREDICTORS, text)?,
            "rows_per_strip" => options.rows_per_strip = values::rows_per_strip(text)?,
            "tile" => options.tiles = values::tiles(text)?,
            "bigtiff" => options.big_tiff = switch(text, BigTiff::Always)?,
            "keep_frames" => options.frames = switch(text, Frames::Keep)?,
            "careful" => options.readers = switch(text, Readers::Old)?,
            "modern" => options.readers = switch(text, Readers::Modern)?,
            "strip" => options.strip = values::strip(text)?,
            "quality" => options.loss.quality = Some(whole(text, 1..=100)?),
            "max_size" => options.loss.max_size = Some(values::bytes(text)?),
            "colors" => options.loss.colours = Some(whole(text, 2..=256)?),
            "min_saving" => options.min_saving = Some(values::saving(text)?),
            "max_pixels" => limits.pixels = Some(values::pixels(text)?),
            "page" => edits.pages = Some(text.parse().or(Err(PageList::EXPECTED))?),
            "bands" => edits.bands = values::bands(text)?,
            "start" => edits.start = Some(values::time(text)?),
            "end" => edits.end = Some(values::time(text)?),
            "duration" => edits.end = Some(edits.start.unwrap_or_default().saturating_add(values::length(text)?)),
            "cut" => edits.cuts = text.split(',').map(values::span).collect::<Result<_, _>>()?,
            "max_pause" => edits.max_pause = Some(values::time(text)?),
            "place" => edits.place = values::place(text)?,
            "during" => edits.during = Some(values::span(text)?),
            "crop" => edits.crop = Some(values::crop(text)?),
            "rotate" => edits.rotation = Some(one_of(values::ROTATIONS, text)?),
            "flip" => edits.flip = Some(one_of(values::FLIPS, text)?),
            "width" if text.ends_with('%') => edits.width_share = Some(values::share(text)?),
            "height" if text.ends_with('%') => edits.height_share = Some(values::share(text)?),
            "width" => edits.width = Some(text.parse().or(Err(values::SIDE))?),
            "height" => edits.height = Some(text.parse().or(Err(values::SIDE))?),
            "no_enlarge" => edits.no_enlarge = switch(text, true)?,
            "fit" => edits.fit = one_of(values::FITS, text)?,
            "filter" => edits.filter = Some(one_of(values::FILTERS, text)?),
            "cog" => edits.cog = switch(text, true)?,
            "shrink" => edits.shrink = switch(text, true)?,
            "background" => edits.background = Some(values::colour(text)?),
            "matte" => edits.matte = Some(values::colour(text)?),
            "levels" => edits.levels = Some(values::levels(text)?),
            "threshold" => edits.threshold = Some(whole(text, 0..=255)?),
            "delay" => {
                edits.first_delays = text.split(',').map(values::delay).collect::<Result<_, _>>()?;
                edits.delay = edits.first_delays.pop();
            }
            "fps" => edits.frame_rate = Some(values::number(text)?),
            "speed" => edits.speed = Some(values::number(text)?),
            "reverse" => edits.direction = switch(text, Direction::Reverse)?,
            "bounce" => edits.direction = switch(text, Direction::Bounce)?,
            "hold" => edits.hold = Some(values::time(text)?),
            "loop" => edits.plays = Some(values::plays(text)?),
            _ => return Err("none, since there is no such setting".into()),
        }
        Ok(())
    }
}
