//! One building, and the tile that it belongs in.

mod stored;

use tinsmith_geo::{Ellipsoid, Grid, Profile, TileKey};

pub use stored::DamagedBuilding;

use super::{Footprint, Height};
use crate::Value;
use crate::geodetic::metres_per_degree;

/// A building belongs at the deepest level whose tiles are at least this many times its size.
const SIZES_PER_TILE: f64 = 32.0;
/// Tiles here are 305 m a side on Earth; smaller ones would hold too few buildings to be worth a request.
const DEEPEST_LEVEL: u8 = 16;
/// Height counts only up to this many times the footprint, or a district of towers would fall in one tile.
const MAX_SLENDERNESS: f64 = 2.0;

/// One feature of a tileset of buildings.
#[derive(Clone, Debug, PartialEq)]
#[non_exhaustive]
pub struct Building {
    /// Its outline.
    pub footprint: Footprint,
    /// From the highest ground under it to its roof.
    pub height: Height,
    /// One value for each name given to [`encode_buildings`](crate::encode_buildings).
    pub attributes: Vec<Value>,
}

impl Building {
    /// A building of these parts.
    pub fn new(footprint: Footprint, height: Height, attributes: Vec<Value>) -> Self {
        Self { footprint, height, attributes }
    }

    /// The tile that it belongs in, on the geodetic grid whatever the terrain's.
    ///
    /// This depends on nothing but its own size and place, so buildings can be sorted into tiles as they are read,
    /// and changing one changes no other's tile. It is the tile under the footprint's middle, at the deepest level
    /// (up to 16) whose tiles are 32 times the building's size. So large buildings load first, and a tile holds at
    /// most a few thousand squarish footprints that do not overlap.
    pub fn tile(&self, ellipsoid: Ellipsoid) -> TileKey {
        let across = self.diagonal(ellipsoid);
        let size = across.max(self.height.metres().min(MAX_SLENDERNESS * across));
        let grid = Grid::new(Profile::Geodetic, ellipsoid);
        let fits = |&level: &u8| grid.tile_width(level) * metres_per_degree(ellipsoid) >= SIZES_PER_TILE * size;
        self.tile_at(ellipsoid, (0..=DEEPEST_LEVEL).rev().find(fits).unwrap_or(0))
    }

    pub(super) fn tile_at(&self, ellipsoid: Ellipsoid, level: u8) -> TileKey {
        let bounds = self.footprint.bounds();
        Grid::new(Profile::Geodetic, ellipsoid)
            .tile_at(level, bounds.west.midpoint(bounds.east), bounds.south.midpoint(bounds.north))
            .expect("a footprint lies between the poles")
    }

    /// Metres between opposite corners of the footprint's box.
    pub(super) fn diagonal(&self, ellipsoid: Ellipsoid) -> f64 {
        glam::DVec2::from(self.footprint.spans()).length() * metres_per_degree(ellipsoid)
    }
}
