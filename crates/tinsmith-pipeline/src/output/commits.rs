//! Committing and syncing on a thread of their own while the jobs run, so that no worker waits for the disk.

use std::sync::atomic::{AtomicU64, Ordering};
use std::sync::mpsc::{RecvTimeoutError, channel};
use std::time::{Duration, Instant};

use tinsmith_bucket::internal::lease_lifetime;

use super::Output;
use crate::error::{Error, Result};

/// Between commits, growing by a tenth each time. A short run should leave little for its end; a long one should not
/// keep the whole disk syncing.
const FIRST_PAUSE: Duration = Duration::from_millis(60);
const LONGEST_PAUSE: Duration = Duration::from_secs(5);
/// Percentages of the work at which the disk is synced, so that the sync before publishing finds little left to wait
/// for. Syncing all the time would slow a long build and whatever shares its disk.
const EARLY_SYNCS: [u64; 2] = [70, 92];
/// In a bucket, the state is saved this often in the time for which a killed run keeps others out: every 30 s by default.
const CHECKPOINTS_IN_A_LEASE: u32 = 4;

impl Output {
    /// Commits from time to time while `work` runs, and once more after it, even if it fails. `work` is given a way
    /// to have the disk synced without waiting.
    pub fn committing<T>(&self, work: impl FnOnce(&(dyn Fn() + Sync)) -> Result<T>) -> Result<T> {
        let (sender, requests) = channel();
        let commit_until_done = move || {
            let (mut pause, mut last_checkpoint) = (FIRST_PAUSE, Instant::now());
            loop {
                match requests.recv_timeout(pause) {
                    Ok(()) if self.bucket.is_none() => self.tiles.sync()?,
                    Ok(()) | Err(RecvTimeoutError::Timeout) => self.tiles.commit()?,
                    Err(RecvTimeoutError::Disconnected) => return Ok::<_, Error>(self.tiles.commit()?),
                }
                if last_checkpoint.elapsed() >= lease_lifetime() / CHECKPOINTS_IN_A_LEASE {
                    self.checkpoint()?;
                    last_checkpoint = Instant::now();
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

    /// The same with early syncs. `work` reports each piece of its `total` units as it is done, and whether that piece
    /// wrote anything.
    pub fn committing_and_syncing(
        &self,
        total: u64,
        work: impl FnOnce(&(dyn Fn(u64, bool) + Sync)) -> Result<()>,
    ) -> Result<()> {
        let done = AtomicU64::new(0);
        self.committing(|sync_soon| {
            work(&|units, has_written| {
                let before = done.fetch_add(units, Ordering::Relaxed);
                let is_passed = |percent: &u64| (before..before + units).contains(&(total * percent / 100));
                if has_written && EARLY_SYNCS.iter().any(is_passed) {
                    sync_soon();
                }
            })
        })
    }
}
