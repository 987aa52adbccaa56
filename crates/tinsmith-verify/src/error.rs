//! Why a check cannot be made.

use std::path::PathBuf;

use tinsmith_quantized_mesh::DecodeError;
use tinsmith_tileset::ReadError;

use crate::posts::PostError;

/// Why a tileset or a tile cannot be read.
#[derive(Debug, thiserror::Error)]
#[non_exhaustive]
pub enum Error {
    /// The folder holds no manifest.
    #[error("{} has no layer.json, tileset.json or tiles.json; name the folder that holds it, or have the tiler write one", .0.display())]
    NoManifest(PathBuf),
    /// The folder holds 3D Tiles whose meshes cannot be read as terrain.
    #[error("{} is not terrain that Tinsmith wrote, so it has no heights to measure; name the terrain's folder", .0.display())]
    NotTerrain(PathBuf),
    /// `layer.json` or `tileset.json` does not describe a tileset.
    #[error("{}: {cause}", path.display())]
    Manifest {
        /// The file.
        path: PathBuf,
        /// What is wrong, and what would be right.
        cause: String,
    },
    /// The system refused.
    #[error("cannot read {}: {}", path.display(), tinsmith_bucket::internal::with_any_remedy(cause))]
    Io {
        /// The file or folder.
        path: PathBuf,
        /// The system's reason.
        #[source]
        cause: std::io::Error,
    },
    /// A file's bytes are not a tile.
    #[error("{} is not a sound quantized-mesh tile: {cause}; copy or build it again", path.display())]
    Tile {
        /// The file.
        path: PathBuf,
        /// What is wrong.
        #[source]
        cause: DecodeError,
    },
    /// A file's bytes are not terrain as b3dm.
    #[error("{} is not a sound b3dm of terrain: {cause}; copy or build it again", path.display())]
    B3dm {
        /// The file.
        path: PathBuf,
        /// What is wrong.
        #[source]
        cause: tinsmith_3d_tiles::DecodeError,
    },
    /// The tiles are images, and what they are to be checked with needs meshes.
    #[error("{} holds images of heights, so it cannot be checked against {given}", path.display())]
    NotMeshes {
        /// The tileset.
        path: PathBuf,
        /// What it was to be checked with.
        given: &'static str,
    },
    /// The source of the posts failed.
    #[error("cannot read the posts")]
    Posts(#[source] PostError),
}

impl From<ReadError> for Error {
    fn from(error: ReadError) -> Self {
        match error {
            ReadError::NoManifest(path) => Self::NoManifest(path),
            ReadError::NotTerrain(path) => Self::NotTerrain(path),
            ReadError::Manifest { path, cause } => Self::Manifest { path, cause },
            ReadError::Io { path, cause } => Self::Io { path, cause },
            ReadError::Tile { path, cause } => Self::Tile { path, cause },
            ReadError::B3dm { path, cause } => Self::B3dm { path, cause },
            other => Self::Io { path: other.path().into(), cause: std::io::Error::other(other) },
        }
    }
}
