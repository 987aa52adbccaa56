//! Keeping other runs away from a tileset: by locks on a disk, and by a lease in a bucket.

use std::path::{Path, PathBuf};
use std::sync::{Mutex, MutexGuard, PoisonError};

use tinsmith_bucket::internal::{Bucket, Lease, lease_lifetime};

use super::applicant::{Applicant, busy};
use super::on_disk::{CLAIM_LIFETIME, FolderLock, StateFolder};
use crate::error::{Error, Result};

const LEASES: &str = "leases";

/// A hold on a tileset, until it is dropped.
pub(crate) struct Lock {
    tileset: PathBuf,
    hold: Hold,
}

enum Hold {
    Folder(FolderLock),
    Bucket { work_folder: Bucket, lease: Lease },
}

/// All that one run holds.
#[derive(Default)]
pub(crate) struct Locks(Mutex<Vec<Lock>>);

impl Lock {
    /// `tileset` is for messages.
    pub fn on_disk(tileset: &Path, work_folder: &Path, applicant: Applicant, locks_may_be_local: bool) -> Result<Self> {
        let lock = StateFolder::new(work_folder, applicant.run_name).lock(tileset, applicant, locks_may_be_local)?;
        Ok(Self { tileset: tileset.to_owned(), hold: Hold::Folder(lock) })
    }

    pub fn in_bucket(tileset: &Path, work_folder: Bucket, applicant: Applicant) -> Result<Self> {
        let lease =
            Lease::take(&work_folder.folder(LEASES), applicant.run_name, |other| applicant.may_share_with(other));
        let lease = lease.map_err(Error::io(tileset, "used as the output"))?;
        let lease = lease.ok_or_else(|| busy(tileset, Some(lease_lifetime())))?;
        Ok(Self { tileset: tileset.to_owned(), hold: Hold::Bucket { work_folder, lease } })
    }

    fn check(&self) -> Result<()> {
        match &self.hold {
            Hold::Folder(lock) if lock.has_lapsed() => Err(Error::failed(format_args!(
                "{}: this run could not renew its claim there for a minute, so another may have taken over. Run the \
                 build again to go on from here.",
                self.tileset.display()
            ))),
            Hold::Folder(_) => Ok(()),
            Hold::Bucket { work_folder, .. } => work_folder.check().map_err(Error::io(&self.tileset, "written")),
        }
    }

    fn warning(&self) -> Option<String> {
        let tileset = self.tileset.display();
        match &self.hold {
            Hold::Folder(lock) => (!lock.has_sound_locks).then(|| {
                format!(
                    "{tileset} is on a file system whose locks (flock) cannot be relied on, so a claim file keeps other \
                     runs out; if this run is killed, the next is refused for {} s",
                    CLAIM_LIFETIME.as_secs()
                )
            }),
            Hold::Bucket { lease, .. } => (!lease.is_enforced).then(|| {
                format!(
                    "{tileset} is in a store that ignores the conditions of a write, so two runs that start at the same \
                     moment are not kept apart, and a new tile may replace any object of its name"
                )
            }),
        }
    }
}

impl Locks {
    fn held(&self) -> MutexGuard<'_, Vec<Lock>> {
        self.0.lock().unwrap_or_else(PoisonError::into_inner)
    }

    pub fn add(&self, lock: Lock) {
        self.held().push(lock);
    }

    /// Fails if a claim or a lease has lapsed, as when the machine slept, or if a bucket has failed.
    pub fn check(&self) -> Result<()> {
        self.held().iter().try_for_each(Lock::check)
    }

    pub fn warnings(&self) -> Vec<String> {
        self.held().iter().filter_map(Lock::warning).collect()
    }
}
