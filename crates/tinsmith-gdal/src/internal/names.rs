//! File names and GDAL's names for what is inside or behind them. None need be UTF-8.

use std::ffi::{OsStr, OsString};
use std::os::unix::ffi::{OsStrExt, OsStringExt};
use std::path::{Path, PathBuf};

use percent_encoding::percent_decode_str;

pub const ZIP: &str = "/vsizip/";
pub const GZIP: &str = "/vsigzip/";
pub const TAR: &str = "/vsitar/";
const ARCHIVES: [&str; 3] = [ZIP, GZIP, TAR];
/// The schemes of object stores, and GDAL's file systems for them.
pub const STORES: [(&str, &str); 3] = [("s3://", "/vsis3/"), ("gs://", "/vsigs/"), ("az://", "/vsiaz/")];
const VRT_PROTOCOL: &str = "vrt://";

pub fn bytes(name: &Path) -> &[u8] {
    name.as_os_str().as_bytes()
}

pub fn from_bytes(bytes: &[u8]) -> &Path {
    Path::new(OsStr::from_bytes(bytes))
}

pub fn affixed(prefix: &str, name: &Path, suffix: &str) -> PathBuf {
    OsString::from_vec([prefix.as_bytes(), bytes(name), suffix.as_bytes()].concat()).into()
}

pub fn without_prefix<'a>(name: &'a Path, prefix: &str) -> Option<&'a Path> {
    bytes(name).strip_prefix(prefix.as_bytes()).map(from_bytes)
}

pub fn has_extension(path: &Path, extensions: &[&str]) -> bool {
    path.extension().is_some_and(|ending| extensions.iter().any(|extension| ending.eq_ignore_ascii_case(extension)))
}

/// The name that a gzipped file has once it is unpacked.
pub fn unpacked(name: &Path) -> PathBuf {
    let file = without_prefix(name, GZIP).unwrap_or(name);
    if has_extension(file, &["gz"]) { file.with_extension("") } else { file.to_owned() }
}

/// Whether this is a name that only GDAL understands, such as `/vsis3/…` or `NETCDF:file.nc:z`.
pub fn is_gdal_name(name: &Path) -> bool {
    let text = name.to_string_lossy();
    let is_driver = |prefix: &str| prefix.len() > 1 && prefix.chars().all(|c| c.is_ascii_alphanumeric() || c == '_');
    text.starts_with("/vsi") || text.split_once(':').is_some_and(|(prefix, _)| is_driver(prefix))
}

/// GDAL's name for an address such as `s3://bucket/key`.
pub fn in_store(name: &Path) -> Option<PathBuf> {
    STORES.iter().find_map(|(scheme, prefix)| Some(affixed(prefix, without_prefix(name, scheme)?, "")))
}

/// Whether this is a plain URL, which GDAL fetches whole.
pub fn is_url(name: &Path) -> bool {
    ["http://", "https://", "ftp://"].iter().any(|scheme| without_prefix(name, scheme).is_some())
}

/// Where a URL with no scheme leads from the URL of a folder, as in a browser.
pub fn resolved_url(folder: &str, relative: &str) -> String {
    // The first three parts are the scheme and the host.
    const HOST_PARTS: usize = 3;
    let mut parts: Vec<_> = folder.trim_end_matches('/').split('/').collect();
    if relative.starts_with("//") {
        return format!("{}{relative}", parts[0]);
    }
    if relative.starts_with('/') {
        parts.truncate(HOST_PARTS);
    }
    let (path, query) = relative.split_at(relative.find('?').unwrap_or(relative.len()));
    for part in path.split('/').filter(|part| !matches!(*part, "" | ".")) {
        match part {
            ".." => parts.truncate(parts.len().saturating_sub(1).max(HOST_PARTS)),
            _ => parts.push(part),
        }
    }
    parts.join("/") + query
}

