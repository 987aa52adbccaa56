//! One file from any tiler, read with a limit on its size, and decoded with errors that name it.

use std::io;
use std::path::{Path, PathBuf};

use tinsmith_bucket::internal::is_in_bucket;
use tinsmith_quantized_mesh::{MAX_TILE_BYTES, Tile, inflate};
use tinsmith_raster::Image;

use crate::container::read_lone_file;
use crate::error::ReadError;
use crate::interface::Reader;

/// A file of a tileset.
#[derive(Clone, Debug)]
#[non_exhaustive]
pub struct StoredFile {
    /// Its name in messages.
    pub path: PathBuf,
    /// As stored, which may be gzipped.
    pub bytes: Vec<u8>,
}

impl StoredFile {
    /// A file in a tileset.
    ///
    /// # Errors
    ///
    /// If it is missing, is no regular file, is longer than [`MAX_TILE_BYTES`], or cannot be read.
    pub fn read(reader: &dyn Reader, name: &str) -> Result<Self, ReadError> {
        // In a bucket the question would cost a request, and reading keeps the limit by itself.
        let status = if is_in_bucket(reader.path()) { None } else { reader.status(name) };
        Self::limited(reader.path_of(name), status.map(|status| status.length), || reader.read(name))
    }

    /// A file on its own.
    ///
    /// # Errors
    ///
    /// As [`read`](Self::read).
    pub fn read_alone(path: &Path) -> Result<Self, ReadError> {
        Self::limited(path.to_owned(), path.metadata().ok().map(|status| status.len()), || read_lone_file(path))
    }

    fn limited(path: PathBuf, length: Option<u64>, read: impl Fn() -> io::Result<Vec<u8>>) -> Result<Self, ReadError> {
        let too_long = || io::Error::other(format!("it is larger than the limit of {} MiB", MAX_TILE_BYTES >> 20));
        match if length > Some(MAX_TILE_BYTES as u64) { Err(too_long()) } else { read() } {
            Ok(bytes) => Ok(Self { path, bytes }),
            Err(cause) => Err(ReadError::Io { path, cause }),
        }
    }

    /// Its bytes without any gzip.
    ///
    /// # Errors
    ///
    /// If the gzip is damaged, or holds more than [`MAX_TILE_BYTES`].
    pub fn inflated(&self) -> Result<Vec<u8>, ReadError> {
        let unreadable = |cause| ReadError::Io { path: self.path.clone(), cause: io::Error::other(cause) };
        Ok(inflate(&self.bytes).map_err(unreadable)?.into_owned())
    }

    /// It as a quantized-mesh tile.
    ///
    /// # Errors
    ///
    /// If it is not one.
    pub fn quantized_mesh(&self) -> Result<Tile, ReadError> {
        Tile::decode(&self.bytes).map_err(|cause| ReadError::Tile { path: self.path.clone(), cause })
    }

    /// It as a WebP or PNG tile.
    ///
    /// # Errors
    ///
    /// If it is not one.
    pub fn image(&self) -> Result<Image, ReadError> {
        Image::decode(&self.inflated()?).map_err(|cause| ReadError::Image { path: self.path.clone(), cause })
    }

    /// It as the root file or an external tileset of 3D Tiles.
    ///
    /// # Errors
    ///
    /// If it is not one.
    pub fn tileset_json(&self) -> Result<tinsmith_3d_tiles::Tileset, ReadError> {
        let malformed =
            |error| ReadError::Manifest { path: self.path.clone(), cause: format!("{error}; correct or rewrite it") };
        tinsmith_3d_tiles::Tileset::from_json(&self.inflated()?).map_err(malformed)
    }
}
