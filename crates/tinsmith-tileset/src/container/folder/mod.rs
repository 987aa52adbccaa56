//! A tileset as a folder of files.

mod disk;
mod durability;
mod staging;

use std::fs::{self, File};
use std::io;
use std::path::{Component, Path, PathBuf};
use std::sync::OnceLock;
use std::time::{Duration, SystemTime};

use rustix::fs::{Access, AtFlags, access, stat, statat};

use crate::error::WriteError;
use crate::interface::{FileStatus, Reader, Sealed, Writer};
pub(crate) use disk::read;
pub(super) use durability::{Durability, sync_folder};
use staging::Staging;

pub(super) const WORK_FOLDER: &str = ".tinsmith";
pub(super) const SCRATCH: &str = "scratch";

pub(super) struct Folder {
    root: PathBuf,
    /// Short paths from the open folder are quicker to look up, and a rebuild that changes nothing does little else.
    /// Only a writer keeps it open, since a folder that is served may be swapped for another.
    open_root: Option<OnceLock<File>>,
    work_folder: PathBuf,
    staging: Staging,
}

impl Folder {
    /// One that is only read has no writer's name.
    pub fn new(root: &Path, writer_name: Option<&str>) -> Self {
        let work_folder = root.join(WORK_FOLDER);
        let staging = Staging::new(root, work_folder.join(SCRATCH).join(writer_name.unwrap_or_default()));
        Self { root: root.to_owned(), open_root: writer_name.map(|_| OnceLock::new()), work_folder, staging }
    }

    /// A path that opens even if both the root and the name are empty.
    fn directory(&self, name: &str) -> PathBuf {
        self.root.join(name).join(".")
    }

    fn open_root(&self) -> Option<&File> {
        let open_root = self.open_root.as_ref()?;
        open_root.get().or_else(|| {
            let root = File::open(self.directory("")).ok()?;
            Some(open_root.get_or_init(|| root))
        })
    }

    /// A killed run can leave a folder that it made for a file which it never wrote.
    fn remove_empty_tile_folders(&self) {
        let numbered = |folder: &Path| {
            let entries = fs::read_dir(folder).into_iter().flatten().flatten();
            let is_number = |name: &str| name.parse::<u32>().is_ok_and(|number| number.to_string() == name);
            entries.filter(move |entry| entry.file_name().to_str().is_some_and(is_number)).map(|entry| entry.path())
        };
        for level in numbered(&self.root) {
            // Only an empty folder can be removed, so the failures are the rest.
            numbered(&level).for_each(|column| drop(fs::remove_dir(column)));
            drop(fs::remove_dir(level));
        }
    }
}

/// Whether a path goes only downward, and through no name that starts with a dot.
pub(super) fn is_visible(path: &Path) -> bool {
    path.components().all(|part| matches!(part, Component::Normal(name) if !name.as_encoded_bytes().starts_with(b".")))
}

impl Sealed for Folder {}

impl Reader for Folder {
    fn path(&self) -> &Path {
        &self.root
    }

    fn status(&self, name: &str) -> Option<FileStatus> {
        let status =
            self.open_root().map_or_else(|| stat(self.root.join(name)), |root| statat(root, name, AtFlags::empty()));
        let status = status.ok().filter(|_| !name.is_empty())?;
        let time = |seconds: i64, nanoseconds: u32| {
            SystemTime::UNIX_EPOCH + Duration::new(seconds.try_into().unwrap_or(0), nanoseconds)
        };
        Some(FileStatus {
            length: status.st_size as u64,
            modified: time(status.st_mtime, status.st_mtime_nsec as u32),
            changed: time(status.st_ctime, status.st_ctime_nsec as u32),
        })
    }

    fn read(&self, name: &str) -> io::Result<Vec<u8>> {
        disk::read(&self.root.join(name))
    }

