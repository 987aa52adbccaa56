//! Reading a list or a JSON document whole, from a disk or a server.

use std::path::Path;

use tinsmith_gdal::internal::error::{Result, SourceError};
use tinsmith_gdal::internal::gdal_ext::{self, remote, vfs};
use tinsmith_gdal::internal::names;

/// A STAC item takes about 2 kB, so one document of this size holds over 100,000.
const MOST_MEBIBYTES: usize = 256;
const MOST_BYTES: usize = MOST_MEBIBYTES << 20;
const ACCEPT: &str = "application/geo+json,application/json,*/*;q=0.1";
const UTF8_MARK: &[u8] = b"\xef\xbb\xbf";

/// Its bytes without any byte order mark. UTF-16, as PowerShell writes it, is turned into UTF-8.
pub(super) fn read(name: &Path) -> Result<Vec<u8>> {
    let mut bytes = if names::is_url(name) {
        let missing = || SourceError::new(name, "is not there, says the server", "Check the URL.");
        remote::download(&name.to_string_lossy(), ACCEPT, MOST_BYTES + 1)?.ok_or_else(missing)?
    } else {
        let read = remote::checked(name, || vfs::read(name, MOST_BYTES as u64 + 1));
        read.map_err(|error| names::is_local(name).then(|| gdal_ext::diagnose(name)).flatten().unwrap_or(error))?
    };
    if bytes.len() > MOST_BYTES {
        let remedy = "Split it, or convert it to a tile index in a GeoPackage with `ogr2ogr`.";
        return Err(SourceError::new(name, format!("is over the limit of {MOST_MEBIBYTES} MiB"), remedy));
    }
    if bytes.starts_with(UTF8_MARK) {
        bytes.drain(..UTF8_MARK.len());
    } else if let Some((encoding, _)) = encoding_rs::Encoding::for_bom(&bytes) {
        bytes = encoding.decode(&bytes).0.into_owned().into_bytes();
    }
    Ok(bytes)
}
