//! Setting GDAL up, and the calls that its binding lacks or gets wrong.

mod any_case;
mod arrays;
mod attribute;
mod band_types;
mod bundle;
mod diagnosis;
mod geometry;
mod open_files;
mod reading_settings;
pub mod remote;
pub mod vfs;
mod warnings;

use std::ffi::{CStr, CString, c_char};
use std::path::{Path, PathBuf};
use std::ptr::null;
use std::sync::Once;

use gdal::vector::Layer;
use gdal::{Dataset, GdalOpenFlags};
use gdal_sys::{CPLErr, CPLErrorNum};

pub use any_case::Sidecars;
pub use arrays::{Array, Dimension};
pub use attribute::{Attribute, Column, key_column};
pub use band_types::{Channel, DataType};
pub use bundle::{IS_BUNDLED, bundled_libraries};
pub use diagnosis::{POINT_CLOUD_REMEDY, diagnose, missing_file_hint};
pub use geometry::{Polygon, Triangles, polygons, with_straight_sides};
pub use open_files::{Access, OpenFile, OpenFiles};
pub use reading_settings::reading_settings;
pub use warnings::with_warnings;

use crate::internal::error::{Cause, Result, SourceError, gdal_message};
use crate::internal::names;
use crate::internal::secrets::gdal_text_without_secrets;

const NO_LISTING: &str = "GDAL_DISABLE_READDIR_ON_OPEN";
const MAX_RETRY: &str = "GDAL_HTTP_MAX_RETRY";
const RETRY_DELAY: &str = "GDAL_HTTP_RETRY_DELAY";

/// Each yields to the user's own, from the environment, GDAL's settings file or the program that links us.
const SETTINGS: [(&str, &str); 12] = [
    // Listing a folder of 20,000 sheets at every opening would cost more than reading them.
    (NO_LISTING, "TRUE"),
    ("GTIFF_REPORT_COMPD_CS", "YES"),
    // Threads must not share the files behind a VRT.
    ("VRT_SHARED_SOURCE", "NO"),
    // From GDAL 3.10 a VRT reads on threads of its own, where a server's failure would go unnoted.
    ("VRT_NUM_THREADS", "1"),
    ("CPL_VSIL_GZIP_WRITE_PROPERTIES", "NO"),
    // The raw drivers' short cut for wide rows reads zeros past the end of a truncated file.
    ("GDAL_ONE_BIG_READ", "NO"),
    // Megabytes. Decoded chunks have a cache of their own.
    ("GDAL_CACHEMAX", "24"),
    // Seconds. The pauses double, so a server has about 15 to recover.
    (MAX_RETRY, "5"),
    (RETRY_DELAY, "0.5"),
    ("GDAL_HTTP_CONNECTTIMEOUT", "30"),
    // A limit on a whole request would cut a large one short, so it is silence that ends one: a minute of it.
    ("GDAL_HTTP_LOW_SPEED_TIME", "60"),
    ("GDAL_HTTP_LOW_SPEED_LIMIT", "1"),
];

/// Prints only what CPL_DEBUG asks for, without its secrets. Errors still reach `CPLGetLastErrorMsg`.
unsafe extern "C" fn print_debug_message(kind: CPLErr::Type, number: CPLErrorNum, message: *const c_char) {
    if kind == CPLErr::CE_Debug {
        // SAFETY: GDAL calls a handler with a C string. The default handler is given one that outlives the call.
        unsafe {
            let message = CString::new(gdal_text_without_secrets(&text(message))).unwrap_or_default();
            gdal_sys::CPLDefaultErrorHandler(kind, number, message.as_ptr());
        }
    }
}

unsafe extern "C" fn on_gdal_message(kind: CPLErr::Type, number: CPLErrorNum, message: *const c_char) {
    // SAFETY: GDAL calls a handler with a C string, which is copied here and then passed on unchanged.
    unsafe {
        remote::watch_gdal_message(&text(message));
        if kind == CPLErr::CE_Warning {
            warnings::note(&text(message));
        }
        print_debug_message(kind, number, message);
    }
}

fn is_unset(key: &str) -> bool {
    gdal::config::get_config_option(key, "").is_ok_and(|value| value.is_empty())
}

