//! The grammar of the command line, and one module for each subcommand.

mod build;
mod cic;
mod init;
mod inspect;
mod manuals;
mod plan;
mod sample;
mod serve;
mod verify;

use std::process::ExitCode;

use clap::{Parser, Subcommand};

use crate::console::Console;

/// Turns elevation rasters into error-bounded terrain tilesets for Cesium and MapLibre.
#[derive(Parser)]
#[command(name = "tinsmith", version = version())]
pub struct Cli {
    #[command(subcommand)]
    pub command: Command,
    /// Print one machine-readable result on stdout
    #[arg(long, global = true)]
    pub json: bool,
    #[arg(long, global = true, hide = true)]
    pub supervised: bool,
}

fn version() -> String {
    let commit = option_env!("TINSMITH_COMMIT").map(|commit| format!(" (commit {commit})"));
    let libraries = tinsmith_source::bundled_libraries().map(|libraries| format!(" (bundled {libraries})"));
    format!("{}{}{}", env!("CARGO_PKG_VERSION"), commit.unwrap_or_default(), libraries.unwrap_or_default())
}

#[derive(Subcommand)]
pub enum Command {
    /// Build a tileset, or bring one up to date
    Build(build::BuildArgs),
    /// Show what was understood of the sources, and what a build would do
    Plan(plan::Args),
    /// Write a commented pipeline file to start from
    Init(init::InitArgs),
    /// Finish and publish a tileset that was built in shards
    Merge(build::RunArgs),
    Cic(cic::Args),
    Verify(verify::Args),
    Inspect(inspect::Args),
    Sample(sample::Args),
    Serve(serve::Args),
    Manuals(manuals::Args),
}

pub fn run(command: Command, console: &Console) -> anyhow::Result<ExitCode> {
    match command {
        Command::Build(args) => build::build(args, console),
        Command::Plan(args) => plan::run(args, console),
        Command::Init(args) => init::run(args, console),
        Command::Manuals(args) => manuals::run(args, console),
        Command::Merge(args) => build::merge(args, console),
        Command::Cic(args) => cic::run(args, console),
        Command::Verify(args) => verify::run(args, console),
        Command::Inspect(args) => inspect::run(args, console),
        Command::Sample(args) => sample::run(args, console),
        Command::Serve(args) => serve::run(args, console),
    }
}
