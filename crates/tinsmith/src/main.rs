//! The `tinsmith` command.

mod cli;
mod commands;
mod console;
mod progress;
mod settings;
mod truth;

use std::process::ExitCode;

use clap::Parser;

fn main() -> ExitCode {
    let cli = cli::Cli::parse();
    let console = console::Console::new(cli.json);
    commands::run(cli.command, &console).unwrap_or_else(|error| console.fail(&error))
}
