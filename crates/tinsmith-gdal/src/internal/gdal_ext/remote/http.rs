//! One plain HTTP request through GDAL. Unlike its file systems, this shows the headers of a refusal too.

use std::ffi::{CString, c_char, c_int};
use std::time::{Duration, SystemTime};

use super::url;
use crate::internal::gdal_ext::text;

/// The first fields of CPLHTTPResult.
#[repr(C)]
pub(super) struct RawResponse {
    curl_status: c_int,
    content_type: *const c_char,
    error: *const c_char,
    length: c_int,
    capacity: c_int,
    data: *const u8,
    pub headers: *mut *mut c_char,
}

// From cpl_http.h, which is public but not in the binding.
unsafe extern "C" {
    pub(super) fn CPLHTTPFetch(url: *const c_char, options: *const *const c_char) -> *mut RawResponse;
    fn CPLHTTPDestroyResult(response: *mut RawResponse);
}

/// A server that gives no parts of files answers a probe with the whole file, which is cut off here.
const MOST_PROBE_BYTES: usize = 1 << 16;

#[derive(Default)]
pub(super) struct Response {
    /// GDAL's words, if the request failed.
    pub failure: Option<String>,
    /// It is without any `Content-Encoding`.
    pub body: Vec<u8>,
    pub etag: Option<String>,
    /// How long the server asks to be left alone.
    pub retry_after: Option<Duration>,
}

/// `options` are those of `CPLHTTPFetch`.
pub(super) fn get(address: &str, options: &[String]) -> Response {
    let c_text = |text: &str| CString::new(text).unwrap_or_default();
    let options: Vec<_> = options.iter().map(|option| c_text(option)).collect();
    let list: Vec<_> = options.iter().map(|option| option.as_ptr()).chain([std::ptr::null()]).collect();
    // SAFETY: the arguments are a C string and a list of them that ends in null. The response is ours to destroy, its
    // message is a C string or null, its headers are a string list or null, and its data has the stated length.
    unsafe {
        let pointer = CPLHTTPFetch(c_text(address).as_ptr(), list.as_ptr());
        let Some(raw) = pointer.as_ref() else {
            return Response { failure: Some("GDAL cannot fetch URLs".into()), ..Response::default() };
        };
        let header = |name| text(gdal_sys::CSLFetchNameValue(raw.headers, c_text(name).as_ptr())).trim().to_owned();
        let length = usize::try_from(raw.length).unwrap_or(0);
        let response = Response {
            failure: Some(text(raw.error)).filter(|reason| raw.curl_status != 0 || !reason.is_empty()),
            body: if length > 0 { std::slice::from_raw_parts(raw.data, length).to_vec() } else { Vec::new() },
            etag: Some(header("ETag")).filter(|etag| !etag.is_empty()),
            retry_after: pause_until(&header("Retry-After")),
        };
        CPLHTTPDestroyResult(pointer);
        response
    }
}

/// Asks for the first byte of a remote file, to see the headers. A file in an object store gets an empty response,
/// since the request would have to be signed.
pub(super) fn probe(remote: &str) -> Response {
    let options = ["HEADERS=Range: bytes=0-0".to_owned(), format!("MAX_FILE_SIZE={MOST_PROBE_BYTES}")];
    remote.strip_prefix(url::CURL).map(|address| get(address, &options)).unwrap_or_default()
}

/// `Retry-After` is a number of seconds or a date.
fn pause_until(retry_after: &str) -> Option<Duration> {
    let until_date =
        || Some(httpdate::parse_http_date(retry_after).ok()?.duration_since(SystemTime::now()).unwrap_or_default());
    retry_after.parse().ok().map(Duration::from_secs).or_else(until_date)
}

#[cfg(test)]
mod tests {
    use super::*;

    #[test]
    fn a_pause_is_given_in_seconds_or_as_a_date() {
        let in_a_minute = httpdate::fmt_http_date(SystemTime::now() + Duration::from_secs(60));
        assert!(pause_until(&in_a_minute).is_some_and(|pause| (30..=60).contains(&pause.as_secs())));
        assert_eq!(pause_until("Sun, 06 Nov 1994 08:49:37 GMT"), Some(Duration::ZERO));
        assert_eq!(["7", "", "soon"].map(pause_until), [Some(Duration::from_secs(7)), None, None]);
    }
}
