//! A tileset of any kind as rasters, so that the ground at each place is that of its deepest tile, as in a client.
//!
//! Each level gives rasters in which a missing tile is nodata, and finer rasters rank higher. A level gives them only
//! where its tiles show, which is where deeper tiles do not wholly cover them.

use std::collections::BTreeMap;
use std::f64::consts::PI;
use std::path::Path;

use tinsmith_gdal::internal::error::{Result, SourceError};
use tinsmith_geo::{Bounds, Ellipsoid, Grid, Profile, TileKey};
use tinsmith_quantized_mesh::TileRange;
use tinsmith_tileset::internal::{Listing, Window};

use crate::formats::{Completeness, Declared, Header, Storage};
use crate::pixels::Block;

/// A piece lies within one tile of this many levels above, so that scattered tiles do not make one vast raster.
const PIECE_LEVELS: u8 = 5;
/// The most tiles of one level that are gone through, which is a few seconds' work.
pub(crate) const MOST_TILES: u64 = 1 << 22;

/// A rectangle of tiles of one level.
#[derive(Clone, Copy)]
pub(crate) struct Piece {
    pub level: u8,
    /// The first and the last column, and likewise the rows from the south.
    columns: [u32; 2],
    rows: [u32; 2],
    /// One that is there.
    pub sample: TileKey,
}

pub(crate) fn too_many_tiles(name: &Path, most: u64, level: usize) -> SourceError {
    let cause = format!("may have more than {most} tiles at level {level} in the area to tile");
    let remedy = "Set `bounds` (--bounds) to the area that you need, or use a smaller extract.";
    SourceError::new(name, cause, remedy).in_settings()
}

/// The children of a tile that are in a window.
pub(crate) fn children_in(window: &Window, key: TileKey) -> impl Iterator<Item = TileKey> {
    let is_wanted = |child: &TileKey| window.clip(child.z, TileRange::single(child.x, child.y)).next().is_some();
    key.children().into_iter().filter(is_wanted)
}

/// The pieces that hold every tile which shows, from level `deepest` up. The listing is of the window's tiles.
pub(crate) fn find(name: &Path, listing: &Listing, window: &Window, deepest: u8) -> Result<Vec<Piece>> {
    let counts = listing.counts();
    if let Some(level) = counts.iter().take(usize::from(deepest) + 1).position(|&count| count > MOST_TILES) {
        return Err(too_many_tiles(name, MOST_TILES, level));
    }
    let levels = (0..listing.levels()).rev().filter(|&z| z <= deepest);
    let showing = |z| listing.tiles(z).filter(|&key| !is_covered_below(key, listing, window, deepest));
    Ok(levels.flat_map(|z| group(showing(z))).collect())
}

fn is_covered_below(key: TileKey, listing: &Listing, window: &Window, deepest: u8) -> bool {
    // A missing tile may still have all its descendants.
    let is_covered = |child| {
        listing.contains(child) || listing.any_below(child) && is_covered_below(child, listing, window, deepest)
    };
    key.z < deepest && children_in(window, key).all(is_covered)
}

/// The keys are of one level, and the pieces do not depend on their order.
fn group(keys: impl Iterator<Item = TileKey>) -> impl Iterator<Item = Piece> {
    let mut pieces = BTreeMap::new();
    for key @ TileKey { z, x, y } in keys {
        let alone = Piece { level: z, columns: [x; 2], rows: [y; 2], sample: key };
        let piece = pieces.entry(key.ancestor(z.saturating_sub(PIECE_LEVELS))).or_insert(alone);
        piece.columns = [piece.columns[0].min(x), piece.columns[1].max(x)];
        piece.rows = [piece.rows[0].min(y), piece.rows[1].max(y)];
        piece.sample = piece.sample.min(key);
    }
    pieces.into_values()
}

/// Some pixels of one level of a grid.
#[derive(Clone, Copy)]
pub(crate) struct LevelPixels {
    pub grid: Grid,
    pub level: u8,
    /// The pixels along a tile's side.
    pub side: usize,
    /// They are counted over the whole level, from its north-west corner.
    pub block: Block,
}

