//! The `tinsmith` command, over the library of the same name.

mod allocator;
mod arguments;
mod commands;
mod console;
mod key_flags;
mod progress;
mod settings;
mod supervisor;
mod units;

use std::io::Write;
use std::process::ExitCode;

fn main() -> ExitCode {
    allocator::tune();
    let cli = arguments::parse();
    if cli.supervised {
        supervisor::stop_when_stdin_closes();
    }
    let console = console::Console { json: cli.json, is_supervised: cli.supervised };
    let code = commands::run(cli.command, &console).unwrap_or_else(|error| console.fail(&error));
    // The build that gathers a profile for `scripts/wheel` writes it in an exit handler.
    let is_profiled = std::env::var_os("LLVM_PROFILE_FILE").is_some();
    if code == ExitCode::SUCCESS && !is_profiled && std::io::stdout().flush().is_ok() {
        // Skip GDAL's exit handlers: nothing was written through it, and they cost 10% of a rebuild that changes
        // nothing.
        signal_hook::low_level::exit(0);
    }
    code
}
