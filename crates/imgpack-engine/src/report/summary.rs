//! A report as the JSON that every front end gives. A front end adds the names of its files, and the time.

use imgpack_core::Strip;
use serde::Serialize;
use serde_json::{Map, Value, json};

use super::{Chosen, Explain, Report, Spelling, Status, Warning};
use crate::{Format, Options, Score};

/// The fields of a [`Report`] that have something to say, with its messages in a front end's spelling.
#[derive(Debug, Serialize)]
pub struct Summary {
    format: Format,
    bytes_in: u64,
    bytes_out: u64,
    warnings: Vec<String>,
    /// The fields that depend on the command and on its settings.
    #[serde(flatten)]
    others: Map<String, Value>,
}

impl Report {
    /// The summary of an optimisation that had these `options`, or of a conversion.
    pub fn summary(&self, options: &Options, spelling: &dyn Spelling) -> Summary {
        let explain = |warning: &Warning| warning.explain(spelling);
        let mut others = Map::new();
        let mut add = |name: &str, value: Value| others.insert(name.into(), value);
        let is_conversion = self.pictures > 0;
        if is_conversion {
            add("pictures", self.pictures.into());
            add("remarks", self.warnings.iter().filter(|warning| warning.is_remark()).map(explain).collect());
        } else {
            let reason =
                if let Status::Unchanged(reason) = &self.status { Some(reason.explain(spelling)) } else { None };
            add("status", if reason.is_some() { "unchanged" } else { "optimized" }.into());
            add("reason", reason.into());
            if options.loss.is_asked() {
                add("lossless_reason", self.spared.as_ref().map(ToString::to_string).into());
            }
            if options.strip != Strip::default() {
                add("stripped", self.stripped.iter().map(|(content, bytes)| (content.to_string(), *bytes)).collect());
            }
        }
        if let Some(chosen) = self.chosen {
            let Chosen { width, height, quality, is_padded, .. } = chosen;
            let mut all = json!({ "width": width, "height": height, "fps": chosen.frame_rate(), "quality": quality });
            if is_padded {
                all["padded"] = true.into();
            }
            add("chosen", all);
        }
        if options.strip != Strip::default() {
            add("kept", self.kept.iter().map(|kept| (kept.what, kept.why)).collect());
        }
        if options.loss.is_asked() || self.chosen.is_some() || self.reached.is_some() {
            let score = self.reached.map_or(Score::PERFECT, |reached| reached.score);
            add("lossy", self.reached.is_some().into());
            add("score", score.mean().into());
            add("worst_score", score.worst().into());
            add("max_error", self.reached.map_or(0, |reached| reached.bound.anywhere).into());
        }
        let Self { format, bytes_in, bytes_out, .. } = *self;
        Summary { format, bytes_in, bytes_out, warnings: self.warnings.iter().map(explain).collect(), others }
    }
}
