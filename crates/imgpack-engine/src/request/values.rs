//! The values of settings, as people write them. An error says what was expected.

use std::ops::{Range, RangeInclusive};
use std::str::FromStr;
use std::time::Duration;

use imgpack_core::{Area, Level, Strip};
use imgpack_gif::Plays;
use imgpack_tiff::{Codec, Predictor, RowsPerStrip, Tiles};

use super::{Align, Filter, Fit, Flip, Levels, Place, Rotation, Saving};

/// The values that a setting can have, each with its name.
type Choices<T> = &'static [(&'static str, T)];

pub(super) const LEVELS: Choices<Level> = &[("1", Level::Fast), ("2", Level::Default), ("3", Level::Best)];
/// The values of `codec`.
pub const CODECS: Choices<Option<Codec>> = &[
    ("auto", None),
    ("lzw", Some(Codec::Lzw)),
    ("deflate", Some(Codec::Deflate)),
    ("zip", Some(Codec::Deflate)),
    ("g4", Some(Codec::Group4)),
    ("none", Some(Codec::None)),
];
/// The values of `predictor`.
pub const PREDICTORS: Choices<Option<Predictor>> = &[
    ("auto", None),
    ("none", Some(Predictor::None)),
    ("horizontal", Some(Predictor::Horizontal)),
    ("float", Some(Predictor::Float)),
];
/// The values of `rotate`.
pub const ROTATIONS: Choices<Rotation> =
    &[("90", Rotation::Quarter), ("180", Rotation::Half), ("270", Rotation::ThreeQuarters)];
/// The values of `flip`.
pub const FLIPS: Choices<Flip> = &[("horizontal", Flip::Horizontal), ("vertical", Flip::Vertical)];
/// The values of `fit`.
pub const FITS: Choices<Fit> =
    &[("inside", Fit::Inside), ("pad", Fit::Pad), ("cover", Fit::Cover), ("stretch", Fit::Stretch)];
/// The values of `filter`.
pub const FILTERS: Choices<Filter> =
    &[("lanczos", Filter::Lanczos), ("average", Filter::Average), ("nearest", Filter::Nearest)];

const PLACES: Choices<Place> = &[
    ("top-left", Place::Aligned(Align::Start, Align::Start)),
    ("top", Place::Aligned(Align::Middle, Align::Start)),
    ("top-right", Place::Aligned(Align::End, Align::Start)),
    ("left", Place::Aligned(Align::Start, Align::Middle)),
    ("centre", Place::Aligned(Align::Middle, Align::Middle)),
    ("center", Place::Aligned(Align::Middle, Align::Middle)),
    ("right", Place::Aligned(Align::End, Align::Middle)),
    ("bottom-left", Place::Aligned(Align::Start, Align::End)),
    ("bottom", Place::Aligned(Align::Middle, Align::End)),
    ("bottom-right", Place::Aligned(Align::End, Align::End)),
];

pub(super) const SIDE: &str = "a whole number of pixels, or a share such as 50%";

pub(super) fn one_of<T: Copy>(choices: Choices<T>, text: &str) -> Result<T, String> {
    let names = || choices.iter().map(|(name, _)| *name).collect::<Vec<_>>().join(", ");
    let found = choices.iter().find(|(name, _)| *name == text);
    found.map(|(_, value)| *value).ok_or_else(|| format!("one of {}", names()))
}

/// Gives `on` if `text` is `true`. A switch that is false never gets here.
pub(super) fn switch<T>(text: &str, on: T) -> Result<T, &'static str> {
    (text == "true").then_some(on).ok_or("true or false")
}

pub(super) fn whole<T: FromStr + PartialOrd + std::fmt::Display>(
    text: &str,
    range: RangeInclusive<T>,
) -> Result<T, String> {
    let number = text.parse().ok().filter(|number| range.contains(number));
    number.ok_or_else(|| format!("a whole number from {} to {}", range.start(), range.end()))
}

pub(super) fn strip(text: &str) -> Result<Strip, &'static str> {
    let mut strip = Strip::default();
    for kind in text.split_terminator(',') {
        match kind {
            "unreferenced" => strip.unreferenced = true,
            "metadata" => strip.metadata = true,
            _ => return Err("unreferenced or metadata"),
        }
    }
    Ok(strip)
}

