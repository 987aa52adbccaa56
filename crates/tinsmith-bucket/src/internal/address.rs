//! Which paths name a place in a bucket.

use std::fmt;
use std::path::{Path, PathBuf};

#[derive(Clone, Copy, Debug, PartialEq, Eq)]
pub(super) enum Service {
    S3,
    Google,
    Azure,
}

/// Each service, with its scheme and with GDAL's file system for it.
const SPELLINGS: [(Service, [&str; 2]); 3] = [
    (Service::S3, ["s3://", "/vsis3/"]),
    (Service::Google, ["gs://", "/vsigs/"]),
    (Service::Azure, ["az://", "/vsiaz/"]),
];

/// A place in a bucket. It is shown with its scheme, whichever way it was spelled.
#[derive(Clone, Debug, PartialEq, Eq)]
pub struct Address {
    pub(super) service: Service,
    pub(super) bucket: String,
    /// It has no slash at either end, and is empty for the top of the bucket.
    pub(super) key: String,
    /// As on a disk, a final slash makes a folder of a name such as `alps.pmtiles/`.
    ends_in_slash: bool,
}

/// The service that a path starts with, and the rest of the path.
fn split_service(path: &Path) -> Option<(Service, &str)> {
    let text = path.to_str()?;
    let after = |start: &str| text.get(..start.len())?.eq_ignore_ascii_case(start).then(|| &text[start.len()..]);
    SPELLINGS.iter().find_map(|(service, starts)| Some((*service, starts.iter().find_map(|start| after(start))?)))
}

/// Whether a path starts as an address in a bucket does.
pub fn is_in_bucket(path: &Path) -> bool {
    split_service(path).is_some()
}

impl Address {
    /// `None` if the path is not in a bucket. Requests fail unless the address passes [`check`](Self::check).
    pub fn of(path: &Path) -> Option<Self> {
        let (service, rest) = split_service(path)?;
        let (bucket, key) = rest.split_once('/').unwrap_or((rest, ""));
        let parts: Vec<_> = key.split('/').filter(|part| !matches!(*part, "" | ".")).collect();
        Some(Self { service, bucket: bucket.to_owned(), key: parts.join("/"), ends_in_slash: key.ends_with('/') })
    }

    /// The error says what was expected. It does not repeat the address, which may hold a key.
    pub fn check(&self) -> Result<(), &'static str> {
        let Self { bucket, key, .. } = self;
        if bucket.contains([':', '@', '?']) || key.contains('?') {
            Err("expected only a bucket and a path; keys and endpoints are taken from the environment")
        } else if bucket.is_empty() || !bucket.chars().all(|c| c.is_ascii_alphanumeric() || "-._$".contains(c)) {
            Err("expected a bucket's name after the scheme, as in s3://bucket/terrain")
        } else if key.split('/').any(|part| part == "..") || key.contains(char::is_control) {
            Err("expected a path in the bucket without `..` or control characters")
        } else {
            Ok(())
        }
    }

    pub fn to_path(&self) -> PathBuf {
        self.to_string().into()
    }

    /// The last part of the path. `None` at the top of the bucket.
    pub fn file_name(&self) -> Option<&str> {
        self.key.rsplit('/').next().filter(|name| !name.is_empty())
    }

    /// The folder that holds it. The top of the bucket is its own parent.
    pub fn parent(&self) -> Self {
        let key = self.key.rsplit_once('/').map_or("", |(folder, _)| folder).to_owned();
        Self { key, ends_in_slash: false, ..self.clone() }
    }

    pub fn join(&self, name: &str) -> Self {
        let key = format!("{}/{name}", self.key).trim_matches('/').to_owned();
        Self { key, ends_in_slash: false, ..self.clone() }
    }
}

impl fmt::Display for Address {
    fn fmt(&self, f: &mut fmt::Formatter<'_>) -> fmt::Result {
        let scheme = SPELLINGS.iter().find(|(service, _)| *service == self.service).map_or("", |(_, starts)| starts[0]);
        let separator = if self.key.is_empty() { "" } else { "/" };
        let end = if self.ends_in_slash { "/" } else { "" };
        write!(f, "{scheme}{}{separator}{}{end}", self.bucket, self.key)
    }
}

#[cfg(test)]
mod tests {
    use super::*;

    #[test]
    fn every_spelling_comes_to_one() {
        for (typed, shown) in [
            ("s3://b/a/c", "s3://b/a/c"),
            ("/vsis3/b//a/./c/", "s3://b/a/c/"),
            ("GS://b", "gs://b"),
            ("/vsigs/b/", "gs://b"),
            ("/vsiaz/$web/Höhe 1", "az://$web/Höhe 1"),
        ] {
            assert_eq!(
                Address::of(typed.as_ref()).filter(|address| address.check().is_ok()).unwrap().to_string(),
                shown
            );
        }
        for wrong in ["s3://", "s3:///a", "s3://key:secret@b/a", "s3://host:9000/b", "az://c/a?sig=1", "s3://b/../a"] {
            assert!(Address::of(wrong.as_ref()).unwrap().check().is_err(), "{wrong}");
        }
    }
}
