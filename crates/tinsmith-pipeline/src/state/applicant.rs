//! Which runs may share a tileset, and what the others are told.

use std::path::Path;
use std::time::Duration;

use crate::error::{Error, ErrorKind};

/// Who wants a tileset. A shard shares it with the other shards of as many, and any other run shares it with nothing.
#[derive(Clone, Copy)]
pub(crate) struct Applicant<'a> {
    pub run_name: &'a str,
    pub shard_count: Option<u32>,
}

impl Applicant<'_> {
    pub(super) fn may_share_with(&self, other_run: &str) -> bool {
        other_run != self.run_name && self.shard_count.is_some_and(|count| other_run.ends_with(&format!("-of-{count}")))
    }
}

/// `after_kill` is how long the other run's hold outlasts it.
pub(super) fn busy(tileset: &Path, after_kill: Option<Duration>) -> Error {
    let wait = after_kill.map_or(String::new(), |wait| format!(", or {} s after it was killed", wait.as_secs()));
    let message = format!("{}: another run is writing there. Try again when it has finished{wait}.", tileset.display());
    Error::new(ErrorKind::Busy, message)
}
