//! Trying a request again, after longer and longer pauses.

use std::ffi::CString;
use std::time::Duration;

use gdal::config::{clear_thread_local_config_option, set_thread_local_config_option};

use super::connections::Slot;
use super::failures;
use super::http::Response;
use super::policy::{first_pause, is_transient, most_retries};
use super::url::c_remote;
use crate::internal::error::SourceError;
use crate::internal::gdal_ext::{MAX_RETRY, print_debug_message, text};

/// Each pause is twice the one before, up to this.
const LONGEST_PAUSE: Duration = Duration::from_secs(60);
/// A server that asks for a longer pause than this counts as failed, so that a nightly job ends.
const LONGEST_ASKED_PAUSE: Duration = Duration::from_secs(600);

/// Why one try failed.
pub(super) enum AttemptError {
    /// With the reason. Another try may succeed.
    Transient(String),
    /// The same, from a server that has said how long to wait.
    Busy(String, Duration),
    Lasting(SourceError),
}

impl AttemptError {
    pub fn transient(reason: String, retry_after: Option<Duration>) -> Self {
        match retry_after {
            Some(pause) => Self::Busy(format!("{reason}, with a Retry-After of {} s", pause.as_secs()), pause),
            None => Self::Transient(reason),
        }
    }
}

/// Passes a response on, unless it is a failure that another try may mend.
pub(super) fn unless_transient(response: Response) -> Result<Response, AttemptError> {
    match (response.failed_status(), &response.failure) {
        (Some(status), Some(reason)) if is_transient(status) => {
            Err(AttemptError::transient(reason.clone(), response.retry_after))
        }
        _ => Ok(response),
    }
}

/// Tries until it succeeds or GDAL's settings allow no more tries. A failure is noted in the failure log.
pub(super) fn retrying<T>(remote: &str, mut attempt: impl FnMut() -> Result<T, AttemptError>) -> Option<T> {
    let (mut pause, mut tries) = (first_pause(), 0);
    let failure = loop {
        if let Some(failure) = failures::of_server(remote) {
            break failure;
        }
        tries += 1;
        match once_and_quietly(&mut attempt) {
            Ok(value) => return Some(value),
            Err(AttemptError::Lasting(failure)) => break failure,
            Err(AttemptError::Transient(reason) | AttemptError::Busy(reason, _)) if tries > most_retries() => {
                break failures::server_failure(remote, &reason, tries);
            }
            Err(AttemptError::Busy(reason, asked)) if asked > LONGEST_ASKED_PAUSE => {
                break failures::server_failure(remote, &reason, tries);
            }
            Err(AttemptError::Busy(_, asked)) => std::thread::sleep(asked.max(pause)),
            Err(AttemptError::Transient(_)) => std::thread::sleep(pause),
        }
        pause = pause.saturating_mul(2).min(LONGEST_PAUSE.max(pause));
        // GDAL would remember the failure as a missing or a short file.
        // SAFETY: the name is a C string.
        unsafe { gdal_sys::VSICurlPartialClearCache(c_remote(remote).as_ptr()) };
    };
    failures::note_failure(remote, failure);
    None
}

/// Runs a try without GDAL's own retries, which leave out many failures, and leaves its last error as it was.
pub(super) fn once_and_quietly<T>(attempt: impl FnOnce() -> T) -> T {
    let _slot = Slot::take();
    // SAFETY: these only touch this thread's error state, and the message is copied before that changes.
    unsafe {
        let (kind, number) = (gdal_sys::CPLGetLastErrorType(), gdal_sys::CPLGetLastErrorNo());
        let message = CString::new(text(gdal_sys::CPLGetLastErrorMsg())).unwrap_or_default();
        gdal_sys::CPLErrorReset();
        gdal_sys::CPLPushErrorHandler(Some(print_debug_message));
        let _ = set_thread_local_config_option(MAX_RETRY, "0");
        let outcome = attempt();
        let _ = clear_thread_local_config_option(MAX_RETRY);
        gdal_sys::CPLPopErrorHandler();
        gdal_sys::CPLErrorSetState(kind, number, message.as_ptr());
        outcome
    }
}
