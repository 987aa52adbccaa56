//! The files that a search passes over, though they may hold elevation.

use std::collections::BTreeMap;
use std::path::{Path, PathBuf};

use tinsmith_gdal::internal::gdal_ext::{POINT_CLOUD_REMEDY, vfs};
use tinsmith_gdal::internal::names::{self, affixed, has_extension};

use crate::formats::is_landxml;

/// Formats that GDAL may read, but whose files are as often something else.
const RASTERS: [&str; 31] = [
    "rst", "ers", "hf2", "hfz", "ter", "sigdem", "bsq", "bip", "cub", "sg-grd-z", "zmap", "h5", "hdf", "he5", "nc4",
    "cdf", "grb", "grib", "grb2", "grib2", "ecw", "sid", "kea", "pix", "mrf", "ntf", "dtm", "dt3", "gxf", "raw", "bin",
];
pub(super) const POINT_CLOUDS: [&str; 4] = ["las", "laz", "e57", "ply"];
const ARCHIVES: [&str; 5] = ["7z", "rar", "bz2", "xz", "zst"];
/// GDAL looks no further than this for the start of a ZMap+ header.
const ZMAP_HEADER_BYTES: u64 = 1024;

/// Whether a file of no known kind is worth naming: by its extension, or by a header or a world file beside it.
pub(super) fn may_hold_elevation(path: &Path) -> bool {
    let exists = |sidecar: PathBuf| vfs::status(&sidecar).is_some();
    let may_be_raw = path.extension().is_none() || has_extension(path, &["dat"]);
    [&RASTERS[..], &POINT_CLOUDS, &ARCHIVES].iter().any(|extensions| has_extension(path, extensions))
        || may_be_raw && (exists(path.with_extension("hdr")) || exists(affixed("", path, ".hdr")))
        || has_extension(path, &["png"]) && exists(path.with_extension("pgw"))
        || is_landxml(path)
        || has_extension(path, &["dat"]) && starts_like_zmap(path)
}

/// After any comments, a ZMap+ grid has a line such as `@name, GRID, 4`.
fn starts_like_zmap(path: &Path) -> bool {
    let start = vfs::read(path, ZMAP_HEADER_BYTES).unwrap_or_default();
    let text = String::from_utf8_lossy(&start);
    text.lines().find(|line| !line.starts_with('!')).is_some_and(|line| line.starts_with('@') && line.contains("GRID"))
}

/// One sentence for each kind of file, with their count and the remedy.
pub(crate) fn describe_unread(files: &[PathBuf]) -> Vec<String> {
    let mut by_glob = BTreeMap::<String, Vec<&PathBuf>>::new();
    for file in files {
        let own_name = glob::Pattern::escape(&file.file_name().unwrap_or_default().to_string_lossy());
        let of_kind = file.extension().map(|own| format!("*.{}", own.to_string_lossy().to_lowercase()));
        by_glob.entry(of_kind.unwrap_or(own_name)).or_default().push(file);
    }
    let describe = |(glob, files): (String, Vec<&PathBuf>)| {
        let (first, unpacked) = (files[0].display(), names::unpacked(files[0]));
        let remedy = if has_extension(&unpacked, &POINT_CLOUDS) {
            format!("Such a file is a point cloud. {POINT_CLOUD_REMEDY}")
        } else if has_extension(&unpacked, &ARCHIVES) {
            "Unpack such an archive first.".to_owned()
        } else if is_landxml(files[0]) {
            "Such a file is a LandXML surface: name it as a source of its own.".to_owned()
        } else {
            format!("To read such files, add {glob:?} to `include` (--include).")
        };
        let which = match files.len() {
            1 => format!("1 file that may hold elevation was not read: {first}"),
            count => format!("{count} {glob} files that may hold elevation were not read, such as {first}"),
        };
        format!("{which}. {remedy} `exclude` silences this")
    };
    by_glob.into_iter().map(describe).collect()
}
