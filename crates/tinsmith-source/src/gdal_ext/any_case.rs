//! Sidecars whose letter case differs from their raster's, as deliveries made on Windows have them.
//!
//! Each GDAL driver tries a few spellings of its own, and passes over the rest in silence. So such a raster is opened
//! through a file system of ours, in which every spelling of a sidecar leads to the file that is there.

use std::collections::{BTreeMap, HashMap};
use std::ffi::{CStr, CString, c_char, c_int, c_void};
use std::path::{Path, PathBuf};
use std::sync::{Arc, Mutex};

use super::{c_name, callback, vfs};
use crate::mutex::lock;
use crate::names;

const C_PREFIX: &CStr = c"/vsianycase/";
pub(super) const PREFIX: &str = "/vsianycase/";

/// What takes the place of a raster's extension in the name of a sidecar, and what is added to it.
const REPLACING: [&str; 17] = [
    "prj", "hdr", "aux", "wld", "tfw", "tifw", "tiffw", "tab", "j2w", "pgw", "pngw", "blw", "bilw", "sgrd", "rdc",
    "ige", "img",
];
const ADDED: [&str; 4] = ["aux.xml", "msk", "hdr", "aux"];

/// The real name of each sidecar that was found in another case, by its name in lower case.
static ALIASES: Mutex<BTreeMap<Vec<u8>, PathBuf>> = Mutex::new(BTreeMap::new());

/// The names in one folder, by their lower case.
type Listing = HashMap<Vec<u8>, Vec<PathBuf>>;

fn lower_case(name: &Path) -> Vec<u8> {
    names::bytes(name).to_ascii_lowercase()
}

/// Finds sidecars, listing each folder once.
#[derive(Default)]
pub(crate) struct Sidecars(Mutex<HashMap<PathBuf, Arc<Listing>>>);

impl Sidecars {
    fn listing(&self, folder: &Path) -> Arc<Listing> {
        let list = || {
            let mut listing = Listing::new();
            let mut entries = vfs::list(if folder.as_os_str().is_empty() { Path::new(".") } else { folder });
            entries.sort();
            entries.into_iter().for_each(|entry| listing.entry(lower_case(&entry)).or_default().push(entry));
            Arc::new(listing)
        };
        lock(&self.0).entry(folder.to_owned()).or_insert_with(list).clone()
    }

    /// A sidecar of a raster as it is really spelt, if that is not as `wanted` is.
    fn respelt(&self, raster: &Path, wanted: &Path) -> Option<PathBuf> {
        let listing = self.listing(raster.parent()?);
        let spellings = |name: &Path| listing.get(&lower_case(name.file_name()?.as_ref()));
        // Beside both a.tif and A.tif, the case tells whose sidecar is whose.
        let has_twin = spellings(raster).is_some_and(|own| own.len() > 1);
        let is_own = |name: &&PathBuf| !has_twin || name.file_stem() == wanted.file_stem();
        let found = spellings(wanted).filter(|found| !found.iter().any(|name| wanted.ends_with(name)))?;
        Some(wanted.with_file_name(found.iter().find(is_own)?))
    }

    /// A raster's sidecar of this name in any case, if there is one.
    pub fn find(&self, raster: &Path, wanted: PathBuf) -> Option<PathBuf> {
        let respelt = names::is_local(raster).then(|| self.respelt(raster, &wanted)).flatten();
        respelt.or_else(|| vfs::status(&wanted).map(|_| wanted))
    }

    /// The name to open a raster by, so that GDAL finds all of its sidecars.
    pub fn name_to_open(&self, raster: &Path) -> PathBuf {
        if !names::is_local(raster) || names::without_prefix(raster, names::GZIP).is_some() {
            return raster.to_owned();
        }
        let replacing = REPLACING.iter().map(|extension| raster.with_extension(extension));
        let added = ADDED.iter().map(|extension| names::affixed("", raster, &format!(".{extension}")));
        let respelt = replacing.chain(added).filter_map(|wanted| self.respelt(raster, &wanted));
        let aliases: Vec<_> = respelt.filter(|real| real != raster).map(|real| (lower_case(&real), real)).collect();
        if aliases.is_empty() {
            return raster.to_owned();
        }
        lock(&ALIASES).extend(aliases);
        names::affixed(PREFIX, raster, "")
    }
}

/// The file that a name in our file system stands for. Any other name stays as it is.
pub(super) fn real_name(name: &Path) -> PathBuf {
    names::without_prefix(name, PREFIX).map_or_else(|| name.to_owned(), follow_alias)
}

fn follow_alias(name: &Path) -> PathBuf {
    let alias = lock(&ALIASES).get(&lower_case(name)).cloned();
    alias.filter(|_| vfs::status(name).is_none()).unwrap_or_else(|| name.to_owned())
}

/// Adds the file system to GDAL's. It hands each call on to the real file, and only reads.
pub(super) fn install() {
    use gdal_sys::{VSIFCloseL, VSIFEofL, VSIFOpenL, VSIFReadL, VSIFSeekL, VSIFTellL, VSIStatBufL, VSIStatExL};

    /// # Safety
    /// `name` is a C string.
    unsafe fn real(name: *const c_char) -> CString {
        // SAFETY: the caller's promise.
        c_name(&follow_alias(names::from_bytes(unsafe { CStr::from_ptr(name) }.to_bytes())))
    }

    // SAFETY: GDAL allocates the table, zeroed. It and the prefix are never freed, since GDAL may keep either.
    unsafe {
        let table = &mut *gdal_sys::VSIAllocFilesystemPluginCallbacksStruct();
        table.stat =
            callback!(|_data: *mut c_void, name: *const c_char, to: *mut VSIStatBufL, flags: c_int| -> c_int {
                VSIStatExL(real(name).as_ptr(), to, flags)
            });
        table.open = callback!(|_data: *mut c_void, name: *const c_char, _mode: *const c_char| -> *mut c_void {
            VSIFOpenL(real(name).as_ptr(), c"rb".as_ptr()).cast()
        });
        table.read = callback!(|file: *mut c_void, to: *mut c_void, size: usize, count: usize| -> usize {
            VSIFReadL(to, size, count, file.cast())
        });
        table.seek =
            callback!(|file: *mut c_void, offset: u64, from: c_int| -> c_int { VSIFSeekL(file.cast(), offset, from) });
        table.tell = callback!(|file: *mut c_void| -> u64 { VSIFTellL(file.cast()) });
        table.eof = callback!(|file: *mut c_void| -> c_int { VSIFEofL(file.cast()) });
        #[cfg(gdal_has_read_errors)]
        {
            table.error = callback!(|file: *mut c_void| -> c_int { gdal_sys::VSIFErrorL(file.cast()) });
            table.clear_err = callback!(|file: *mut c_void| -> () { gdal_sys::VSIFClearErrL(file.cast()) });
        }
        // GDAL 3.12 may close a file twice, the second time as null.
        table.close =
            callback!(|file: *mut c_void| -> c_int { if file.is_null() { 0 } else { VSIFCloseL(file.cast()) } });
        gdal_sys::VSIInstallPluginHandler(C_PREFIX.as_ptr(), table);
    }
}
