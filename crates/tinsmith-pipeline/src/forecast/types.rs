//! What `tinsmith plan` tells.

use serde::Serialize;

/// The result of `tinsmith plan`.
#[derive(Clone, Debug, Serialize)]
#[non_exhaustive]
pub struct Forecast {
    /// The tileset's folder or file, if one is set.
    pub output: Option<String>,
    /// The sources, the winner of an overlap first.
    pub sources: Vec<SourceForecast>,
    /// How many more sheets a tile index or STAC catalogue has. They are taken to be like those that were opened.
    pub unopened_sheets: u64,
    /// The finished tileset under them, if there is one.
    pub base: Option<BaseForecast>,
    /// Whether the format has heights above sea level, and not above the ellipsoid.
    pub above_sea_level: bool,
    /// The tiles of each level.
    pub levels: Vec<LevelForecast>,
    /// Their sum. Tiles that turn out to lie on nodata are not made.
    pub tiles: u64,
    /// Roughly the bytes of all the tiles.
    pub estimated_bytes: u64,
    /// Roughly the room that the build needs on its disk, where files take whole blocks, and one file is assembled from parts.
    pub estimated_disk_bytes: u64,
    /// Roughly how long the next build would take on this machine, from the time of a few jobs and of a request to
    /// any bucket.
    pub estimated_seconds: f64,
    /// Roughly the most bytes that it would fetch from servers. Overviews are counted, though they are not read.
    pub estimated_download_bytes: u64,
    /// Roughly the most requests that it would send to the output's bucket, which are billed. Nearly all are writes.
    pub estimated_requests: u64,
    /// What the next build would make.
    pub rework: Rework,
    /// The inputs whose files cannot prove them unchanged, so that every build reads them.
    pub read_every_run: Vec<Reread>,
    /// The buildings, if there are any.
    pub buildings: Option<BuildingsForecast>,
    /// What the user should know.
    pub warnings: Vec<String>,
    /// With several outputs, the fields above are of the first, and these are the plans of the others.
    #[serde(skip_serializing_if = "Vec::is_empty")]
    pub further_outputs: Vec<Forecast>,
}

/// A finished tileset that gives the ground outside the rasters.
#[derive(Clone, Debug, Serialize)]
#[non_exhaustive]
pub struct BaseForecast {
    /// Its `layer.json`.
    pub path: String,
    /// Whether clients get its tiles from it. Else they are merged in.
    pub is_parent: bool,
}

/// An input that every build must read. Only the tiles whose part of it then differs are made again.
#[derive(Clone, Debug, Serialize)]
#[non_exhaustive]
pub struct Reread {
    /// A raster, the base, the water or the footprints.
    pub path: String,
    /// Why, in words.
    pub reason: String,
}

/// The tileset of buildings to come.
#[derive(Clone, Debug, Serialize)]
#[non_exhaustive]
pub struct BuildingsForecast {
    /// The source of the footprints.
    pub path: String,
    /// The tileset's folder, if one is set.
    pub output: Option<String>,
    /// The attribute that holds heights.
    pub height_field: Option<String>,
    /// Metres, for a building without one.
    pub default_height: f64,
    /// Why a build would read the footprints again. Empty if the tileset is up to date.
    pub reasons: Vec<String>,
}

/// What was understood of one raster.
#[derive(Clone, Debug, Serialize)]
#[non_exhaustive]
pub struct SourceForecast {
    /// The name that GDAL opens it by, less any password or signature.
    pub path: String,
    /// Columns and rows.
    pub size: [usize; 2],
    /// The name of its CRS.
    pub crs: String,
    /// West, south, east and north. East passes 180 across the antimeridian.
    pub bounds: [f64; 4],
    /// Metres between posts, eastward and northward.
    pub resolution: [f64; 2],
    /// Metres in one unit of height.
    pub metres_per_unit: f64,
    /// The datum that heights are converted from, if they are.
    pub vertical_datum: Option<String>,
    /// Declared nodata values, as text because one may be NaN.
    pub nodata: Vec<String>,
    /// Its deepest level.
    pub max_zoom: u8,
    /// Its least and greatest height in metres before any geoid shift, from a sample if it is large. `None` if it has
    /// no post.
    pub heights: Option<[f32; 2]>,
    /// Whether its heights were looked at. Of many rasters on servers, only some are.
    pub heights_read: bool,
    /// "up" if its values are heights, and "down" if they are depths.
    pub positive: String,
    /// The shifts from its datum to WGS 84, the one in its middle first. There are none if it needs none.
    pub datum_shifts: Vec<DatumShiftForecast>,
}

/// A way from a source's datum to WGS 84.
#[derive(Clone, Debug, Serialize)]
#[non_exhaustive]
pub struct DatumShiftForecast {
    /// PROJ's name for it.
    pub name: String,
    /// Metres, where its publisher states them.
    pub accuracy: Option<f64>,
    /// Whether PROJ knows no shift, and takes the two datums to be one.
    pub ballpark: bool,
    /// Whether it is meant for the source's place. Elsewhere its stated accuracy does not hold.
    pub in_area: bool,
}

/// One level of the tileset to come.
#[derive(Clone, Copy, Debug, Serialize)]
#[non_exhaustive]
pub struct LevelForecast {
    /// The level.
    pub level: u8,
    /// At most this many tiles.
    pub tiles: u64,
    /// The promised error in metres.
    pub bound: f64,
}

/// What is out of date.
#[derive(Clone, Debug, Default, Serialize)]
#[non_exhaustive]
pub struct Rework {
    /// About this many tiles would be made. Only those that then differ are written.
    pub tiles: u64,
    /// Why, in words. Empty if the tileset is up to date.
    pub reasons: Vec<String>,
}
