//! The paths that match a glob.
//!
//! The `glob` crate's own walk skips names that are not UTF-8, and goes round and round linked folders.

use std::collections::HashSet;
use std::fs::DirEntry;
use std::path::{Path, PathBuf};

use tinsmith_gdal::internal::error::{Cause, Result, SourceError};
use tinsmith_gdal::internal::names;

use ::glob::{MatchOptions, Pattern};

use super::kinds::is_hidden;
use super::patterns::Patterns;

const MATCHING: MatchOptions =
    MatchOptions { case_sensitive: true, require_literal_separator: true, require_literal_leading_dot: true };

pub(super) fn has_wildcards(pattern: &Path) -> bool {
    names::bytes(pattern).iter().any(|byte| b"*?[".contains(byte))
}

/// What a folder holds, in the order of the names.
pub(super) fn entries(folder: &Path) -> Result<Vec<PathBuf>> {
    Ok(entries_and_kinds(folder)?.into_iter().map(|(path, _)| path).collect())
}

/// The same, each with whether it is a folder or a link to one. The listing tells that of all but links.
pub(super) fn entries_and_kinds(folder: &Path) -> Result<Vec<(PathBuf, bool)>> {
    let with_kind = |entry: DirEntry| {
        let (path, kind) = (folder.join(entry.file_name()), entry.file_type().ok().filter(|kind| !kind.is_symlink()));
        let is_folder = kind.map_or_else(|| path.is_dir(), |kind| kind.is_dir());
        (path, is_folder)
    };
    let list = || {
        let listed = if folder.as_os_str().is_empty() { Path::new(".") } else { folder };
        listed.read_dir()?.map(|entry| entry.map(with_kind)).collect::<std::io::Result<Vec<_>>>()
    };
    let mut entries = list().map_err(|cause| {
        SourceError::new(folder, Cause::with_context("cannot be listed", cause), "Check its permissions.")
    })?;
    entries.sort_unstable_by(|(a, _), (b, _)| a.as_os_str().cmp(b.as_os_str()));
    Ok(entries)
}

pub(super) fn matches(base: &Path, pattern: &Path, exclusions: &Patterns) -> Result<Vec<PathBuf>> {
    let (mut paths, mut is_past_wildcard) = (vec![base.to_owned()], false);
    for part in pattern.components().map(|part| Path::new(part.as_os_str())) {
        is_past_wildcard |= has_wildcards(part);
        if part.as_os_str() == "**" {
            let (mut visited, mut folders) = (HashSet::new(), Vec::new());
            paths.iter().try_for_each(|path| add_folders(path, exclusions, &mut visited, &mut folders))?;
            paths = folders;
        } else if has_wildcards(part) {
            let glob = Pattern::new(&part.to_string_lossy()).map_err(|cause| {
                let cause = format!("is not a valid glob: {}", cause.msg);
                SourceError::new(&base.join(pattern), cause, "Correct `path`.").in_settings()
            })?;
            let listed = paths.iter().filter(|path| is_folder(path)).map(|folder| entries(folder));
            paths = listed.collect::<Result<Vec<_>>>()?.concat();
            paths.retain(|path| glob.matches_with(&path.file_name().unwrap_or_default().to_string_lossy(), MATCHING));
        } else {
            paths = paths.iter().map(|path| path.join(part)).filter(|path| path.symlink_metadata().is_ok()).collect();
        }
        paths.retain(|path| !is_past_wildcard || !exclusions.match_path(path));
    }
    paths.sort();
    Ok(paths)
}

fn is_folder(path: &Path) -> bool {
    path.as_os_str().is_empty() || path.is_dir()
}

/// Adds a folder and those below it, each once however many links lead to it.
fn add_folders(
    folder: &Path,
    exclusions: &Patterns,
    visited: &mut HashSet<PathBuf>,
    found: &mut Vec<PathBuf>,
) -> Result<()> {
    if !is_folder(folder) || !visited.insert(names::canonical(&Path::new(".").join(folder))) {
        return Ok(());
    }
    found.push(folder.to_owned());
    let mut inner = entries(folder)?.into_iter().filter(|entry| !is_hidden(entry) && !exclusions.match_path(entry));
    inner.try_for_each(|entry| add_folders(&entry, exclusions, visited, found))
}
