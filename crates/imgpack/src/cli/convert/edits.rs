//! The flags that edit pictures.

use std::num::NonZeroU32;
use std::time::Duration;

use clap::Args;
use imgpack::gif::Plays;
use imgpack::{Area, Edits, PageList};

#[derive(Args)]
#[command(next_help_heading = "Edits")]
pub struct EditFlags {
    /// Take only these pages or frames, counted from 0: 3, 0-9 or 0,5,10-
    #[arg(long, value_name = "LIST")]
    page: Option<PageList>,
    /// Keep only this part; done before resizing
    #[arg(long, value_name = "WxH+X+Y", value_parser = crop)]
    crop: Option<Area>,
    /// Resize, keeping the shape; with --height too, fit inside both
    #[arg(long, value_name = "N")]
    width: Option<u32>,
    /// Resize, keeping the shape
    #[arg(long, value_name = "N")]
    height: Option<u32>,
    /// Animate with this time per frame: 40ms, 4cs or 0.04s; a bare number is milliseconds
    #[arg(long, value_name = "TIME", value_parser = delay)]
    delay: Option<Duration>,
    /// Frames a second, at the same running time; also the rate of pictures that have no delays
    #[arg(long, value_name = "N", value_parser = number, allow_negative_numbers = true)]
    fps: Option<f64>,
    /// Play this many times as fast
    #[arg(long, value_name = "F", value_parser = number, allow_negative_numbers = true)]
    speed: Option<f64>,
    /// How many times it plays
    #[arg(long = "loop", value_name = "N|forever", value_parser = plays)]
    plays: Option<Plays>,
}

impl EditFlags {
    pub fn edits(&self) -> Edits {
        let mut edits = Edits::default();
        edits.pages = self.page.clone();
        edits.crop = self.crop;
        edits.width = self.width;
        edits.height = self.height;
        edits.delay = self.delay;
        edits.frame_rate = self.fps;
        edits.speed = self.speed;
        edits.plays = self.plays;
        edits
    }
}

fn delay(text: &str) -> Result<Duration, &'static str> {
    let units = [("ms", 1.0), ("cs", 10.0), ("s", 1000.0), ("", 1.0)];
    let milliseconds =
        units.iter().find_map(|(unit, scale)| Some(text.strip_suffix(unit)?.trim().parse::<f64>().ok()? * scale));
    let valid = milliseconds.filter(|milliseconds| (0.0..=65_535_000.0).contains(milliseconds));
    valid
        .map(|milliseconds| Duration::from_micros((milliseconds * 1000.0).round() as u64))
        .ok_or("expected a time such as 40ms, 4cs or 0.04s")
}

/// A number, or a fraction as video tools write frame rates.
fn number(text: &str) -> Result<f64, &'static str> {
    let (above, below) = text.split_once('/').unwrap_or((text, "1"));
    let both = above.parse::<f64>().ok().zip(below.parse::<f64>().ok());
    both.map(|(above, below)| above / below).ok_or("expected a number such as 12, 0.5 or 30000/1001")
}

fn crop(text: &str) -> Result<Area, &'static str> {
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

fn plays(text: &str) -> Result<Plays, &'static str> {
    if text == "forever" {
        return Ok(Plays::Forever);
    }
    text.parse::<NonZeroU32>().map(Plays::Times).or(Err("expected a number of plays from 1, or `forever`"))
}
