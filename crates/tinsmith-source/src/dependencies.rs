//! The files that a dataset's content comes from.

use std::path::{Path, PathBuf};

use tinsmith_geo::Bounds;

use crate::error::Result;
use crate::formats::{File, files_of};
use crate::gdal_ext::{self, vfs};
use crate::names;
use crate::pixels::{Block, Extent};

/// Something that an input is read from.
#[derive(Clone, Debug, PartialEq)]
#[non_exhaustive]
pub struct Dependency {
    /// A local file, or for remote data GDAL's name.
    pub path: PathBuf,
    /// The size and modification time of remote data.
    pub remote_stamp: Option<(i64, i64)>,
    /// The ground that it affects, where that is only a part of the input's.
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
        area: file.pixels.map(|pixels| extent.bounds_affected_by(pixels, window)),
        ..Dependency::on(&file.name)
    };
    let mut found: Vec<_> = files.iter().map(on).collect();
    found.dedup();
    found
}

/// The files that a raster or vector dataset is read from.
///
/// # Errors
///
/// If GDAL cannot open it, or one of its files is truncated.
pub fn files_behind(name: &Path) -> Result<Vec<Dependency>> {
    let is_one_file = name.extension().is_some_and(|extension| extension == "geojson") && name.is_file();
    if is_one_file {
        // Opening GeoJSON parses all of it.
        return Ok(vec![Dependency::on(name)]);
    }
    let dataset = gdal_ext::open_vector(name).or_else(|error| gdal_ext::open_raster(name).map_err(|_| error))?;
    let mut files: Vec<_> = files_of(name, &dataset)?.iter().map(|file| Dependency::on(&file.name)).collect();
    let sidecar = Dependency::on(&names::affixed("", name, ".aux.xml"));
    files.extend(sidecar.path.is_file().then_some(sidecar));
    Ok(files)
}
