//! Whether the tileset's files are still those that were written.

use std::sync::atomic::Ordering;
use std::time::SystemTime;

use super::{Output, in_bucket};
use crate::digest::Digest;
use crate::state::FileFacts;

impl Output {
    /// The digest of some files' lengths and times, which any change to one alters. A restored file may bring its old
    /// modification time, but not its old change time. `None` if one is missing or of another length.
    pub fn stamp<'a>(&self, files: impl IntoIterator<Item = &'a FileFacts>) -> Option<Digest> {
        if self.bucket.is_some() {
            return Some(in_bucket::stamp(files));
        }
        let nanoseconds = |time: SystemTime| time.duration_since(SystemTime::UNIX_EPOCH).unwrap_or_default().as_nanos();
        let mut times = Vec::new();
        for file in files {
            let status = self.tiles.status(&file.name).filter(|status| status.length == file.length)?;
            times.extend([status.modified, status.changed].map(|time| nanoseconds(time).to_le_bytes()));
        }
        Some(Digest::of(times.as_flattened()))
    }

    /// The files' present stamp, if they are intact. They are read unless that is the `known` one.
    pub fn confirm<'a>(
        &self,
        files: impl IntoIterator<Item = &'a FileFacts, IntoIter: Clone>,
        known: Option<Digest>,
    ) -> Option<Digest> {
        let mut files = files.into_iter();
        if self.bucket.is_some() {
            return self.confirm_in_bucket(files.collect());
        }
        let stamp = self.stamp(files.clone());
        // After a power cut, a file may have its times and not its bytes.
        let may_be_torn = self.state.journal.earlier_run_is_unfinished() && !self.shards_vouch.load(Ordering::Relaxed);
        let trusts_stamps = !self.hashes_every_file && !may_be_torn;
        let confirmed = stamp.filter(|_| trusts_stamps && known == stamp || files.all(|file| self.has_its_bytes(file)));
        if confirmed.is_none() || known.is_some() && known != stamp {
            self.was_disturbed.store(true, Ordering::Relaxed);
        }
        confirmed
    }

    pub(super) fn has_its_bytes(&self, file: &FileFacts) -> bool {
        self.tiles.read(&file.name).is_ok_and(|bytes| Digest::of(bytes) == file.digest)
    }

    /// Says that the runs which have not been published are shards that left this run's files whole.
    pub fn trust_shards(&self) {
        self.shards_vouch.store(true, Ordering::Relaxed);
    }

    /// Whether to look for files that no run accounts for. A restored backup brings back tiles that were removed.
    pub fn may_hold_strays(&self) -> bool {
        self.hashes_every_file || self.was_disturbed.load(Ordering::Relaxed)
    }
}
