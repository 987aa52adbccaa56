//! What kind of file a search has found, mostly by its name.

use std::path::{Path, PathBuf};

use tinsmith_gdal::internal::gdal_ext;
use tinsmith_gdal::internal::names::{self, TAR, ZIP, affixed, has_extension};

use super::unread::may_hold_elevation;
use crate::formats::{is_gsi, is_text_grid};
use crate::options::SourceOptions;

/// What is taken from a folder or an archive. Other formats can be named outright, by a glob or in `include`.
const RASTERS: [&str; 19] = [
    "tif", "tiff", "vrt", "img", "hgt", "dt0", "dt1", "dt2", "asc", "dem", "nc", "grd", "bil", "flt", "bt", "jp2",
    "xyz", "sdat", "bag",
];
/// These too, where colours are heights.
const PICTURES: [&str; 2] = ["png", "webp"];
/// A PDS label may describe a raster or a table.
const PERHAPS_RASTERS: [&str; 1] = ["lbl"];
const SIDECARS: [&str; 18] = [
    "xml",
    "ovr",
    "msk",
    "prj",
    "tfw",
    "tifw",
    "wld",
    "j2w",
    "pgw",
    "blw",
    "hdr",
    "aux",
    "rrd",
    "stx",
    "sgrd",
    "mgrd",
    "ige",
    "properties",
];
/// NASADEM's and SRTM's counts of scenes, water bodies and errors, and GTOPO30's sources.
const QUALITY_LAYERS: [&str; 4] = ["num", "swb", "err", "src"];
/// These are taken if they start like a grid.
const TEXTS: [&str; 5] = ["txt", "csv", "tsv", "dat", "pts"];

#[derive(Clone, Copy, Debug, PartialEq, Eq)]
pub(super) enum Kind {
    Raster,
    PerhapsRaster,
    /// A file of a kind that holds all sorts of things, and that looks like a raster.
    LikeRaster,
    Archive,
    Sidecar,
    QualityLayer,
    /// It may hold elevation, but is not read unless it is asked for.
    Unread,
    Other,
}

impl Kind {
    pub fn of(path: &Path, options: &SourceOptions) -> Self {
        let unpacked = names::unpacked(path);
        let is = |extensions: &[&str]| has_extension(&unpacked, extensions);
        if inside_archive(path).is_some() {
            Self::Archive
        } else if is(&RASTERS) || is(&PICTURES) && options.encoding.is_some() || is_gsi(path) {
            Self::Raster
        } else if has_extension(path, &TEXTS) && is_text_grid(path)
            || has_extension(path, &["gpkg"]) && !is_only_vectors(path)
        {
            Self::LikeRaster
        } else if may_hold_elevation(path) {
            Self::Unread
        } else {
            let others = [
                (&PERHAPS_RASTERS[..], Self::PerhapsRaster),
                (&SIDECARS, Self::Sidecar),
                (&QUALITY_LAYERS, Self::QualityLayer),
            ];
            let unknown = if unpacked == path { Self::Other } else { Self::PerhapsRaster };
            others.into_iter().find(|(extensions, _)| is(extensions)).map_or(unknown, |found| found.1)
        }
    }
}

/// Whether a name ends as those of the usual rasters do, or of an archive that may hold one.
pub(crate) fn is_raster_name(name: &Path) -> bool {
    has_extension(&names::unpacked(name), &RASTERS) || has_extension(name, &["zip"])
}

pub(crate) fn is_only_vectors(database: &Path) -> bool {
    gdal_ext::open_raster(database).is_err() && gdal_ext::open_vector(database).is_ok()
}

/// GDAL's name for a zip or tar archive as a folder.
pub(super) fn inside_archive(path: &Path) -> Option<PathBuf> {
    let is_tar = has_extension(&names::unpacked(path), &["tar", "tgz"]);
    let prefix = if has_extension(path, &["zip"]) { ZIP } else { is_tar.then_some(TAR)? };
    match names::in_local_archive(path) {
        Some(_) => Some(affixed(&format!("{prefix}{{"), path, "}")),
        None if [ZIP, TAR].iter().any(|own| names::without_prefix(path, own).is_some()) => None,
        None if !names::is_file_name(path) => None,
        None => Some(affixed(prefix, path, "")),
    }
}

/// A folder that is one raster: an ArcInfo grid.
pub(super) fn is_raster_folder(folder: &Path) -> bool {
    ["hdr.adf", "HDR.ADF"].iter().any(|header| folder.join(header).exists())
}

/// The ArcInfo grid of which this file is the header.
pub(super) fn raster_folder_of(file: &Path) -> Option<&Path> {
    file.parent().filter(|_| file.file_name().is_some_and(|name| name.eq_ignore_ascii_case("hdr.adf")))
}

pub(super) fn is_hidden(path: &Path) -> bool {
    path.file_name().is_some_and(|name| name.as_encoded_bytes().starts_with(b".") || name == "__MACOSX")
}
