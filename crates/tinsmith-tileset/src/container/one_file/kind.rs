//! The choice between MBTiles and PMTiles.

use std::io;
use std::path::Path;

use tinsmith_raster::TILE_JSON_PATH;

use super::archive::Archive;
use super::names::MESH_MANIFEST;
use super::version::Version;
use super::{mbtiles, pmtiles};

#[derive(Clone, Copy, PartialEq)]
pub(in crate::container) enum Kind {
    Mbtiles,
    Pmtiles,
}

/// A file as it was at one moment.
pub(super) struct Opened {
    pub version: Version,
    pub archive: io::Result<Box<dyn Archive>>,
}

/// A file that changes this often while it is opened is being written in place.
const MOST_OPENINGS: usize = 5;

impl Kind {
    /// The version of the layout that is written. Raise it when an older program could not update the file.
    pub fn layout(self) -> u64 {
        match self {
            Self::Mbtiles => 2,
            Self::Pmtiles => 1,
        }
    }

    /// A file has one of these.
    pub fn manifests(self) -> &'static [&'static str] {
        match self {
            Self::Mbtiles => &[MESH_MANIFEST, TILE_JSON_PATH],
            Self::Pmtiles => &[TILE_JSON_PATH],
        }
    }

    /// It fails only if there is no regular file that keeps still.
    pub(super) fn open(self, path: &Path) -> io::Result<Opened> {
        for _ in 0..MOST_OPENINGS {
            let version = Version::of(path)?;
            let archive = match self {
                Self::Mbtiles => mbtiles::open(path, version.status.length),
                Self::Pmtiles => pmtiles::open_file(path, version.status.length),
            };
            if Version::of(path)? == version {
                return Ok(Opened { version, archive });
            }
        }
        Err(io::Error::other("another program is writing to the file; try again when it has finished"))
    }
}
