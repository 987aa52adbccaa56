//! From meshed tiles to the files of a tileset. All else in the pipeline is the same for every format.

mod gzip;
mod quantized_mesh;
pub(crate) mod tiles_3d;

use tinsmith_3d_tiles::{ROOT_PATH, content_path, decode_terrain, is_own_file};
use tinsmith_geo::TileKey;
use tinsmith_quantized_mesh::Tile;

pub(crate) use gzip::Gzip;
pub(crate) use tiles_3d::Unlisted;

use crate::config::{Labels, OutputFormat};
use crate::digest::Digest;
use crate::error::Result;
use crate::plan::Scene;
use crate::store::Record;
use crate::terrain::MeshedTile;

/// The file that clients open, in each format.
pub(crate) const MANIFESTS: [&str; 2] = [quantized_mesh::MANIFEST, ROOT_PATH];
/// The endings of the files in the `z/x/y` tree, in any format.
pub(crate) const TILE_EXTENSIONS: [&str; 3] = ["terrain", "b3dm", "json"];
/// The name that manifests give as their maker's.
const GENERATOR: &str = "tinsmith";

pub(crate) struct OutputFile {
    /// From the output folder.
    pub path: String,
    pub bytes: Vec<u8>,
}

/// A finished tileset, for its manifest.
pub(crate) struct Contents<'a> {
    pub labels: &'a Labels,
    pub has_water: bool,
    /// The records of the jobs at level 0.
    pub roots: &'a [Record],
    /// Changes whenever any file does.
    pub digest: Digest,
}

pub(crate) trait Format: Sync {
    fn files(&self, scene: &Scene, tile: MeshedTile, gzip: &mut Gzip) -> Result<Vec<OutputFile>>;

    /// Whether files below the manifest list tiles, so that a job needs what its children left unlisted.
    fn has_indexes(&self) -> bool {
        false
    }

    /// Adds a tile to `unlisted`, after its children. Returns the file that lists them, if this completes one.
    fn index(&self, _: &Scene, _: &MeshedTile, _unlisted: &mut Vec<Unlisted>) -> Result<Option<OutputFile>> {
        Ok(None)
    }

    fn manifest(&self, scene: &Scene, contents: &Contents) -> OutputFile;

    /// The tile whose file has these numbers in its path.
    fn key_of(&self, scene: &Scene, numbers: TileKey) -> TileKey;
}

pub(crate) fn format(format: OutputFormat) -> &'static dyn Format {
    match format {
        OutputFormat::QuantizedMesh => &quantized_mesh::QuantizedMesh,
        OutputFormat::Tiles3d => &tiles_3d::Tiles3d,
    }
}

/// The file that holds a tile's mesh.
pub(crate) fn mesh_path(scene: &Scene, key: TileKey) -> String {
    match scene.tiling.format {
        OutputFormat::QuantizedMesh => format!("{}.terrain", quantized_mesh::QuantizedMesh.key_of(scene, key)),
        OutputFormat::Tiles3d => content_path(key),
    }
}

/// The mesh in the file at [`mesh_path`].
pub(crate) fn decode_mesh(scene: &Scene, key: TileKey, bytes: &[u8]) -> Option<Tile> {
    match scene.tiling.format {
        OutputFormat::QuantizedMesh => Tile::decode(bytes).ok(),
        OutputFormat::Tiles3d => decode_terrain(scene.grid, key, bytes).ok(),
    }
}

/// Whether these bytes were written by Tinsmith to this path. It needs no state, which may have been lost.
pub(crate) fn is_ours(path: &str, bytes: &[u8]) -> bool {
    quantized_mesh::is_ours(path, bytes) || is_own_file(path, bytes)
}
