//! Where a tileset is: in a folder or one file, in one of GDAL's file systems, or at a URL.

use std::io::ErrorKind;
use std::path::{Path, PathBuf};
use std::sync::Arc;

use percent_encoding::percent_decode_str;
use tinsmith_gdal::internal::error::{Result, SourceError};
use tinsmith_gdal::internal::gdal_ext::{remote, vfs};
use tinsmith_gdal::internal::names::{self, resolved_url};
use tinsmith_quantized_mesh::MAX_TILE_BYTES;
use tinsmith_tileset::internal::Template;
use tinsmith_tileset::{Container, Reader};

pub(super) const MANIFEST: &str = "layer.json";
/// Some servers leave out each extension that is not asked for.
const ACCEPT: &str = "application/vnd.quantized-mesh;extensions=octvertexnormals-watermask-metadata,\
                      application/json;q=0.9,*/*;q=0.1";

#[derive(Clone)]
pub(crate) enum Address {
    /// A path or a GDAL name.
    Folder(PathBuf),
    /// One MBTiles file on disk, or a tileset at an address such as `s3://`. GDAL reads one that has its own spelling.
    File(Arc<dyn Reader>),
    Url {
        /// It ends in a slash.
        folder: String,
        /// Such as a key. Clients send it with every request, and so do we.
        query: Option<String>,
    },
}

impl Address {
    /// From the name of a manifest, or of the folder that holds one.
    pub fn new(name: &Path) -> Self {
        let plain = names::without_prefix(name, "/vsicurl/").filter(|rest| names::is_url(rest)).unwrap_or(name);
        if !names::is_url(plain) {
            let folder = if name.ends_with(MANIFEST) { name.parent().unwrap_or(name) } else { name };
            let is_file = Container::of(folder) != Container::Folder && folder.is_file();
            return if is_file || names::in_store(folder).is_some() {
                Self::File(tinsmith_tileset::reader(folder).into())
            } else {
                Self::Folder(folder.into())
            };
        }
        let text = plain.to_string_lossy();
        let (path, query) = text.split_once('?').map_or((&*text, None), |(path, query)| (path, Some(query.to_owned())));
        let folder = path.strip_suffix(MANIFEST).filter(|folder| folder.ends_with('/')).unwrap_or(path);
        Self::Url { folder: format!("{}/", folder.trim_end_matches('/')), query }
    }

    /// The folder that a relative URL leads to from this one.
    pub fn follow(&self, relative: &str) -> Self {
        let relative = relative.split(['?', '#']).next().unwrap_or_default();
        match self {
            Self::Folder(folder) => Self::new(&follow_url(folder, relative)),
            Self::File(files) => Self::new(&follow_url(files.path(), relative)),
            Self::Url { folder, query } => {
                let folder = format!("{}/", resolved_url(folder, relative).trim_end_matches('/'));
                Self::Url { folder, query: query.clone() }
            }
        }
    }

    /// Whether a manifest here may have this template as it stands. One on a server may name any web address, as it may
    /// to a browser. Any other must be [cut down](Template::of_mesh_files) to files of its own.
    pub fn may_follow(&self, template: &Template) -> bool {
        let path = template.path();
        let has_scheme = path.split('/').next().is_some_and(|first| first.contains(':'));
        self.is_url() && (!has_scheme || path.starts_with("http://") || path.starts_with("https://"))
    }

    pub fn is_url(&self) -> bool {
        matches!(self, Self::Url { .. })
    }

    /// How to name one of its files in a message.
    pub fn name_of(&self, file: &str) -> PathBuf {
        match self {
            Self::Folder(folder) => folder.join(without_query(file)),
            Self::File(files) => files.path_of(without_query(file)),
            Self::Url { .. } if names::is_url(file.as_ref()) => file.into(),
            Self::Url { folder, .. } => resolved_url(folder, file).into(),
        }
    }

    /// A file's bytes, or `None` if there is no such file. A query in its name counts only at a URL.
    pub fn read(&self, file: &str) -> Result<Option<Vec<u8>>> {
        self.read_at_most(file, MAX_TILE_BYTES)
    }

