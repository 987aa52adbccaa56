//! The `tinsmith` command.

mod cli;
mod commands;
mod console;
mod progress;
mod settings;
mod source_flags;
mod truth;

use std::io::Write;
use std::process::ExitCode;

use clap::Parser;

fn main() -> ExitCode {
    let cli = cli::Cli::parse();
    let console = console::Console::new(cli.json);
    let code = commands::run(cli.command, &console).unwrap_or_else(|error| console.fail(&error));
    if code == ExitCode::SUCCESS && std::io::stdout().flush().is_ok() {
        // GDAL is only read from, and its libraries take a tenth of a night with no change to unload.
        signal_hook::low_level::exit(0);
    }
    code
}
