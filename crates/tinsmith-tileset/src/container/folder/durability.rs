//! Getting files onto the disk: all at once where the file system can do that, and else one by one.

use std::fs::{self, File};
use std::io::{self, ErrorKind};
use std::path::{Path, PathBuf};
use std::sync::atomic::{AtomicBool, Ordering};
use std::sync::{Mutex, OnceLock, PoisonError};

use crate::error::WriteError;

pub(super) struct Durability {
    root: PathBuf,
    is_fuse_or_smb: OnceLock<bool>,
    lacks_syncfs: AtomicBool,
    /// Whether a new file waits for `syncfs`.
    has_unsynced_files: AtomicBool,
    /// Held through a sync, so that none returns while another is still catching up.
    syncing: Mutex<()>,
}

/// Whether the call itself is missing or barred, as opposed to the disk failing.
fn is_unsupported(error: &io::Error) -> bool {
    matches!(error.kind(), ErrorKind::Unsupported | ErrorKind::InvalidInput | ErrorKind::PermissionDenied)
}

/// Some file systems keep folders on their server, and cannot be asked to sync one.
pub(super) fn sync_folder(folder: &Path) -> io::Result<()> {
    File::open(folder.join("."))
        .and_then(|open| open.sync_all())
        .or_else(|error| if is_unsupported(&error) { Ok(()) } else { Err(error) })
}

/// SMB syncs only a file that is open for writing.
pub(super) fn sync_file(path: &Path) -> io::Result<()> {
    File::options().write(true).open(path)?.sync_all()
}

impl Durability {
    pub fn new(root: &Path) -> Self {
        let (is_fuse_or_smb, lacks_syncfs, has_unsynced_files, syncing) = Default::default();
        Self { root: root.join("."), is_fuse_or_smb, lacks_syncfs, has_unsynced_files, syncing }
    }

    /// On these, `syncfs` and `flock` may succeed and never reach the server.
    pub fn is_fuse_or_smb(&self) -> bool {
        *self
            .is_fuse_or_smb
            .get_or_init(|| self.root.ancestors().chain([Path::new(".")]).find_map(is_fuse_or_smb) == Some(true))
    }

    pub fn syncs_each_file(&self) -> bool {
        self.is_fuse_or_smb() || self.lacks_syncfs.load(Ordering::SeqCst)
    }

    /// Call it when a new file has been written.
    pub fn note_added(&self, file: &File, path: &Path) -> io::Result<()> {
        self.has_unsynced_files.store(true, Ordering::SeqCst);
        if !self.syncs_each_file() {
            return Ok(());
        }
        file.sync_all().and_then(|()| self.sync_folders_above([path].into_iter()))
    }

    /// Makes the names of some files durable, and those of the folders that may have been made for them.
    pub fn sync_folders_above<'a>(&self, paths: impl Iterator<Item = &'a Path>) -> io::Result<()> {
        let folders =
            paths.flat_map(|path| path.ancestors().skip(1).take_while(|folder| folder.starts_with(&self.root)));
        folders.collect::<std::collections::BTreeSet<_>>().into_iter().try_for_each(sync_folder)
    }

    /// Waits for every added file. Unless [`syncs_each_file`](Self::syncs_each_file), it waits for the whole file
    /// system, which is far quicker than for each small file in turn.
    pub fn sync(&self) -> Result<(), WriteError> {
        let _syncing = self.syncing.lock().unwrap_or_else(PoisonError::into_inner);
        if self.syncs_each_file() {
            return Ok(());
        }
        let outcome = match File::open(&self.root).and_then(sync_file_system) {
            Err(error) if is_unsupported(&error) => {
                self.lacks_syncfs.store(true, Ordering::SeqCst);
                if self.has_unsynced_files.load(Ordering::SeqCst) { sync_tiles_under(&self.root) } else { Ok(()) }
            }
            outcome => outcome,
        };
        outcome.map_err(WriteError::of(&self.root, "synced"))
    }
}

/// Every tile and its folders are named by numbers.
fn sync_tiles_under(folder: &Path) -> io::Result<()> {
    for entry in fs::read_dir(folder)? {
        let entry = entry?;
        if entry.file_name().as_encoded_bytes().first().is_some_and(u8::is_ascii_digit) {
            match entry.file_type()? {
                kind if kind.is_dir() => sync_tiles_under(&entry.path())?,
                kind if kind.is_file() => File::open(entry.path())?.sync_all()?,
                _ => {}
            }
        }
    }
    sync_folder(folder)
}

#[cfg(target_os = "linux")]
fn sync_file_system(folder: File) -> io::Result<()> {
    Ok(rustix::fs::syncfs(folder)?)
}

#[cfg(not(target_os = "linux"))]
fn sync_file_system(_: File) -> io::Result<()> {
    rustix::fs::sync();
    Ok(())
}

/// `None` if the folder is not there yet.
fn is_fuse_or_smb(folder: &Path) -> Option<bool> {
    // From Linux's magic.h: FUSE, CIFS, SMB2 and the old SMB.
    const TYPES: [u32; 4] = [0x6573_5546, 0xff53_4d42, 0xfe53_4d42, 0x517b];
    let kind = rustix::fs::statfs(folder).ok()?.f_type;
    Some(cfg!(target_os = "linux") && TYPES.contains(&(kind as u32)))
}
