//! The files that a dataset's content comes from.

use std::path::{Path, PathBuf};

use tinsmith_geo::Bounds;

use crate::extent::Extent;
use crate::formats::{Block, File};
use crate::library::vfs;
use crate::names;

/// Something that an input is read from.
#[derive(Clone, Debug, PartialEq)]
#[non_exhaustive]
pub struct Dependency {
    /// A local file, or for remote data GDAL's name.
    pub path: PathBuf,
    /// The size and modification time of remote data.
    pub remote_stamp: Option<(i64, i64)>,
    /// The ground that it bears on, where that is only a part of the input's.
    pub area: Option<Bounds>,
}

impl Dependency {
    /// A name inside a local archive stands for the archive, and a subdataset's for its file.
    pub(crate) fn on(name: &Path) -> Self {
        let archive = names::in_local_archive(name).map(|(archive, _)| archive);
        let is_remote = archive.is_none() && names::without_prefix(name, "/vsi").is_some();
        let remote_stamp =
            is_remote.then(|| vfs::status(name)).flatten().map(|status| (status.length, status.modified));
        let path = archive.unwrap_or_else(|| names::file_of_subdataset(name).unwrap_or(name).to_owned());
        Self { path, remote_stamp, area: None }
    }
}

/// `window` is the part of the files' grid that the extent is of.
pub(crate) fn dependencies(files: &[File], extent: &Extent, window: Block) -> Vec<Dependency> {
    let on = |file: &File| Dependency {
        area: file.pixels.map(|pixels| extent.reach_of(pixels, window)),
        ..Dependency::on(&file.name)
    };
    let mut found: Vec<_> = files.iter().map(on).collect();
    found.dedup();
    found
}
