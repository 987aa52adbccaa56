//! What `stat` says of a file on disk, by which a later run can tell that it has not been touched.

use std::os::unix::fs::MetadataExt;
use std::path::Path;

use serde::{Deserialize, Serialize};

/// Seconds within which a file can change twice and keep its times, where those are whole or, as on FAT, even.
const COARSEST_CLOCK: i64 = 2;

/// Changes whenever the file may have. Unlike the modification time, the change time cannot be set back.
// Its fields are a part of the rebuild state's format.
#[derive(Clone, Copy, Debug, PartialEq, Serialize, Deserialize)]
pub struct Stamp {
    length: u64,
    inode: u64,
    modified: Time,
    changed: Time,
}

#[derive(Clone, Copy, Debug, PartialEq, Serialize, Deserialize)]
struct Time {
    seconds: i64,
    nanoseconds: i64,
}

impl Stamp {
    /// `None` for anything but a regular file, or a link to one.
    pub fn of(path: &Path) -> Option<Self> {
        let status = path.metadata().ok().filter(|status| status.is_file())?;
        Some(Self {
            length: status.len(),
            inode: status.ino(),
            modified: Time { seconds: status.mtime(), nanoseconds: status.mtime_nsec() },
            changed: Time { seconds: status.ctime(), nanoseconds: status.ctime_nsec() },
        })
    }

    /// Whether any later change must show in it.
    pub fn is_reliable(&self) -> bool {
        let now = || std::time::UNIX_EPOCH.elapsed().map_or(0, |since| since.as_secs() as i64);
        self.changed.nanoseconds != 0 || (now() - self.changed.seconds).abs() > COARSEST_CLOCK
    }

    pub fn inode(&self) -> u64 {
        self.inode
    }

    /// It as bytes to hash.
    pub fn to_bytes(&self) -> [[u8; 8]; 6] {
        let Self { length, inode, modified, changed } = *self;
        let [length, inode] = [length, inode].map(u64::cast_signed);
        [length, inode, modified.seconds, modified.nanoseconds, changed.seconds, changed.nanoseconds]
            .map(i64::to_le_bytes)
    }
}
