//! Where the paths of outputs lead, and whether two tilesets would get in each other's way.

use std::path::{Component, Path, PathBuf};

use tinsmith_bucket::internal::Address;
use tinsmith_tileset::Container;

/// Where a path leads, even if its last folders do not exist yet. All spellings of a place in a bucket come to one.
pub fn resolved(path: &Path) -> PathBuf {
    if let Some(address) = Address::of(path) {
        return address.to_path();
    }
    let mut place = PathBuf::new();
    for part in std::path::absolute(path).unwrap_or_else(|_| path.to_owned()).components() {
        if part == Component::ParentDir {
            place.pop();
        } else {
            place.push(part);
            place = place.canonicalize().unwrap_or(place);
        }
    }
    place
}

/// The path beside a tileset that has its name with `suffix` added. The top of a bucket has no name and nothing beside
/// it, so the path is then inside it.
pub(super) fn beside(tileset: &Path, suffix: &str) -> PathBuf {
    if let Some(address) = Address::of(tileset) {
        let name = address.file_name().map_or(suffix.to_owned(), |name| format!("{name}-{suffix}"));
        return address.parent().join(&name).to_path();
    }
    let named = if tileset.file_name().is_some() { tileset.components().collect() } else { resolved(tileset) };
    let mut name = named.into_os_string();
    name.push(format!("-{suffix}"));
    name.into()
}

/// One tileset may lie inside another, if that is a folder, but not among its tiles or its state.
pub(crate) fn are_in_each_others_way(one: &Path, other: &Path) -> bool {
    let is_in_the_way = |inner: &Path, outer: &Path| {
        resolved(inner).strip_prefix(resolved(outer)).is_ok_and(|rest| {
            let first = rest.iter().next().unwrap_or_default().to_string_lossy();
            Container::of(outer) != Container::Folder
                || first == ".tinsmith"
                || first.bytes().all(|byte| byte.is_ascii_digit())
        })
    };
    is_in_the_way(one, other) || is_in_the_way(other, one)
}
