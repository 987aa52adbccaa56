//! A folder in TMPDIR for the local copy of a file that lives in a bucket.

use std::fs::{self, File};
use std::io;
use std::os::unix::fs::DirBuilderExt;
use std::path::{Path, PathBuf};
use std::sync::OnceLock;

const PREFIX: &str = "tinsmith-bucket-";
/// Its owner keeps this file locked. Where the lock is free, the owner was killed.
const LOCK: &str = "in-use";

/// It is made when it is first needed, and removed when it is dropped.
pub(super) struct Scratch {
    path: PathBuf,
    lock: OnceLock<File>,
}

impl Scratch {
    pub fn new() -> Self {
        Self { path: std::env::temp_dir().join(format!("{PREFIX}{:016x}", fastrand::u64(..))), lock: OnceLock::new() }
    }

    pub fn path(&self) -> &Path {
        &self.path
    }

    /// Makes the folder, and removes those that killed processes have left. Only one thread may call it.
    pub fn create(&self) -> io::Result<()> {
        if self.lock.get().is_some() {
            return Ok(());
        }
        remove_abandoned_folders();
        fs::DirBuilder::new().mode(0o700).create(&self.path)?;
        // The file gets its name only once it is locked, so that no other process takes the folder for abandoned.
        let unnamed = self.path.join("new-lock");
        let file = File::create_new(&unnamed)?;
        let is_locked = file.try_lock().is_ok();
        self.lock.get_or_init(|| file);
        if is_locked { fs::rename(unnamed, self.path.join(LOCK)) } else { Ok(()) }
    }
}

fn remove_abandoned_folders() {
    let entries = fs::read_dir(std::env::temp_dir()).into_iter().flatten().flatten();
    for entry in entries.filter(|entry| entry.file_name().as_encoded_bytes().starts_with(PREFIX.as_bytes())) {
        let lock = entry.path().join(LOCK);
        if lock.is_file() && File::open(lock).is_ok_and(|file| file.try_lock().is_ok()) {
            // It may be another user's, which is theirs to remove.
            let _ = fs::remove_dir_all(entry.path());
        }
    }
}

impl Drop for Scratch {
    fn drop(&mut self) {
        if self.lock.get().is_some() {
            // The next process that needs a folder removes what is left.
            let _ = fs::remove_dir_all(&self.path);
        }
    }
}

/// Says of an error of the local disk where that is, since the tileset's own path does not.
pub(super) fn in_scratch(error: io::Error) -> io::Error {
    if tinsmith_bucket::internal::remedy_for(&error).is_some() {
        return error;
    }
    let cause = format!("{error}, with its copy in {}", std::env::temp_dir().display());
    tinsmith_bucket::internal::with_remedy(cause, "Set TMPDIR to a folder with room for three times the file.")
}
