//! Why a tileset cannot be read or written.

use std::io;
use std::path::{Path, PathBuf};
use std::sync::Arc;

use tinsmith_bucket::internal::with_any_remedy;

/// Why a tileset or one of its files cannot be read. The message names the file, and includes the cause's own.
#[derive(Debug, thiserror::Error)]
#[non_exhaustive]
pub enum ReadError {
    /// There is no manifest at this path.
    #[error("{} has no layer.json, tileset.json or tiles.json; name the folder that holds it, or have the tiler write one", .0.display())]
    NoManifest(PathBuf),
    /// The path holds 3D Tiles whose meshes cannot be read as terrain.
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
    #[error("cannot read {}: {}", path.display(), with_any_remedy(cause))]
    Io {
        /// The file or folder.
        path: PathBuf,
        /// The system's reason.
        #[source]
        cause: io::Error,
    },
    /// A file's bytes are not a tile.
    #[error("{} is not a sound quantized-mesh tile: {cause}; copy or build it again", path.display())]
    Tile {
        /// The file.
        path: PathBuf,
        /// What is wrong.
        #[source]
        cause: tinsmith_quantized_mesh::DecodeError,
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
    /// A file's bytes are not an image of heights.
    #[error("{} is not a sound tile of heights: {cause}; copy or build it again", path.display())]
    Image {
        /// The file.
        path: PathBuf,
        /// What is wrong.
        #[source]
        cause: tinsmith_raster::DecodeError,
    },
}

impl ReadError {
    /// The file or tileset that it is about.
    pub fn path(&self) -> &Path {
        match self {
            Self::NoManifest(path) | Self::NotTerrain(path) | Self::Image { path, .. } => path,
            Self::Manifest { path, .. } | Self::Io { path, .. } | Self::Tile { path, .. } | Self::B3dm { path, .. } => {
                path
            }
        }
    }
}

/// A change to a tileset that the system refused.
#[derive(Clone, Debug, thiserror::Error)]
#[error("{}: cannot be {action}: {cause}", path.display())]
pub struct WriteError {
    path: PathBuf,
    action: &'static str,
    /// Shared, since one failed batch fails every thread that writes after it.
    #[source]
    cause: Arc<io::Error>,
}

impl WriteError {
    /// For `map_err`. `action` is such as "written".
    pub(crate) fn of(path: &Path, action: &'static str) -> impl FnOnce(io::Error) -> Self {
        move |cause| Self { path: path.to_owned(), action, cause: Arc::new(cause) }
    }

    /// The system's reason.
    pub fn cause(&self) -> &io::Error {
        &self.cause
    }
}
