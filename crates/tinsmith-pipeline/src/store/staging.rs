//! Replacing files in batches: each is written aside, one sync makes them all durable, and then they are renamed.
//!
//! So no power cut can leave an advertised tile empty, and no worker waits for the disk.

use std::fs;
use std::path::{Path, PathBuf};
use std::sync::mpsc::{RecvTimeoutError, channel};
use std::sync::{Mutex, OnceLock, PoisonError};
use std::time::Duration;

use super::{Store, create, with_folder};
use crate::error::{Error, Result};

/// Between batches. A short run should leave little for its end; a long one should not keep the whole disk syncing.
const FIRST_PAUSE: Duration = Duration::from_millis(60);
const LONGEST_PAUSE: Duration = Duration::from_secs(5);
/// Beyond this many, workers wait for the disk after all.
const MOST_WAITING: usize = 50_000;

#[derive(Default)]
pub(super) struct Staging {
    /// Each scratch file and where it goes, in the order written: an index follows all that it names.
    waiting: Mutex<Vec<[PathBuf; 2]>>,
    /// Held for the whole of a batch, so that none overtakes another.
    turn: Mutex<()>,
    failure: OnceLock<Error>,
}

impl Staging {
    fn waiting(&self) -> std::sync::MutexGuard<'_, Vec<[PathBuf; 2]>> {
        self.waiting.lock().unwrap_or_else(PoisonError::into_inner)
    }

    fn check(&self) -> Result<()> {
        self.failure.get().cloned().map_or(Ok(()), Err)
    }
}

impl Store {
    /// Writes a file that the next batch puts in place.
    pub(super) fn stage(&self, path: &Path, bytes: &[u8]) -> Result<()> {
        self.staging.check()?;
        let scratch = self.scratch_path();
        create(&scratch, bytes, false).map_err(Error::io(path, "written"))?;
        self.staging.waiting().push([scratch, path.to_owned()]);
        let is_behind = self.staging.waiting().len() > MOST_WAITING;
        if is_behind { self.commit() } else { Ok(()) }
    }

    /// Puts every staged file in place.
    pub(super) fn commit(&self) -> Result<()> {
        let _turn = self.staging.turn.lock().unwrap_or_else(PoisonError::into_inner);
        self.staging.check()?;
        let batch = std::mem::take(&mut *self.staging.waiting());
        if batch.is_empty() {
            return Ok(());
        }
        let rename = |[scratch, path]: &[PathBuf; 2]| {
            with_folder(path, || fs::rename(scratch, path)).map_err(Error::io(path, "written"))
        };
        let outcome = self.sync_disk().and_then(|()| batch.iter().try_for_each(rename));
        outcome.map_err(|error| self.staging.failure.get_or_init(|| error).clone())
    }

    /// Commits from time to time while `work` runs, and once more after it, even if it fails. `work` is given a way
    /// to have the disk synced without waiting.
    pub fn committing<T>(&self, work: impl FnOnce(&(dyn Fn() + Sync)) -> Result<T>) -> Result<T> {
        let (sender, requests) = channel();
        let commit_until_done = move || {
            let mut pause = FIRST_PAUSE;
            loop {
                match requests.recv_timeout(pause) {
                    Ok(()) => self.sync_disk()?,
                    Err(RecvTimeoutError::Timeout) => self.commit()?,
                    Err(RecvTimeoutError::Disconnected) => return self.commit(),
                }
                pause = (pause + pause / 10).min(LONGEST_PAUSE);
            }
        };
        std::thread::scope(|scope| {
            let committer = scope.spawn(commit_until_done);
            // If the committer has gone, its error is reported below.
            let outcome = work(&move || sender.send(()).unwrap_or_default());
            let committed = committer.join().unwrap_or_else(|panic| std::panic::resume_unwind(panic));
            outcome.and_then(|value| committed.map(|()| value))
        })
    }
}
