//! Sidecars whose letter case differs from their raster's, as deliveries made on Windows have them.
//!
//! Each GDAL driver tries a few spellings of its own, and passes over the rest in silence. So such a raster is opened
//! through a file system of ours, in which every spelling of a sidecar leads to the file that is there.

use std::collections::{BTreeMap, HashMap};
use std::ffi::{CStr, CString, c_char, c_int, c_void};
use std::path::{Path, PathBuf};
use std::sync::{Arc, Mutex};

use gdal_sys::VSIStatBufL;

use super::{c_name, vfs};
use crate::internal::lock;
use crate::internal::names;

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

/// The names in one folder, each after its lower case, in the order of those.
struct Listing(Vec<(Vec<u8>, PathBuf)>);

impl Listing {
    /// The names whose lower case starts so, each after the rest of that.
    fn starting<'a>(&'a self, start: &'a [u8]) -> impl Iterator<Item = (&'a [u8], &'a PathBuf)> {
        let first = self.0.partition_point(|(lower, _)| &**lower < start);
        self.0[first..].iter().map_while(move |(lower, name)| Some((lower.strip_prefix(start)?, name)))
    }

    /// The names that are this one in any case.
    fn spellings(&self, name: &Path) -> Vec<PathBuf> {
        let lower = lower_case(name.file_name().unwrap_or_default().as_ref());
        self.starting(&lower).take_while(|(rest, _)| rest.is_empty()).map(|(_, name)| name.clone()).collect()
    }
}

fn lower_case(name: &Path) -> Vec<u8> {
    names::bytes(name).to_ascii_lowercase()
}

/// Finds sidecars, listing each folder once.
#[derive(Default)]
pub struct Sidecars(Mutex<HashMap<PathBuf, Arc<Listing>>>);

impl Sidecars {
    fn listing(&self, folder: &Path) -> Arc<Listing> {
        let list = || {
            let entries = vfs::list(if folder.as_os_str().is_empty() { Path::new(".") } else { folder });
            let mut entries: Vec<_> = entries.into_iter().map(|entry| (lower_case(&entry), entry)).collect();
            entries.sort_unstable();
            Arc::new(Listing(entries))
        };
        lock(&self.0).entry(folder.to_owned()).or_insert_with(list).clone()
    }

    /// A sidecar of a raster as it is really spelt, if that is not as `wanted` is.
    fn respelt(&self, raster: &Path, wanted: &Path) -> Option<PathBuf> {
        let listing = self.listing(raster.parent()?);
        // Beside both a.tif and A.tif, the case tells whose sidecar is whose.
        let has_twin = listing.spellings(raster).len() > 1;
        let is_own = |name: &&PathBuf| !has_twin || name.file_stem() == wanted.file_stem();
        let found = Some(listing.spellings(wanted)).filter(|found| !found.iter().any(|name| wanted.ends_with(name)))?;
        Some(wanted.with_file_name(found.iter().find(is_own)?))
    }

    /// A file on disk and all that may be its sidecars: those whose names are the same up to its extension, in any
    /// case.
    pub fn namesakes(&self, file: &Path) -> Vec<PathBuf> {
        let (Some(folder), unpacked) = (file.parent(), names::unpacked(file)) else { return Vec::new() };
        let (listing, stem) = (self.listing(folder), lower_case(unpacked.file_stem().unwrap_or_default().as_ref()));
        let with_dot = [&stem[..], b"."].concat();
        let bare = file.file_name().filter(|_| file.extension().is_none()).map(Path::new);
        let names = bare.into_iter().chain(listing.starting(&with_dot).map(|(_, name)| name.as_path()));
        names.map(|name| folder.join(name)).collect()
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
    // SAFETY: GDAL allocates the table, zeroed. It and the prefix are never freed, since GDAL may keep either.
    unsafe {
        let table = &mut *gdal_sys::VSIAllocFilesystemPluginCallbacksStruct();
        table.stat = Some(stat);
        table.open = Some(open);
        table.read = Some(read);
        table.seek = Some(seek);
        table.tell = Some(tell);
        table.eof = Some(is_at_end);
        #[cfg(gdal_has_read_errors)]
        {
            table.error = Some(has_error);
            table.clear_err = Some(clear_error);
        }
        table.close = Some(close);
        gdal_sys::VSIInstallPluginHandler(C_PREFIX.as_ptr(), table);
    }
}

/// # Safety
/// `name` is a C string.
unsafe fn real_c_name(name: *const c_char) -> CString {
    // SAFETY: the caller's promise.
    c_name(&follow_alias(names::from_bytes(unsafe { CStr::from_ptr(name) }.to_bytes())))
}

unsafe extern "C" fn stat(_data: *mut c_void, name: *const c_char, to: *mut VSIStatBufL, flags: c_int) -> c_int {
    // SAFETY: GDAL passes a C string, and the buffer that its own caller gave to `VSIStatExL`.
    unsafe { gdal_sys::VSIStatExL(real_c_name(name).as_ptr(), to, flags) }
}

/// The `file` of each callback below is the handle of the real file, which this returns.
unsafe extern "C" fn open(_data: *mut c_void, name: *const c_char, _mode: *const c_char) -> *mut c_void {
    // SAFETY: GDAL passes a C string, and the real name outlives the call.
    unsafe { gdal_sys::VSIFOpenL(real_c_name(name).as_ptr(), c"rb".as_ptr()).cast() }
}

unsafe extern "C" fn read(file: *mut c_void, to: *mut c_void, size: usize, count: usize) -> usize {
    // SAFETY: the handle is open, and GDAL's caller has room for `count` items of `size` bytes.
    unsafe { gdal_sys::VSIFReadL(to, size, count, file.cast()) }
}

unsafe extern "C" fn seek(file: *mut c_void, offset: u64, from: c_int) -> c_int {
    // SAFETY: the handle is open, and any offset is allowed, also one past the end.
    unsafe { gdal_sys::VSIFSeekL(file.cast(), offset, from) }
}

unsafe extern "C" fn tell(file: *mut c_void) -> u64 {
    // SAFETY: the handle is open, and only its position is read.
    unsafe { gdal_sys::VSIFTellL(file.cast()) }
}

unsafe extern "C" fn is_at_end(file: *mut c_void) -> c_int {
    // SAFETY: the handle is open, and only its end-of-file flag is read.
    unsafe { gdal_sys::VSIFEofL(file.cast()) }
}

#[cfg(gdal_has_read_errors)]
unsafe extern "C" fn has_error(file: *mut c_void) -> c_int {
    // SAFETY: the handle is open, and only its error flag is read.
    unsafe { gdal_sys::VSIFErrorL(file.cast()) }
}

#[cfg(gdal_has_read_errors)]
unsafe extern "C" fn clear_error(file: *mut c_void) {
    // SAFETY: the handle is open, and GDAL uses a file on one thread at a time, so nobody is reading the flag.
    unsafe { gdal_sys::VSIFClearErrL(file.cast()) }
}

unsafe extern "C" fn close(file: *mut c_void) -> c_int {
    // SAFETY: the handle is open and is not used again. GDAL 3.12 may close a file twice, but the second time as null.
    if file.is_null() { 0 } else { unsafe { gdal_sys::VSIFCloseL(file.cast()) } }
}
