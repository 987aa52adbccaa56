//! Elevation rasters as posts in metres above the ellipsoid, and water coverage. The only crate that links GDAL.
//!
//! A [`Survey`] finds the files of each [`Source`] and describes their grids as [`Raster`]s, a [`Mosaic`] ranks
//! those, and a [`Reader`] gives their posts. Every answer is a function of the inputs alone: none depends on the
//! area asked for or on what is cached, so two tiles always agree on the ground between them.
//!
//! Each module uses only those listed before it:
//!
//! | Modules | Job |
//! |---|---|
//! | `error`, `options`, `names`, `secrets`, `fingerprint`, `mutex`, `cache` | Small things that all the others share |
//! | `gdal_ext` | Setting GDAL up, the calls that its binding lacks, remote files, and the bundled build |
//! | `crs` | From a CRS to WGS 84, and geoids |
//! | `pixels` | Between a raster's pixels and degrees |
//! | `formats` | From a file of any format to a header and stored values |
//! | `discover`, `dependencies` | The files that a pattern means, and those that a dataset is read from |
//! | `provenance` | Whether those files can prove it unchanged |
//! | `raster` | One described grid, and the decoding of its chunks into metres |
//! | `tileset`, `pyramid` | A finished tileset of meshes, or of images, as a source |
//! | `survey` | From headers and options to rasters |
//! | `mosaic` | Many rasters as one surface, and which posts a reader took |
//! | `water`, `footprints` | Water coverage, and the outlines of buildings |

mod cache;
mod crs;
mod dependencies;
mod discover;
mod error;
mod fingerprint;
mod footprints;
mod formats;
mod gdal_ext;
mod mosaic;
mod mutex;
mod names;
mod options;
mod pixels;
mod provenance;
mod pyramid;
mod raster;
mod secrets;
mod survey;
mod tileset;
mod water;

pub use crs::DatumShift;
pub use dependencies::Dependency;
pub use discover::discover;
pub use error::SourceError;
pub use footprints::{Attribute, Feature, Footprints, make_valid};
pub use gdal_ext::{Polygon, bundled_libraries};
pub use mosaic::{Mosaic, PixelGround, PixelRow, PostsRead, Reader, Reads, Run, Sample, Sight};
pub use names::resolve;
pub use options::{Encoding, HeightUnit, Positive, Source, SourceOptions, VerticalDatum};
pub use provenance::{Provenance, files_behind};
pub use raster::{Description, Raster};
pub use secrets::without_secrets;
pub use survey::{Survey, Surveyed};
pub use tileset::{SourceTile, Tileset, TilesetReader, TilesetReads, parent_folder};
pub use tinsmith_geo::Body;
pub use water::{Coverage, MASK_SIDE, WaterPolygons, WaterRaster};
