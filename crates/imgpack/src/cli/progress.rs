//! Progress bars, which only a terminal gets.

use std::io::{self, IsTerminal};
use std::time::Duration;

use indicatif::{ProgressBar, ProgressStyle};

/// A bar of `total` steps, followed by the template `figures`.
pub fn bar(total: u64, figures: &str, is_quiet: bool) -> ProgressBar {
    if is_quiet || !io::stderr().is_terminal() {
        return ProgressBar::hidden();
    }
    let has_colour = std::env::var_os("NO_COLOR").is_none_or(|value| value.is_empty());
    let bar = if has_colour { "{wide_bar:.cyan}" } else { "{wide_bar}" };
    let style = ProgressStyle::with_template(&format!("{bar} {figures}, {{eta}} left"));
    let bar = ProgressBar::new(total).with_style(style.unwrap_or_else(|_| ProgressStyle::default_bar()));
    bar.enable_steady_tick(Duration::from_millis(200));
    bar
}

/// A bar that shows a share of the whole. It clears itself when it is dropped.
pub struct ShareBar {
    bar: ProgressBar,
}

impl ShareBar {
    /// Fine enough that one frame of a million still moves it.
    const STEPS: u64 = 1 << 30;

    pub fn new(is_quiet: bool) -> Self {
        Self { bar: bar(Self::STEPS, "{percent}%", is_quiet) }
    }

    pub fn show(&self, done: f64) {
        self.bar.set_position((done * Self::STEPS as f64) as u64);
    }
}

impl Drop for ShareBar {
    fn drop(&mut self) {
        self.bar.finish_and_clear();
    }
}
