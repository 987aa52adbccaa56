//! The fetched pages that no longer fit in memory, in a temporary file.
//!
//! Coarse tiles read the posts along their borders long after the deep tiles did. Without this, a large build would
//! fetch most blocks two or three times. The file is a ring of slots, so the oldest page is overwritten first.

use std::fs::File;
use std::hash::Hash;
use std::os::fd::AsRawFd;
use std::os::unix::fs::FileExt;

use rustc_hash::FxHashMap;

/// Enough for the blocks of a square 30,000 posts wide. The few tiles that are wider read little of their area.
const MOST_BYTES: u64 = 2 << 30;
/// The output may be on the same disk, so at most one part in this many of its free space is taken.
const FREE_SPACE_DIVISOR: u64 = 8;

pub(super) struct Spill<Key> {
    file: File,
    slot_bytes: u64,
    most_slots: usize,
    /// The page that was last written to each slot.
    slots: Vec<Key>,
    next_slot: usize,
    /// The slot of each page, and its length.
    places: FxHashMap<Key, (usize, usize)>,
}

impl<Key: Copy + Eq + Hash> Spill<Key> {
    /// `None` if there is no temporary folder on a disk.
    pub fn new(slot_bytes: u64) -> Option<Self> {
        let file = tempfile::tempfile().ok().filter(|file| !is_in_memory(file))?;
        let most_slots = (MOST_BYTES.min(free_bytes(&file)? / FREE_SPACE_DIVISOR) / slot_bytes) as usize;
        (most_slots > 0).then(|| Self::in_file(file, slot_bytes, most_slots))
    }

    fn in_file(file: File, slot_bytes: u64, most_slots: usize) -> Self {
        Self { file, slot_bytes, most_slots, slots: Vec::new(), next_slot: 0, places: FxHashMap::default() }
    }

    /// A page that cannot be written is only fetched again.
    pub fn put(&mut self, key: Key, page: &[u8]) {
        if self.places.contains_key(&key) {
            return;
        }
        let slot = self.next_slot;
        self.next_slot = (slot + 1) % self.most_slots;
        if slot == self.slots.len() {
            self.slots.push(key);
        }
        let oldest = std::mem::replace(&mut self.slots[slot], key);
        self.places.remove(&oldest);
        if self.file.write_all_at(page, slot as u64 * self.slot_bytes).is_ok() {
            self.places.insert(key, (slot, page.len()));
        }
    }

    pub fn has(&self, key: Key) -> bool {
        self.places.contains_key(&key)
    }

    /// A page that cannot be read back is forgotten.
    pub fn get(&mut self, key: Key) -> Option<Vec<u8>> {
        let &(slot, length) = self.places.get(&key)?;
        let mut page = vec![0; length];
        let read = self.file.read_exact_at(&mut page, slot as u64 * self.slot_bytes);
        read.inspect_err(|_| _ = self.places.remove(&key)).ok().map(|()| page)
    }
}

#[allow(clippy::useless_conversion, reason = "the fields are narrower on some systems")]
fn free_bytes(file: &File) -> Option<u64> {
    // SAFETY: all zeros is a valid `statvfs`, the file is open, and the call only fills that in.
    let (outcome, disk) = unsafe {
        let mut disk: libc::statvfs = std::mem::zeroed();
        (libc::fstatvfs(file.as_raw_fd(), &mut disk), disk)
    };
    (outcome == 0).then(|| u64::from(disk.f_bavail).saturating_mul(u64::from(disk.f_frsize)))
}

/// Whether a file is on tmpfs, where it would take the memory that it is meant to save.
#[cfg(target_os = "linux")]
fn is_in_memory(file: &File) -> bool {
    // SAFETY: all zeros is a valid `statfs`, the file is open, and the call only fills that in.
    unsafe {
        let mut disk: libc::statfs = std::mem::zeroed();
        libc::fstatfs(file.as_raw_fd(), &mut disk) == 0 && i128::from(disk.f_type) == i128::from(libc::TMPFS_MAGIC)
    }
}

#[cfg(not(target_os = "linux"))]
fn is_in_memory(_file: &File) -> bool {
    false
}

#[cfg(test)]
mod tests {
    use super::*;

    #[test]
    fn the_latest_pages_read_back_as_they_were_put() {
        let mut spill = Spill::in_file(tempfile::tempfile().unwrap(), 8, 3);
        let page = |key: u8| vec![key; usize::from(key % 8) + 1];
        for key in 0..20u8 {
            spill.put(key, &page(key));
            spill.put(key, &page(key));
            let kept: Vec<_> = (0..20).filter_map(|earlier| spill.get(earlier)).collect();
            assert_eq!(kept, Vec::from_iter((key.saturating_sub(2)..=key).map(page)));
        }
    }
}
