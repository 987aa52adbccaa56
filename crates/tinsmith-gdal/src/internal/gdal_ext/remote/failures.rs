//! Notes of what has gone wrong with servers, kept for the code around GDAL, since GDAL itself passes none on.

use std::cell::RefCell;
use std::collections::BTreeMap;
use std::sync::Mutex;

use super::{policy, url};
use crate::internal::error::{Cause, SourceError};
use crate::internal::lock;

/// What went wrong on one thread.
#[derive(Default)]
pub(super) struct FailureLog {
    /// A server failed at every try.
    pub failure: Option<SourceError>,
    /// It would not give a file, which may only mean that there is none.
    pub refusal: Option<SourceError>,
    /// How often GDAL has had to ask again by itself.
    retries: u32,
}

thread_local! {
    static FAILURE_LOG: RefCell<FailureLog> = RefCell::default();
}

/// Each server that has failed is asked no more, or every sidecar of every sheet would wait out its tries.
static FAILED_SERVERS: Mutex<BTreeMap<String, SourceError>> = Mutex::new(BTreeMap::new());

/// What `work` gave, and what went wrong on this thread meanwhile. Any work around it is told too.
pub(super) fn during<T>(work: impl FnOnce() -> T) -> (T, FailureLog) {
    let outer = FAILURE_LOG.take();
    let outcome = work();
    let inner = FAILURE_LOG.take();
    let (failure, refusal) =
        (outer.failure.or_else(|| inner.failure.clone()), outer.refusal.or_else(|| inner.refusal.clone()));
    FAILURE_LOG.set(FailureLog { failure, refusal, retries: outer.retries });
    (outcome, inner)
}

pub(super) fn of_server(remote: &str) -> Option<SourceError> {
    lock(&FAILED_SERVERS).get(&url::server(remote)).cloned()
}

/// Returns whether there was anything to forget.
pub(super) fn forget() -> bool {
    !std::mem::take(&mut *lock(&FAILED_SERVERS)).is_empty()
}

/// Forgets the servers that have failed, and this thread's log.
pub(super) fn clear_failure() {
    forget();
    FAILURE_LOG.take();
}

pub(super) fn server_failure(remote: &str, reason: &str, tries: u32) -> SourceError {
    let tries = if tries > 1 { format!(" {tries} times in a row") } else { String::new() };
    let cause = Cause::with_context(format!("the server failed{tries}"), Cause::from_gdal(reason.to_owned()));
    let remedy = "Run again when it has recovered. GDAL_HTTP_MAX_RETRY and GDAL_HTTP_RETRY_DELAY set how long to try.";
    SourceError::new(remote.as_ref(), cause, remedy).on_server()
}

pub(super) fn refusal(remote: &str, reason: &str) -> SourceError {
    let cause = Cause::with_context("the server refuses it", Cause::from_gdal(reason.to_owned()));
    let remedy = "Check the name and the credentials, and that a signed URL has not expired. S3 also refuses a file or a \
                  tile that is not there, unless s3:ListBucket is allowed.";
    SourceError::new(remote.as_ref(), cause, remedy).on_server()
}

pub(super) fn note_failure(remote: &str, failure: SourceError) {
    let first = lock(&FAILED_SERVERS).entry(url::server(remote)).or_insert(failure).clone();
    FAILURE_LOG.with_borrow_mut(|log| _ = log.failure.get_or_insert(first));
}

pub(super) fn note_refusal(remote: &str, reason: &str) {
    FAILURE_LOG.with_borrow_mut(|log| _ = log.refusal.get_or_insert_with(|| refusal(remote, reason)));
}

/// Notes a failure of a request that GDAL made by itself, past our guard. Its messages are all that tells of one.
pub(in crate::internal::gdal_ext) fn watch_gdal_message(message: &str) {
    let (url, status, tries) = if let Some(rest) = message.strip_prefix("HTTP response code on ") {
        let Some((url, status)) = rest.rsplit_once(": ") else { return };
        (url, status, 1)
    } else if let Some((status, rest)) =
        message.strip_prefix("HTTP error code: ").and_then(|rest| rest.split_once(" - "))
    {
        // GDAL says nothing when its last try fails, so needing that try counts as a failure.
        let retries = FAILURE_LOG.with_borrow_mut(|log| {
            log.retries += 1;
            log.retries
        });
        if retries < policy::most_retries() {
            return;
        }
        (rest.split(". Retrying").next().unwrap_or(rest), status, retries)
    } else {
        return;
    };
    if status.parse().is_ok_and(policy::is_transient) {
        let remote = [url::CURL, url].concat();
        note_failure(&remote, server_failure(url, &format!("HTTP response code: {status}"), tries));
    }
}