pub fn prepare() {
    static ONCE: Once = Once::new();
    ONCE.call_once(|| {
        if IS_BUNDLED {
            bundle::use_own_data();
        }
        for (key, value) in SETTINGS.into_iter().filter(|(key, _)| is_unset(key)) {
            let _ = gdal::config::set_config_option(key, value);
        }
        // SAFETY: the handler takes no user data, and may be called on any thread.
        unsafe { gdal_sys::CPLSetErrorHandler(Some(on_gdal_message)) };
        any_case::install();
        remote::install();
    });
}

/// Registering the drivers is a good part of a small build, so it waits until one is needed.
fn prepare_drivers() {
    static ONCE: Once = Once::new();
    prepare();
    ONCE.call_once(|| {
        // Any lookup has the binding register them, under a lock of its own. Two registrations at once would crash, and
        // the program that links us may be using the binding on another thread.
        if gdal::DriverManager::get_driver_by_name("GTiff").is_err() {
            gdal::DriverManager::register_all();
        }
    });
}

/// Lets GDAL list folders as it does by default, which is how it finds the sidecars of files that it opens by itself.
/// A server is not asked for a listing, so nothing changes where `name` is remote.
pub fn with_listing<T>(name: &Path, work: impl FnOnce() -> T) -> T {
    if names::is_local(name) && std::env::var_os(NO_LISTING).is_none() {
        let _ = gdal::config::set_thread_local_config_option(NO_LISTING, "FALSE");
    }
    let value = work();
    let _ = gdal::config::clear_thread_local_config_option(NO_LISTING);
    value
}

/// The name to give GDAL, which for a remote file goes through our guard.
///
/// The binding's own conversion garbles a name that is not UTF-8. A name with a zero byte becomes the empty one.
fn c_name(name: &Path) -> CString {
    CString::new(names::bytes(remote::guarded(name).as_deref().unwrap_or(name))).unwrap_or_default()
}

/// GDAL's words without the prefixes of our own file systems.
pub fn with_plain_names(message: &str) -> String {
    remote::unguarded(message).replace(any_case::PREFIX, "")
}

pub fn open_raster(name: &Path) -> Result<Dataset> {
    open(name, GdalOpenFlags::GDAL_OF_RASTER, "a raster", "gdalinfo")
}

pub fn open_vector(name: &Path) -> Result<Dataset> {
    open(name, GdalOpenFlags::GDAL_OF_VECTOR, "vector data", "ogrinfo")
}

pub fn open_arrays(name: &Path) -> Result<Dataset> {
    open(name, GdalOpenFlags::GDAL_OF_MULTIDIM_RASTER, "a set of arrays", "gdalmdiminfo")
}

fn open(name: &Path, flags: GdalOpenFlags, kind: &str, tool: &str) -> Result<Dataset> {
    remote::checked(name, || open_unchecked(name, flags, kind, tool))
}

fn open_unchecked(name: &Path, flags: GdalOpenFlags, kind: &str, tool: &str) -> Result<Dataset> {
    prepare_drivers();
    let flags = (flags | GdalOpenFlags::GDAL_OF_VERBOSE_ERROR).bits();
    // SAFETY: the name is a C string, each list may be null, and a dataset that opens is ours to close.
    unsafe {
        gdal_sys::CPLErrorReset();
        let handle = gdal_sys::GDALOpenEx(c_name(name).as_ptr(), flags, null(), null(), null());
        if !handle.is_null() {
            let dataset = Dataset::from_c_dataset(handle);
            // A Zarr whose codec is absent opens, with nothing in it.
            let has_failed = gdal_sys::CPLGetLastErrorType() >= CPLErr::CE_Failure;
            let is_hollow = has_failed && dataset.raster_count() == 0 && dataset.layer_count() == 0;
            return is_hollow.then(|| absent_format(name, kind, &last_message())).flatten().map_or(Ok(dataset), Err);
        }
    }
    let (message, name) = (last_message(), any_case::real_name(name));
    if message.starts_with("Invalid dataset dimensions") {
        let cause = "declares a size that is out of range: columns and rows must each be from 1 to 2,147,483,647";
        return Err(SourceError::new(&name, cause, "Correct its header, or fetch it again."));
    }
    if names::is_url(&name) && message.starts_with("HTTP error code") {
        let cause = Cause::with_context("the server did not give it", Cause::from_gdal(message));
        return Err(
            SourceError::new(&name, cause, "Check the URL, or run again when the server has recovered.").on_server()
        );
    }
    Err(diagnose(&name).or_else(|| absent_format(&name, kind, &message)).unwrap_or_else(|| {
        let remedy = format!("Check that the file is whole and that `{tool}` opens it.");
        let cause = Cause::with_context(format!("is not {kind} that GDAL can read"), Cause::from_gdal(message));
        SourceError::new(&name, cause, remedy)
    }))
}

