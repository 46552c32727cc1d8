//! The command line: arguments in, reports out. The work is the library's.

mod advice;
mod batch;
mod compare;
mod convert;
pub mod embedding;
mod flags;
mod inspect;
mod loss;
mod progress;
mod signals;
mod stream;
mod terminal;
mod trace;

use std::ffi::OsString;

use clap::{CommandFactory, Parser, Subcommand};

use terminal::Failure;

const EXAMPLES: &str = "\
Examples:
  imgpack optimize scan.tif -o smaller.tif       one file
  imgpack optimize a.gif --quality 80 -o b.gif   a lossy GIF that still looks very good
  imgpack optimize -r archive --dry-run          what a folder would save
  imgpack optimize -r archive --in-place         do it, with every file checked first
  imgpack verify scan.tif smaller.tif            the same image and metadata?
  imgpack compare scan.tif                       LZW, Deflate or PNG?
  imgpack trace lzw --text TOBEORNOTTOBE         watch the dictionary grow";

/// Makes GIFs and TIFFs smaller: same image, same metadata, never larger, checked before it is written.
#[derive(Parser)]
#[command(name = "imgpack", version, after_help = EXAMPLES)]
struct Cli {
    #[command(subcommand)]
    command: Command,
}

#[derive(Subcommand)]
enum Command {
    /// Make GIFs and TIFFs smaller, losing nothing unless asked to
    Optimize(batch::Arguments),
    /// Check that two files hold the same image and metadata
    Verify(inspect::VerifyArguments),
    /// Show frames or pages, codecs, and where the bytes go
    Info(inspect::InfoArguments),
    /// Measure the size and speed of each codec and container on a raster
    Compare(compare::Arguments),
    /// Convert to GIF, TIFF or PNG; pick, crop, resize and retime
    Convert(convert::Arguments),
    /// Show a dictionary at work, step by step
    #[command(subcommand)]
    Trace(trace::Command),
    /// Encode or decode a bare codec stream, from standard input to standard output
    Stream(stream::Arguments),
    /// Print a completion script for a shell
    Completions {
        /// The shell
        shell: clap_complete::Shell,
    },
}

fn run(command: Command) -> Result<(), Failure> {
    match command {
        Command::Optimize(arguments) => batch::run(arguments),
        Command::Verify(arguments) => inspect::verify(&arguments),
        Command::Info(arguments) => inspect::info(&arguments),
        Command::Compare(arguments) => compare::run(&arguments),
        Command::Convert(arguments) => convert::run(&arguments),
        Command::Trace(command) => trace::run(&command),
        Command::Stream(arguments) => stream::run(&arguments),
        Command::Completions { shell } => {
            let mut script = Vec::new();
            clap_complete::generate(shell, &mut Cli::command(), "imgpack", &mut script);
            Ok(std::io::Write::write_all(&mut std::io::stdout(), &script)?)
        }
    }
}

/// Runs the command, whose name is the first of the `arguments`, and gives its exit status.
pub fn main(arguments: impl IntoIterator<Item = OsString>) -> u8 {
    let result = match Cli::try_parse_from(arguments) {
        Ok(cli) => run(cli.command),
        Err(help) if !help.use_stderr() => help.print().map_err(Failure::from),
        Err(error) if let Some(advice) = loss::instead_of_habit(&error) => Err(Failure::Usage(advice)),
        Err(error) => {
            // The message may quote an argument, and an argument may be any file's name.
            error.to_string().lines().for_each(terminal::to_stderr);
            return terminal::WRONG_USAGE;
        }
    };
    result.map_or_else(Failure::report, |()| 0)
}
