//! Replacing files in batches: each is written aside, one sync makes them all durable, and then they are renamed.
//!
//! So no power cut can leave an advertised tile empty, and no worker waits for the disk.

use std::panic::AssertUnwindSafe;
use std::path::{Path, PathBuf};
use std::sync::atomic::{AtomicU64, Ordering};
use std::sync::{Mutex, MutexGuard, OnceLock, PoisonError};

use super::disk;
use super::durability::{Durability, sync_file};
use crate::error::WriteError;

/// Beyond this many staged files, workers wait for the disk after all.
const MOST_WAITING: usize = 50_000;

struct StagedFile {
    scratch: PathBuf,
    destination: PathBuf,
}

pub(super) struct Staging {
    pub durability: Durability,
    pub scratch_folder: PathBuf,
    scratch_count: AtomicU64,
    /// In the order written: an index follows all that it names.
    waiting: Mutex<Vec<StagedFile>>,
    /// Held for the whole of a batch, so that none overtakes another.
    committing: Mutex<()>,
    failure: AssertUnwindSafe<OnceLock<WriteError>>,
}

impl Staging {
    pub fn new(root: &Path, scratch_folder: PathBuf) -> Self {
        let (scratch_count, waiting, committing, failure) = Default::default();
        Self { durability: Durability::new(root), scratch_folder, scratch_count, waiting, committing, failure }
    }

    /// A new name for a file that is about to be renamed.
    pub fn scratch_path(&self) -> PathBuf {
        self.scratch_folder.join(self.scratch_count.fetch_add(1, Ordering::Relaxed).to_string())
    }

    fn waiting(&self) -> MutexGuard<'_, Vec<StagedFile>> {
        self.waiting.lock().unwrap_or_else(PoisonError::into_inner)
    }

    fn check(&self) -> Result<(), WriteError> {
        self.failure.get().cloned().map_or(Ok(()), Err)
    }

    /// Writes a file that the next batch puts in place.
    pub fn stage(&self, destination: PathBuf, bytes: &[u8]) -> Result<(), WriteError> {
        self.check()?;
        let scratch = self.scratch_path();
        disk::create(&scratch, bytes).map_err(WriteError::of(&destination, "written"))?;
        self.waiting().push(StagedFile { scratch, destination });
        let is_behind = self.waiting().len() > MOST_WAITING;
        if is_behind { self.commit() } else { Ok(()) }
    }

    /// Puts every staged file in place.
    pub fn commit(&self) -> Result<(), WriteError> {
        let _committing = self.committing.lock().unwrap_or_else(PoisonError::into_inner);
        self.check()?;
        let batch = std::mem::take(&mut *self.waiting());
        if batch.is_empty() {
            return Ok(());
        }
        self.put_in_place(&batch).map_err(|error| self.failure.get_or_init(|| error).clone())
    }

    fn put_in_place(&self, batch: &[StagedFile]) -> Result<(), WriteError> {
        self.durability.sync()?;
        let syncs_each = self.durability.syncs_each_file();
        for StagedFile { scratch, destination } in batch {
            if syncs_each {
                sync_file(scratch).map_err(WriteError::of(destination, "synced"))?;
            }
            disk::rename(scratch, destination).map_err(WriteError::of(destination, "written"))?;
            if syncs_each {
                self.durability.note_named(destination);
            }
        }
        Ok(())
    }
}
