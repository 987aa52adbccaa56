//! A tileset of meshes that cannot be the base, as rasters: the surface of its deepest tiles, sampled on a grid.
//!
//! A tileset has ground all over the globe. Only its `bounds` tell which of that is data.

use std::panic::AssertUnwindSafe;
use std::path::Path;
use std::sync::Arc;

use tinsmith_gdal::internal::error::Result;
use tinsmith_gdal::internal::gdal_ext::OpenFiles;
use tinsmith_geo::{Bounds, TileKey};
use tinsmith_quantized_mesh::MAX_COORDINATE;
use tinsmith_tileset::internal::{Listing, RangeCollector, Window};

use super::Tileset;
use super::pieces::{self, LevelPixels, TilePart};
use crate::fingerprint::Fingerprint;
use crate::formats::{Header, Pixels, Storage};
use crate::pixels::Block;

/// Posts along a tile's side, so that a tile's level is the native one of its raster.
pub(crate) const POSTS_A_SIDE: usize = 64;
const BLOCK_SIDE: usize = 256;
/// Our own tiles drop to the sea within a post of their box, so pixels that come closer to it than this are left out.
const EDGE_POSTS: f64 = 1.0;

struct Sampled {
    /// Its caches stay sound through a panic.
    tileset: AssertUnwindSafe<Arc<Tileset>>,
    pixels: LevelPixels,
}

impl Tileset {
    /// The rasters that give its ground within an area, the finest first.
    pub(crate) fn into_headers(self, area: Option<Bounds>) -> Result<Vec<Header>> {
        let (grid, data) = (self.grid(), self.data_bounds()?);
        let window = Window::whole(grid).within(&data).within(&area.unwrap_or(Bounds::WORLD));
        let found = pieces::find(&self.name, &self.listing_in(&window)?, &window, TileKey::MAX_LEVEL)?;
        let tileset = Arc::new(self);
        let each = found
            .into_iter()
            .flat_map(|piece| piece.pixels_within(grid, POSTS_A_SIDE, &tileset.clear_of_edge(data, piece.level)));
        let header = |pixels: LevelPixels| {
            let mut header = pixels.header(Sampled { tileset: AssertUnwindSafe(tileset.clone()), pixels });
            header.declared.is_on_ellipsoid = true;
            Header { stored_block: [BLOCK_SIDE; 2], ..header }
        };
        Ok(each.map(header).collect())
    }

    fn listing_in(&self, window: &Window) -> Result<Listing> {
        let mut ranges = RangeCollector::default();
        self.layers.iter().try_for_each(|layer| layer.add_tiles_in(window, &mut ranges))?;
        Ok(ranges.finish())
    }

    /// Its stated box. But ctb-tile states whole hemispheres for any data, which shows in that it has not every tile of
    /// level 1 there. The box is then that of the deepest level.
    pub(crate) fn data_bounds(&self) -> Result<Bounds> {
        let (grid, stated) = (self.grid(), self.bounds());
        let window = Window::whole(grid).within(&stated);
        let is_hemispheres =
            stated.west % 180.0 == 0.0 && stated.east % 180.0 == 0.0 && stated.north >= grid.latitude(0, 1.0);
        let mut level_1 = grid.roots().flat_map(|root| pieces::children_in(&window, root));
        if !is_hemispheres || level_1.try_fold(true, |all, key| self.lists(key).map(|is_listed| all && is_listed))? {
            return Ok(stated);
        }
        let listing = self.listing_in(&window)?;
        let z = listing.levels().saturating_sub(1);
        let boxes = listing.ranges(z).map(|range| {
            let Bounds { east, north, .. } = grid.bounds(TileKey::new(z, range.end_x, range.end_y));
            Bounds { east, north, ..grid.bounds(TileKey::new(z, range.start_x, range.start_y)) }
        });
        Ok(boxes.reduce(|all, one| all.union(&one)).unwrap_or(stated))
    }

    /// A box less [`EDGE_POSTS`] of a level on each side that has an edge. The globe has none at a pole or all round.
    fn clear_of_edge(&self, data: Bounds, z: u8) -> Bounds {
        let (grid, tiles) = (self.grid(), EDGE_POSTS / POSTS_A_SIDE as f64);
        let across = if data.width() < 360.0 { tiles * grid.tile_width(z) } else { 0.0 };
        let moved = |latitude: f64, rows: f64| match latitude.abs() < grid.latitude(0, 1.0) {
            true => grid.latitude(z, grid.row(z, latitude) + rows),
            false => latitude,
        };
        Bounds::new(data.west + across, moved(data.south, tiles), data.east - across, moved(data.north, -tiles))
    }
}

impl Storage for Sampled {
    fn read(&self, _: &Path, _: &OpenFiles, block: Block) -> Result<Pixels> {
        let LevelPixels { grid, level, .. } = self.pixels;
        let share = |pixel: usize| (pixel as f64 + 0.5) / POSTS_A_SIDE as f64;
        let mut values = vec![f64::NAN; block.len()];
        for TilePart { key, in_tile: Block { first, size }, start_in_block } in self.pixels.tiles_under(block) {
            let Some(tile) = self.tileset.tile(key)? else { continue };
            let area = grid.bounds(key);
            for row in 0..size[1] {
                // A mesh's v is linear in latitude, which Mercator rows are not.
                let latitude = grid.latitude(level, f64::from(key.y) + 1.0 - share(first[1] + row));
                let north = (latitude - area.south) / area.height();
                for column in 0..size[0] {
                    let steps = [share(first[0] + column), north].map(|share| share * f64::from(MAX_COORDINATE));
                    values[start_in_block + row * block.size[0] + column] = tile.height(steps);
                }
            }
        }
        Ok(values.into())
    }

    fn interpretation(&self) -> String {
        // The first post follows from the extent.
        let level = usize::from(self.pixels.level);
        Fingerprint::default().word("storage", "tileset").integers("level", [level]).finish()
    }
}
