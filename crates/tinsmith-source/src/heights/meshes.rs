//! Heights from meshes: quantized-mesh from any tiler, or Tinsmith's 3D Tiles.

use std::path::Path;

use serde_json::Value;
use tinsmith_gdal::internal::error::{Result, SourceError};
use tinsmith_geo::{Bounds, Grid, TileKey};
use tinsmith_quantized_mesh::MAX_COORDINATE;
use tinsmith_tileset::{ReadError, Terrain};

use super::TileHeight;
use crate::cache::Cache;
use crate::tileset::{GENERATOR, SourceTile, Tileset, sound_bounds, unread_file};

/// Places come in the order of their tiles, so only the last few tiles and their ancestors are needed again.
const TILE_CACHE_BYTES: usize = 24 << 20;

pub(super) enum Meshes {
    Quantized(Tileset),
    Tiles3d { terrain: Box<Terrain>, tiles: Cache<TileKey, SourceTile> },
}

fn unreadable(error: ReadError) -> SourceError {
    match error {
        ReadError::NotTerrain(path) => {
            SourceError::new(&path, "is 3D Tiles, but not terrain that Tinsmith wrote", "Name the terrain's folder.")
        }
        ReadError::Io { path, cause } => unread_file(&path, cause),
        other => SourceError::damaged(other.path(), other.to_string()),
    }
}

impl Meshes {
    pub fn open_quantized(name: &Path) -> Result<Self> {
        Ok(Self::Quantized(Tileset::open(name, Tileset::body_at(name)?)?))
    }

    pub fn open_3d_tiles(path: &Path) -> Result<Self> {
        let terrain = Terrain::open(path, None).map_err(unreadable)?.into();
        Ok(Self::Tiles3d { terrain, tiles: Cache::new(TILE_CACHE_BYTES, SourceTile::bytes) })
    }

    pub fn grid(&self) -> Grid {
        match self {
            Self::Quantized(tileset) => tileset.grid(),
            Self::Tiles3d { terrain, .. } => terrain.grid(),
        }
    }

    pub fn bounds(&self) -> Result<Bounds> {
        match self {
            Self::Quantized(tileset) => tileset.data_bounds(),
            Self::Tiles3d { terrain, .. } => {
                Ok(sound_bounds(serde_json::from_value(note(terrain, "bounds").clone()).ok()))
            }
        }
    }

    pub fn at(&self, [longitude, latitude]: [f64; 2]) -> Result<Option<TileHeight>> {
        let grid = self.grid();
        let bound = |key: TileKey, error_scale: Option<f64>, max_error: Option<f64>| {
            (grid.geometric_error(key.z) * error_scale.unwrap_or(1.0)).min(max_error.unwrap_or(f64::INFINITY))
        };
        let (key, tile, bound) = match self {
            Self::Quantized(tileset) => {
                let Some((key, tile, manifest)) = tileset.deepest_tile([longitude, latitude])? else { return Ok(None) };
                let is_ours = manifest.generator.as_deref() == Some(GENERATOR);
                (key, tile, is_ours.then(|| bound(key, manifest.error_scale, manifest.max_error)))
            }
            Self::Tiles3d { terrain, tiles } => {
                let Some(key) = terrain.deepest_tile_at(longitude, latitude) else { return Ok(None) };
                let read = || {
                    let (tile, _) = terrain.read(key).map_err(unreadable)?;
                    SourceTile::new(tile, 0).map_err(|cause| SourceError::damaged(&terrain.tile_path(key), cause))
                };
                let [error_scale, max_error] = ["errorScale", "maxError"].map(|name| note(terrain, name).as_f64());
                (key, tiles.get(key, read)?, Some(bound(key, error_scale, max_error)))
            }
        };
        let area = grid.bounds(key);
        let middle = (area.west + area.east) / 2.0;
        let east = tinsmith_gdal::internal::crs::longitude::nearest_to(middle, longitude) - area.west;
        let shares = [east / area.width(), (latitude - area.south) / area.height()];
        let height = tile.height(shares.map(|share| share * f64::from(MAX_COORDINATE)));
        Ok(Some(TileHeight { height, level: key.z, bound }))
    }
}

/// One of the values that Tinsmith keeps in the root file of 3D Tiles, or null.
fn note<'a>(terrain: &'a Terrain, name: &str) -> &'a Value {
    terrain.root().and_then(|root| root.asset.extras.get(GENERATOR)).map_or(&Value::Null, |notes| &notes[name])
}
