//! tileset.json: making it, reading it and checking it.

mod buildings;
mod check;
mod error;
mod json;
mod terrain;
mod tree;
mod volume;

pub use buildings::building_tilesets;
pub use check::{Fault, TilesetReport, check_tileset};
pub use error::TilesetError;
pub use json::{Asset, Content, Refine, Tileset, TilesetTile};
pub use terrain::{Subtree, TerrainTilesets, terrain_tilesets};
pub use tree::LEVELS_PER_FILE;
pub use volume::BoundingVolume;
