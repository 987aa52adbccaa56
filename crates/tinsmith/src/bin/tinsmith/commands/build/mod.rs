//! `tinsmith build` and `tinsmith merge`.

mod summary;

use std::process::ExitCode;

use clap::Args;
use signal_hook::consts::{SIGINT, SIGTERM, SIGXFSZ};
use tinsmith::{Config, Error, Observer, Report, RunOptions, Shard};

use crate::console::Console;
use crate::progress::Progress;
use crate::settings::Settings;

#[derive(Args)]
pub struct BuildArgs {
    #[command(flatten)]
    run: RunArgs,
    /// Build only this part, with I from 0; `tinsmith merge` then publishes
    #[arg(long, value_name = "I/N")]
    shard: Option<Shard>,
}

#[derive(Args)]
pub struct RunArgs {
    /// Make every tile again, even in a folder with someone else's tileset or after sources or the parent have vanished
    #[arg(long)]
    force: bool,
    /// Hash every tile, and make again those that differ from what was written
    #[arg(long)]
    check: bool,
    /// Also print a table of the levels
    #[arg(long, short)]
    verbose: bool,
    /// Print only warnings and errors
    #[arg(long, short, conflicts_with = "verbose")]
    quiet: bool,
    #[command(flatten)]
    settings: Settings,
}

pub fn build(args: BuildArgs, console: &Console) -> anyhow::Result<ExitCode> {
    run_and_report(&args.run, console, |config, options, observer| match args.shard {
        Some(shard) => tinsmith::build_shard(config, shard, options, observer),
        None => tinsmith::build_with(config, options, observer),
    })
}

pub fn merge(args: RunArgs, console: &Console) -> anyhow::Result<ExitCode> {
    run_and_report(&args, console, tinsmith::merge)
}

fn run_and_report(
    args: &RunArgs,
    console: &Console,
    run: impl Fn(&Config, &RunOptions, &dyn Observer) -> Result<Report, Error>,
) -> anyhow::Result<ExitCode> {
    let config = args.settings.config()?;
    let mut options = RunOptions::default();
    (options.force, options.check) = (args.force, args.check);
    for signal in [SIGINT, SIGTERM] {
        // A second signal ends the process at once, which the tileset also survives.
        signal_hook::flag::register_conditional_shutdown(signal, 1, options.stop.clone())?;
        signal_hook::flag::register(signal, options.stop.clone())?;
    }
    // Caught, a limit on file size fails the write with a message instead of killing the process.
    signal_hook::flag::register(SIGXFSZ, Default::default())?;
    let progress = Progress::new(console, args.quiet);
    let (outcome, finished) = (run(&config, &options, &progress), progress.into_finished_outputs());
    let in_words = || Vec::from_iter(finished.iter().map(|report| summary::in_words(report, args.verbose))).join("\n");
    match outcome {
        Ok(report) if console.json || !args.quiet => console.result(&report, |_| in_words())?,
        Ok(_) => {}
        Err(error) if finished.is_empty() => return Err(error.into()),
        Err(error) => {
            if !console.json && !args.quiet {
                console.result(&(), |()| in_words())?;
            }
            return Ok(console.fail_after(&error.into(), &finished));
        }
    }
    Ok(ExitCode::SUCCESS)
}
