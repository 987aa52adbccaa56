//! Getting files onto the disk: all at once where the file system can do that, and else one by one.

use std::collections::BTreeSet;
use std::fs::{self, File};
use std::io::{self, ErrorKind};
use std::path::{Path, PathBuf};
use std::sync::atomic::{AtomicBool, Ordering};
use std::sync::{Mutex, MutexGuard, OnceLock, PoisonError};

use crate::error::WriteError;

pub(in crate::container) struct Durability {
    root: PathBuf,
    is_fuse_or_smb: OnceLock<bool>,
    lacks_syncfs: AtomicBool,
    /// Whether a new file waits for `syncfs`.
    has_unsynced_files: AtomicBool,
    /// Only where each file is synced.
    unsynced_folders: Mutex<BTreeSet<PathBuf>>,
    /// Held through a sync, so that none returns while another is still catching up.
    syncing: Mutex<()>,
}

/// Whether the call itself is missing or barred, as opposed to the disk failing.
fn is_unsupported(error: &io::Error) -> bool {
    matches!(error.kind(), ErrorKind::Unsupported | ErrorKind::InvalidInput | ErrorKind::PermissionDenied)
}

/// Some file systems keep folders on their server, and cannot be asked to sync one.
pub(in crate::container) fn sync_folder(folder: &Path) -> io::Result<()> {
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
        let (is_fuse_or_smb, lacks_syncfs, has_unsynced_files, unsynced_folders, syncing) = Default::default();
        Self { root: root.join("."), is_fuse_or_smb, lacks_syncfs, has_unsynced_files, unsynced_folders, syncing }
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
        self.note_named(path);
        file.sync_all()
    }

    /// Has the next sync make a file's name durable, and those of the folders that may have been made for it.
    pub fn note_named(&self, path: &Path) {
        let folders = path.ancestors().skip(1).take_while(|folder| folder.starts_with(&self.root));
        self.unsynced_folders().extend(folders.map(Path::to_owned));
    }

    fn unsynced_folders(&self) -> MutexGuard<'_, BTreeSet<PathBuf>> {
        self.unsynced_folders.lock().unwrap_or_else(PoisonError::into_inner)
    }

    /// Waits for every added file. Unless [`syncs_each_file`](Self::syncs_each_file), it waits for the whole file
    /// system, which is far quicker than for each small file in turn.
    pub fn sync(&self) -> Result<(), WriteError> {
        let _syncing = self.syncing.lock().unwrap_or_else(PoisonError::into_inner);
        if self.syncs_each_file() {
            let folders = std::mem::take(&mut *self.unsynced_folders());
            return folders.iter().try_for_each(|folder| sync_folder(folder).map_err(WriteError::of(folder, "synced")));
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
