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
    Verify(crate::commands::verify::Args),
    Inspect(crate::commands::inspect::Args),
    Serve(crate::commands::serve::Args),
}
