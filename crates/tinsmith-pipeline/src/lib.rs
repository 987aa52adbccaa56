//! From a configuration to a published tileset: planning, meshing in parallel, rebuild state and safe publishing.
//!
//! Programs should start from the `tinsmith` crate.
//!
//! Each module imports only those above it:
//!
//! | Module | Its job |
//! |---|---|
//! | `version`, `threads`, `settings` | The mesher's version, a pool of threads, and what a build is told, as plain data |
//! | `state` | What a run remembers for the next |
//! | `format` | The files of one job, in each format |
//! | `config` | Keys, from a file and from flags |
//! | `plan`, `schedule` | The jobs, and running them in order |
//! | `posts` | The posts that tiles are held to, for a checker |
//! | `inputs` | Digests of what each job is made from, and whether it would read the same again |
//! | `output` | Changing a tileset safely |
//! | `runner` | One job from end to end |
//! | `report`, `buildings` | Counts, and the second tileset |
//! | `clashes`, `lost_ground` | Refusing a run that would write over an input, or lose published ground |
//! | `build`, `forecast` | A whole run, and a run that writes nothing |
//!
//! ```no_run
//! use tinsmith_pipeline::{Config, RunOptions};
//! let config = Config::read("pipeline.toml".as_ref())?;
//! let report = tinsmith_pipeline::build(&config, &RunOptions::default(), &())?;
//! println!("{} tiles written", report.tiles.written);
//! # Ok::<(), tinsmith_pipeline::Error>(())
//! ```

#![forbid(unsafe_code)]

mod build;
mod buildings;
mod clashes;
mod config;
mod digest;
mod error;
mod forecast;
mod format;
mod inputs;
mod lost_ground;
mod output;
mod plan;
mod posts;
mod report;
mod runner;
mod schedule;
mod settings;
mod state;
mod threads;
mod version;

pub use build::{RunOptions, Shard, build, build_shard, merge};
pub use config::Config;
pub use error::{Error, ErrorKind};
pub use forecast::{
    BaseForecast, BuildingsForecast, DatumShiftForecast, Forecast, LevelForecast, Reread, Rework, SourceForecast,
    forecast,
};
pub use report::{
    BuildingsReport, FootprintCounts, LevelReport, Miss, Observer, Report, SourceCounts, TileCounts, Timings,
};

#[doc(hidden)] // Released, so it keeps working, but only Tinsmith's own crates need it.
pub use {
    config::{KeyFlag, STARTER, key_flags},
    posts::{BlendedPosts, open_sources},
};

#[doc(hidden)] // Only for Tinsmith's own crates, so it may change.
pub mod internal {
    pub use crate::config::{add_source, makes_images, source_options};
    pub use crate::error::{configuration_error, failure};
    pub use crate::settings::resolved;
    pub use crate::threads::on_threads;
}
