//! From a name as a catalogue writes it to the name to open.

use std::path::{Path, PathBuf};

use percent_encoding::percent_decode;
use tinsmith_gdal::internal::error::{Result, SourceError};
use tinsmith_gdal::internal::gdal_ext::remote;
use tinsmith_gdal::internal::names::{self, GZIP, STORES, TAR, ZIP, affixed, in_store, resolved_url};

/// No system has longer names, and a server takes no longer URL.
const LONGEST_NAME: usize = 8192;

/// How a catalogue writes names.
#[derive(Clone, Copy, PartialEq, Eq)]
pub(super) enum Spelling {
    /// As files are named.
    Paths,
    /// As a web page links to others, with `%20` for a space and a leading slash for the server's root.
    Links,
}

pub(super) fn without_query(name: &Path) -> &Path {
    let end = names::bytes(name).iter().position(|&byte| byte == b'?').filter(|_| remote::is_on_server(name));
    end.map_or(name, |end| names::from_bytes(&names::bytes(name)[..end]))
}

/// A file or a URL that names others.
pub(super) struct Holder<'a> {
    name: &'a Path,
    spelling: Spelling,
    pub is_on_server: bool,
}

impl<'a> Holder<'a> {
    pub fn new(name: &'a Path, spelling: Spelling) -> Self {
        Self { name, spelling, is_on_server: remote::is_on_server(name) }
    }

    /// The name that `written` means here. `place` gives the entry's place in the catalogue, for a message.
    pub fn resolve(&self, written: &[u8], place: impl Fn() -> PathBuf) -> Result<PathBuf> {
        if written.is_empty() || written.len() > LONGEST_NAME || written.iter().any(u8::is_ascii_control) {
            return Err(SourceError::new(&place(), "holds no name of a file or URL", "Correct or remove it."));
        }
        let written = names::from_bytes(written);
        let name = match in_store(written) {
            Some(name) => Some(name),
            None if names::is_url(written) => Some(with_escaped_spaces(&written.to_string_lossy()).into()),
            None if self.is_on_server => self.on_server(written),
            None => Some(self.on_disk(written)),
        };
        name.ok_or_else(|| {
            let cause = format!("names {}, but a catalogue on a server may name no local file", written.display());
            SourceError::new(&place(), cause, "If you trust the catalogue, download it and name your copy.")
        })
    }

    fn on_disk(&self, written: &Path) -> PathBuf {
        let folder = self.name.parent().unwrap_or(Path::new(""));
        let file_url = names::without_prefix(written, "file://");
        let name = match file_url {
            None if !names::is_gdal_name(written) => folder.join(written),
            _ => names::resolve(folder, file_url.unwrap_or(written)),
        };
        let is_link = self.spelling == Spelling::Links || file_url.is_some();
        let may_be_spelt_otherwise = |&byte: &u8| byte == b'\\' || is_link && byte == b'%';
        if !names::bytes(written).iter().any(may_be_spelt_otherwise) || !names::is_local(&name) || name.exists() {
            return name;
        }
        // An index that was made on Windows has backslashes.
        let written = names::bytes(file_url.unwrap_or(written));
        let mut plain: Vec<u8> = if is_link { percent_decode(written).collect() } else { written.to_vec() };
        plain.iter_mut().filter(|byte| **byte == b'\\').for_each(|byte| *byte = b'/');
        folder.join(names::from_bytes(&plain))
    }

