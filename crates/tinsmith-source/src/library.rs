//! Setting GDAL up, and the few calls that its binding lacks.

use std::ffi::{CStr, CString, c_char};
use std::path::{Path, PathBuf};
use std::sync::Once;

use gdal::{Dataset, DatasetOptions, GdalOpenFlags};

use crate::error::{Result, SourceError, reason};

/// Each yields to a variable of the same name in the environment.
const SETTINGS: [(&str, &str); 5] = [
    // Listing a folder of 20,000 sheets at every opening would cost more than reading them.
    ("GDAL_DISABLE_READDIR_ON_OPEN", "TRUE"),
    ("GTIFF_REPORT_COMPD_CS", "YES"),
    // Threads must not share the files behind a VRT.
    ("VRT_SHARED_SOURCE", "NO"),
    ("CPL_VSIL_GZIP_WRITE_PROPERTIES", "NO"),
    // Megabytes. Decoded chunks have a cache of their own.
    ("GDAL_CACHEMAX", "24"),
];

pub(crate) fn prepare() {
    static ONCE: Once = Once::new();
    ONCE.call_once(|| {
        for (key, value) in SETTINGS.into_iter().filter(|(key, _)| std::env::var_os(key).is_none()) {
            let _ = gdal::config::set_config_option(key, value);
        }
        // SAFETY: the quiet handler is GDAL's own and takes no user data. Errors still reach CPLGetLastErrorMsg.
        unsafe { gdal_sys::CPLSetErrorHandler(Some(gdal_sys::CPLQuietErrorHandler)) };
    });
}

pub(crate) fn open_raster(name: &Path) -> Result<Dataset> {
    open(name, GdalOpenFlags::GDAL_OF_RASTER, "a raster", "gdalinfo")
}

pub(crate) fn open_vector(name: &Path) -> Result<Dataset> {
    open(name, GdalOpenFlags::GDAL_OF_VECTOR, "vector data", "ogrinfo")
}

fn open(name: &Path, flags: GdalOpenFlags, kind: &str, tool: &str) -> Result<Dataset> {
    prepare();
    let options = DatasetOptions { open_flags: flags | GdalOpenFlags::GDAL_OF_VERBOSE_ERROR, ..Default::default() };
    Dataset::open_ex(name, options).map_err(|error| match std::fs::File::open(name) {
        Err(cause) if !crate::discover::is_gdal_name(name) => {
            SourceError::new(name, format!("cannot be opened: {cause}"), "Check the path and its permissions.")
        }
        _ => SourceError::new(
            name,
            format!("is not {kind} that GDAL can read: {}", reason(error)),
            format!("Check that the file is whole and that `{tool}` opens it."),
        ),
    })
}

/// Runs a read, and also fails it if GDAL reported a failure but went on, as a VRT does with a lost file.
pub(crate) fn strictly<T>(name: &Path, read: impl FnOnce() -> gdal::errors::Result<T>) -> Result<T> {
    // SAFETY: it only clears this thread's error state.
    unsafe { gdal_sys::CPLErrorReset() };
    let value = read().map_err(|error| SourceError::damaged(name, reason(error)))?;
    // SAFETY: both read this thread's error state, and the message is copied at once.
    unsafe {
        if gdal_sys::CPLGetLastErrorType() >= gdal_sys::CPLErr::CE_Failure {
            return Err(SourceError::damaged(name, CStr::from_ptr(gdal_sys::CPLGetLastErrorMsg()).to_string_lossy()));
        }
    }
    Ok(value)
}

/// Copies and frees a string list.
///
/// # Safety
/// `list` is null, or a null-terminated list that GDAL allocated and the caller owns.
unsafe fn take_paths(list: *mut *mut c_char) -> Vec<PathBuf> {
    // SAFETY: CSLCount takes null, and every entry below the count is a C string.
    unsafe {
        let entry = |index| PathBuf::from(CStr::from_ptr(*list.offset(index)).to_string_lossy().as_ref());
        let paths = (0..gdal_sys::CSLCount(list) as isize).map(entry).collect();
        gdal_sys::CSLDestroy(list);
        paths
    }
}

pub(crate) fn file_list(dataset: &Dataset) -> Vec<PathBuf> {
    // SAFETY: the dataset is open, and the list is the caller's.
    unsafe { take_paths(gdal_sys::GDALGetFileList(dataset.c_dataset())) }
}

pub(crate) fn proj_folders() -> Vec<PathBuf> {
    // SAFETY: the list is the caller's.
    unsafe { take_paths(gdal_sys::OSRGetPROJSearchPaths()) }
}

/// The size and modification time of a file in any of GDAL's file systems.
pub(crate) fn remote_stamp(name: &Path) -> Option<(i64, i64)> {
    unsafe extern "C" {
        fn VSIStatL(name: *const c_char, status: *mut libc::stat) -> std::ffi::c_int;
    }
    let name = CString::new(name.as_os_str().as_encoded_bytes()).ok()?;
    // SAFETY: all zeros is a valid `stat`, which is GDAL's VSIStatBufL on the 64-bit systems that we build for.
    unsafe {
        let mut status: libc::stat = std::mem::zeroed();
        (VSIStatL(name.as_ptr(), &mut status) == 0).then_some((status.st_size, status.st_mtime))
    }
}
