//! Getting a small file whole, in one request with headers of our choice.

use std::ffi::{CString, c_char, c_int};
use std::sync::Mutex;
use std::sync::atomic::{AtomicU32, Ordering};

use super::policy::is_transient;
use super::retry::{Setback, retrying};
use super::{checked, trouble, url};
use crate::error::Result;
use crate::gdal_ext::{prepare_drivers, text};
use crate::mutex::lock;

/// The first fields of CPLHTTPResult.
#[repr(C)]
struct Response {
    curl_status: c_int,
    content_type: *const c_char,
    error: *const c_char,
    length: c_int,
    capacity: c_int,
    data: *const u8,
}

// From cpl_http.h, which is public but not in the binding.
unsafe extern "C" {
    fn CPLHTTPFetch(url: *const c_char, options: *const *const c_char) -> *mut Response;
    fn CPLHTTPDestroyResult(response: *mut Response);
}

/// GDAL keeps a connection open under each name, which only one thread may use at a time.
static IDLE_CONNECTIONS: Mutex<Vec<u32>> = Mutex::new(Vec::new());
static CONNECTION_COUNT: AtomicU32 = AtomicU32::new(0);

enum Reply {
    Found(Vec<u8>),
    Missing,
    Refused(String),
}

/// The body at a plain URL, without any `Content-Encoding`. `None` if the server says that there is none.
pub(crate) fn download(address: &str, accept: &str, most_bytes: usize) -> Result<Option<Vec<u8>>> {
    // The user's GDAL settings file is read along with the drivers.
    prepare_drivers();
    let connection = lock(&IDLE_CONNECTIONS).pop().unwrap_or_else(|| CONNECTION_COUNT.fetch_add(1, Ordering::Relaxed));
    let options = [
        format!("PERSISTENT=tinsmith-{connection}"),
        format!("HEADERS=Accept: {accept}"),
        format!("MAX_FILE_SIZE={most_bytes}"),
    ];
    let remote = [url::CURL, address].concat();
    let reply = checked(address.as_ref(), || Ok(retrying(&remote, || get(address, &options))));
    lock(&IDLE_CONNECTIONS).push(connection);
    match reply? {
        Some(Reply::Found(bytes)) => Ok(Some(bytes)),
        Some(Reply::Refused(reason)) => Err(trouble::refusal(address, &reason)),
        // `checked` has failed already where there is no reply.
        Some(Reply::Missing) | None => Ok(None),
    }
}

fn get(address: &str, options: &[String]) -> Result<Reply, Setback> {
    let c_text = |text: &str| CString::new(text).unwrap_or_default();
    let options: Vec<_> = options.iter().map(|option| c_text(option)).collect();
    let list: Vec<_> = options.iter().map(|option| option.as_ptr()).chain([std::ptr::null()]).collect();
    // SAFETY: the arguments are a C string and a list of them that ends in null. The response is ours to destroy, its
    // message is a C string or null, and its data has the stated length.
    let (failed, reason, bytes) = unsafe {
        let pointer = CPLHTTPFetch(c_text(address).as_ptr(), list.as_ptr());
        let Some(response) = pointer.as_ref() else { return Ok(Reply::Refused("GDAL cannot fetch URLs".into())) };
        let reason = if response.error.is_null() { String::new() } else { text(response.error) };
        let length = usize::try_from(response.length).unwrap_or(0);
        let bytes = if length > 0 { std::slice::from_raw_parts(response.data, length).to_vec() } else { Vec::new() };
        let failed = response.curl_status != 0 || !reason.is_empty();
        CPLHTTPDestroyResult(pointer);
        (failed, reason, bytes)
    };
    match reason.strip_prefix("HTTP error code : ").and_then(|status| status.parse().ok()).unwrap_or(0) {
        _ if !failed => Ok(Reply::Found(bytes)),
        404 | 410 => Ok(Reply::Missing),
        status if is_transient(status) => Err(Setback::Transient(reason)),
        _ => Ok(Reply::Refused(reason)),
    }
}
