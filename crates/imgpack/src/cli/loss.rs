//! The flags that ask for loss, and what is said about it.

use crate::{Loss, Reached};
use clap::Args;
use serde_json::json;

#[derive(Args, Clone, Copy)]
#[command(next_help_heading = "Lossy GIF")]
pub struct LossFlags {
    /// Aim at this mean SSIMULACRA2 score: 90 looks like the source, 80 has fine grain, 70 visible grain; 100 asks for no loss
    #[arg(long, value_name = "1..100", value_parser = clap::value_parser!(u8).range(1..=100))]
    quality: Option<u8>,
    /// Write the best quality that fits this size, such as 500k or 8M, but none below --quality
    #[arg(long, value_name = "SIZE", value_parser = bytes)]
    max_size: Option<u64>,
    /// Use at most N colours in the whole file, from 2 to 256
    #[arg(long, alias = "colours", value_name = "N", value_parser = clap::value_parser!(u16).range(2..=256))]
    colors: Option<u16>,
}

/// k, M and G are powers of 1000, which is the safe reading of a limit; Ki, Mi and Gi are powers of 1024.
pub fn bytes(text: &str) -> Result<u64, &'static str> {
    const EXPECTED: &str = "expected a size above 0, such as 500k, 2.5M or 8MiB";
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

impl LossFlags {
    pub fn loss(self) -> Loss {
        let mut loss = Loss::default();
        loss.quality = self.quality;
        loss.max_size = self.max_size;
        loss.colours = self.colors;
        loss
    }
}

/// Adds what a GIF reached to its JSON object. `None` stands for a lossless one.
pub fn add_to_json(object: &mut serde_json::Value, reached: Option<Reached>) {
    let score = reached.map_or(crate::Score::PERFECT, |reached| reached.score);
    object["lossy"] = json!(reached.is_some());
    object["score"] = json!(score.mean());
    object["worst_score"] = json!(score.worst());
    object["max_error"] = json!(reached.map_or(0, |reached| reached.bound.anywhere));
}
