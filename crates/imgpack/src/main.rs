//! The `imgpack` command.

use std::process::ExitCode;

fn main() -> ExitCode {
    imgpack::cli::main(std::env::args_os()).into()
}
