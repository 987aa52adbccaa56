//! The state as files in a folder.

mod claim;
mod journal;
mod lock;

use std::fs::{self, File};
use std::io;
use std::path::{Path, PathBuf};

pub(super) use claim::LIFETIME as CLAIM_LIFETIME;
pub(super) use journal::FolderJournal;
pub(super) use lock::FolderLock;

use super::interface::Storage;
use crate::error::{Error, Result};

/// `None` for a file that is not there.
fn optional<T>(result: io::Result<T>) -> io::Result<Option<T>> {
    match result {
        Err(error) if error.kind() == io::ErrorKind::NotFound => Ok(None),
        other => other.map(Some),
    }
}

/// Makes the folder of `path` if `attempt` fails for want of it.
fn with_folder<T>(path: &Path, attempt: impl Fn() -> io::Result<T>) -> io::Result<T> {
    optional(attempt())?.map_or_else(|| path.parent().map_or(Ok(()), fs::create_dir_all).and_then(|()| attempt()), Ok)
}

pub(super) struct StateFolder {
    folder: PathBuf,
    run_name: String,
}

impl StateFolder {
    pub fn new(folder: &Path, run_name: &str) -> Self {
        Self { folder: folder.to_owned(), run_name: run_name.to_owned() }
    }
}

impl Storage for StateFolder {
    fn read(&self, name: &str) -> Option<Vec<u8>> {
        fs::read(self.folder.join(name)).ok()
    }

    fn write(&self, name: &str, bytes: &[u8]) -> Result<()> {
        let path = self.folder.join(name);
        with_folder(&path, || fs::write(&path, bytes)).map_err(Error::io(&path, "written"))
    }

    fn write_in_one_step(&self, name: &str, bytes: &[u8]) -> Result<()> {
        let (aside, path) = (format!("saving-{}", self.run_name), self.folder.join(name));
        self.write(&aside, bytes)?;
        with_folder(&path, || fs::rename(self.folder.join(&aside), &path)).map_err(Error::io(&path, "written"))
    }

    fn remove(&self, name: &str, folders_above: usize) -> Result<()> {
        let path = self.folder.join(name);
        optional(fs::remove_file(&path)).map_err(Error::io(&path, "removed"))?;
        // Only an empty folder can be removed, so the failures are the rest.
        let _ = path.ancestors().skip(1).take(folders_above).try_for_each(fs::remove_dir);
        Ok(())
    }

    fn remove_folder(&self, folder: &str) -> Result<()> {
        let folder = self.folder.join(folder);
        optional(fs::remove_dir_all(&folder)).map(drop).map_err(Error::io(&folder, "removed"))
    }

    fn has(&self, name: &str) -> bool {
        self.folder.join(name).exists()
    }

    fn names_in(&self, folder: &str) -> Vec<String> {
        let entries = fs::read_dir(self.folder.join(folder)).into_iter().flatten().flatten();
        entries.filter_map(|entry| entry.file_name().into_string().ok()).collect()
    }

    /// It is on the output's disk, since the usual temporary folder may be held in memory.
    fn scratch_file(&self) -> Result<File> {
        tempfile::tempfile_in(&self.folder).map_err(Error::io(&self.folder, "written"))
    }
}
