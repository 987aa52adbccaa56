//! The journal of a tileset on a disk: a file of names for each run, which also proves whose a half-written file is.

use std::collections::BTreeSet;
use std::fs::{self, File};
use std::io::{self, BufRead, BufReader, Write};
use std::path::PathBuf;
use std::sync::{Mutex, OnceLock, PoisonError};
use std::time::Duration;

use super::{optional, with_folder};
use crate::digest::Digest;
use crate::error::{Error, Result};
use crate::state::interface::Journal;

/// FUSE tells its server of a closed file only after `close` has returned.
const CLOSING_TIME: Duration = Duration::from_millis(500);

pub(in crate::state) struct FolderJournal {
    /// Holds one file for each shard.
    folder: PathBuf,
    own_path: PathBuf,
    own: Mutex<Option<File>>,
    was_there: bool,
    /// Sorted hashes of the paths, read only if a file's owner is in doubt.
    earlier: OnceLock<Vec<u64>>,
}

impl FolderJournal {
    pub fn new(folder: PathBuf, run_name: &str) -> Self {
        Self {
            own_path: folder.join(run_name),
            own: Mutex::default(),
            was_there: folder.exists(),
            earlier: OnceLock::new(),
            folder,
        }
    }

    fn entries(&self) -> impl Iterator<Item = String> + use<> {
        let files = fs::read_dir(&self.folder)
            .into_iter()
            .flatten()
            .flatten()
            .filter_map(|entry| File::open(entry.path()).ok());
        let lines = files.flat_map(|file| BufReader::new(file).split(b'\n').map_while(io::Result::ok));
        lines.filter_map(|line| Some(std::str::from_utf8(&line).ok()?.strip_suffix('\t')?.to_owned()))
    }
}

impl Journal for FolderJournal {
    fn note(&self, changes: &[(&str, Option<&[u8]>)]) -> Result<()> {
        // Each entry brings both line ends, so that one cut short damages no other.
        let lines: String = changes.iter().flat_map(|(path, _)| ["\n", path, "\t\n"]).collect();
        if lines.is_empty() {
            return Ok(());
        }
        let mut own = self.own.lock().unwrap_or_else(PoisonError::into_inner);
        let mut append = || -> io::Result<()> {
            let file = match &mut *own {
                Some(file) => file,
                unopened => {
                    let file =
                        with_folder(&self.own_path, || File::options().append(true).create(true).open(&self.own_path))?;
                    // It must outlast a power cut that damages the tiles written after it.
                    File::open(&self.folder)?.sync_all().or_else(|error| match error.kind() {
                        // SMB and FUSE may have no way to sync a folder.
                        io::ErrorKind::Unsupported | io::ErrorKind::InvalidInput => Ok(()),
                        _ => Err(error),
                    })?;
                    unopened.insert(file)
                }
            };
            file.write_all(lines.as_bytes())
        };
        append().map_err(Error::io(&self.own_path, "written"))
    }

    fn earlier_run_is_unfinished(&self) -> bool {
        self.was_there
    }

    fn runs(&self) -> Option<Vec<String>> {
        let entries = optional(fs::read_dir(&self.folder)).ok()?.into_iter().flatten();
        entries.map(|entry| Some(entry.ok()?.file_name().to_string_lossy().into_owned())).collect()
    }

    fn has_entries(&self) -> bool {
        self.folder.exists()
    }

    fn may_be_torn(&self, path: &str) -> bool {
        let hash = |path: &str| Digest::of(path).as_number() as u64;
        let read = || {
            let mut hashes: Vec<_> = self.entries().map(|path| hash(&path)).collect();
            hashes.sort_unstable();
            hashes
        };
        self.was_there && self.earlier.get_or_init(read).binary_search(&hash(path)).is_ok()
    }

    fn listing(&self) -> Result<String> {
        Ok(self.entries().collect::<BTreeSet<_>>().into_iter().map(|path| path + "\n").collect())
    }

    fn clear(&self) -> Result<()> {
        // NFS, SMB and FUSE keep an open file under another name, and its folder could then not be removed.
        drop(self.own.lock().unwrap_or_else(PoisonError::into_inner).take());
        let remove = || optional(fs::remove_dir_all(&self.folder)).map(drop);
        let remove_later = |_| {
            std::thread::sleep(CLOSING_TIME);
            remove()
        };
        remove().or_else(remove_later).map_err(Error::io(&self.folder, "removed"))
    }
}
