//! Elevation rasters as posts in metres above the ellipsoid, and water coverage.
//!
//! Programs should start from the `tinsmith` crate.
//!
//! A [`Survey`] finds the files of each [`Source`] and describes their grids as [`Raster`]s, a [`Mosaic`] ranks
//! those, and a [`Reader`] gives their posts. Every answer is a function of the inputs alone: none depends on the
//! area asked for or on what is cached, so two tiles always agree on the ground between them.
//!
//! Each module uses only those listed before it:
//!
//! | Modules | Job |
//! |---|---|
//! | `options`, `fingerprint`, `cache`, `parallel`, `batches`, `stamp` | Small things that all the others share |
//! | `pixels` | Between a raster's pixels and degrees |
//! | `formats` | From a file of any format to a header and stored values |
//! | `header_memory` | The headers of earlier runs, for the files that have not been touched since |
//! | `discover`, `dependencies` | The files that a pattern means, and those that a dataset is read from |
//! | `provenance` | Whether those files can prove it unchanged |
//! | `vector_layer`, `catalogue` | The features of any vector source, and the sheets of a list, tile index or STAC catalogue |
//! | `raster` | One described grid, and the decoding of its chunks into metres |
//! | `surface` | A LandXML surface as grids of posts |
//! | `tileset`, `pyramid` | A finished tileset of meshes, or of images, as a source |
//! | `heights` | A finished tileset's heights at any places |
//! | `survey` | From headers and options to rasters |
//! | `mosaic` | Many rasters as one surface, and which posts a reader took |
//! | `water`, `footprints` | Water coverage, and the outlines of buildings |

#![forbid(unsafe_code)]

mod batches;
mod cache;
mod catalogue;
mod dependencies;
mod discover;
mod fingerprint;
mod footprints;
mod formats;
#[doc(hidden)]
mod header_memory;
#[doc(hidden)]
mod heights;
mod mosaic;
mod options;
mod parallel;
mod pixels;
mod provenance;
mod pyramid;
mod raster;
#[doc(hidden)]
mod stamp;
mod surface;
mod survey;
mod tileset;
#[doc(hidden)]
mod vector_layer;
mod water;

pub use mosaic::{Mosaic, Reader, Run, Sample};
pub use options::{Encoding, HeightUnit, Positive, Source, SourceOptions, VerticalDatum};
pub use raster::{Description, Raster};
pub use survey::{Survey, Surveyed};
pub use tinsmith_gdal::internal::crs::DatumShift;
pub use tinsmith_gdal::internal::error::SourceError;
pub use tinsmith_geo::Body;

#[doc(hidden)] // Released, so it keeps working, but only Tinsmith's own crates need it.
pub use {
    dependencies::Dependency,
    discover::discover,
    footprints::{Feature, Footprints, make_valid},
    mosaic::{PixelGround, PixelRow, PostsRead, Reads, Sight},
    provenance::{Provenance, files_behind},
    tileset::{SourceTile, Tileset, TilesetReader, TilesetReads, parent_folder},
    tinsmith_gdal::internal::gdal_ext::{Attribute, Polygon, bundled_libraries},
    tinsmith_gdal::internal::names::resolve,
    tinsmith_gdal::internal::secrets::without_secrets,
    water::{Coverage, MASK_SIDE, WaterPolygons, WaterRaster},
};

#[doc(hidden)] // Only for Tinsmith's own crates, so it may change.
pub mod internal {
    pub use tinsmith_gdal::internal::gdal_ext::remote;
    pub use tinsmith_gdal::internal::threads::with_pool;

    pub use crate::catalogue::Catalogues;
    pub use crate::header_memory::StoredHeaders;
    pub use crate::heights::{TileHeight, TilesetHeights};
    pub use crate::mosaic::ComingChunk;
    pub use crate::stamp::Stamp;
    pub use crate::vector_layer::{LayerAdvice, PointsAndLines, VectorLayer};
}
