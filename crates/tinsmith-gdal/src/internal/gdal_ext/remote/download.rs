//! Getting a small file whole, in one request with headers of our choice.

use super::http::{self, Connections};
use super::policy::is_transient;
use super::retry::{AttemptError, retrying};
use super::{checked, failures, url};
use crate::internal::error::Result;
use crate::internal::gdal_ext::prepare_drivers;

static CONNECTIONS: Connections = Connections::new("download");

enum Reply {
    Found(Vec<u8>),
    Missing,
    Refused(String),
}

/// The body at a plain URL, without any `Content-Encoding`. `None` if the server says that there is none.
pub fn download(address: &str, accept: &str, most_bytes: usize) -> Result<Option<Vec<u8>>> {
    // The user's GDAL settings file is read along with the drivers.
    prepare_drivers();
    let remote = [url::CURL, address].concat();
    match checked(address.as_ref(), || Ok(retrying(&remote, || get(address, accept, most_bytes))))? {
        Some(Reply::Found(bytes)) => Ok(Some(bytes)),
        Some(Reply::Refused(reason)) => Err(failures::refusal(address, &reason)),
        // `checked` has failed already where there is no reply.
        Some(Reply::Missing) | None => Ok(None),
    }
}

fn get(address: &str, accept: &str, most_bytes: usize) -> Result<Reply, AttemptError> {
    let response = CONNECTIONS.get(address, [format!("Accept: {accept}")], most_bytes);
    match (response.failed_status(), response.failure) {
        (_, None) => Ok(Reply::Found(response.body)),
        (Some(404 | 410), _) => Ok(Reply::Missing),
        (Some(status), Some(reason)) if is_transient(status) => {
            Err(AttemptError::transient(reason, response.retry_after))
        }
        (_, Some(reason)) => Ok(Reply::Refused(reason)),
    }
}

/// Whether a server says that a plain URL gives JSON. It does not fetch much of anything else.
pub fn gives_json(address: &str) -> Result<bool> {
    prepare_drivers();
    let remote = [url::CURL, address].concat();
    let ask = || {
        let response = http::probe(&remote);
        match (response.failed_status(), response.failure) {
            (Some(status), Some(reason)) if is_transient(status) => {
                Err(AttemptError::transient(reason, response.retry_after))
            }
            (status, _) => Ok(status.is_none() && (response.content_type.contains("json") || response.body == b"{")),
        }
    };
    checked(address.as_ref(), || Ok(retrying(&remote, ask).unwrap_or(false)))
}
