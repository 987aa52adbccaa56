//! A tileset that cannot be the base, as a raster: the surface of its deepest level, sampled on a grid.
//!
//! A tileset has ground all over the globe, and does not say which of it is data. Its deepest tiles are the best sign.

use std::f64::consts::PI;
use std::panic::AssertUnwindSafe;
use std::path::Path;

use tinsmith_geo::{Ellipsoid, Grid, Profile, TileKey};

use super::{Tileset, sound_bounds};
use crate::error::{Result, SourceError};
use crate::fingerprint::Fingerprint;
use crate::formats::{Completeness, Declared, Header, Pixels, Storage};
use crate::gdal_ext::OpenFiles;
use crate::pixels::Block;

/// Posts along a tile's side, so that the tileset's deepest level is the raster's native one.
const POSTS_A_SIDE: u64 = 64;
const BLOCK_SIDE: usize = 256;
/// Posts are counted in 32 bits.
const MOST_POSTS_A_SIDE: u64 = 1 << 31;

struct Sampled {
    /// Its caches stay sound through a panic.
    tileset: AssertUnwindSafe<Tileset>,
    level: u8,
    /// The column and row of the north-west post, counted in posts from the grid's south-west corner.
    north_west: [u64; 2],
}

impl Tileset {
    /// It as a grid of heights, with a warning that says so.
    pub(crate) fn into_header(self) -> Result<Header> {
        let (grid, manifest) = (self.grid(), &self.layers[0].manifest);
        let listed = manifest.available.as_ref().and_then(|levels| levels.iter().rposition(|own| !own.is_empty()));
        let in_tiles = manifest.metadata_availability.and(manifest.maxzoom);
        let level = in_tiles.or(listed.map(|level| level.min(TileKey::MAX_LEVEL.into()) as u8));
        let refusal =
            |cause| SourceError::new(&self.name, cause, "Make it the lowest source, or tile its DEM instead.");
        let level = level.filter(|&level| level <= TileKey::MAX_LEVEL).ok_or_else(|| refusal("has no `maxzoom`"))?;

        let area = sound_bounds(manifest.bounds);
        let last_row = grid.rows(level) as f64;
        let mut low = [grid.column(level, area.west), grid.row(level, area.south).max(0.0)];
        let mut high = [grid.column(level, area.east), grid.row(level, area.north).min(last_row)];
        // Some tilers state a whole hemisphere.
        let ranges = manifest.available.as_ref().filter(|_| in_tiles.is_none() && area.east <= 180.0);
        if let Some(ranges) = ranges.map(|levels| &levels[usize::from(level)]) {
            let starts = ranges.iter().map(|range| [range.start_x, range.start_y].map(f64::from));
            let ends = ranges.iter().map(|range| [range.end_x, range.end_y].map(|end| f64::from(end) + 1.0));
            for axis in 0..2 {
                low[axis] = low[axis].max(starts.clone().map(|start| start[axis]).fold(f64::MAX, f64::min));
                high[axis] = high[axis].min(ends.clone().map(|end| end[axis]).fold(0.0, f64::max));
            }
        }
        // Our own tiles drop to the sea within a post of their box, so the outermost posts are left out.
        let first = low.map(|part| (part * POSTS_A_SIDE as f64).ceil() as u64 + 1);
        let last = high.map(|part| ((part * POSTS_A_SIDE as f64) as u64).saturating_sub(1));
        let size = [0, 1].map(|axis| (last[axis] + 1).saturating_sub(first[axis]));
        if size.iter().any(|side| !(1..MOST_POSTS_A_SIDE).contains(side)) {
            return Err(refusal("has no area of a usable size in both its `bounds` and its deepest level"));
        }
        let warning = format!(
            "is a tileset whose meshes cannot be kept here, so it is read as a raster: the surface of its level {level} \
             within its `bounds`, at {POSTS_A_SIDE} posts a tile. Any sea-level filler there counts as ground"
        );
        let (north_west, size) = ([first[0], last[1]], size.map(|side| side as usize));
        let (crs, affine) = georeference(grid, level, north_west);
        Ok(Header {
            declared: Declared { crs: Some(crs), is_on_ellipsoid: true, ..Declared::default() },
            stored_block: [BLOCK_SIDE; 2],
            completeness: Completeness::Unknown(
                "it is a tileset, whose tiles may change though its manifest does not".into(),
            ),
            warnings: vec![warning],
            ..Header::new(size, Some(affine), Sampled { tileset: AssertUnwindSafe(self), level, north_west })
        })
    }
}

/// Web Mercator on a body.
pub(crate) fn mercator_crs(shape @ Ellipsoid { equatorial, polar, .. }: Ellipsoid) -> String {
    if shape == Ellipsoid::WGS84 { "EPSG:3857".to_owned() } else { format!("+proj=webmerc +a={equatorial} +b={polar}") }
}

/// The CRS and the geotransform of the posts.
fn georeference(grid: Grid, level: u8, north_west: [u64; 2]) -> (String, [f64; 6]) {
    let (equatorial, polar) = (grid.ellipsoid.equatorial, grid.ellipsoid.polar);
    let is_earth = grid.ellipsoid == Ellipsoid::WGS84;
    let (crs, [half_width, half_height]) = match grid.profile {
        Profile::Mercator => (mercator_crs(grid.ellipsoid), [PI * equatorial; 2]),
        _ if is_earth => ("EPSG:4326".to_owned(), [180.0, 90.0]),
        _ => (format!("+proj=longlat +a={equatorial} +b={polar}"), [180.0, 90.0]),
    };
    let pixel = 2.0 * half_width / (grid.columns(level) * POSTS_A_SIDE) as f64;
    let [west, north] = [north_west[0] as f64 - 0.5, north_west[1] as f64 + 0.5].map(|posts| posts * pixel);
    (crs, [west - half_width, pixel, 0.0, north - half_height, 0.0, -pixel])
}

impl Storage for Sampled {
    fn read(&self, _: &Path, _: &OpenFiles, block: Block) -> Result<Pixels> {
        let (grid, z, mut reader) = (self.tileset.grid(), self.level, self.tileset.reader());
        let mut values = Vec::with_capacity(block.len());
        for row in (0..block.size[1]).map(|row| self.north_west[1] - (block.first[1] + row) as u64) {
            let latitude = grid.latitude(z, row as f64 / POSTS_A_SIDE as f64);
            for column in (0..block.size[0]).map(|column| self.north_west[0] + (block.first[0] + column) as u64) {
                let key =
                    TileKey::new(z, (column / POSTS_A_SIDE % grid.columns(z)) as u32, (row / POSTS_A_SIDE) as u32);
                let place = [grid.longitude(z, column as f64 / POSTS_A_SIDE as f64), latitude];
                let height = reader.tile(key).and_then(|_| reader.height(z, place));
                values.push(height.map_or(f64::NAN, f64::from));
            }
        }
        reader.finish()?;
        Ok(values.into())
    }

    fn interpretation(&self) -> String {
        // The first post follows from the extent.
        let Self { tileset: _, level, north_west: _ } = self;
        Fingerprint::default().word("storage", "tileset").integers("level", [usize::from(*level)]).finish()
    }
}
