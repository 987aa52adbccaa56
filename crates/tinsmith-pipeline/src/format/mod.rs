//! From meshed tiles to the files of a tileset. All else in the pipeline is the same for every format.

mod gzip;
mod quantized_mesh;

use tinsmith_geo::TileKey;

pub(crate) use gzip::Gzip;

use crate::config::{Labels, OutputFormat};
use crate::digest::Digest;
use crate::error::{Error, Result};
use crate::plan::Scene;
use crate::store::Record;
use crate::terrain::MeshedTile;

/// The file that clients open, in each format.
pub(crate) const MANIFESTS: [&str; 2] = [quantized_mesh::MANIFEST, "tileset.json"];
/// The endings of the files in the `z/x/y` tree, in any format.
pub(crate) const TILE_EXTENSIONS: [&str; 1] = ["terrain"];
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

    fn manifest(&self, scene: &Scene, contents: &Contents) -> OutputFile;

    /// The tile whose file has these numbers in its path.
    fn key_of(&self, scene: &Scene, numbers: TileKey) -> TileKey;
}

pub(crate) fn format(format: OutputFormat) -> Result<&'static dyn Format> {
    match format {
        OutputFormat::QuantizedMesh => Ok(&quantized_mesh::QuantizedMesh),
        OutputFormat::Tiles3d => Err(Error::configuration("3d-tiles is not available")),
    }
}

/// Whether these bytes were written by Tinsmith to this path. It needs no state, which may have been lost.
pub(crate) fn is_ours(path: &str, bytes: &[u8]) -> bool {
    quantized_mesh::is_ours(path, bytes)
}
