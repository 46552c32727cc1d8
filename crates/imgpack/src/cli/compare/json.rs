//! The comparison as JSON, for programs.

use std::path::Path;

use serde_json::{Value, json};

use super::totals::{Figures, Totals, measured};
use crate::cli::spelling::WithFlags;
use crate::cli::terminal::spelled;
use crate::{Choice, Comparison};

pub fn file(path: &Path, comparison: &Comparison, command: impl Fn(Choice) -> String) -> Value {
    let totals = Totals::of(std::slice::from_ref(comparison));
    let rows =
        totals.rows.iter().zip(measured(comparison)).enumerate().map(|(place, (figures, (choice, measurement)))| {
            let mut row = row(&totals, place, figures);
            row["command"] = command(choice).into();
            row["warnings"] = measurement.warnings.iter().map(WithFlags::with_flags).collect();
            row
        });
    let refusals = comparison.rows.iter().filter_map(|row| row.result.as_ref().err());
    json!({
        "path": spelled(path),
        "bytes_in": comparison.bytes_in,
        "pixels": comparison.pixels,
        "sample_bytes": comparison.sample_bytes,
        "rows": rows.collect::<Vec<_>>(),
        "refused": refusals.map(|refusal| json!({ "format": refusal.format.name(), "reason": refusal.with_flags() })).collect::<Vec<_>>(),
    })
}

pub fn totals(totals: &Totals) -> Value {
    let rows = totals.rows.iter().enumerate().map(|(place, figures)| {
        let mut row = row(totals, place, figures);
        row["files"] = figures.files.into();
        row
    });
    json!({ "totals": { "files": totals.files, "bytes_in": totals.bytes_in, "best_bytes": totals.best_bytes, "rows": rows.collect::<Vec<_>>() } })
}

fn row(totals: &Totals, place: usize, figures: &Figures) -> Value {
    let choice = figures.choice;
    let [encode, decode] = figures.speeds();
    json!({
        "name": choice.to_string(),
        "format": choice.format.name(),
        "codec": choice.coding.map(|(codec, _)| crate::cli::flags::codec_name(codec)),
        "predictor": choice.coding.map(|(_, predictor)| predictor.to_string()),
        "bytes": figures.bytes,
        "ratio": totals.ratio(figures.bytes),
        "bits_per_pixel": totals.bits_per_pixel(figures.bytes),
        "encode_mb_per_s": encode,
        "decode_mb_per_s": decode,
        "winner": place == 0,
    })
}
