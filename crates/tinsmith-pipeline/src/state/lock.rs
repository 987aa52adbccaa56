//! Keeping other runs away from a tileset, through locks on files in its state.

use std::fs::{File, TryLockError};
use std::path::Path;
use std::time::Duration;

use super::State;
use super::disk::with_folder;
use crate::error::{Error, ErrorKind, Result};

/// A shard finds shards of another count by taking their lock for an instant. Two that do so at once would refuse each
/// other, so each tries this often, this far apart.
const PROBES: usize = 5;
const PROBE_PAUSE: Duration = Duration::from_millis(20);

/// A hold on a tileset. The system lets go of it when the process ends, however that happens.
pub(crate) struct Lock {
    _files: Vec<File>,
}

type TryLock = fn(&File) -> std::result::Result<(), TryLockError>;

impl State {
    /// For a whole build or a merge, which shares the tileset with nothing. `tileset` is for messages.
    pub fn lock_whole(&self, tileset: &Path) -> Result<Lock> {
        Ok(Lock { _files: vec![self.take(tileset, "lock", File::try_lock)?] })
    }

    /// For a shard, which shares it with the other shards of as many.
    pub fn lock_shard(&self, tileset: &Path, count: u32) -> Result<Lock> {
        let files = vec![
            self.take(tileset, "lock", File::try_lock_shared)?,
            self.take(tileset, &format!("locks/of-{count}"), File::try_lock_shared)?,
            self.take(tileset, &format!("locks/{}", self.run_name), File::try_lock)?,
        ];
        let counts =
            self.names_in("locks").into_iter().filter_map(|name| name.strip_prefix("of-")?.parse::<u32>().ok());
        for other in counts.filter(|&other| other != count) {
            let probe = || {
                let taken = self.take(tileset, &format!("locks/of-{other}"), File::try_lock);
                taken.inspect_err(|_| std::thread::sleep(PROBE_PAUSE))
            };
            (1..PROBES).fold(probe(), |held, _| held.or_else(|_| probe()))?;
        }
        Ok(Lock { _files: files })
    }

    fn take(&self, tileset: &Path, name: &str, lock: TryLock) -> Result<File> {
        let path = self.folder.join(name);
        let open = || File::options().read(true).append(true).create(true).open(&path);
        let file = with_folder(&path, open).map_err(Error::io(tileset, "used as the output folder"))?;
        match lock(&file) {
            Ok(()) => Ok(file),
            Err(TryLockError::WouldBlock) => {
                let message = format_args!(
                    "{}: another run is writing there. Try again when it has finished.",
                    tileset.display()
                );
                Err(Error::new(ErrorKind::Busy, message))
            }
            Err(TryLockError::Error(cause)) => Err(Error::io(&path, "locked")(cause)),
        }
    }
}