/// k, M and G are powers of 1000, which is the safe reading of a limit; Ki, Mi and Gi are powers of 1024.
pub(super) fn bytes(text: &str) -> Result<u64, &'static str> {
    const EXPECTED: &str = "a size above 0, such as 500k, 2.5M or 8MiB";
    let digits = text.trim_end_matches(|c: char| c.is_ascii_alphabetic());
    let unit = text[digits.len()..].to_ascii_lowercase();
    let factor = match unit.strip_suffix('b').unwrap_or(&unit) {
        "" => 1.0,
        "k" => 1e3,
        "m" => 1e6,
        "g" => 1e9,
        "ki" => 1024.0,
        "mi" => 1024.0 * 1024.0,
        "gi" => 1024.0 * 1024.0 * 1024.0,
        _ => return Err(EXPECTED),
    };
    let bytes = (digits.trim().parse::<f64>().or(Err(EXPECTED))? * factor).round();
    if bytes >= 1.0 { Ok(bytes as u64) } else { Err(EXPECTED) }
}

pub(super) fn pixels(text: &str) -> Result<u64, &'static str> {
    let count = if text.ends_with(['b', 'B']) { None } else { bytes(text).ok() };
    count.ok_or("a number of pixels above 0, such as 2000000 or 50M")
}

pub(super) fn rows_per_strip(text: &str) -> Result<RowsPerStrip, &'static str> {
    match text {
        "auto" => Ok(RowsPerStrip::Auto),
        "keep" => Ok(RowsPerStrip::Keep),
        _ => text.parse().map(RowsPerStrip::Fixed).or(Err("`auto`, `keep` or a number of rows above 0")),
    }
}

pub(super) fn tiles(text: &str) -> Result<Tiles, &'static str> {
    let tiles = if text == "none" { Some(Tiles::None) } else { text.parse().ok().map(Tiles::Square) };
    tiles.filter(|tiles| tiles.validate().is_ok()).ok_or("`none`, or a multiple of 16 up to 4096 such as 256")
}

/// The time of a frame. A bare number is milliseconds, unless it is so small that another unit was surely meant.
pub(super) fn delay(text: &str) -> Result<Duration, String> {
    let text = text.trim();
    if text.parse::<f64>().is_ok_and(|bare| bare > 0.0 && bare <= 10.0) {
        return Err(format!("a unit, such as {text}s, {text}cs or {text}ms, since a bare number is milliseconds here"));
    }
    Ok(with_unit(text)?)
}

fn with_unit(text: &str) -> Result<Duration, &'static str> {
    let units = [("ms", 1.0), ("cs", 10.0), ("s", 1000.0), ("", 1.0)];
    let milliseconds =
        units.iter().find_map(|(unit, scale)| Some(text.strip_suffix(unit)?.trim().parse::<f64>().ok()? * scale));
    let valid = milliseconds.filter(|milliseconds| (0.0..=65_535_000.0).contains(milliseconds));
    valid
        .map(|milliseconds| Duration::from_micros((milliseconds * 1000.0).round() as u64))
        .ok_or("a time such as 40ms, 4cs or 0.04s")
}

/// A number, or a fraction as video tools write frame rates.
pub(super) fn number(text: &str) -> Result<f64, &'static str> {
    let (above, below) = text.split_once('/').unwrap_or((text, "1"));
    let both = above.parse::<f64>().ok().zip(below.parse::<f64>().ok());
    both.map(|(above, below)| above / below).ok_or("a number such as 12, 0.5 or 30000/1001")
}

pub(super) fn bands(text: &str) -> Result<Vec<usize>, &'static str> {
    let bands: Option<Vec<usize>> =
        text.split(',').map(|band| band.trim().parse::<u16>().ok().map(usize::from)).collect();
    bands.filter(|bands| bands.len() <= u16::MAX.into()).ok_or("numbers from 0, such as 0 or 2,1,0")
}

pub(super) fn crop(text: &str) -> Result<Area, &'static str> {
    let parse = || {
        let (size, place) = text.split_once('+').unwrap_or((text, "0+0"));
        let (width, height) = size.split_once(['x', 'X'])?;
        let (left, top) = place.split_once('+')?;
        Some(Area {
            left: left.parse().ok()?,
            top: top.parse().ok()?,
            width: width.parse().ok()?,
            height: height.parse().ok()?,
        })
    };
    parse().ok_or("a width, a height and the top left corner, such as 320x200+40+0")
}

pub(super) fn plays(text: &str) -> Result<Plays, &'static str> {
    if text == "forever" {
        return Ok(Plays::Forever);
    }
    text.parse().map(Plays::Times).or(Err("a number of plays from 1, or `forever`"))
}

