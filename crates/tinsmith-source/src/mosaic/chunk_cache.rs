//! Decoded chunks, shared by all threads and bounded in size.

use std::sync::{Arc, Mutex, OnceLock};

use lru::LruCache;

use crate::error::Result;
use crate::mutex::lock;
use crate::raster::Chunk;

/// Counted for each entry beside its posts, so that chunks with no data are evicted too.
const ENTRY_BYTES: usize = 256;

#[derive(Clone, Copy, PartialEq, Eq, PartialOrd, Ord, Hash)]
pub(super) struct ChunkKey {
    pub rank: usize,
    /// The chunk's column and row.
    pub at: [usize; 2],
}

#[derive(Default)]
struct Entry {
    /// The first thread to ask fills it, and the others wait.
    chunk: Arc<OnceLock<Result<Arc<Chunk>>>>,
    bytes: usize,
}

struct Contents {
    entries: LruCache<ChunkKey, Entry>,
    total_bytes: usize,
}

pub(super) struct ChunkCache {
    capacity: usize,
    contents: Mutex<Contents>,
}

impl ChunkCache {
    pub fn new(capacity: usize) -> Self {
        Self { capacity, contents: Mutex::new(Contents { entries: LruCache::unbounded(), total_bytes: 0 }) }
    }

    /// Whether the chunk is here or another thread is decoding it.
    pub fn has(&self, key: ChunkKey) -> bool {
        lock(&self.contents).entries.contains(&key)
    }

    pub fn get(&self, key: ChunkKey, decode: impl FnOnce() -> Result<Chunk>) -> Result<Arc<Chunk>> {
        let slot = lock(&self.contents).entries.get_or_insert(key, Entry::default).chunk.clone();
        let decode_and_count = || {
            let chunk = decode()?;
            let bytes = size_of_val(&*chunk.heights) + size_of_val(&*chunk.wet) + size_of_val(&*chunk.digests);
            self.count_and_evict(key, ENTRY_BYTES + bytes);
            Ok(Arc::new(chunk))
        };
        slot.get_or_init(decode_and_count).clone()
    }

    fn count_and_evict(&self, key: ChunkKey, bytes: usize) {
        let Contents { entries, total_bytes } = &mut *lock(&self.contents);
        if let Some(entry) = entries.get_mut(&key) {
            *total_bytes = *total_bytes + bytes - std::mem::replace(&mut entry.bytes, bytes);
        }
        while *total_bytes > self.capacity && entries.len() > 1 {
            *total_bytes -= entries.pop_lru().map_or(0, |(_, entry)| entry.bytes);
        }
    }
}
