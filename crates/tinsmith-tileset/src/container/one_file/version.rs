//! Telling one version of a file from the next without reading it.

use std::io;
use std::os::unix::fs::MetadataExt;
use std::path::Path;
use std::time::{Duration, SystemTime};

use crate::interface::FileStatus;

#[derive(Clone, Copy, PartialEq)]
pub(super) struct Version {
    pub status: FileStatus,
    inode: u64,
}

impl Version {
    /// It fails for anything but a regular file, since opening a pipe would wait for ever.
    pub fn of(path: &Path) -> io::Result<Self> {
        let file = path.metadata()?;
        if !file.is_file() {
            return Err(io::Error::other("it is not a regular file"));
        }
        let changed =
            SystemTime::UNIX_EPOCH + Duration::new(file.ctime().try_into().unwrap_or(0), file.ctime_nsec() as u32);
        Ok(Self { status: FileStatus { length: file.len(), modified: file.modified()?, changed }, inode: file.ino() })
    }
}
