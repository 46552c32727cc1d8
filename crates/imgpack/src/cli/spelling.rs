//! The library's messages, with its settings written as flags.

use std::time::Duration;

use serde_json::{Value, json};

use crate::{Explain, Options, Report, Spelling};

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
