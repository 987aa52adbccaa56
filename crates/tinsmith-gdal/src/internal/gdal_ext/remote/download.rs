//! Getting a small file whole, in one request with headers of our choice.

use std::sync::Mutex;
use std::sync::atomic::{AtomicU32, Ordering};

use super::http::{self, Response};
use super::policy::is_transient;
use super::retry::{AttemptError, retrying};
use super::{checked, failures, url};
use crate::internal::error::Result;
use crate::internal::gdal_ext::prepare_drivers;
use crate::internal::lock;

/// GDAL keeps a connection open under each name, which only one thread may use at a time.
static IDLE_CONNECTIONS: Mutex<Vec<u32>> = Mutex::new(Vec::new());
static CONNECTION_COUNT: AtomicU32 = AtomicU32::new(0);

enum Reply {
    Found(Vec<u8>),
    Missing,
    Refused(String),
}

/// The body at a plain URL, without any `Content-Encoding`. `None` if the server says that there is none.
pub fn download(address: &str, accept: &str, most_bytes: usize) -> Result<Option<Vec<u8>>> {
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
        Some(Reply::Refused(reason)) => Err(failures::refusal(address, &reason)),
        // `checked` has failed already where there is no reply.
        Some(Reply::Missing) | None => Ok(None),
    }
}

fn get(address: &str, options: &[String]) -> Result<Reply, AttemptError> {
    let Response { failure, body, retry_after, .. } = http::get(address, options);
    let Some(reason) = failure else { return Ok(Reply::Found(body)) };
    // Curl stops at a stated length that is too great, and GDAL at the bytes themselves.
    let is_too_long = reason.contains("file size") || reason.contains("Failure writing");
    match reason.strip_prefix("HTTP error code : ").and_then(|status| status.parse().ok()).unwrap_or(0) {
        404 | 410 => Ok(Reply::Missing),
        status if is_transient(status) && !is_too_long => Err(AttemptError::transient(reason, retry_after)),
        _ => Ok(Reply::Refused(reason)),
    }
}
