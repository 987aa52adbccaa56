//! One module for each subcommand.

use std::process::ExitCode;

use crate::cli::Command;
use crate::console::Console;

pub fn run(command: Command, _console: &Console) -> anyhow::Result<ExitCode> {
    match command {}
}
