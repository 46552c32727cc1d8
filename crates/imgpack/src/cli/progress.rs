//! Progress bars, which only a terminal gets.

use std::io::{self, IsTerminal};
use std::sync::atomic::{AtomicU64, Ordering};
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

/// A bar that is told of shares of the whole. It clears itself when it is dropped.
pub struct ShareBar {
    bar: ProgressBar,
    done: AtomicU64,
}

impl ShareBar {
    /// Fine enough that one frame of a million still moves it.
    const STEPS: u64 = 1 << 30;

    pub fn new(is_quiet: bool) -> Self {
        Self { bar: bar(Self::STEPS, "{percent}%", is_quiet), done: AtomicU64::new(0) }
    }

    pub fn advance(&self, share: f64) {
        let steps = (share * Self::STEPS as f64) as u64;
        self.bar.set_position(Self::STEPS.min(self.done.fetch_add(steps, Ordering::Relaxed) + steps));
    }
}

impl Drop for ShareBar {
    fn drop(&mut self) {
        self.bar.finish_and_clear();
    }
}
