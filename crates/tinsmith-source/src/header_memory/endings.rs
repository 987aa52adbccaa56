//! A sidecar's name as only what follows its raster's stem, so that the state need not hold the rest.

use std::path::{Path, PathBuf};

use tinsmith_gdal::internal::names;

/// A raster's name up to and with its last dot, leaving out any `.gz`.
fn stem(raster: &Path) -> Vec<u8> {
    let unpacked = names::unpacked(raster);
    let (name, extension) = (names::bytes(&unpacked), unpacked.extension().map_or(0, |ending| ending.len()));
    name[..name.len() - extension].to_vec()
}

/// What follows a raster's stem in the name of its sidecar, such as `tif.aux.xml`.
pub(super) fn ending(raster: &Path, sidecar: &Path) -> Option<String> {
    let ending = std::str::from_utf8(names::bytes(sidecar).strip_prefix(&*stem(raster))?).ok()?;
    (raster.extension().is_some() && !ending.contains('/')).then(|| ending.to_owned())
}

pub(super) fn with_ending(raster: &Path, ending: &str) -> PathBuf {
    names::affixed("", names::from_bytes(&stem(raster)), ending)
}
