//! From a configuration to a published tileset: planning, meshing in parallel, rebuild state and safe publishing.
//!
//! ```no_run
//! use tinsmith_pipeline::{Config, RunOptions};
//! let config = Config::read("pipeline.toml".as_ref())?;
//! let report = tinsmith_pipeline::build(&config, &RunOptions::default(), &())?;
//! println!("{} tiles written", report.tiles.written);
//! # Ok::<(), tinsmith_pipeline::Error>(())
//! ```

mod build;
mod buildings;
mod config;
mod digest;
mod error;
mod forecast;
mod format;
mod inputs;
mod miss_advice;
mod plan;
mod report;
mod run;
mod schedule;
mod store;
mod terrain;

pub use build::{RunOptions, Shard, build, build_shard, merge};
pub use config::{Config, STARTER};
pub use error::{Error, ErrorKind};
pub use forecast::{BuildingsForecast, DatumShiftForecast, Forecast, LevelForecast, Rework, SourceForecast, forecast};
pub use plan::open_sources;
pub use report::{BuildingsReport, FootprintCounts, LevelReport, Miss, Observer, Report, TileCounts, Timings};
