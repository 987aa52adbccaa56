//! One plain HTTP request through GDAL. Unlike its file systems, this shows the headers of a refusal too.

use std::ffi::{CString, c_char, c_int};
use std::ops::Range;
use std::sync::Mutex;
use std::sync::atomic::{AtomicU32, Ordering};
use std::time::{Duration, SystemTime};

use gdal::config::{clear_thread_local_config_option, get_config_option, set_thread_local_config_option};

use super::url;
use crate::internal::gdal_ext::text;
use crate::internal::lock;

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

/// The GDAL setting for the headers that go with every request.
const HEADERS: &str = "GDAL_HTTP_HEADERS";
const ACCEPTS_GZIP: &str = "CPL_CURL_GZIP";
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
    pub modified: Option<SystemTime>,
    pub content_type: String,
    /// For a part of a file, the offset of its first byte and the length of the whole.
    pub part_of: Option<[u64; 2]>,
}

impl Response {
    /// The HTTP status of a failure, which is 0 where no whole answer came. There is none for an answer that was cut
    /// off because it is too long.
    pub fn failed_status(&self) -> Option<u16> {
        // Curl stops at a stated length that is too great, and GDAL at the bytes themselves.
        let is_too_long = |reason: &&str| reason.contains("file size") || reason.contains("Failure writing");
        let reason = self.failure.as_deref().filter(|reason| !is_too_long(reason))?;
        Some(reason.strip_prefix("HTTP error code : ").and_then(|status| status.parse().ok()).unwrap_or(0))
    }

    /// Whether it holds exactly these bytes of a file.
    pub fn is_part(&self, range: &Range<u64>) -> bool {
        let starts_there = self.part_of.is_some_and(|[offset, _]| offset == range.start);
        self.failure.is_none() && starts_there && self.body.len() as u64 == range.end - range.start
    }
}

/// Connections that stay open between requests. GDAL keeps each under a name, and only one thread may use it at a time.
/// It also keeps the options of one request for the next, so each kind of request has its own.
pub(super) struct Connections {
    kind: &'static str,
    idle: Mutex<Vec<u32>>,
    count: AtomicU32,
}

impl Connections {
    pub const fn new(kind: &'static str) -> Self {
        Self { kind, idle: Mutex::new(Vec::new()), count: AtomicU32::new(0) }
    }

    /// A request with these headers beside the user's. It fails if the answer is longer than `most_bytes`.
    pub fn get(&self, address: &str, headers: impl IntoIterator<Item = String>, most_bytes: usize) -> Response {
        let number = lock(&self.idle).pop().unwrap_or_else(|| self.count.fetch_add(1, Ordering::Relaxed));
        let options = [format!("PERSISTENT=tinsmith-{}-{number}", self.kind), format!("MAX_FILE_SIZE={most_bytes}")];
        let response = with_headers(headers, || get(address, &options));
        lock(&self.idle).push(number);
        response
    }
}

/// Has this thread's requests carry these headers beside the user's, while `requests` runs.
pub(super) fn with_headers<T>(ours: impl IntoIterator<Item = String>, requests: impl FnOnce() -> T) -> T {
    let setting = joined_headers(&get_config_option(HEADERS, "").unwrap_or_default(), ours);
    let _ = set_thread_local_config_option(HEADERS, &setting);
    let outcome = requests();
    let _ = clear_thread_local_config_option(HEADERS);
    outcome
}

/// Adds headers to a value of [`HEADERS`]. Newer GDALs split that at line ends if it has any. Otherwise it is split at
/// the commas outside quotes, but only if a colon follows the first comma.
fn joined_headers(setting: &str, ours: impl IntoIterator<Item = String>) -> String {
    if setting.contains("\r\n") {
        return ours.into_iter().fold(setting.to_owned(), |all, header| format!("{all}\r\n{header}"));
    }
    let quoted = |header: &str| format!("\"{}\"", header.replace('\\', "\\\\").replace('"', "\\\""));
    let is_one_header = setting.split_once(',').is_some_and(|(_, rest)| !rest.contains(':'));
    let users = if is_one_header { quoted(setting) } else { setting.to_owned() };
    ours.into_iter().fold(users, |all, header| format!("{all},{}", quoted(&header)))
}

/// Asks for some bytes of a file as they are stored, with one more header if it is given.
pub(super) fn get_range(address: &str, range: &Range<u64>, header: Option<String>) -> Response {
    static CONNECTIONS: Connections = Connections::new("range");
    let headers = [format!("Range: bytes={}-{}", range.start, range.end - 1)].into_iter().chain(header);
    // A part of a gzipped answer could not be unpacked.
    let _ = set_thread_local_config_option(ACCEPTS_GZIP, "NO");
    let response = CONNECTIONS.get(address, headers, MOST_PROBE_BYTES + (range.end - range.start) as usize);
    let _ = clear_thread_local_config_option(ACCEPTS_GZIP);
    response
}

/// `options` are those of `CPLHTTPFetch`.
fn get(address: &str, options: &[String]) -> Response {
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
            modified: httpdate::parse_http_date(&header("Last-Modified")).ok(),
            content_type: header("Content-Type"),
            part_of: offset_and_length(&header("Content-Range")),
        };
        CPLHTTPDestroyResult(pointer);
        response
    }
}

/// Asks for the first byte of a remote file, to see the headers. A file in an object store gets an empty response,
/// since the request would have to be signed.
pub(super) fn probe(remote: &str) -> Response {
    remote.strip_prefix(url::CURL).map(|address| get_range(address, &(0..1), None)).unwrap_or_default()
}

/// `Content-Range` is such as `bytes 0-99/4000`.
fn offset_and_length(content_range: &str) -> Option<[u64; 2]> {
    let (range, length) = content_range.strip_prefix("bytes ")?.split_once('/')?;
    Some([range.split_once('-')?.0.parse().ok()?, length.parse().ok()?])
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
    fn the_user_s_headers_are_kept_in_each_of_gdal_s_forms() {
        for (setting, expected) in [
            ("", r#","Ours: \"0\"""#),
            ("A: 1, B: 2", r#"A: 1, B: 2,"Ours: \"0\"""#),
            ("Accept: a, b", r#""Accept: a, b","Ours: \"0\"""#),
            ("A: 1, 2\r\nB: 3", "A: 1, 2\r\nB: 3\r\nOurs: \"0\""),
        ] {
            assert_eq!(joined_headers(setting, [r#"Ours: "0""#.to_owned()]), expected);
        }
    }

    #[test]
    fn a_pause_is_given_in_seconds_or_as_a_date() {
        let in_a_minute = httpdate::fmt_http_date(SystemTime::now() + Duration::from_secs(60));
        assert!(pause_until(&in_a_minute).is_some_and(|pause| (30..=60).contains(&pause.as_secs())));
        assert_eq!(pause_until("Sun, 06 Nov 1994 08:49:37 GMT"), Some(Duration::ZERO));
        assert_eq!(["7", "", "soon"].map(pause_until), [Some(Duration::from_secs(7)), None, None]);
    }
}
