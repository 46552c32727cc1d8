//! The values of the flags that edit pictures.

use std::num::NonZeroU32;
use std::time::Duration;

use crate::{Area, Levels, Plays};
use clap::builder::{PossibleValuesParser, TypedValueParser};

pub fn delay(text: &str) -> Result<Duration, &'static str> {
    let units = [("ms", 1.0), ("cs", 10.0), ("s", 1000.0), ("", 1.0)];
    let milliseconds =
        units.iter().find_map(|(unit, scale)| Some(text.strip_suffix(unit)?.trim().parse::<f64>().ok()? * scale));
    let valid = milliseconds.filter(|milliseconds| (0.0..=65_535_000.0).contains(milliseconds));
    valid
        .map(|milliseconds| Duration::from_micros((milliseconds * 1000.0).round() as u64))
        .ok_or("expected a time such as 40ms, 4cs or 0.04s")
}

/// A number, or a fraction as video tools write frame rates.
pub fn number(text: &str) -> Result<f64, &'static str> {
    let (above, below) = text.split_once('/').unwrap_or((text, "1"));
    let both = above.parse::<f64>().ok().zip(below.parse::<f64>().ok());
    both.map(|(above, below)| above / below).ok_or("expected a number such as 12, 0.5 or 30000/1001")
}

pub fn crop(text: &str) -> Result<Area, &'static str> {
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
    parse().ok_or("expected a width, a height and the top left corner, such as 320x200+40+0")
}

pub fn plays(text: &str) -> Result<Plays, &'static str> {
    if text == "forever" {
        return Ok(Plays::Forever);
    }
    text.parse::<NonZeroU32>().map(Plays::Times).or(Err("expected a number of plays from 1, or `forever`"))
}

/// A time in a film. A bare number is seconds, as players show them.
pub fn time(text: &str) -> Result<Duration, &'static str> {
    const EXPECTED: &str = "expected a time such as 2.5, 2.5s, 500ms or 1:05";
    if text.ends_with('s') {
        return delay(text).or(Err(EXPECTED));
    }
    let part = |part: &str| part.parse::<f64>().ok().filter(|&part| part >= 0.0);
    let seconds = text.splitn(3, ':').try_fold(0.0, |sum, next| Some(60.0 * sum + part(next)?));
    seconds.and_then(|seconds| Duration::try_from_secs_f64(seconds).ok()).ok_or(EXPECTED)
}

pub fn colour(text: &str) -> Result<[u8; 3], &'static str> {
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
        _ => Err("expected white, black, grey, or hexadecimal digits such as #0d1117 or fff"),
    }
}

pub fn levels(text: &str) -> Result<Levels, &'static str> {
    if text == "auto" {
        return Ok(Levels::Auto);
    }
    let range =
        text.split_once(':').and_then(|(least, most)| Some(Levels::Range(least.parse().ok()?, most.parse().ok()?)));
    range.ok_or("expected `auto`, or the samples for black and white, such as 0:4095")
}

/// One of some `choices`, by its name.
pub fn one_of<T: Copy + Send + Sync + 'static>(choices: &'static [(&str, T)]) -> impl TypedValueParser<Value = T> {
    let names = PossibleValuesParser::new(choices.iter().map(|(name, _)| *name));
    names.try_map(|text| choices.iter().find(|(name, _)| *name == text).map(|(_, value)| *value).ok_or("unknown name"))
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