    /// The same, but a server's answer of over `most_bytes` is an error.
    pub fn read_at_most(&self, file: &str, most_bytes: usize) -> Result<Option<Vec<u8>>> {
        let name = self.name_of(file);
        // One byte more lets the decoder tell that the limit is passed.
        let read = || vfs::read(&name, MAX_TILE_BYTES as u64 + 1).map(Some);
        match self {
            Self::Url { folder, query } => {
                let mut url = name.to_string_lossy().into_owned();
                // A key is not sent to any other server that the manifest may name.
                if let Some(query) = query.as_ref().filter(|_| url.starts_with(folder)) {
                    url = format!("{url}{}{query}", if url.contains('?') { '&' } else { '?' });
                }
                remote::download(&url, ACCEPT, most_bytes)
            }
            Self::File(files) => match files.read(without_query(file).trim_start_matches("./")) {
                Err(cause) if matches!(cause.kind(), ErrorKind::NotFound | ErrorKind::NotADirectory) => Ok(None),
                read => read.map(Some).map_err(|cause| unread_file(files.path(), cause)),
            },
            Self::Folder(_) if !names::is_local(&name) || names::in_local_archive(&name).is_some() => {
                remote::without_refusals(|| vfs::status(&name).map_or(Ok(None), |_| read()))
            }
            Self::Folder(_) => match name.metadata() {
                Ok(status) if status.is_file() => read(),
                Ok(_) => Err(SourceError::damaged(&name, "it is no regular file")),
                Err(cause) if matches!(cause.kind(), ErrorKind::NotFound | ErrorKind::NotADirectory) => Ok(None),
                Err(cause) => Err(SourceError::damaged(&name, cause)),
            },
        }
    }
}

/// Why a file of a tileset cannot be read. A bucket that fails has a remedy of its own, and anything else is damage.
pub(crate) fn unread_file(path: &Path, cause: std::io::Error) -> SourceError {
    match tinsmith_bucket::internal::remedy_for(&cause) {
        Some(remedy) => SourceError::new(path, format!("cannot be read: {cause}"), remedy.to_owned()),
        None => SourceError::damaged(path, cause),
    }
}

fn without_query(url: &str) -> &str {
    url.split('?').next().unwrap_or(url)
}

/// Whether a name is a URL that ends in no file's name. It may still give a raster, so the server must say.
pub(crate) fn may_be_folder_url(name: &Path) -> bool {
    let text = name.to_string_lossy();
    let path = without_query(&text);
    let is_host = path.split_once("://").is_some_and(|(_, rest)| !rest.contains('/'));
    Address::new(name).is_url() && (path.ends_with('/') || is_host || path == text && name.extension().is_none())
}

/// Whether a URL names no server and does not start from a server's root.
pub(super) fn is_relative_url(url: &str) -> bool {
    !url.starts_with('/') && !url.split(['/', '?']).next().is_some_and(|first| first.contains(':'))
}

/// The folder that a relative URL leads to. As in a URL, `..` takes off a name, even a link's or a missing folder's.
fn follow_url(folder: &Path, relative: &str) -> PathBuf {
    let mut path = folder.to_owned();
    for part in relative.split('/').filter(|part| !matches!(*part, "" | ".")) {
        if part == ".." && path.file_name().is_some() {
            path.pop();
        } else {
            path.push(names::from_bytes(&percent_decode_str(part).collect::<Vec<_>>()));
        }
    }
    path
}

/// Where the parent of the tileset in `folder` is, if `parent_url` is relative.
///
/// ```
/// use std::path::{Path, PathBuf};
/// let city = Path::new("site/city");
/// assert_eq!(tinsmith_source::parent_folder(city, "../whole%20world/"), Some(PathBuf::from("site/whole world")));
/// assert_eq!(tinsmith_source::parent_folder(city, "https://example.com/world/"), None);
/// ```
pub fn parent_folder(folder: &Path, parent_url: &str) -> Option<PathBuf> {
    let path = parent_url.split(['?', '#']).next().unwrap_or_default();
    is_relative_url(parent_url).then(|| follow_url(folder, path))
}

#[cfg(test)]
mod tests {
    use super::*;

    #[test]
    fn a_url_is_followed_as_a_browser_does() {
        for name in ["http://h/a/city", "http://h/a/city/?key=1", "/vsicurl/http://h/a/city/layer.json?key=1"] {
            let city = Address::new(name.as_ref());
            assert_eq!(city.name_of(MANIFEST), Path::new("http://h/a/city/layer.json"));
            assert_eq!(city.follow("../world").name_of("0/0/0"), Path::new("http://h/a/world/0/0/0"));
            assert_eq!(city.follow("../../../../w/").name_of(MANIFEST), Path::new("http://h/w/layer.json"));
            let tiles =
                ["./t/0?v=a/b", "../t/0", "/t/0", "//cdn/t/0"].map(|tile| city.name_of(tile).display().to_string());
            assert_eq!(tiles, ["http://h/a/city/t/0?v=a/b", "http://h/a/t/0", "http://h/t/0", "http://cdn/t/0"]);
        }
        assert_eq!(
            ["../w/", "w", "/w/", "//h/w", "https://h/w"].map(is_relative_url),
            [true, true, false, false, false]
        );
    }
}
