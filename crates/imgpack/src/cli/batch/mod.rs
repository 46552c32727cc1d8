//! `optimize`: from paths to tasks, and tasks to reports.

mod arguments;
mod file_list;
mod report;
mod schedule;
mod sidecars;
mod summary;
mod tasks;

use crate::terminal::Failure;
pub use arguments::Arguments;
use report::Reporter;

pub fn run(arguments: Arguments) -> Result<(), Failure> {
    let mut settings = arguments.encoding.settings()?;
    settings.options.strip = arguments.strip();
    let threads = arguments.jobs.start_pool()?;
    let tasks = tasks::collect(&arguments)?;
    crate::signals::clean_up_on_termination();
    let mut reporter = Reporter::new(&arguments, &settings.options, &tasks);
    let bar = reporter.bar();
    schedule::run(&tasks, &settings, threads, &bar, |task, outcome| reporter.file(task, outcome));
    reporter.finish()
}