    /// Both the name and where its links lead must be visible.
    fn may_serve(&self, name: &str) -> bool {
        let leads_to_visible_file = || {
            let (root, file) = (self.directory("").canonicalize().ok()?, self.root.join(name).canonicalize().ok()?);
            Some(is_visible(file.strip_prefix(root).ok()?) && file.is_file())
        };
        !name.contains('\\') && is_visible(Path::new(name)) && leads_to_visible_file() == Some(true)
    }

    fn list(&self, folder: &str, visit: &mut dyn FnMut(&str)) -> io::Result<()> {
        for entry in fs::read_dir(self.directory(folder))? {
            entry?.file_name().to_str().into_iter().for_each(&mut *visit);
        }
        Ok(())
    }
}

impl Writer for Folder {
    fn work_folder(&self) -> &Path {
        &self.work_folder
    }

    fn is_empty(&self) -> bool {
        fs::read_dir(self.directory("")).into_iter().flatten().flatten().all(|entry| entry.file_name() == WORK_FOLDER)
    }

    fn locks_may_be_local(&self) -> bool {
        self.staging.durability.is_fuse_or_smb()
    }

    fn warning(&self) -> Option<String> {
        self.staging.durability.syncs_each_file().then(|| {
            format!(
                "{} is on a file system that cannot be synced at once (syncfs), so each file is synced in turn, \
                 which is as safe but slower",
                self.root.display()
            )
        })
    }

    fn check_may_replace(&self) -> Result<(), WriteError> {
        Ok(())
    }

    fn check_can_publish(&self, name: &str) -> Result<(), WriteError> {
        let path = self.root.join(name);
        let outcome = if path.is_dir() {
            Err(io::ErrorKind::IsADirectory.into())
        } else {
            access(self.directory(""), Access::WRITE_OK).map_err(io::Error::from)
        };
        outcome.map_err(WriteError::of(&path, "written"))
    }

    fn discard_scratch(&self, is_alone: bool) {
        // Whatever cannot be removed here fails with its own message when it is next written.
        let _ = fs::remove_dir_all(if is_alone {
            self.work_folder.join(SCRATCH)
        } else {
            self.staging.scratch_folder.clone()
        });
    }

    fn add(&self, name: &str, bytes: &[u8]) -> Result<(), WriteError> {
        let path = self.root.join(name);
        let added = disk::create(&path, bytes).and_then(|file| self.staging.durability.note_added(&file, &path));
        added.map_err(WriteError::of(&path, "written"))
    }

    fn replace(&self, name: &str, bytes: &[u8]) -> Result<(), WriteError> {
        self.staging.stage(self.root.join(name), bytes)
    }

    fn commit(&self) -> Result<(), WriteError> {
        self.staging.commit()
    }

    fn sync(&self) -> Result<(), WriteError> {
        self.commit()?;
        self.staging.durability.sync()
    }

    fn publish(&self, name: &str, bytes: &[u8]) -> Result<(), WriteError> {
        let (path, scratch) = (self.root.join(name), self.staging.scratch_path());
        let swap = || {
            disk::create(&scratch, bytes)?.sync_all()?;
            disk::rename(&scratch, &path)?;
            sync_folder(&self.root)
        };
        swap().map_err(WriteError::of(&path, "written"))
    }

    /// The folders above it go too, if that empties them.
    fn remove(&self, name: &str) -> Result<(), WriteError> {
        let path = self.root.join(name);
        match fs::remove_file(&path) {
            Err(error) if error.kind() != io::ErrorKind::NotFound => Err(WriteError::of(&path, "removed")(error)),
            _ => {
                let _ = path.ancestors().skip(1).take(name.matches('/').count()).try_for_each(fs::remove_dir);
                Ok(())
            }
        }
    }

    fn finish(&self, follows_crash: bool) -> Result<(), WriteError> {
        self.commit()?;
        if follows_crash {
            self.remove_empty_tile_folders();
        }
        Ok(())
    }
}
