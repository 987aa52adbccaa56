//! Getting a small file whole, in one request with headers of our choice.

use super::http::{self, Connections};
use super::retry::{AttemptError, retrying, unless_transient};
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
    let response = unless_transient(CONNECTIONS.get(address, [format!("Accept: {accept}")], most_bytes))?;
    match (response.failed_status(), response.failure) {
        (_, None) => Ok(Reply::Found(response.body)),
        (Some(404 | 410), _) => Ok(Reply::Missing),
        (_, Some(reason)) => Ok(Reply::Refused(reason)),
    }
}

/// Whether a server says that a plain URL gives JSON. It does not fetch much of anything else.
pub fn gives_json(address: &str) -> Result<bool> {
    prepare_drivers();
    let remote = [url::CURL, address].concat();
    let ask = || {
        let response = unless_transient(http::probe(&remote))?;
        Ok(response.failed_status().is_none() && (response.content_type.contains("json") || response.body == b"{"))
    };
    checked(address.as_ref(), || Ok(retrying(&remote, ask).unwrap_or(false)))
}
