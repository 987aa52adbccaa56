//! A VRT that GDAL works out from remote sources. GDAL opens those by the names in the XML, past our guard against a
//! server's failures, so it is given a copy in memory with guarded names.

use std::collections::HashMap;
use std::path::{Path, PathBuf};
use std::sync::Mutex;

use tinsmith_gdal::internal::gdal_ext::{remote, vfs};
use tinsmith_gdal::internal::lock;
use tinsmith_gdal::internal::names;
use twox_hash::XxHash3_128;

use super::vrt::Vrt;

/// The name of the copy. `None` if the VRT needs none, or cannot have one.
pub(crate) fn guarded_copy(vrt: &Path) -> Option<PathBuf> {
    copy_once(vrt, &mut HashMap::new())
}

/// `copies` has each VRT met so far, which also ends a circle of them.
fn copy_once(vrt: &Path, copies: &mut HashMap<PathBuf, Option<PathBuf>>) -> Option<PathBuf> {
    let key = names::canonical(vrt);
    if let Some(known) = copies.get(&key) {
        return known.clone();
    }
    copies.insert(key.clone(), None);
    let mut has_remote_source = false;
    let rename = |source: PathBuf| {
        let guarded = remote::guarded_source(&source);
        let inner_copy = names::has_extension(&source, &["vrt"]).then(|| copy_once(&source, copies)).flatten();
        inner_copy.or(guarded).inspect(|_| has_remote_source = true).unwrap_or(source)
    };
    let xml = Vrt::with(vrt, |own| own.with_sources_renamed(rename))?;
    // A copy would lose these.
    let has_sidecar = || [".ovr", ".msk"].iter().any(|ending| vfs::status(&names::affixed("", vrt, ending)).is_some());
    let copy = (has_remote_source && !has_sidecar()).then(|| keep_in_memory(xml)).flatten();
    copies.insert(key, copy.clone());
    copy
}

/// It stays until the program ends, and serves every later survey of the same VRT.
fn keep_in_memory(xml: Vec<u8>) -> Option<PathBuf> {
    static WRITING: Mutex<()> = Mutex::new(());
    let (name, _writing) = (PathBuf::from(format!("/vsimem/{:x}.vrt", XxHash3_128::oneshot(&xml))), lock(&WRITING));
    (vfs::status(&name).is_some() || gdal::vsi::create_mem_file(&name, xml).is_ok()).then_some(name)
}
