//! The library's messages, with its settings written as flags.

use std::time::Duration;

use serde_json::{Value, json};

use crate::cli::terminal::{counted, size};
use crate::{Chosen, Explain, Options, Report, Spelling};

pub struct Flags;

impl Spelling for Flags {
    fn setting(&self, name: &str) -> String {
        format!("--{}", name.replace('_', "-"))
    }

    fn with_value(&self, name: &str, value: &str) -> String {
        if value == "true" { self.setting(name) } else { format!("{} {value}", self.setting(name)) }
    }

    fn convert(&self, setting: Option<String>) -> String {
        setting.map_or("`imgpack convert`".into(), |setting| format!("`imgpack convert {setting}`"))
    }
}

pub trait WithFlags: Explain {
    /// The message, and the flags that would help.
    fn with_flags(&self) -> String {
        self.explain(&Flags)
    }
}

impl<T: Explain> WithFlags for T {}

/// The JSON object for a `report`, which starts with the `names` of its files.
pub fn json_line(mut names: Value, report: &Report, options: &Options, time: Duration) -> Value {
    if let (Some(line), Value::Object(summary)) = (names.as_object_mut(), json!(report.summary(options, &Flags))) {
        line.extend(summary);
    }
    names["seconds"] = time.as_secs_f64().into();
    names
}

/// What a conversion made.
pub fn in_words(report: &Report, options: &Options) -> String {
    let score = match report.reached {
        Some(reached) => format!(", {}", reached.score),
        None if options.loss.is_asked() || report.chosen.is_some() => ", lossless".into(),
        None => String::new(),
    };
    let pictures = counted(report.pictures, "picture");
    let chosen = report.chosen.map(describe).unwrap_or_default();
    let kept: String = report.kept.iter().map(|kept| format!(", kept {kept}")).collect();
    format!(
        "{}, {pictures}{chosen}, {} -> {}{score}{kept}",
        report.format,
        size(report.bytes_in),
        size(report.bytes_out)
    )
}

fn describe(chosen: Chosen) -> String {
    let rate = chosen.frame_rate().map(|rate| format!(" at {rate} fps")).unwrap_or_default();
    let quality = chosen.quality.map(|quality| format!(", quality {quality}")).unwrap_or_default();
    let padded = if chosen.is_padded { " (padded to one size)" } else { "" };
    format!(" of {}x{}{padded}{rate}{quality}", chosen.width, chosen.height)
}
