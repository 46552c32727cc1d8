//! The command line: arguments in, reports out. The work is the library's.

mod batch;
mod compare;
mod convert;
mod flags;
mod inspect;
mod manifest;
mod progress;
mod signals;
mod spelling;
mod stream;
mod terminal;
mod trace;
mod wildcards;

use std::ffi::OsString;
use std::path::{Path, PathBuf};

use clap::{CommandFactory, Parser, Subcommand};
use terminal::Failure;

const EXAMPLES: &str = "\
Examples:
  imgpack convert demo.mp4 -o demo.gif           a GIF from a video
  imgpack optimize scan.tif -o smaller.tif       the same image in fewer bytes
  imgpack optimize a.gif --quality 80 -o b.gif   a lossy GIF that still looks very good
  imgpack optimize -r archive --dry-run          show what a folder would save
  imgpack optimize -r archive --in-place         replace each file, after checking its result
  imgpack verify scan.tif smaller.tif            check that the image and metadata are the same
  imgpack compare scan.tif                       find the smallest of LZW, Deflate and PNG
  imgpack trace lzw --text TOBEORNOTTOBE         watch the dictionary grow";

/// Makes GIFs and TIFFs smaller, and makes GIFs from videos. Every result is checked before it is kept.
#[derive(Parser)]
#[command(name = "imgpack", version, after_help = EXAMPLES)]
struct Cli {
    #[command(subcommand)]
    command: Command,
}

#[derive(Subcommand)]
enum Command {
    /// Make GIFs and TIFFs smaller, without loss unless you ask for it
    Optimize(Box<batch::Arguments>),
    /// Check that two files hold the same image and metadata
    Verify(inspect::VerifyArguments),
    /// Show the size and the length of a picture or a video; for a GIF or TIFF, also where its bytes go
    Info(inspect::InfoArguments),
    /// Measure the size and speed of each codec and format on an image
    Compare(compare::Arguments),
    /// Convert a video or an image to GIF, TIFF or PNG; cut, crop and resize it
    Convert(Box<convert::Arguments>),
    /// Show how LZW or LZ77 encodes something, step by step
    #[command(subcommand)]
    Trace(trace::Command),
    /// Encode or decode a bare codec stream, from standard input to standard output
    Stream(stream::Arguments),
    /// Print a completion script for a shell
    Completions {
        /// The shell
        shell: clap_complete::Shell,
    },
    /// Write a man page for each command
    Man {
        /// The folder to write them into, such as ~/.local/share/man/man1
        #[arg(value_name = "DIR")]
        folder: PathBuf,
    },
}

impl Command {
    /// Its list of input files, if it takes one.
    fn inputs(&mut self) -> Option<&mut Vec<PathBuf>> {
        match self {
            Self::Optimize(arguments) => Some(&mut arguments.batch.paths),
            Self::Info(arguments) => Some(&mut arguments.files),
            Self::Compare(arguments) => Some(&mut arguments.files),
            Self::Convert(arguments) => Some(&mut arguments.inputs),
            _ => None,
        }
    }
}

fn write_man_pages(folder: &Path) -> std::io::Result<()> {
    std::fs::create_dir_all(folder)?;
    clap_mangen::generate_to(Cli::command(), folder)
}

fn run(mut command: Command) -> Result<(), Failure> {
    if cfg!(windows)
        && let Some(inputs) = command.inputs()
    {
        wildcards::expand(inputs);
    }
    imgpack_core::check_headroom()?;
    match command {
        Command::Optimize(arguments) => batch::run(*arguments),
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
        Command::Man { folder } => write_man_pages(&folder)
            .map_err(|error| Failure::Error(format!("cannot write {}: {error}", folder.display()))),
    }
}

/// Runs the command, whose name is the first of the `arguments`, and gives its exit status.
pub fn main(arguments: impl IntoIterator<Item = OsString>) -> u8 {
    let result = match Cli::try_parse_from(arguments) {
        Ok(cli) => run(cli.command),
        Err(help) if !help.use_stderr() => help.print().map_err(Failure::from),
        Err(error) if let Some(advice) = convert::instead_of_habit(&error) => Err(Failure::Usage(advice)),
        Err(error) => {
            // The message may quote an argument, and an argument may be any file's name.
            error.to_string().lines().for_each(terminal::to_stderr);
            return terminal::WRONG_USAGE;
        }
    };
    result.map_or_else(Failure::report, |()| 0)
}
