//! Turns elevation rasters into terrain tilesets for Cesium and MapLibre, checks them, and gives their heights.
//!
//! This crate is all that a program needs. The `tinsmith` command is built on it, and the manual's keys and flags are the
//! methods of [`ConfigBuilder`] and [`Source`].
//!
//! # Build a tileset, and ask it for a height
//!
//! ```
//! use tinsmith::{ConfigBuilder, Source, Tileset, VerticalDatum};
//! # let folder = tempfile::tempdir()?;
//! # std::fs::copy(concat!(env!("CARGO_MANIFEST_DIR"), "/../../tests/data/jacksboro.tif"), folder.path().join("dem.tif"))?;
//! # std::env::set_current_dir(&folder)?;
//!
//! let dem = Source::new("dem.tif").vertical_datum(VerticalDatum::EGM96);
//! let config = ConfigBuilder::new().source(dem).output("terrain").max_error(2.0).finish()?;
//! let report = tinsmith::build(&config)?;
//! assert!(report.tiles.written > 0);
//!
//! // A second build makes only what has changed.
//! assert_eq!(tinsmith::build(&config)?.tiles.written, 0);
//!
//! // Every level is measured against the source.
//! assert_eq!(tinsmith::verify(&config)?.faults, 0);
//!
//! let tileset = Tileset::open("terrain")?.above(&VerticalDatum::EGM96)?;
//! let ground = tileset.height_at(-84.25, 36.6)?.expect("the place is inside the data");
//! println!("{:.1} m above sea level, at level {}", ground.height, ground.level);
//! assert_eq!(ground.bound, Some(2.0));
//! # Ok::<(), Box<dyn std::error::Error>>(())
//! ```
//!
//! # See what a build would do
//!
//! ```
//! use tinsmith::{ConfigBuilder, Format, Source};
//! # let dem = concat!(env!("CARGO_MANIFEST_DIR"), "/../../tests/data/jacksboro.tif");
//!
//! let config = ConfigBuilder::new().source(Source::new(dem)).format(Format::Terrarium).finish()?;
//! let plan = tinsmith::plan(&config)?;
//! println!("{} tiles, of about {} bytes", plan.tiles, plan.estimated_bytes);
//! assert_eq!(plan.sources.len(), 1);
//! # Ok::<(), tinsmith::Error>(())
//! ```
//!
//! [`Config::read`] takes the same settings from a `pipeline.toml`. [`build_with`] reports progress, and can be stopped.
//!
//! # What it changes in GDAL
//!
//! GDAL's settings belong to the whole process. The first call that reads a file or a CRS makes these changes, which your
//! own use of GDAL will meet too:
//!
//! - It registers GDAL's drivers, and two file systems of its own: `/vsiretry/` and `/vsianycase/`.
//! - It replaces the global error handler with one that prints nothing but what `CPL_DEBUG` asks for. If you replace
//!   that in turn, GDAL's warnings about a source no longer reach the report.
//! - It sets the options below, except for those that you have set before, in code or in the environment.
//!
//! | Option | Value |
//! |---|---|
//! | `GDAL_DISABLE_READDIR_ON_OPEN` | `TRUE` |
//! | `GDAL_CACHEMAX` | 24 |
//! | `GTIFF_REPORT_COMPD_CS` | `YES` |
//! | `GDAL_ONE_BIG_READ`, `VRT_SHARED_SOURCE`, `CPL_VSIL_GZIP_WRITE_PROPERTIES` | `NO` |
//! | `VRT_NUM_THREADS` | 1 |
//! | `GDAL_HTTP_MAX_RETRY`, `GDAL_HTTP_RETRY_DELAY` | 5, 0.5 |
//! | `GDAL_HTTP_CONNECTTIMEOUT`, `GDAL_HTTP_LOW_SPEED_TIME`, `GDAL_HTTP_LOW_SPEED_LIMIT` | 30, 60, 1 |
//!
//! After remote files have been read, the next run clears GDAL's cache of them, so that it sees their changes.
//!
//! # What is offered
//!
//! All that these pages show keeps working in later releases. The module `internal`, in this crate and in the others, is
//! only for Tinsmith's own crates. It is not offered, and may change in any release.
//!
//! The default feature `cli` builds the command. Leave it out to compile less.

#![forbid(unsafe_code)]

mod builder;
mod source;
mod tileset;
#[doc(hidden)]
mod verification;

use std::path::Path;

pub use builder::{ConfigBuilder, Fade, Format, MissingSources, Scheme, Water};
pub use source::Source;
pub use tileset::{Sample, Tileset};
pub use tinsmith_geo::{Body, Bounds, Profile};
pub use tinsmith_pipeline::{
    Config, Error, ErrorKind, Forecast, Observer, Report, RunOptions, Shard, build_shard, merge,
};
pub use tinsmith_raster::ImageFormat;
pub use tinsmith_source::{Encoding, HeightUnit, Positive, VerticalDatum};
pub use tinsmith_terrain::{Detail, Effort};
pub use tinsmith_verify::Report as VerifyReport;

#[doc(hidden)] // Only for Tinsmith's own crates, so it may change.
pub mod internal {
    pub use crate::verification::{Verification, joined_report};
}

/// Builds a tileset, or brings one up to date by making only the tiles that need it.
///
/// # Errors
///
/// If a setting is wrong, an input cannot be read, or the output cannot be written. [`Error::kind`] tells which. A tileset
/// that was published before is still whole.
pub fn build(config: &Config) -> Result<Report, Error> {
    build_with(config, &RunOptions::default(), &())
}

/// The same as [`build`], with a way to force or stop the run, and an observer that hears of progress and warnings.
///
/// # Errors
///
/// As for [`build`], or if the run is stopped.
pub fn build_with(config: &Config, options: &RunOptions, observer: &dyn Observer) -> Result<Report, Error> {
    tinsmith_pipeline::build(config, options, observer)
}

/// Tells what was understood of the sources and what [`build`] would do, without writing anything.
///
/// # Errors
///
/// If a setting is wrong, or an input cannot be read.
pub fn plan(config: &Config) -> Result<Forecast, Error> {
    tinsmith_pipeline::forecast(config)
}

/// Checks each of a configuration's outputs, and measures every level against its sources.
/// Faults are in the report.
///
/// # Errors
///
/// If the check cannot be made, because no output is set, there is no tileset yet, or a source cannot be read.
pub fn verify(config: &Config) -> Result<VerifyReport, Error> {
    let check = |output| verification::Verification::of_output(output, true)?.run(None);
    config.each_output().into_iter().map(check).collect::<Result<_, _>>().map(verification::joined_report)
}

/// Checks a tileset from any tiler, in a folder, one file or a bucket: its manifest, its tiles and their seams.
///
/// # Errors
///
/// If there is no tileset there, or its manifest cannot be understood.
pub fn verify_tileset(path: impl AsRef<Path>) -> Result<VerifyReport, Error> {
    verification::Verification::new(path.as_ref()).run(None)
}
