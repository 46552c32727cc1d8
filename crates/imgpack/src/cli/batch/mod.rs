//! `optimize`: from paths to tasks, and tasks to reports.

mod arguments;
mod file_list;
mod json;
mod perform;
mod report;
mod schedule;
mod sidecars;
mod summary;
mod tasks;

pub use arguments::Arguments;
use report::Reporter;

use crate::cli::terminal::Failure;

pub fn run(mut arguments: Arguments) -> Result<(), Failure> {
    let settings = crate::cli::flags::settings_of([serde_json::json!(arguments.encoding)])?;
    arguments.strip = settings.options.strip;
    crate::cli::signals::clean_up_on_termination();
    let threads = arguments.jobs.start_pool()?;
    let tasks = tasks::collect(&arguments)?;
    let mut reporter = Reporter::new(&arguments, &settings.options, &tasks);
    let bar = reporter.bar.clone();
    schedule::run(&tasks, &settings, threads, &bar, |task, outcome| reporter.file(task, outcome));
    reporter.finish()
}
