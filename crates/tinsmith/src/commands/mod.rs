//! One module for each subcommand.

pub mod build;
pub mod cic;
pub mod init;
pub mod inspect;
pub mod manuals;
pub mod plan;
pub mod serve;
pub mod verify;

use std::process::ExitCode;

use crate::cli::Command;
use crate::console::Console;

pub fn run(command: Command, console: &Console) -> anyhow::Result<ExitCode> {
    match command {
        Command::Build(args) => build::build(args, console),
        Command::Plan(settings) => plan::run(settings, console),
        Command::Init(args) => init::run(args, console),
        Command::Manuals(args) => manuals::run(args, console),
        Command::Merge(args) => build::merge(args, console),
        Command::Cic(args) => cic::run(args, console),
        Command::Verify(args) => verify::run(args, console),
        Command::Inspect(args) => inspect::run(args, console),
        Command::Serve(args) => serve::run(args, console),
    }
}
