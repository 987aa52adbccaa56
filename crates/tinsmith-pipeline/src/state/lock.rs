//! Keeping other runs away from a tileset, through locks on files in its state, or claims where those fail.

use std::fs::{File, TryLockError};
use std::path::{Path, PathBuf};
use std::sync::{Mutex, MutexGuard, PoisonError};
use std::time::Duration;

use super::State;
use super::claim::{Claim, LIFETIME};
use super::with_folder;
use crate::error::{Error, ErrorKind, Result};

/// A shard finds shards of another count by taking their lock for an instant. Two that do so at once would refuse each
/// other, so each tries this often, this far apart.
const PROBES: usize = 5;
const PROBE_PAUSE: Duration = Duration::from_millis(20);
const CLAIMS: &str = "claims";

/// A hold on a tileset. The system lets go of its locks when the process ends, however that happens.
pub(crate) struct Lock {
    tileset: PathBuf,
    files: Vec<File>,
    /// Whether the locks alone would keep out every other run.
    has_sound_locks: bool,
    claim: Option<Claim>,
}

/// All that one run holds.
#[derive(Default)]
pub(crate) struct Locks(Mutex<Vec<Lock>>);

type TryLock = fn(&File) -> std::result::Result<(), TryLockError>;

fn busy(tileset: &Path, advice: &str) -> Error {
    let folder = tileset.display();
    Error::new(ErrorKind::Busy, format_args!("{folder}: another run is writing there. Try again {advice}."))
}

impl State {
    /// A shard, which gives its `shard_count`, shares the tileset with the other shards of as many. Any other run
    /// shares it with nothing. `tileset` is for messages.
    pub fn lock(&self, tileset: &Path, shard_count: Option<u32>, locks_may_be_local: bool) -> Result<Lock> {
        let mut lock =
            Lock { tileset: tileset.to_owned(), files: Vec::new(), has_sound_locks: !locks_may_be_local, claim: None };
        match shard_count {
            None => self.take(&mut lock, "lock", File::try_lock)?,
            Some(count) => self.lock_shard(&mut lock, count)?,
        }
        // A run on another machine may have had to make a claim, though this one need not.
        let claims = self.folder.join(CLAIMS);
        if !lock.has_sound_locks || claims.exists() {
            let is_fellow_shard = |other: &str| {
                other != self.run_name && shard_count.is_some_and(|own| other.ends_with(&format!("-of-{own}")))
            };
            let claim = Claim::take(&claims, &self.run_name, is_fellow_shard).map_err(Error::io(&claims, "written"))?;
            let advice = format!("when it has finished, or {} s after it was killed", LIFETIME.as_secs());
            lock.claim = Some(claim.ok_or_else(|| busy(tileset, &advice))?);
        }
        Ok(lock)
    }

    fn lock_shard(&self, lock: &mut Lock, count: u32) -> Result<()> {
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

    fn take(&self, lock: &mut Lock, name: &str, try_lock: TryLock) -> Result<()> {
        let path = self.folder.join(name);
        let open = || File::options().read(true).append(true).create(true).open(&path);
        let file = with_folder(&path, open).map_err(Error::io(&lock.tileset, "used as the output"))?;
        match try_lock(&file) {
            Ok(()) => lock.files.push(file),
            Err(TryLockError::WouldBlock) => return Err(busy(&lock.tileset, "when it has finished")),
            Err(TryLockError::Error(_)) => lock.has_sound_locks = false,
        }
        Ok(())
    }
}

impl Locks {
    fn held(&self) -> MutexGuard<'_, Vec<Lock>> {
        self.0.lock().unwrap_or_else(PoisonError::into_inner)
    }

    pub fn add(&self, lock: Lock) {
        self.held().push(lock);
    }

    /// Fails if a claim has lapsed, as when the machine slept.
    pub fn check(&self) -> Result<()> {
        let has_lapsed = |lock: &&Lock| lock.claim.as_ref().is_some_and(|claim| !claim.holds());
        self.held().iter().find(has_lapsed).map_or(Ok(()), |lock| {
            Err(Error::failed(format_args!(
                "{}: this run could not renew its claim there for a minute, so another may have taken over. Run the \
                 build again to go on from here.",
                lock.tileset.display()
            )))
        })
    }

    pub fn warnings(&self) -> Vec<String> {
        let warning = |lock: &Lock| {
            format!(
                "{} is on a file system whose locks (flock) cannot be relied on, so a claim file keeps other runs out; \
                 if this run is killed, the next is refused for {} s",
                lock.tileset.display(),
                LIFETIME.as_secs()
            )
        };
        self.held().iter().filter(|lock| !lock.has_sound_locks).map(warning).collect()
    }
}
