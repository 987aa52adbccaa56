//! The parts of a remote name.

use std::borrow::Cow;
use std::ffi::CString;
use std::path::{Path, PathBuf};

use crate::internal::names;

/// Our file system. The remote name follows it whole.
pub(super) const GUARD: &str = "/vsiretry/";
pub(super) const CURL: &str = "/vsicurl/";
const CURL_WITH_OPTIONS: &str = "/vsicurl?";
const STORES: [&str; 6] = ["/vsis3/", "/vsigs/", "/vsiaz/", "/vsiadls/", "/vsioss/", "/vsiswift/"];

/// A name from its remote file system on. It may go on past the file, into an archive or a subdataset.
pub(super) fn remote_part(name: &Path) -> Option<&str> {
    let text = name.to_str().filter(|text| text.contains("/vsi") && names::is_gdal_name(name))?;
    let prefixes = ["/vsicurl/http", CURL_WITH_OPTIONS].iter().chain(&STORES);
    let start = prefixes.filter_map(|prefix| text.find(prefix)).min()?;
    names::in_local_archive(name).is_none().then(|| &text[start..])
}

/// The name that reads the same file through our file system.
pub(in crate::internal::gdal_ext) fn guarded(name: &Path) -> Option<PathBuf> {
    let (remote, whole) = (remote_part(name)?, name.to_str()?);
    let before = &whole[..whole.len() - remote.len()];
    // Drivers split a name without quotes at its colons, and spare only those of the URLs that they know.
    (!before.ends_with(':') && !before.ends_with(GUARD)).then(|| [before, GUARD, remote].concat().into())
}

/// A name or a message as it would be without our file system.
pub(in crate::internal::gdal_ext) fn unguarded(text: &str) -> String {
    text.replace(&format!("{GUARD}vsi"), "/vsi").replace(GUARD, "")
}

/// The remote name that follows the guard, if one does. GDAL may have joined the two with a single slash.
pub(super) fn behind_guard(rest: &str) -> Option<String> {
    let name = format!("/{}", rest.trim_start_matches('/'));
    (remote_part(name.as_ref()) == Some(&name)).then_some(name)
}

/// The name as GDAL's own file system takes it, without our guard.
pub(super) fn c_remote(remote: &str) -> CString {
    CString::new(remote).unwrap_or_default()
}

/// All before a URL's query, if it has one.
pub(super) fn before_query(remote: &str) -> Option<&str> {
    let start = if remote.starts_with(CURL_WITH_OPTIONS) { CURL_WITH_OPTIONS.len() } else { 0 };
    let end = ["?", "%3F", "%3f"].iter().filter_map(|mark| remote[start..].find(mark)).min()?;
    Some(&remote[..start + end])
}

/// The remote archive or gzipped file that a name lies in, if it lies in one.
pub(super) fn archive_around(name: &Path) -> Option<&str> {
    const ENDINGS: [&str; 4] = [".zip", ".tar", ".tgz", ".tar.gz"];
    let remote = remote_part(name).filter(|remote| before_query(remote).is_none())?;
    let before = &name.to_str()?[..name.as_os_str().len() - remote.len()];
    let is_after = |prefix: &&str| before.trim_end_matches(['/', '{']).ends_with(prefix.trim_end_matches('/'));
    if is_after(&names::GZIP) && !before.contains(names::TAR) {
        return Some(remote);
    }
    let mut parts = remote.match_indices(['/', '}']).map(|(end, _)| &remote[..end]);
    let is_archive = |part: &&str| ENDINGS.iter().any(|ending| part.to_ascii_lowercase().ends_with(ending));
    parts.find(is_archive).filter(|_| [names::ZIP, names::TAR].iter().any(is_after))
}

pub(super) fn is_in_object_store(remote: &str) -> bool {
    STORES.iter().any(|store| remote.starts_with(store))
}

/// The name with its URL written plainly, and without GDAL's options.
fn plain(remote: &str) -> Cow<'_, str> {
    remote.strip_prefix(CURL_WITH_OPTIONS).map_or(remote.into(), |options| names::url_among_options(options).into())
}

/// All up to the end of the host or the bucket.
pub(super) fn server(remote: &str) -> String {
    let (plain, parts) = (plain(remote), if is_in_object_store(remote) { 3 } else { 5 });
    plain.split(['/', '?']).take(parts).collect::<Vec<_>>().join("/")
}

/// Whether no slash ends the host. Changing such a name's "extension" for a sidecar's can give another host.
pub(super) fn host_runs_into_file(remote: &str) -> bool {
    remote.starts_with(CURL_WITH_OPTIONS) || !remote[server(remote).len()..].starts_with('/')
}

#[cfg(test)]
mod tests {
    use super::*;

    #[test]
    fn the_archive_around_a_name_is_found_in_each_of_gdal_s_forms() {
        for (name, expected) in [
            ("/vsizip/vsicurl/http://h/a.ZIP/x/d.tif", Some("/vsicurl/http://h/a.ZIP")),
            ("/vsizip/{/vsis3/b/a.zip}/d.tif", Some("/vsis3/b/a.zip")),
            ("/vsitar//vsis3/b/a.tar.gz/d.tif", Some("/vsis3/b/a.tar.gz")),
            ("/vsigzip//vsis3/b/d.asc.gz", Some("/vsis3/b/d.asc.gz")),
            ("/vsis3/b/a.zip/d.tif", None),
        ] {
            assert_eq!(archive_around(name.as_ref()), expected, "{name}");
        }
    }

    #[test]
    fn the_guard_goes_before_the_remote_part_alone() {
        for (name, expected) in [
            ("/vsis3/b/d.tif", Some("/vsiretry//vsis3/b/d.tif")),
            ("/vsizip/{/vsicurl/http://h/a.zip}/d.tif", Some("/vsizip/{/vsiretry//vsicurl/http://h/a.zip}/d.tif")),
            ("ZARR:\"/vsigs/b/d.zarr\":/z", Some("ZARR:\"/vsiretry//vsigs/b/d.zarr\":/z")),
            ("/vsiretry//vsis3/b/d.tif", None),
            ("/data/vsis3/d.tif", None),
        ] {
            assert_eq!(guarded(name.as_ref()).as_deref(), expected.map(Path::new), "{name}");
        }
        assert_eq!(server("/vsicurl?use_head=no&url=http%3A%2F%2Fh%3A8%2Fd.tif"), "/vsicurl/http://h:8");
        assert_eq!(
            ["/vsis3/b/x/d.tif", "/vsicurl/http://h:8/x/d.tif"].map(server),
            ["/vsis3/b", "/vsicurl/http://h:8"]
        );
    }
}
