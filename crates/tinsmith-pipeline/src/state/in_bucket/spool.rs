//! A temporary file for the pieces of state that a run has fetched or written, which are too many to keep in memory.

use std::fs::File;
use std::io;
use std::os::unix::fs::FileExt;
use std::sync::atomic::{AtomicU64, Ordering};

/// It has no name, so nothing is left of it however the process ends.
pub(super) struct Spool {
    file: File,
    length: AtomicU64,
}

impl Spool {
    pub fn new() -> io::Result<Self> {
        Ok(Self { file: tempfile::tempfile()?, length: AtomicU64::new(0) })
    }

    /// Returns where the bytes start.
    pub fn append(&self, bytes: &[u8]) -> io::Result<u64> {
        let start = self.length.fetch_add(bytes.len() as u64, Ordering::Relaxed);
        self.file.write_all_at(bytes, start).map(|()| start)
    }

    pub fn read(&self, start: u64, length: u32) -> io::Result<Vec<u8>> {
        let mut bytes = vec![0; length as usize];
        self.file.read_exact_at(&mut bytes, start).map(|()| bytes)
    }
}
