//! The containers, and which of them a path means.

pub(crate) mod bucket;
mod folder;
mod one_file;

use std::io;
use std::path::Path;

use tinsmith_bucket::internal::Address;

use crate::error::ReadError;
use crate::interface::{Reader, Writer};
use bucket::{BucketPlace, DEFAULT_CONNECTIONS, Safeguards};
use folder::Folder;
use one_file::{FileReader, FileWriter, Kind};

/// What a tileset's files are kept in.
#[derive(Clone, Copy, Debug, PartialEq, Eq)]
#[non_exhaustive]
pub enum Container {
    /// A folder, for any format.
    Folder,
    /// One SQLite database, for quantized-mesh or images.
    Mbtiles,
    /// One file that clients can read by ranges, for images.
    Pmtiles,
}

impl Container {
    /// The one that a path means: by its ending in any letter case, unless it is a folder or ends in a slash.
    ///
    /// ```
    /// use tinsmith_tileset::Container;
    /// assert_eq!(Container::of("out/alps.PMTiles".as_ref()), Container::Pmtiles);
    /// assert_eq!(Container::of("out/alps".as_ref()), Container::Folder);
    /// ```
    pub fn of(path: &Path) -> Self {
        let name = path.as_os_str().as_encoded_bytes().to_ascii_lowercase();
        let endings = [(b".mbtiles", Self::Mbtiles), (b".pmtiles", Self::Pmtiles)];
        let named = endings.into_iter().find(|(ending, _)| name.ends_with(*ending) && !path.is_dir());
        named.map_or(Self::Folder, |(_, container)| container)
    }

    fn kind_of_file(self) -> Option<Kind> {
        match self {
            Self::Folder => None,
            Self::Mbtiles => Some(Kind::Mbtiles),
            Self::Pmtiles => Some(Kind::Pmtiles),
        }
    }
}

/// Whether a whole tileset may be at this path, rather than one tile or some other file.
pub fn is_container(path: &Path) -> bool {
    let is_one_file = Container::of(path) != Container::Folder;
    match Address::of(path) {
        // A bucket is not asked. Its folders have any name but that of a tile or a manifest.
        Some(address) => is_one_file || address.file_name().and_then(bucket::content_type).is_none(),
        None => path.is_dir() || is_one_file && path.exists(),
    }
}

/// The bytes of a file that may be in no tileset.
pub(crate) fn read_lone_file(path: &Path) -> io::Result<Vec<u8>> {
    match Address::of(path) {
        Some(address) => reader(&address.parent().to_path()).read(address.file_name().unwrap_or_default()),
        None => folder::read(path),
    }
}

/// The tileset at a path, which may start with `s3://`, `gs://` or `az://`. Nothing is read yet, and a tileset
/// that is not there has no files.
///
/// Another tiler's MBTiles or PMTiles is given a `tiles.json` or a `layer.json` from its metadata. A file that does not
/// open seems to have a manifest and every tile, and reading one says what is wrong with it.
pub fn reader(path: &Path) -> Box<dyn Reader> {
    if let Some(place) = BucketPlace::for_reading(path) {
        return place.reader();
    }
    match Container::of(path).kind_of_file() {
        Some(kind) => Box::new(FileReader::new(path, kind)),
        None => Box::new(Folder::new(path, None)),
    }
}

/// PMTiles that is read through a function, as from a URL. `name` is for messages.
///
/// `read_range` is given an offset and a length, and returns those bytes, or fewer where the file ends. The header, the
/// root directory and the metadata are read now, and leaf directories are cached, so the file must not change.
///
/// # Errors
///
/// If `read_range` fails, or the file is not PMTiles 3 with gzip or no compression.
pub fn pmtiles_reader(
    name: &Path,
    read_range: impl Fn(u64, usize) -> io::Result<Vec<u8>> + Send + Sync + 'static,
) -> Result<Box<dyn Reader>, ReadError> {
    match FileReader::over_ranges(name, Box::new(read_range)) {
        Ok(reader) => Ok(Box::new(reader)),
        Err(cause) => Err(ReadError::Io { path: name.to_owned(), cause }),
    }
}

/// The tileset at a path, to write to. Nothing is touched yet. Writers that run at the same time, as shards do, must
/// have different names and write different files.
///
/// In a bucket, files are sent in batches. A change shows, and its error is reported, at the latest at the next commit.
pub fn writer(path: &Path, writer_name: &str) -> Box<dyn Writer> {
    if let Some(place) = BucketPlace::for_writing(path, DEFAULT_CONNECTIONS) {
        return place.writer(writer_name, Safeguards::default());
    }
    match Container::of(path).kind_of_file() {
        Some(kind) => Box::new(FileWriter::new(path, kind, writer_name)),
        None => Box::new(Folder::new(path, Some(writer_name))),
    }
}
