//! Keeping other runs away from a tileset, through locks on files in its state, or claims where those fail.

use std::fs::{File, TryLockError};
use std::path::{Path, PathBuf};
use std::time::Duration;

use super::claim::{Claim, LIFETIME};
use super::{StateFolder, with_folder};
use crate::error::{Error, Result};
use crate::state::applicant::{Applicant, busy};
use crate::state::interface::Storage;

/// A shard finds shards of another count by taking their lock for an instant. Two that do so at once would refuse each
/// other, so each tries this often, this far apart.
const PROBES: usize = 5;
const PROBE_PAUSE: Duration = Duration::from_millis(20);
const CLAIMS: &str = "claims";

/// A hold on a tileset. The system lets go of its locks when the process ends, however that happens.
pub(in crate::state) struct FolderLock {
    tileset: PathBuf,
    files: Vec<File>,
    /// Whether the locks alone would keep out every other run.
    pub has_sound_locks: bool,
    claim: Option<Claim>,
}

impl FolderLock {
    pub fn has_lapsed(&self) -> bool {
        self.claim.as_ref().is_some_and(|claim| !claim.holds())
    }
}

type TryLock = fn(&File) -> std::result::Result<(), TryLockError>;

impl StateFolder {
    /// `tileset` is for messages.
    pub fn lock(&self, tileset: &Path, applicant: Applicant, locks_may_be_local: bool) -> Result<FolderLock> {
        let has_sound_locks = !locks_may_be_local;
        let mut lock = FolderLock { tileset: tileset.to_owned(), files: Vec::new(), has_sound_locks, claim: None };
        match applicant.shard_count {
            None => self.take(&mut lock, "lock", File::try_lock)?,
            Some(count) => self.lock_shard(&mut lock, count)?,
        }
        // A run on another machine may have had to make a claim, though this one need not.
        let claims = self.folder.join(CLAIMS);
        if !lock.has_sound_locks || claims.exists() {
            let claim = Claim::take(&claims, &self.run_name, |other| applicant.may_share_with(other));
            let claim = claim.map_err(Error::io(&claims, "written"))?;
            lock.claim = Some(claim.ok_or_else(|| busy(tileset, Some(LIFETIME)))?);
        }
        Ok(lock)
    }

    fn lock_shard(&self, lock: &mut FolderLock, count: u32) -> Result<()> {
        self.take(lock, "lock", File::try_lock_shared)?;
        self.take(lock, &format!("locks/of-{count}"), File::try_lock_shared)?;
        self.take(lock, &format!("locks/{}", self.run_name), File::try_lock)?;
        let counts =
            self.names_in("locks").into_iter().filter_map(|name| name.strip_prefix("of-")?.parse::<u32>().ok());
        let kept = lock.files.len();
        for other in counts.filter(|&other| other != count) {
            let mut probe = || {
                let taken = self.take(lock, &format!("locks/of-{other}"), File::try_lock);
                lock.files.truncate(kept);
                taken.inspect_err(|_| std::thread::sleep(PROBE_PAUSE))
            };
            (1..PROBES).fold(probe(), |held, _| held.or_else(|_| probe()))?;
        }
        Ok(())
    }

    fn take(&self, lock: &mut FolderLock, name: &str, try_lock: TryLock) -> Result<()> {
        let path = self.folder.join(name);
        let open = || File::options().read(true).append(true).create(true).open(&path);
        let file = with_folder(&path, open).map_err(Error::io(&lock.tileset, "used as the output"))?;
        match try_lock(&file) {
            Ok(()) => lock.files.push(file),
            Err(TryLockError::WouldBlock) => return Err(busy(&lock.tileset, None)),
            Err(TryLockError::Error(_)) => lock.has_sound_locks = false,
        }
        Ok(())
    }
}