/// The plain `/vsicurl/` name for what follows `/vsicurl?`.
pub fn url_among_options(options: &str) -> String {
    let url = options.split('&').find_map(|option| option.strip_prefix("url=")).unwrap_or_default();
    format!("/vsicurl/{}", percent_decode_str(url).decode_utf8_lossy().replace(' ', "%20"))
}

/// Whether a name is a file's, on disk or in one of GDAL's file systems, and not a driver's own kind of name.
pub fn is_file_name(name: &Path) -> bool {
    !is_gdal_name(name) || name.starts_with("/") || name.exists()
}

/// The local archive that a name lies in, however deeply, and the rest of the name after it.
pub fn in_local_archive(name: &Path) -> Option<(PathBuf, &Path)> {
    let mut inner = ARCHIVES.iter().find_map(|prefix| without_prefix(name, prefix))?;
    while let Some(rest) = ARCHIVES.iter().chain(&["{"]).find_map(|prefix| without_prefix(inner, prefix)) {
        inner = rest;
    }
    let text = bytes(inner);
    let mut ends = (1..=text.len()).filter(|&end| matches!(text.get(end), None | Some(b'/' | b'}')));
    let end = ends.find(|&end| from_bytes(&text[..end]).is_file())?;
    Some((from_bytes(&text[..end]).to_owned(), from_bytes(&text[end..])))
}

/// Whether a name is a path on this machine, or lies in an archive there.
pub fn is_local(name: &Path) -> bool {
    !is_gdal_name(name) || in_local_archive(name).is_some() || name.exists()
}

/// The raster that a `vrt://` name is a view of, and its options from the `?` on.
pub fn vrt_protocol(name: &Path) -> Option<(&Path, &Path)> {
    let rest = bytes(without_prefix(name, VRT_PROTOCOL)?);
    let (inner, options) = rest.split_at(rest.iter().position(|&byte| byte == b'?').unwrap_or(rest.len()));
    Some((from_bytes(inner), from_bytes(options)))
}

/// The file that a name such as `NETCDF:"file.nc":z` reads a part of.
pub fn file_of_subdataset(name: &Path) -> Option<&Path> {
    let pieces = bytes(name).split(|&byte| byte == b':' || byte == b'"').skip(1);
    pieces.map(from_bytes).find(|piece| is_gdal_name(name) && piece.is_file())
}

/// A path or GDAL name as seen from the folder `base`, also where the path is inside the name.
pub fn resolve(base: &Path, name: &Path) -> PathBuf {
    if !is_gdal_name(name) || base.join(name).exists() {
        return base.join(name);
    }
    if let Some(name) = in_store(name) {
        return name;
    }
    if let Some((inner, options)) = vrt_protocol(name) {
        return affixed(VRT_PROTOCOL, &resolve(base, inner), &options.to_string_lossy());
    }
    for archive in ARCHIVES {
        if let Some(inner) = without_prefix(name, archive) {
            return match without_prefix(inner, "{") {
                Some(braced) => affixed(&format!("{archive}{{"), &resolve(base, braced), ""),
                None => affixed(archive, &resolve(base, inner), ""),
            };
        }
    }
    let rebase = |(index, piece): (usize, &[u8])| {
        let quoted = piece.strip_prefix(b"\"").and_then(|rest| rest.strip_suffix(b"\""));
        let (file, quote) = (base.join(from_bytes(quoted.unwrap_or(piece))), if quoted.is_some() { "\"" } else { "" });
        if index > 0 && file.is_file() { bytes(&affixed(quote, &file, quote)).to_vec() } else { piece.to_vec() }
    };
    let pieces: Vec<_> = bytes(name).split(|&byte| byte == b':').enumerate().map(rebase).collect();
    OsString::from_vec(pieces.join(&b':')).into()
}

/// One name for a file, whichever links lead to it.
pub fn canonical(name: &Path) -> PathBuf {
    match in_local_archive(name) {
        Some((archive, rest)) => affixed("", &canonical(&archive), &rest.to_string_lossy()),
        None => name.canonicalize().unwrap_or_else(|_| name.to_owned()),
    }
}
