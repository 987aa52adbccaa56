//! One module for each subcommand.

pub mod cic;

use std::process::ExitCode;

use crate::cli::Command;
use crate::console::Console;

pub fn run(command: Command, console: &Console) -> anyhow::Result<ExitCode> {
    match command {
        Command::Cic(args) => cic::run(args, console),
    }
}