fn absent_format(name: &Path, kind: &str, message: &str) -> Option<SourceError> {
    IS_BUNDLED.then(|| bundle::absent_format(name, kind, message))?
}

pub fn is_vrt(dataset: &Dataset) -> bool {
    dataset.driver().short_name() == "VRT"
}

/// The layers of a dataset that was just opened, with an error for each layer of an OGR VRT that has lost a source.
///
/// GDAL reports that only at the layer's first use, and from then on has the source seem empty.
pub fn layers<'a>(name: &Path, dataset: &'a Dataset) -> impl Iterator<Item = Result<Layer<'a>>> {
    let is_vrt = dataset.driver().short_name() == "OGR_VRT";
    (0..dataset.layer_count()).map(move |index| match is_vrt {
        true => read_strictly(name, || dataset.layer(index)),
        false => dataset.layer(index).map_err(|error| SourceError::damaged(name, error)),
    })
}

/// The short name of the raster driver that claims a file.
pub fn identify(name: &Path) -> Option<String> {
    prepare_drivers();
    // SAFETY: the name is a C string, both lists may be null, and a driver's name lives as long as the driver.
    unsafe {
        let flags = GdalOpenFlags::GDAL_OF_RASTER.bits();
        let driver = gdal_sys::GDALIdentifyDriverEx(c_name(name).as_ptr(), flags, null(), null());
        (!driver.is_null()).then(|| text(gdal_sys::GDALGetDriverShortName(driver)))
    }
}

/// Copies a C string, of which null is the empty one.
///
/// # Safety
/// `pointer` is null or a C string.
pub(crate) unsafe fn text(pointer: *const c_char) -> String {
    // SAFETY: the caller's promise.
    if pointer.is_null() { String::new() } else { unsafe { CStr::from_ptr(pointer) }.to_string_lossy().into_owned() }
}

pub(crate) fn last_message() -> String {
    // SAFETY: this thread's message is a C string.
    with_plain_names(&unsafe { text(gdal_sys::CPLGetLastErrorMsg()) })
}

/// Runs a read, and also fails it if GDAL reported a failure but went on, as a VRT does with a lost file.
pub fn read_strictly<T>(name: &Path, read: impl FnOnce() -> gdal::errors::Result<T>) -> Result<T> {
    // SAFETY: it only clears this thread's error state.
    unsafe { gdal_sys::CPLErrorReset() };
    let damaged = |message: String| {
        absent_format(name, "data", &message).unwrap_or_else(|| SourceError::damaged(name, Cause::from_gdal(message)))
    };
    let value = remote::checked(name, || read().map_err(|error| damaged(with_plain_names(&gdal_message(error)))))?;
    // SAFETY: it only reads this thread's error state.
    if unsafe { gdal_sys::CPLGetLastErrorType() } >= CPLErr::CE_Failure {
        return Err(damaged(last_message()));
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
        let entry = |index| names::from_bytes(CStr::from_ptr(*list.offset(index)).to_bytes()).to_owned();
        let paths = (0..gdal_sys::CSLCount(list) as isize).map(entry).collect();
        gdal_sys::CSLDestroy(list);
        paths
    }
}

/// The files of the dataset that was opened by this name, its own first.
pub fn file_list(name: &Path, dataset: &Dataset) -> Vec<PathBuf> {
    // GDAL 3.6 aborts when it lists the files of a VRT that is no file itself.
    if let Some((inner, _)) = names::vrt_protocol(name) {
        return vec![name.to_owned(), inner.to_owned()];
    }
    // SAFETY: the dataset is open, and the list is the caller's.
    let files = unsafe { take_paths(gdal_sys::GDALGetFileList(dataset.c_dataset())) };
    let plain = |file: &PathBuf| file.to_str().map_or_else(|| file.clone(), |name| remote::unguarded(name).into());
    files.iter().map(|file| any_case::real_name(&plain(file))).collect()
}

pub fn proj_folders() -> Vec<PathBuf> {
    prepare();
    // SAFETY: the list is the caller's.
    unsafe { take_paths(gdal_sys::OSRGetPROJSearchPaths()) }
}
