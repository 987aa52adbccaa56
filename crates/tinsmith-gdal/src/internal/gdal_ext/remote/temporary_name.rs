//! Keeping GDAL's own downloads off other people's files.
//!
//! GDAL fetches a plain URL whole. If no driver opens that in memory, it saves it as `/tmp/NAME`, whatever `TMPDIR` is,
//! and then removes that. It takes the name from `Content-Disposition` if there is one, so where a file is in the way we
//! put a free name in that header. This reaches every URL, also one that GDAL finds inside a VRT.

use std::cell::Cell;
use std::ffi::{CStr, CString, c_char, c_int, c_void};
use std::hash::{BuildHasher, RandomState};
use std::path::Path;
use std::ptr::null_mut;

use super::http::{CPLHTTPFetch, RawResponse};
use crate::internal::gdal_ext::text;

const GDAL_FOLDER: &str = "/tmp";
const HEADER: &CStr = c"Content-Disposition";
const BEFORE_NAME: &str = "attachment; filename=";
/// GDAL's name for the download of a URL with a query.
const FIXED_NAME: &str = "file.dat";

type Pointer = *mut c_void;
type Fetch = unsafe extern "C" fn(
    *const c_char,
    *const *const c_char,
    Pointer,
    Pointer,
    Pointer,
    Pointer,
    Pointer,
) -> *mut RawResponse;

// From cpl_http.h, as it has been since GDAL 3.2. Both calls act on this thread alone.
unsafe extern "C" {
    fn CPLHTTPPushFetchCallback(fetch: Fetch, user_data: Pointer) -> c_int;
    safe fn CPLHTTPPopFetchCallback() -> c_int;
}

thread_local! {
    static IS_FETCHING: Cell<bool> = const { Cell::new(false) };
}

/// While this lives, the downloads of its thread get free names.
pub(super) struct FreeNames(());

impl FreeNames {
    pub fn new() -> Self {
        // SAFETY: the callback has the signature that GDAL expects, and takes no user data.
        unsafe { CPLHTTPPushFetchCallback(fetch, null_mut()) };
        Self(())
    }
}

impl Drop for FreeNames {
    fn drop(&mut self) {
        CPLHTTPPopFetchCallback();
    }
}

/// Null has GDAL make the request in its usual way.
unsafe extern "C" fn fetch(
    url: *const c_char,
    options: *const *const c_char,
    _progress: Pointer,
    _progress_data: Pointer,
    write: Pointer,
    _write_data: Pointer,
    _user_data: Pointer,
) -> *mut RawResponse {
    if !write.is_null() || IS_FETCHING.replace(true) {
        return null_mut();
    }
    // SAFETY: the arguments are GDAL's own. The response is null or ours until it is returned, and its headers are a
    // string list that GDAL allocated, or null.
    unsafe {
        let pointer = CPLHTTPFetch(url, options);
        IS_FETCHING.set(false);
        if let Some(response) = pointer.as_mut() {
            let disposition = text(gdal_sys::CSLFetchNameValue(response.headers, HEADER.as_ptr()));
            if let Some(free) = free_name(&text(url), &disposition) {
                let value = CString::new(format!("{BEFORE_NAME}{free}")).unwrap_or_default();
                response.headers = gdal_sys::CSLSetNameValue(response.headers, HEADER.as_ptr(), value.as_ptr());
            }
        }
        pointer
    }
}

/// Another name for a download, if one that GDAL might give it is taken. Drivers go by the start and the end of a name,
/// so both stay.
fn free_name(url: &str, disposition: &str) -> Option<String> {
    let last_part = |name: &str| name.rsplit(['/', '\\']).next().unwrap_or_default().to_owned();
    let in_url = Some(last_part(url)).filter(|name| !name.contains(['?', '&'])).unwrap_or(FIXED_NAME.into());
    let in_header = disposition.trim().strip_prefix(BEFORE_NAME).map(last_part);
    let is_taken = |name: &String| Path::new(GDAL_FOLDER).join(name).symlink_metadata().is_ok();
    let names = Vec::from_iter(in_header.into_iter().chain([in_url]));
    let (stem, endings) = names[0].split_at(names[0].find('.').unwrap_or(names[0].len()));
    names.iter().any(is_taken).then(|| format!("{stem}.{:016x}{endings}", RandomState::new().hash_one(url)))
}
