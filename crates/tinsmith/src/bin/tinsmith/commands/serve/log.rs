//! Tells of failed requests on stderr. They are the first clue to a blank map, but a flood of them is not.

use std::io::Write;
use std::sync::atomic::{AtomicBool, AtomicU64, Ordering};

use axum::http::StatusCode;

const MOST_FAILURES: u64 = 100;

#[derive(Default)]
pub struct FailureLog {
    failures: AtomicU64,
    has_missed_image: AtomicBool,
}

impl FailureLog {
    pub fn failure(&self, status: StatusCode, path: &str, reason: &str) {
        if self.failures.fetch_add(1, Ordering::Relaxed) < MOST_FAILURES {
            let _ = writeln!(std::io::stderr(), "{} {path:?}: {reason}", status.as_u16());
        }
    }

    /// TileJSON does not list its tiles, so clients learn which are missing by asking. The first is still shown, in
    /// case a style has the wrong template.
    pub fn missing_image(&self, path: &str) {
        if !self.has_missed_image.swap(true, Ordering::Relaxed) {
            let reason = "no such tile, which is usual where the data ends or is coarser; no more of these are logged";
            self.failure(StatusCode::NOT_FOUND, path, reason);
        }
    }
}
