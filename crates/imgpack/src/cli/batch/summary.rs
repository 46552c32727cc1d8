//! The closing summary of a batch.

use std::collections::BTreeMap;
use std::path::PathBuf;
use std::time::Instant;

use imgpack_tiff::Content;

use super::Batch;
use super::task::Task;
use crate::cli::spelling::WithFlags;
use crate::cli::terminal::{counted, size, spelled};
use crate::{Report, Status};

/// How many files are named under each reason, without `--verbose`.
const LISTED_FILES: usize = 3;

/// The further saving of `--modern` is mentioned if it is at least this share of the output.
const WORTH_KNOWING: f64 = 0.02;

/// Files by reason. Reasons that differ only in their numbers are one reason.
#[derive(Default)]
struct Groups(BTreeMap<String, Group>);

struct Group {
    label: String,
    paths: Vec<PathBuf>,
}

impl Groups {
    fn add(&mut self, reason: &str, task: &Task) {
        // A failure to write names the file's own output. That name is removed, so that such failures form one group.
        let reason =
            task.output().map_or(reason.into(), |path| reason.replace(&format!("write {}:", path.display()), "write:"));
        let mut pattern: Vec<char> = reason.chars().map(|c| if c.is_ascii_digit() { '#' } else { c }).collect();
        pattern.dedup_by(|next, kept| (*next, *kept) == ('#', '#'));
        let pattern = String::from_iter(pattern);
        let group = self.0.entry(pattern.clone()).or_insert_with(|| Group { label: reason.clone(), paths: Vec::new() });
        if group.label != reason {
            group.label = pattern;
        }
        group.paths.push(task.input.clone());
    }

    fn count(&self) -> usize {
        self.0.values().map(|group| group.paths.len()).sum()
    }
}

pub struct Summary {
    started: Instant,
    optimized: usize,
    unchanged: Groups,
    failed: Groups,
    hazards: Groups,
    bytes_in: u64,
    bytes_out: u64,
    stripped: BTreeMap<Content, u64>,
    modern_saving: u64,
}

impl Summary {
    pub fn new() -> Self {
        Self {
            started: Instant::now(),
            optimized: 0,
            unchanged: Groups::default(),
            failed: Groups::default(),
            hazards: Groups::default(),
            bytes_in: 0,
            bytes_out: 0,
            stripped: BTreeMap::new(),
            modern_saving: 0,
        }
    }

    pub fn add(&mut self, task: &Task, report: &Report) {
        self.bytes_in += report.bytes_in;
        self.bytes_out += report.bytes_out;
        self.modern_saving += report.modern_saving;
        match &report.status {
            Status::Optimized => self.optimized += 1,
            Status::Unchanged(reason) => self.unchanged.add(&reason.with_flags(), task),
        }
        for warning in report.warnings.iter().filter(|warning| warning.is_about_readers()) {
            self.hazards.add(&warning.with_flags(), task);
        }
        for &(content, bytes) in &report.stripped {
            *self.stripped.entry(content).or_default() += bytes;
        }
    }

    pub fn add_foreign(&mut self, task: &Task, reason: &str) {
        self.bytes_in += task.bytes;
        self.bytes_out += task.bytes;
        self.unchanged.add(reason, task);
    }

    pub fn add_failure(&mut self, task: &Task, message: &str) {
        self.failed.add(message, task);
    }

    pub fn has_failures(&self) -> bool {
        self.failed.count() > 0
    }

    pub fn lines(&self, batch: &Batch) -> Vec<String> {
        let optimized = self.optimized;
        let unchanged = self.unchanged.count();
        let failed = self.failed.count();
        let done = match batch.conversion {
            Some(_) => "converted",
            None if batch.check => "would change",
            None => "optimized",
        };
        let mut lines = vec![format!(
            "{}: {optimized} {done}, {unchanged} unchanged, {failed} failed; {}, {:.1} s{}",
            counted(optimized + unchanged + failed, "file"),
            change(self.bytes_in, self.bytes_out),
            self.started.elapsed().as_secs_f64(),
            if batch.dry_run { " (dry run: nothing was written)" } else { "" },
        )];
        if !self.stripped.is_empty() {
            lines.push(format!("  stripped {}", contents(self.stripped.clone())));
        }
        let listed = if batch.verbose { usize::MAX } else { LISTED_FILES };
        let sections = [("with a warning", &self.hazards), ("unchanged", &self.unchanged), ("failed", &self.failed)];
        for (status, groups) in sections {
            for Group { label, paths } in groups.0.values() {
                lines.push(format!("  {} {status}: {label}", paths.len()));
                lines.extend(paths.iter().take(listed).map(|path| format!("    {}", spelled(path))));
                lines.extend((paths.len() > listed).then(|| format!("    and {} more", paths.len() - listed)));
            }
        }
        lines.extend(modern_hint(self.modern_saving, self.bytes_out));
        lines
    }
}

/// What `--modern` would save of so many `bytes`, if that is worth knowing.
pub fn modern_hint(saving: u64, bytes: u64) -> Option<String> {
    let share = saving as f64 / bytes.max(1) as f64;
    let readers = "libtiff, GDAL and tifffile with imagecodecs";
    (share >= WORTH_KNOWING)
        .then(|| format!("  --modern would save about {} more ({:.0}%), for {readers}", size(saving), 100.0 * share))
}

pub fn change(before: u64, after: u64) -> String {
    let percent = 100.0 * before.abs_diff(after) as f64 / before.max(1) as f64;
    let direction = if after > before { "larger" } else { "saved" };
    format!("{} -> {}, {percent:.1}% {direction}", size(before), size(after))
}

/// Lists the `parts` with their sizes, such as `Exif (2.10 kB), GPS (230 B)`.
pub fn contents(parts: impl IntoIterator<Item = (Content, u64)>) -> String {
    let parts = parts.into_iter().map(|(content, bytes)| format!("{content} ({})", size(bytes)));
    parts.collect::<Vec<_>>().join(", ")
}