impl Piece {
    /// Its pixels whose centres lie in a box. Tilers fill the rest of a tile with sea.
    pub fn pixels_within(self, grid: Grid, side: usize, bounds: &Bounds) -> impl Iterator<Item = LevelPixels> + use<> {
        let Self { level, columns, rows, .. } = self;
        let [south_west, north_east] = [0, 1].map(|end| grid.bounds(TileKey::new(level, columns[end], rows[end])));
        let area = Bounds { east: north_east.east, north: north_east.north, ..south_west };
        area.overlaps(bounds).filter_map(move |part| {
            let corners = [[part.west, part.north], [part.east, part.south]];
            let [first, end] = corners.map(|[longitude, latitude]| {
                let tiles = [grid.column(level, longitude), grid.rows(level) as f64 - grid.row(level, latitude)];
                tiles.map(|tiles| (tiles * side as f64).round() as usize)
            });
            let block = Block { first, size: [0, 1].map(|axis| end[axis].saturating_sub(first[axis])) };
            (block.len() > 0).then_some(LevelPixels { grid, level, side, block })
        })
    }
}

impl LevelPixels {
    /// The header of a raster of these pixels.
    pub fn header(&self, storage: impl Storage + 'static) -> Header {
        let (shape @ Ellipsoid { equatorial, polar, .. }, profile) = (self.grid.ellipsoid, self.grid.profile);
        let crs = match (profile, shape == Ellipsoid::WGS84) {
            (Profile::Mercator, true) => "EPSG:3857".to_owned(),
            // It has Web Mercator's formulas. GDAL would tie `+proj=webmerc` to the Earth.
            (Profile::Mercator, false) => format!("+proj=merc +R={equatorial}"),
            (_, true) => "EPSG:4326".to_owned(),
            (_, false) => format!("+proj=longlat +a={equatorial} +b={polar}"),
        };
        let [half_width, half_height] = if profile == Profile::Mercator { [PI * equatorial; 2] } else { [180.0, 90.0] };
        let pixel = 2.0 * half_width / (self.grid.columns(self.level) as f64 * self.side as f64);
        let [across, down] = self.block.first.map(|pixels| pixels as f64 * pixel);
        let affine = [across - half_width, pixel, 0.0, half_height - down, 0.0, -pixel];
        Header {
            declared: Declared { crs: Some(crs), ..Declared::default() },
            completeness: Completeness::Unknown(
                "it is a tileset, whose tiles may change though its manifest does not".into(),
            ),
            ..Header::new(self.block.size, Some(affine), storage)
        }
    }

    /// Each tile under a block of that raster, with the part of the block that it holds.
    pub fn tiles_under(&self, block: Block) -> impl Iterator<Item = TilePart> + use<> {
        let (side, level) = (self.side, self.level);
        let first = [0, 1].map(|axis| self.block.first[axis] + block.first[axis]);
        let end = [0, 1].map(|axis| first[axis] + block.size[axis]);
        let [columns, rows] = [0, 1].map(|axis| first[axis] / side..end[axis].div_ceil(side));
        rows.flat_map(move |y| columns.clone().map(move |x| [x, y])).map(move |tile| {
            let start = [0, 1].map(|axis| first[axis].max(tile[axis] * side));
            let size = [0, 1].map(|axis| end[axis].min((tile[axis] + 1) * side) - start[axis]);
            TilePart {
                key: TileKey::new(level, tile[0] as u32, tile[1] as u32).flipped(),
                in_tile: Block { first: start.map(|at| at % side), size },
                start_in_block: (start[1] - first[1]) * block.size[0] + start[0] - first[0],
            }
        })
    }
}

/// The pixels that a tile and a block share.
pub(crate) struct TilePart {
    pub key: TileKey,
    /// They are counted from the tile's north-west corner.
    pub in_tile: Block,
    /// The index of the first among the block's values, which run row by row.
    pub start_in_block: usize,
}
