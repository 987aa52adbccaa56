use std::path::PathBuf;

use tinsmith_quantized_mesh::DecodeError;

use crate::PostError;

/// Why a tileset or a tile cannot be read.
#[derive(Debug, thiserror::Error)]
#[non_exhaustive]
pub enum Error {
    /// The folder holds no `layer.json`.
    #[error("{} has no layer.json; name the folder that holds it, or have the tiler write one", .0.display())]
    NoManifest(PathBuf),
    /// `layer.json` does not describe a quantized-mesh tileset.
    #[error("{}: {cause}", path.display())]
    Manifest {
        /// The file.
        path: PathBuf,
        /// What is wrong, and what would be right.
        cause: String,
    },
    /// The system refused.
    #[error("cannot read {}: {cause}", path.display())]
    Io {
        /// The file or folder.
        path: PathBuf,
        /// The system's reason.
        cause: std::io::Error,
    },
    /// A file's bytes are not a tile.
    #[error("{} is not a sound quantized-mesh tile: {cause}; copy or build it again", path.display())]
    Tile {
        /// The file.
        path: PathBuf,
        /// What is wrong.
        cause: DecodeError,
    },
    /// The source of the posts failed.
    #[error("cannot read the posts")]
    Posts(#[source] PostError),
}
