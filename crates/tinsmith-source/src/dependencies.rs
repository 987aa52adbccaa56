//! The files that a dataset's content comes from.

use std::path::{Path, PathBuf};

use tinsmith_gdal::internal::error::Result;
use tinsmith_gdal::internal::gdal_ext::{remote, vfs};
use tinsmith_gdal::internal::names;
use tinsmith_geo::Bounds;

use crate::formats::File;
use crate::pixels::{Block, Extent};
use crate::stamp::Stamp;

/// Something that an input is read from.
#[derive(Clone, Debug, PartialEq)]
#[non_exhaustive]
pub struct Dependency {
    /// A local file, or for remote data GDAL's name.
    pub path: PathBuf,
    /// The size and modification time of remote data, or of the archive that it lies in.
    pub remote_stamp: Option<(i64, i64)>,
    /// The ground that it affects, where that is only a part of the input's.
    pub area: Option<Bounds>,
    /// For remote data, the strong ETag that its server gave before any of it was read.
    pub etag: Option<String>,
    stamp: Option<Stamp>,
}

impl Dependency {
    /// A name inside a local archive stands for the archive, and a subdataset's for its file.
    pub(crate) fn on(name: &Path) -> Self {
        Self::with_stamp(name, None)
    }

    /// `stamp` is the file's, if that is known.
    fn with_stamp(name: &Path, stamp: Option<Stamp>) -> Self {
        let archive = names::in_local_archive(name).map(|(archive, _)| archive);
        let is_remote = archive.is_none() && names::without_prefix(name, "/vsi").is_some();
        let remote_stamp = is_remote
            .then(|| vfs::status(remote::outer_file(name)))
            .flatten()
            .map(|status| (status.length, status.modified));
        let path = archive.unwrap_or_else(|| names::file_of_subdataset(name).unwrap_or(name).to_owned());
        Self {
            etag: remote::first_etag(&path),
            stamp: stamp.or_else(|| Stamp::of(&path)),
            path,
            remote_stamp,
            area: None,
        }
    }

    /// For a file on disk, what `stat` said of it before any of its pixels or features were read.
    #[doc(hidden)] // Only for Tinsmith's own crates, so it may change.
    pub fn stamp(&self) -> Option<Stamp> {
        self.stamp
    }

    /// Asks the server of remote data whether that is still as it first was. Anything else counts as unchanged.
    ///
    /// # Errors
    ///
    /// If the server fails.
    pub fn has_changed_on_server(&self) -> Result<bool> {
        remote::has_changed(&self.path)
    }
}

/// `window` is the part of the files' grid that the extent is of.
pub(crate) fn dependencies(files: &[File], extent: &Extent, window: Block) -> Vec<Dependency> {
    let on = |file: &File| Dependency {
        area: file.pixels.map(|pixels| extent.bounds_affected_by(pixels, window)),
        ..Dependency::with_stamp(&file.name, file.stamp)
    };
    let mut found: Vec<_> = files.iter().map(on).collect();
    found.dedup();
    found
}