    /// `None` if the name is not on a server too.
    fn on_server(&self, written: &Path) -> Option<PathBuf> {
        if names::is_gdal_name(written) {
            return is_wholly_remote(written).then(|| written.to_owned());
        }
        let relative = written.to_string_lossy().replace('\\', "/");
        let has_drive = relative.split(['/', '?']).next().is_some_and(|first| first.contains(':'));
        let is_web = names::is_url(self.name);
        if has_drive || relative.starts_with('/') && (self.spelling == Spelling::Paths || !is_web) {
            return None;
        }
        let own = without_query(self.name).to_string_lossy();
        if relative.starts_with('?') {
            return Some(format!("{own}{relative}").into());
        }
        // The first three parts are the scheme and the host, or the store and the bucket.
        let folder = own.rsplit_once('/').map(|(folder, _)| folder).filter(|folder| folder.split('/').count() >= 3);
        let name = resolved_url(folder.unwrap_or(&own), &relative);
        let name = PathBuf::from(if is_web { with_escaped_spaces(&name) } else { name });
        is_wholly_remote(&name).then_some(name)
    }
}

fn with_escaped_spaces(url: &str) -> String {
    url.replace(' ', "%20")
}

/// Whether a name is a file on a server, or in an archive there. GDAL's other kinds of names can hide a local file.
fn is_wholly_remote(name: &Path) -> bool {
    match [ZIP, TAR, GZIP, "{"].iter().find_map(|prefix| names::without_prefix(name, prefix)) {
        // GDAL lets two of its prefixes share a slash.
        Some(inner) if names::bytes(inner).starts_with(b"vsi") && !names::bytes(name).starts_with(b"{") => {
            is_wholly_remote(&affixed("/", inner, ""))
        }
        Some(inner) => is_wholly_remote(inner),
        None => {
            names::is_url(names::without_prefix(name, "/vsicurl/").unwrap_or(name))
                || STORES.iter().any(|(_, prefix)| names::without_prefix(name, prefix).is_some())
        }
    }
}

#[cfg(test)]
mod tests {
    use super::*;

    fn resolved(holder: &str, spelling: Spelling, written: &str) -> Option<String> {
        let name = Holder::new(holder.as_ref(), spelling).resolve(written.as_bytes(), PathBuf::new);
        name.ok().map(|name| name.display().to_string())
    }

    #[test]
    fn a_relative_name_starts_at_the_file_that_holds_it() {
        for (holder, written, expected) in [
            ("lists/a.txt", "../dem/a.tif", "lists/../dem/a.tif"),
            ("lists/a.txt", r"dem\a.tif", "lists/dem/a.tif"),
            ("lists/a.txt", "file:///dem/a%20b.tif", "/dem/a b.tif"),
            ("lists/a.txt", "s3://b/a.tif", "/vsis3/b/a.tif"),
            ("http://h/x/y/a.txt?sig=1/2", "../a b.tif", "http://h/x/a%20b.tif"),
            ("http://h", "a.tif", "http://h/a.tif"),
            ("/vsis3/b/x/a.txt", "../../../a b.tif", "/vsis3/b/a b.tif"),
        ] {
            assert_eq!(resolved(holder, Spelling::Paths, written).unwrap(), expected);
        }
        assert_eq!(resolved("http://h/x/s?p=1", Spelling::Links, "?p=2").unwrap(), "http://h/x/s?p=2");
        assert_eq!(resolved("http://h/x/c.json", Spelling::Links, "/a.tif").unwrap(), "http://h/a.tif");
    }

    #[test]
    fn a_holder_on_a_server_names_nothing_local() {
        let local = r#"/dem/a.tif C:\a.tif file:///a.tif /vsizip//a.zip/a.tif /vsicurl/file:///a.tif NETCDF:"/a.nc":z
            vrt://a.tif /vsicurl?header_file=/a&url=http://h/a.tif /vsizip/{a.zip}/vsis3/b/a.tif /vsimem/a.tif"#;
        for written in local.split_whitespace() {
            assert_eq!(resolved("http://h/a.txt", Spelling::Paths, written), None, "{written}");
        }
        for written in ["/vsizip/{/vsicurl/http://h/a.zip}/a.tif", "/vsizip/vsicurl/http://h/a.zip/a.tif"] {
            assert_eq!(resolved("http://h/a.txt", Spelling::Paths, written).unwrap(), written);
        }
    }
}
