//! Elevation rasters as posts in metres above the ellipsoid, and water coverage.
//!
//! A [`Survey`] finds the files of each [`Source`] and describes their grids as [`Raster`]s, a [`Mosaic`] ranks
//! those, and a [`Reader`] gives their posts. Every answer is a function of the inputs alone: none depends on the
//! area asked for or on what is cached, so two tiles always agree on the ground between them.
//!
//! Each module uses only those listed before it:
//!
//! | Modules | Job |
//! |---|---|
//! | `options`, `fingerprint`, `cache` | Small things that all the others share |
//! | `pixels` | Between a raster's pixels and degrees |
//! | `formats` | From a file of any format to a header and stored values |
//! | `discover`, `dependencies` | The files that a pattern means, and those that a dataset is read from |
//! | `provenance` | Whether those files can prove it unchanged |
//! | `raster` | One described grid, and the decoding of its chunks into metres |
//! | `tileset`, `pyramid` | A finished tileset of meshes, or of images, as a source |
//! | `survey` | From headers and options to rasters |
//! | `mosaic` | Many rasters as one surface, and which posts a reader took |
//! | `water`, `footprints` | Water coverage, and the outlines of buildings |

#![forbid(unsafe_code)]

mod cache;
mod dependencies;
mod discover;
mod fingerprint;
mod footprints;
mod formats;
mod mosaic;
mod options;
mod pixels;
mod provenance;
mod pyramid;
mod raster;
mod survey;
mod tileset;
mod water;

pub use dependencies::Dependency;
pub use discover::discover;
pub use footprints::{Feature, Footprints, make_valid};
pub use mosaic::{Mosaic, PixelGround, PixelRow, PostsRead, Reader, Reads, Run, Sample, Sight};
pub use options::{Encoding, HeightUnit, Positive, Source, SourceOptions, VerticalDatum};
pub use provenance::{Provenance, files_behind};
pub use raster::{Description, Raster};
pub use survey::{Survey, Surveyed};
pub use tileset::{SourceTile, Tileset, TilesetReader, TilesetReads, parent_folder};
pub use tinsmith_gdal::internal::crs::DatumShift;
pub use tinsmith_gdal::internal::error::SourceError;
pub use tinsmith_gdal::internal::gdal_ext::{Attribute, Polygon, bundled_libraries};
pub use tinsmith_gdal::internal::names::resolve;
pub use tinsmith_gdal::internal::secrets::without_secrets;
pub use tinsmith_geo::Body;
pub use water::{Coverage, MASK_SIDE, WaterPolygons, WaterRaster};
