//! Elevation rasters as posts in metres above the ellipsoid, and water coverage. The only crate that links GDAL.
//!
//! A [`Survey`] finds the files of each [`Source`] and describes their grids as [`Raster`]s, a [`Mosaic`] ranks
//! those, and a [`Reader`] gives their posts. Every answer is a function of the inputs alone: none depends on the
//! area asked for or on what is cached, so two tiles always agree on the ground between them.

mod approximation;
mod census;
mod chunk;
mod chunk_cache;
mod crs;
mod dependencies;
mod discover;
mod error;
mod extent;
mod footprints;
mod formats;
mod library;
mod locator;
mod mosaic;
mod mutex;
mod names;
mod options;
mod raster;
mod reader;
mod sentinel;
mod survey;
mod water;

pub use crs::DatumShift;
pub use dependencies::Dependency;
pub use discover::discover;
pub use error::SourceError;
pub use footprints::{Attribute, Feature, Footprints, Polygon, make_valid};
pub use mosaic::Mosaic;
pub use names::resolve;
pub use options::{Encoding, HeightUnit, Positive, Source, SourceOptions, VerticalDatum};
pub use raster::{Description, Raster};
pub use reader::{Reader, Run, Sample, Sight};
pub use survey::{Survey, Surveyed};
pub use tinsmith_geo::Body;
pub use water::{Coverage, MASK_SIDE, WaterPolygons, WaterRaster, files_behind};
