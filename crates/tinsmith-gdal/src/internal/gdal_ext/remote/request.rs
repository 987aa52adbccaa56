//! Asking a server about one file.

use std::ffi::{c_char, c_int};
use std::path::Path;
use std::ptr::null_mut;
use std::sync::atomic::{AtomicU64, Ordering};
use std::time::UNIX_EPOCH;

use super::pages::{self, PAGE_BYTES};
use super::policy::{is_allowed, is_transient};
use super::retry::{AttemptError, once_and_quietly, retrying};
use super::url::{self, c_remote};
use super::{failures, http, ranges};
use crate::internal::gdal_ext::vfs::{self, Status};
use crate::internal::gdal_ext::{prepare_drivers, take_paths, text};

// From cpl_vsi_error.h, which is public but not in the binding.
unsafe extern "C" {
    safe fn VSIErrorReset();
    safe fn VSIGetLastErrorNo() -> c_int;
    safe fn VSIGetLastErrorMsg() -> *const c_char;
}
const NO_ERROR: c_int = 0;
const HTTP_ERROR: c_int = 2;
const STORE_ERROR: c_int = 5;
const NO_SUCH_BUCKET: c_int = 7;
const NO_SUCH_OBJECT: c_int = 8;

#[derive(Clone)]
pub(super) enum Answer {
    Found(Facts),
    Missing,
    /// With the server's reason. S3 answers so for a missing file too, to whoever may not list the bucket.
    Refused(String),
}

#[derive(Clone)]
pub(super) struct Facts {
    pub status: Status,
    /// Only a strong one, since a weak one may stay when the bytes change.
    pub etag: Option<String>,
    pub gives_ranges: bool,
    /// Tells its pages from those of every other file, and of every other answer.
    pub number: u64,
}

impl Facts {
    /// `etag` is the server's, strong or weak.
    fn new(status: Status, etag: Option<&str>, gives_ranges: bool) -> Self {
        static COUNT: AtomicU64 = AtomicU64::new(0);
        let etag = etag.filter(|etag| !etag.is_empty() && !etag.starts_with("W/")).map(str::to_owned);
        Self { status, etag, gives_ranges, number: COUNT.fetch_add(1, Ordering::Relaxed) }
    }
}

impl Answer {
    pub fn is_same_version(&self, other: &Self) -> bool {
        let version = |answer: &Self| match answer {
            Self::Found(Facts { etag, status, .. }) => Some((etag.clone(), status.length)),
            _ => None,
        };
        version(self) == version(other)
    }
}

/// Sends a request, whatever GDAL has cached. `None` if the server failed.
pub(super) fn ask(remote: &str) -> Option<Answer> {
    // The user's GDAL settings file is read along with the drivers.
    prepare_drivers();
    if is_allowed(remote) { retrying(remote, || ask_once(remote)) } else { Some(Answer::Missing) }
}

/// Asks for the first page of a file on a plain web server, whose answer also tells all that [`ask`] would. It tries
/// once, and gives `None` for any answer but that page, or that there is no such file.
pub(super) fn ask_with_first_page(remote: &str) -> Option<Answer> {
    prepare_drivers();
    let may_ask = is_allowed(remote) && failures::of_server(remote).is_none();
    may_ask.then(|| once_and_quietly(|| ask_for_first_page(remote))).flatten()
}

fn ask_for_first_page(remote: &str) -> Option<Answer> {
    let response = http::get_range(ranges::direct_url(remote)?, &(0..PAGE_BYTES), None);
    if matches!(response.failed_status(), Some(404 | 410)) {
        return Some(Answer::Missing);
    }
    let [_, length] = response.part_of.filter(|&[_, length]| response.is_part(&(0..length.min(PAGE_BYTES))))?;
    let modified = response.modified.and_then(|time| time.duration_since(UNIX_EPOCH).ok()).unwrap_or_default();
    let status = Status { length: length.try_into().ok()?, modified: modified.as_secs() as i64, is_folder: false };
    let facts = Facts::new(status, response.etag.as_deref(), true);
    pages::store_first(facts.number, &response.body);
    Some(Answer::Found(facts))
}

fn ask_once(remote: &str) -> Result<Answer, AttemptError> {
    let name = c_remote(remote);
    VSIErrorReset();
    // SAFETY: the arguments are C strings or may be null, the list is ours, and this thread's message is a C string.
    let (headers, error, reason) = unsafe {
        let headers = take_paths(gdal_sys::VSIGetFileMetadata(name.as_ptr(), c"HEADERS".as_ptr(), null_mut()));
        (headers, VSIGetLastErrorNo(), text(VSIGetLastErrorMsg()))
    };
    // GDAL would add it to the message of a later failure to open.
    VSIErrorReset();
    let header = |wanted: &str| {
        let mut pairs = headers.iter().filter_map(|line| line.to_str()?.split_once('='));
        pairs.find(|(key, _)| key.eq_ignore_ascii_case(wanted)).map(|(_, value)| value.trim())
    };
    let http_status = reason.strip_prefix("HTTP response code: ").and_then(|rest| rest.get(..3)?.parse().ok());
    match (error, http_status.unwrap_or(0)) {
        (NO_ERROR, _) => {
            let status = vfs::status_of(&name).ok_or_else(|| AttemptError::Transient("it gave no size".to_owned()))?;
            Ok(Answer::Found(Facts::new(status, header("ETag"), header("Accept-Ranges") == Some("bytes"))))
        }
        (NO_SUCH_BUCKET | NO_SUCH_OBJECT, _) | (HTTP_ERROR, 404 | 410) => Ok(folder_or_missing(remote)),
        (STORE_ERROR, _) => Err(AttemptError::Transient(reason)),
        (HTTP_ERROR, 429 | 503) => Err(AttemptError::transient(reason, http::probe(remote).retry_after)),
        // A status of success with an error is an answer that broke off.
        (HTTP_ERROR, status) if is_transient(status) || status < 300 => Err(AttemptError::Transient(reason)),
        // The server takes no HEAD.
        (HTTP_ERROR, 405 | 501) => Ok(ask_for_first_page(remote).unwrap_or(Answer::Refused(reason))),
        _ => Ok(Answer::Refused(reason)),
    }
}

/// A folder in an object store is no object, so it takes a listing to find. That is not spent on sidecars.
fn folder_or_missing(remote: &str) -> Answer {
    let may_be_folder =
        url::is_in_object_store(remote) && Path::new(remote).extension().is_none_or(|ending| ending == "zarr");
    let status = may_be_folder.then(|| vfs::status_of(&c_remote(remote))).flatten();
    status.map_or(Answer::Missing, |status| Answer::Found(Facts::new(status, None, false)))
}
