use std::fs::{self, File, TryLockError};
use std::path::Path;

use super::{STATE_FOLDER, with_folder};
use crate::error::{Error, ErrorKind, Result};

/// A hold on an output folder. The system lets go of it when the process ends, however that happens.
pub(crate) struct Lock {
    _files: Vec<File>,
}

impl Lock {
    /// For a whole build or a merge, which shares the folder with nothing.
    pub fn whole(root: &Path) -> Result<Self> {
        let lock = Self { _files: vec![take(root, "lock", File::try_lock)?] };
        clear_scratch(root, "scratch");
        Ok(lock)
    }

    /// For a shard, which shares it with the other shards of as many.
    pub fn shard(root: &Path, run_name: &str, count: u32) -> Result<Self> {
        let files = vec![
            take(root, "lock", File::try_lock_shared)?,
            take(root, &format!("locks/of-{count}"), File::try_lock_shared)?,
            take(root, &format!("locks/{run_name}"), File::try_lock)?,
        ];
        let names = fs::read_dir(root.join(STATE_FOLDER).join("locks"))
            .into_iter()
            .flatten()
            .flatten()
            .map(|entry| entry.file_name());
        for other in names
            .filter_map(|name| name.to_str()?.strip_prefix("of-")?.parse::<u32>().ok())
            .filter(|&other| other != count)
        {
            // Shards of this count probe the same file, and hold it for an instant.
            let probe = || {
                take(root, &format!("locks/of-{other}"), File::try_lock)
                    .inspect_err(|_| std::thread::sleep(std::time::Duration::from_millis(20)))
            };
            (0..4).fold(probe(), |held, _| held.or_else(|_| probe()))?;
        }
        clear_scratch(root, &format!("scratch/{run_name}"));
        Ok(Self { _files: files })
    }
}

fn clear_scratch(root: &Path, name: &str) {
    // Whatever cannot be removed here fails with its own message when it is next written.
    let _ = fs::remove_dir_all(root.join(STATE_FOLDER).join(name));
}

fn take(root: &Path, name: &str, lock: fn(&File) -> std::result::Result<(), TryLockError>) -> Result<File> {
    let path = root.join(STATE_FOLDER).join(name);
    let open = || File::options().read(true).append(true).create(true).open(&path);
    let file = with_folder(&path, open).map_err(Error::io(root, "used as the output folder"))?;
    match lock(&file) {
        Ok(()) => Ok(file),
        Err(TryLockError::WouldBlock) => {
            let message =
                format_args!("{}: another run is writing there. Try again when it has finished.", root.display());
            Err(Error::new(ErrorKind::Busy, message))
        }
        Err(TryLockError::Error(cause)) => Err(Error::io(&path, "locked")(cause)),
    }
}