/// A time in an animation. A bare number is seconds, as players show them.
pub(super) fn time(text: &str) -> Result<Duration, &'static str> {
    const EXPECTED: &str = "a time such as 2.5, 2.5s, 500ms or 1:05";
    if text.ends_with('s') {
        return with_unit(text).or(Err(EXPECTED));
    }
    let part = |part: &str| part.parse::<f64>().ok().filter(|&part| part >= 0.0);
    let seconds = text.splitn(3, ':').try_fold(0.0, |sum, next| Some(60.0 * sum + part(next)?));
    seconds.and_then(|seconds| Duration::try_from_secs_f64(seconds).ok()).ok_or(EXPECTED)
}

pub(super) fn length(text: &str) -> Result<Duration, &'static str> {
    Some(time(text)?).filter(|time| !time.is_zero()).ok_or("a time above 0")
}

/// From one time to another. Without the first it is from the start, and without the second to the end.
pub(super) fn span(text: &str) -> Result<Range<Duration>, &'static str> {
    let bound = |text: &str, open| if text.trim().is_empty() { Some(open) } else { time(text.trim()).ok() };
    let both = text.split_once(['-', '–']).filter(|_| text.trim().chars().count() > 1);
    let span = both.and_then(|(from, to)| Some(bound(from, Duration::ZERO)?..bound(to, Duration::MAX)?));
    span.filter(|span| !span.is_empty())
        .ok_or("two times, the earlier one first, such as 2-3.5, 0:10-0:15 or 8- up to the end")
}

fn percent(text: &str) -> Option<f64> {
    text.strip_suffix('%')?.trim().parse().ok()
}

pub(super) fn share(text: &str) -> Result<f64, &'static str> {
    percent(text).map(|percent| percent / 100.0).ok_or(SIDE)
}

/// A bare number could mean percent, a fraction or bytes, so only 0 may be one.
pub(super) fn saving(text: &str) -> Result<Saving, &'static str> {
    let percent = if text == "0" { Some(0.0) } else { percent(text) };
    percent.and_then(Saving::percent).ok_or("a share from 0% to 100% with its sign, such as 1% or 0.5%")
}

pub(super) fn place(text: &str) -> Result<Place, String> {
    let at = text.split_once(',').and_then(|(x, y)| Some(Place::At(x.trim().parse().ok()?, y.trim().parse().ok()?)));
    at.map_or_else(|| one_of(PLACES, text), Ok).map_err(|names| format!("a column and a row such as 10,20, or {names}"))
}

pub(super) fn colour(text: &str) -> Result<[u8; 3], &'static str> {
    let digits = match text.to_ascii_lowercase().as_str() {
        "white" => "fff",
        "black" => "000",
        "grey" | "gray" => "808080",
        _ => text.strip_prefix('#').unwrap_or(text),
    };
    let digits: Option<Vec<u8>> = digits.chars().map(|digit| Some(digit.to_digit(16)? as u8)).collect();
    match digits.as_deref() {
        Some(&[red, green, blue]) => Ok([red, green, blue].map(|digit| 17 * digit)),
        Some(digits) if digits.len() == 6 => Ok([0, 2, 4].map(|at| 16 * digits[at] + digits[at + 1])),
        _ => Err("white, black, grey, or hexadecimal digits such as #0d1117 or fff"),
    }
}

pub(super) fn levels(text: &str) -> Result<Levels, &'static str> {
    if text == "auto" {
        return Ok(Levels::Auto);
    }
    let range =
        text.split_once(':').and_then(|(least, most)| Some(Levels::Range(least.parse().ok()?, most.parse().ok()?)));
    range.ok_or("`auto`, or the samples for black and white, such as 0:4095")
}

#[cfg(test)]
mod tests {
    use super::*;

    #[test]
    fn times_and_colours_are_read_as_people_write_them() {
        for (text, milliseconds) in
            [("2.5", 2500), ("2.5s", 2500), ("500ms", 500), ("1:05", 65_000), ("1:00:01.5", 3_601_500)]
        {
            assert_eq!(time(text), Ok(Duration::from_millis(milliseconds)), "{text}");
        }
        assert!(["", "-1", "1:-5", "1:2:3:4", "inf", "nan", "s"].iter().all(|text| time(text).is_err()));
        assert_eq!(["White", "#0d1117", "f80"].map(colour), [Ok([255; 3]), Ok([13, 17, 23]), Ok([255, 136, 0])]);
        assert!(["", "#12", "+12345", "ééé"].iter().all(|text| colour(text).is_err()));
    }
}
