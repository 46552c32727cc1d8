//! What is said of a conversion.

use std::path::{Path, PathBuf};
use std::time::Duration;

use serde_json::{Value, json};

use super::order;
use crate::cli::advice::Message;
use crate::cli::terminal::{counted, size, spelled};
use crate::{Chosen, Converted, Format, Options};

pub struct Done<'a> {
    /// As they were given.
    pub inputs: &'a [PathBuf],
    pub output: &'a Path,
    pub format: Format,
    pub options: &'a Options,
    pub converted: &'a Converted,
    pub time: Duration,
}

impl Done<'_> {
    /// The remarks are among them.
    pub fn warnings(&self) -> Vec<String> {
        let mut warnings: Vec<String> = self.converted.warnings.iter().map(Message::with_flags).collect();
        if let Some([first, second]) = order::misordered(self.inputs) {
            warnings.push(format!(
                "the inputs are taken in the order given, with {} before {}; give their folder for numeric order",
                first.display(),
                second.display()
            ));
        }
        warnings
    }

    pub fn remarks(&self) -> Vec<String> {
        self.converted.warnings.iter().filter(|warning| warning.is_remark()).map(Message::with_flags).collect()
    }

    fn is_loss_asked(&self) -> bool {
        self.options.loss.is_asked() || self.converted.chosen.is_some()
    }

    pub fn json(&self) -> Value {
        let converted = self.converted;
        let mut report = json!({
            "paths": self.inputs.iter().map(|path| spelled(path)).collect::<Vec<_>>(),
            "output": spelled(self.output),
            "format": self.format.name(),
            "pictures": converted.pictures,
            "bytes_in": converted.bytes_in,
            "bytes_out": converted.bytes_out,
            "seconds": self.time.as_secs_f64(),
            "warnings": self.warnings(),
            "remarks": self.remarks(),
        });
        if let Some(chosen @ Chosen { width, height, quality, .. }) = converted.chosen {
            report["chosen"] = json!({ "width": width, "height": height, "fps": rate_of(chosen), "quality": quality });
        }
        if self.options.strip.metadata {
            report["kept"] = converted.kept.iter().map(|kept| (kept.what, kept.why)).collect();
        }
        if self.is_loss_asked() || converted.reached.is_some() {
            crate::cli::loss::add_to_json(&mut report, converted.reached);
        }
        report
    }

    pub fn line(&self) -> String {
        let Self { output, format, converted, time, .. } = self;
        let (before, after) = (size(converted.bytes_in), size(converted.bytes_out));
        let score = match converted.reached {
            Some(reached) => format!(", {}", reached.score),
            None if self.is_loss_asked() => ", lossless".into(),
            None => String::new(),
        };
        let pictures = counted(converted.pictures, "picture");
        let chosen = converted.chosen.map(describe).unwrap_or_default();
        let kept: String = converted.kept.iter().map(|kept| format!(", kept {kept}")).collect();
        let seconds = time.as_secs_f64();
        format!("{}: {format}, {pictures}{chosen}, {before} -> {after}{score}{kept}, {seconds:.2} s", output.display())
    }
}

/// Frames a second, to a tenth.
fn rate_of(chosen: Chosen) -> Option<f64> {
    chosen.delay.map(|delay| (10.0 / delay.as_secs_f64()).round() / 10.0)
}

fn describe(chosen: Chosen) -> String {
    let rate = rate_of(chosen).map(|rate| format!(" at {rate} fps")).unwrap_or_default();
    let quality = chosen.quality.map(|quality| format!(", quality {quality}")).unwrap_or_default();
    format!(" of {}x{}{rate}{quality}", chosen.width, chosen.height)
}
