//! Reading a tileset or a tile by its path, with this crate's errors. `tinsmith-tileset` does the work, and offers
//! more.

use std::path::{Path, PathBuf};

use tinsmith_geo::{Body, Ellipsoid, Grid, TileKey};
use tinsmith_quantized_mesh::{Layer, Tile};
use tinsmith_tileset::{StoredFile, Terrain};

use crate::error::Error;

/// A quantized-mesh tileset on disk, or Tinsmith's terrain as 3D Tiles, as a client would see it.
pub struct Tileset(Terrain);

impl Tileset {
    /// Reads the manifest. Tiles that carry availability, and external tilesets, are read when first needed.
    ///
    /// # Errors
    ///
    /// If there is no manifest, it cannot be read or understood, or it is of 3D Tiles other than Tinsmith's terrain.
    pub fn open(folder: &Path) -> Result<Self, Error> {
        Ok(Self(Terrain::open(folder, None)?))
    }

    /// The manifest.
    pub fn layer(&self) -> &Layer {
        self.0.layer()
    }

    /// The tile grid and the body.
    pub fn grid(&self) -> Grid {
        self.0.grid()
    }

    /// How many tiles each level lists, from level 0 to the deepest that lists any.
    pub fn tile_counts(&self) -> Vec<u64> {
        self.0.tile_counts()
    }

    /// The deepest listed tile over a point.
    pub fn deepest_tile_at(&self, longitude: f64, latitude: f64) -> Option<TileKey> {
        self.0.deepest_tile_at(longitude, latitude)
    }

    /// Whether the manifest, or the availability within tiles, lists this tile.
    pub fn lists(&self, key: TileKey) -> bool {
        self.0.lists(key)
    }

    /// Where a tile's file is, whether or not it exists.
    pub fn path(&self, key: TileKey) -> PathBuf {
        self.0.tile_path(key)
    }
}

/// Reads a `.terrain` file, and gives its stored bytes too.
///
/// # Errors
///
/// If it cannot be read, is longer than [`tinsmith_quantized_mesh::MAX_TILE_BYTES`], or is not a tile.
pub fn read_tile_file(path: &Path) -> Result<(Tile, Vec<u8>), Error> {
    let file = StoredFile::read_alone(path)?;
    Ok((file.quantized_mesh()?, file.bytes))
}

/// Reads a tileset.json, an external tileset or a b3dm, gzipped or not.
///
/// # Errors
///
/// If it cannot be read, is longer than [`tinsmith_quantized_mesh::MAX_TILE_BYTES`], or its gzip is damaged.
pub fn read_3d_tiles_file(path: &Path) -> Result<Vec<u8>, Error> {
    Ok(StoredFile::read_alone(path)?.inflated()?)
}

/// Reads a tileset.json or an external tileset.
///
/// # Errors
///
/// As [`read_3d_tiles_file`], or if it does not describe a tileset.
pub fn read_tileset_json(path: &Path) -> Result<tinsmith_3d_tiles::Tileset, Error> {
    Ok(StoredFile::read_alone(path)?.tileset_json()?)
}

/// Whether the tileset in this folder is 3D Tiles rather than quantized-mesh.
pub fn holds_3d_tiles(folder: &Path) -> bool {
    tinsmith_tileset::holds_3d_tiles(&*tinsmith_tileset::reader(folder))
}

/// The ellipsoid of the [`Body`] with this name.
pub fn body_named(name: &str) -> Option<Ellipsoid> {
    Body::named(name).map(Body::ellipsoid)
}
