//! Elevation rasters as posts in metres above the ellipsoid, and water coverage. The only crate that links GDAL.
//!
//! [`discover`] turns a pattern into raster names, a [`Survey`] describes each as a [`Raster`], a [`Mosaic`] ranks
//! them, and a [`Reader`] gives their posts. Every answer is a function of the inputs alone: none depends on the
//! area asked for or on what is cached, so two tiles always agree on the ground between them.

mod approximation;
mod chunk;
mod chunk_cache;
mod crs;
mod dependencies;
mod discover;
mod error;
mod extent;
mod footprints;
mod geoid;
mod library;
mod locator;
mod mosaic;
mod options;
mod raster;
mod reader;
mod sentinel;
mod survey;
mod transform;
mod water;

pub use dependencies::Dependency;
pub use discover::{discover, resolve};
pub use error::SourceError;
pub use footprints::{Attribute, Feature, Footprints, Polygon, make_valid};
pub use mosaic::Mosaic;
pub use options::{Body, HeightUnit, SourceOptions, VerticalDatum};
pub use raster::{Description, Raster};
pub use reader::{Reader, Run, Sample, Sight};
pub use survey::Survey;
pub use water::{Coverage, MASK_SIDE, WaterPolygons, WaterRaster, files_behind};
