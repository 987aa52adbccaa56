//! One module for each subcommand.

pub mod inspect;
pub mod serve;
pub mod verify;

use std::process::ExitCode;

use crate::cli::Command;
use crate::console::Console;

pub fn run(command: Command, console: &Console) -> anyhow::Result<ExitCode> {
    match command {
        Command::Verify(args) => verify::run(args, console),
        Command::Inspect(args) => inspect::run(args, console),
        Command::Serve(args) => serve::run(args, console),
    }
}
