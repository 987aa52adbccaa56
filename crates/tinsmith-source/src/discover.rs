//! From a file, folder, glob or GDAL name to the rasters that it means.

use std::path::{Path, PathBuf};

use crate::error::{Result, SourceError};
use crate::library;

/// What is taken from a folder or an archive. Other formats can be named outright or by a glob.
const RASTER_EXTENSIONS: [&str; 20] = [
    "tif", "tiff", "vrt", "img", "hgt", "dt0", "dt1", "dt2", "asc", "dem", "nc", "grd", "bil", "flt", "bt", "jp2",
    "xyz", "sdat", "zip", "gz",
];
/// What a glob such as `dem/*` picks up beside the rasters.
const SIDECAR_EXTENSIONS: [&str; 9] = ["xml", "ovr", "msk", "prj", "tfw", "hdr", "aux", "rrd", "stx"];

/// Whether this is a name that only GDAL understands, such as `/vsis3/…` or `NETCDF:file.nc:z`.
pub(crate) fn is_gdal_name(name: &Path) -> bool {
    let text = name.to_string_lossy();
    let is_driver = |prefix: &str| prefix.len() > 1 && prefix.chars().all(|c| c.is_ascii_alphanumeric() || c == '_');
    text.starts_with("/vsi") || text.split_once(':').is_some_and(|(prefix, _)| is_driver(prefix))
}

/// A path or GDAL name as seen from the folder `base`, also where the path is inside the name.
pub fn resolve(base: &Path, name: &Path) -> PathBuf {
    if !is_gdal_name(name) || base.join(name).exists() {
        return base.join(name);
    }
    let text = name.to_string_lossy();
    for archive in ["/vsizip/", "/vsigzip/", "/vsitar/"] {
        if let Some(inner) = text.strip_prefix(archive) {
            return format!("{archive}{}", resolve(base, Path::new(inner)).display()).into();
        }
    }
    let rebase = |(index, piece): (usize, &str)| {
        let file = base.join(piece.trim_matches('"'));
        let quote = if piece.starts_with('"') { "\"" } else { "" };
        if index > 0 && file.is_file() { format!("{quote}{}{quote}", file.display()) } else { piece.to_owned() }
    };
    text.split(':').enumerate().map(rebase).collect::<Vec<_>>().join(":").into()
}

/// The names to open for a file, folder, glob, archive or GDAL name relative to `base`, in a fixed order.
pub fn discover(base: &Path, pattern: &Path) -> Result<Vec<PathBuf>> {
    let name = resolve(base, pattern);
    let mut found = Vec::new();
    if name.exists() {
        expand(&name, &mut found)?;
    } else if is_gdal_name(&name) || !pattern.to_string_lossy().contains(['*', '?', '[']) {
        found.push(name.clone());
    } else {
        let escaped = Path::new(&glob::Pattern::escape(&base.to_string_lossy())).join(pattern);
        let options = glob::MatchOptions { require_literal_leading_dot: true, ..glob::MatchOptions::new() };
        let matches = glob::glob_with(&escaped.to_string_lossy(), options).map_err(|cause| {
            SourceError::new(&name, format!("is not a valid glob: {}", cause.msg), "Correct `path`.").in_settings()
        })?;
        for entry in matches {
            let path = entry.map_err(|cause| unlistable(cause.path(), cause.error()))?;
            if !has_extension(&path, &SIDECAR_EXTENSIONS) {
                expand(&path, &mut found)?;
            }
        }
    }
    if found.is_empty() {
        let remedy = "Check `path` (in a pipeline file it is relative to that file), and that the disk is mounted.";
        return Err(SourceError::new(&name, "matches no raster", remedy));
    }
    let mut seen = std::collections::HashSet::new();
    found.retain(|name| seen.insert(name.clone()));
    Ok(found)
}

fn has_extension(path: &Path, extensions: &[&str]) -> bool {
    path.extension().is_some_and(|own| extensions.iter().any(|extension| own.eq_ignore_ascii_case(extension)))
}

fn is_hidden(path: &Path) -> bool {
    path.file_name().is_some_and(|name| name.as_encoded_bytes().starts_with(b"."))
}

fn unlistable(folder: &Path, cause: &std::io::Error) -> SourceError {
    SourceError::new(folder, format!("cannot be listed: {cause}"), "Check its permissions.")
}

fn expand(path: &Path, found: &mut Vec<PathBuf>) -> Result<()> {
    if path.is_dir() && !path.join("hdr.adf").exists() {
        let list = || path.read_dir()?.map(|entry| Ok(entry?.path())).collect::<std::io::Result<Vec<_>>>();
        let mut entries = list().map_err(|cause| unlistable(path, &cause))?;
        entries.retain(|entry| !is_hidden(entry) && (has_extension(entry, &RASTER_EXTENSIONS) || entry.is_dir()));
        entries.sort();
        return entries.iter().try_for_each(|entry| expand(entry, found));
    }
    if has_extension(path, &["zip"]) && library::open_raster(path).is_err() {
        let archive = PathBuf::from(format!("/vsizip/{}", path.display()));
        let mut members = gdal::vsi::read_dir(&archive, true)
            .map_err(|_| SourceError::damaged(path, "it is not a whole zip archive"))?;
        members.retain(|member| has_extension(member, &RASTER_EXTENSIONS) && !is_hidden(member));
        members.sort();
        found.extend(members.iter().map(|member| archive.join(member)));
    } else if has_extension(path, &["gz"]) && library::open_raster(path).is_err() {
        found.push(format!("/vsigzip/{}", path.display()).into());
    } else {
        found.push(path.to_owned());
    }
    Ok(())
}
