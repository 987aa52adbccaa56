//! The grammar of the command line.

use clap::{Parser, Subcommand};

/// Turns elevation rasters into error-bounded terrain tilesets for Cesium.
#[derive(Parser)]
#[command(name = "tinsmith", version)]
pub struct Cli {
    #[command(subcommand)]
    pub command: Command,
    /// Print one machine-readable result on stdout
    #[arg(long, global = true)]
    pub json: bool,
}

#[derive(Subcommand)]
pub enum Command {
    /// Build a tileset, or bring one up to date
    Build(crate::commands::build::BuildArgs),
    /// Show what was understood of the sources, and what a build would do
    Plan(crate::settings::Settings),
    /// Write a commented pipeline file to start from
    Init(crate::commands::init::InitArgs),
    /// Finish and publish a tileset that was built in shards
    Merge(crate::commands::build::RunArgs),
    Cic(crate::commands::cic::Args),
    Verify(crate::commands::verify::Args),
    Inspect(crate::commands::inspect::Args),
    Serve(crate::commands::serve::Args),
    Manuals(crate::commands::manuals::Args),
}
