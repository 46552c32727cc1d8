//! The comparison as text.

use std::io;
use std::path::Path;

use super::totals::{Totals, measured};
use crate::cli::spelling::WithFlags;
use crate::cli::terminal::{counted, size, to_stdout};
use crate::{Choice, Comparison};

const BAR_CELLS: f64 = 20.0;

pub fn file(
    path: &Path,
    comparison: &Comparison,
    command: impl Fn(Choice) -> String,
    follows_another: bool,
) -> io::Result<()> {
    if follows_another {
        to_stdout("")?;
    }
    to_stdout(format_args!(
        "{}: {} pixels, {} of samples",
        path.display(),
        comparison.pixels,
        size(comparison.sample_bytes)
    ))?;
    rows(&Totals::of(std::slice::from_ref(comparison)))?;
    for refusal in comparison.rows.iter().filter_map(|row| row.result.as_ref().err()) {
        to_stdout(format_args!("  {} cannot hold {}", refusal.format, refusal.what))?;
    }
    let Some((winner, measurement)) = measured(comparison).next() else { return Ok(()) };
    measurement.warnings.iter().try_for_each(|warning| to_stdout(format_args!("  note: {}", warning.with_flags())))?;
    if comparison.bytes_in <= measurement.bytes {
        to_stdout("  The input is as small as any of these.")?;
    }
    to_stdout("To write the winner:")?;
    to_stdout(format_args!("  {}", command(winner)))
}

pub fn totals(totals: &Totals) -> io::Result<()> {
    to_stdout("")?;
    to_stdout(format_args!(
        "Total of {}; one that a choice cannot hold counts as it is",
        counted(totals.files, "file")
    ))?;
    rows(totals)?;
    let saved = totals.bytes_in - totals.best_bytes;
    let percent = 100.0 * saved as f64 / totals.bytes_in as f64;
    to_stdout(format_args!(
        "The best choice for each file: {} bytes, saving {} ({percent:.1}%)",
        totals.best_bytes,
        size(saved)
    ))
}

fn rows(totals: &Totals) -> io::Result<()> {
    let largest = totals.rows.iter().map(|row| row.bytes).fold(totals.bytes_in, u64::max);
    let line = |name: &str, bytes: u64, speeds: String, mark: &str| {
        let ratio = totals.ratio(bytes);
        let bits = totals.bits_per_pixel(bytes);
        let change = 100.0 * (bytes as f64 / totals.bytes_in as f64 - 1.0);
        let bar = "#".repeat((BAR_CELLS * bytes as f64 / largest as f64).ceil() as usize);
        let line =
            format!("  {name:<26}{bytes:>11}{change:>+7.0}%{ratio:>7.2}{bits:>8.2}{speeds:>18}  {bar:<21}{mark}");
        to_stdout(line.trim_end())
    };
    to_stdout(format_args!(
        "  {:<26}{:>11}{:>8}{:>7}{:>8}{:>9}{:>9}",
        "", "bytes", "change", "ratio", "bits/px", "enc MB/s", "dec MB/s"
    ))?;
    let input_place = totals.rows.partition_point(|row| row.bytes <= totals.bytes_in);
    for place in 0..=totals.rows.len() {
        if place == input_place {
            line("(as it is)", totals.bytes_in, String::new(), "< input")?;
        }
        let Some(row) = totals.rows.get(place) else { break };
        let [encode, decode] = row.speeds();
        let holds = if row.files < totals.files {
            format!(" (holds {} of {})", row.files, totals.files)
        } else {
            String::new()
        };
        let mark = format!("{}{holds}", if place == 0 { "< winner" } else { "" });
        line(&row.choice.to_string(), row.bytes, format!("{encode:.1}{decode:>9.1}"), mark.trim_start())?;
    }
    Ok(())
}
