//! What is remembered of the file that was last published, by which to know it again, even when it is damaged.

use std::fs::{self, File};
use std::io::{self, Read};
use std::path::Path;
use std::time::SystemTime;

use serde::{Deserialize, Serialize};
use twox_hash::XxHash3_128;

use crate::interface::FileStatus;

/// The header of either container lies within this many bytes, and differs from one tileset to the next.
const START_BYTES: u64 = 128;
/// Enough to make the calls to the system a small part of the hashing.
const BUFFER_BYTES: usize = 1 << 20;

/// It is kept as JSON, which does not parse if it is cut short.
#[derive(Serialize, Deserialize)]
pub(super) struct Receipt {
    length: u64,
    modified: SystemTime,
    changed: SystemTime,
    start: Vec<u8>,
    pub hash: String,
    /// The time that a writer gives for every tile. It passes from each file to the one that replaces it, so that tiles
    /// which were only copied do not look changed.
    pub tile_time: SystemTime,
}

fn start_of(file: &Path) -> io::Result<Vec<u8>> {
    let mut start = Vec::new();
    File::open(file)?.take(START_BYTES).read_to_end(&mut start)?;
    Ok(start)
}

pub(super) fn hash_of(file: &Path) -> io::Result<String> {
    let (mut file, mut hasher, mut buffer) = (File::open(file)?, XxHash3_128::new(), vec![0; BUFFER_BYTES]);
    loop {
        match file.read(&mut buffer) {
            Ok(0) => return Ok(format!("{:032x}", hasher.finish_128())),
            Ok(length) => hasher.write(&buffer[..length]),
            Err(error) if error.kind() == io::ErrorKind::Interrupted => {}
            Err(error) => return Err(error),
        }
    }
}

impl Receipt {
    pub fn new(file: &Path, status: FileStatus, hash: String, tile_time: SystemTime) -> io::Result<Self> {
        // JSON has no time before 1970. Such a file is just never taken to be untouched.
        let (modified, FileStatus { length, changed, .. }) = (status.modified.max(SystemTime::UNIX_EPOCH), status);
        Ok(Self { length, modified, changed, start: start_of(file)?, hash, tile_time })
    }

    pub fn load(path: &Path) -> Option<Self> {
        serde_json::from_slice(&fs::read(path).ok()?).ok()
    }

    pub fn save(&self, path: &Path) -> io::Result<()> {
        fs::write(path, serde_json::to_vec(self)?)
    }

    /// Whether nothing has touched the file since.
    pub fn matches(&self, status: FileStatus) -> bool {
        FileStatus { length: self.length, modified: self.modified, changed: self.changed } == status
    }

    /// Whether a file that does not open is what is left of this one: it has the same length, or starts the same.
    pub fn recognises(&self, file: &Path, status: FileStatus) -> bool {
        status.length == self.length || self.has_same_start(file)
    }

    /// As far as the file goes.
    pub fn has_same_start(&self, file: &Path) -> bool {
        start_of(file).is_ok_and(|start| self.start.starts_with(&start))
    }
}
