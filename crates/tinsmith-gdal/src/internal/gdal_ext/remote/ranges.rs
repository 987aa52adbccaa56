//! Fetching a part of a remote file, from the version that was first seen and from no other.
//!
//! A plain web server is asked directly, because that shows the ETag of each answer. Anything else goes through GDAL's
//! own file systems, which sign requests but show no headers, so there `If-Match` must do.

use std::collections::BTreeSet;
use std::ops::Range;
use std::ptr::NonNull;
use std::sync::Mutex;

use gdal_sys::{VSIFCloseL, VSIFOpenL, VSIFReadL, VSIFSeekL};

use super::http;
use super::retry::{AttemptError, retrying, unless_transient};
use super::url::{self, c_remote};
use crate::internal::error::SourceError;
use crate::internal::gdal_ext::last_message;
use crate::internal::lock;

/// The servers that did not answer a direct request as expected. They may want something that only GDAL sends.
static INDIRECT_SERVERS: Mutex<BTreeSet<String>> = Mutex::new(BTreeSet::new());

pub(super) fn forget() {
    lock(&INDIRECT_SERVERS).clear();
}

/// The URL to ask directly for a remote file, if its server may be asked so.
pub(super) fn direct_url(remote: &str) -> Option<&str> {
    remote.strip_prefix(url::CURL).filter(|_| !lock(&INDIRECT_SERVERS).contains(&url::server(remote)))
}

/// Whether a read of a remote file is sure to fail once that has another ETag. Object stores obey `If-Match`.
pub(super) fn checks_etag(remote: &str) -> bool {
    direct_url(remote).is_some() || url::is_in_object_store(remote)
}

/// One version of a remote file.
pub(super) struct Version {
    pub name: String,
    /// The strong ETag that it had when it was first asked for, as long as reads are to insist on that.
    pub etag: Option<String>,
}

impl Version {
    /// `None` if the server failed, which is then noted in the failure log.
    pub fn fetch(&mut self, range: Range<u64>) -> Option<Vec<u8>> {
        retrying(&self.name.clone(), || match self.fetch_directly(&range)? {
            Some(bytes) => Ok(bytes),
            None => self.fetch_through_gdal(&range),
        })
    }

    fn if_match(&self) -> Option<String> {
        self.etag.as_ref().map(|etag| format!("If-Match: {etag}"))
    }

    fn failure(&self, cause: &str, remedy: &str) -> AttemptError {
        AttemptError::Lasting(SourceError::new(self.name.as_ref(), cause, remedy).on_server())
    }

    fn changed(&self) -> AttemptError {
        self.failure("changed during the build", "Run the build again.")
    }

    /// `None` if GDAL is to try instead.
    fn fetch_directly(&self, range: &Range<u64>) -> Result<Option<Vec<u8>>, AttemptError> {
        let Some(address) = direct_url(&self.name) else { return Ok(None) };
        let response = unless_transient(http::get_range(address, range, self.if_match()))?;
        if response.is_part(range) {
            match (&self.etag, &response.etag) {
                (Some(first), Some(now)) if first != now => return Err(self.changed()),
                (Some(_), None) => {}
                _ => return Ok(Some(response.body)),
            }
        }
        lock(&INDIRECT_SERVERS).insert(url::server(&self.name));
        Ok(None)
    }

    fn fetch_through_gdal(&mut self, range: &Range<u64>) -> Result<Vec<u8>, AttemptError> {
        let mut bytes = vec![0u8; (range.end - range.start) as usize];
        // SAFETY: the arguments are C strings, the handle is open until it is closed here, and `bytes` has the room.
        let is_read = http::with_headers(self.if_match(), || unsafe {
            NonNull::new(VSIFOpenL(c_remote(&self.name).as_ptr(), c"rb".as_ptr())).is_some_and(|handle| {
                let is_read = VSIFSeekL(handle.as_ptr(), range.start, libc::SEEK_SET) == 0
                    && VSIFReadL(bytes.as_mut_ptr().cast(), 1, bytes.len(), handle.as_ptr()) == bytes.len();
                VSIFCloseL(handle.as_ptr());
                is_read
            })
        });
        if is_read { Ok(bytes) } else { Err(self.error_after(last_message(), range.start)) }
    }

    /// Why a read from `offset` failed, given GDAL's last message. That seldom has the status, so the server is asked
    /// once more.
    fn error_after(&mut self, message: String, offset: u64) -> AttemptError {
        if message.contains("Range downloading not supported") {
            let remedy = "Name it by its plain URL, without /vsicurl/, to fetch it whole; or download it first.";
            return self.failure("the server gives no parts of files", remedy);
        }
        let probed = http::probe(&self.name);
        match probed.etag.filter(|_| probed.failure.is_none()).zip(self.etag.as_ref()) {
            Some((now, first)) if now != *first => return self.changed(),
            // The file is the same, so the server may be one that cannot take `If-Match`.
            Some(_) => self.etag = None,
            None => {}
        }
        let unexplained = || format!("it did not send the bytes from byte {offset}");
        AttemptError::transient(
            Some(message).filter(|text| !text.is_empty()).unwrap_or_else(unexplained),
            probed.retry_after,
        )
    }
}
