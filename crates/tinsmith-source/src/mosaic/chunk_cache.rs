//! Decoded chunks, shared by all threads and bounded in size.

use std::sync::{Arc, Mutex, OnceLock};

use lru::LruCache;

use crate::error::Result;
use crate::mutex::lock;
use crate::raster::Chunk;

/// A raster's rank, and a chunk's column and row.
pub(super) type ChunkKey = (usize, [usize; 2]);
type Slot = Arc<OnceLock<Result<Arc<Chunk>>>>;

/// Each with the bytes counted for it.
type Slots = LruCache<ChunkKey, (Slot, usize)>;

const ENTRY_BYTES: usize = 256;

pub(super) struct ChunkCache {
    capacity: usize,
    /// With the sum of their bytes.
    slots: Mutex<(Slots, usize)>,
}

impl ChunkCache {
    pub fn new(capacity: usize) -> Self {
        Self { capacity, slots: Mutex::new((LruCache::unbounded(), 0)) }
    }

    /// Whether the chunk is here or another thread is decoding it.
    pub fn has(&self, key: ChunkKey) -> bool {
        lock(&self.slots).0.contains(&key)
    }

    pub fn get(&self, key: ChunkKey, decode: impl FnOnce() -> Result<Chunk>) -> Result<Arc<Chunk>> {
        let slot = lock(&self.slots).0.get_or_insert(key, Default::default).0.clone();
        let decode_and_count = || {
            let chunk = decode()?;
            self.count(key, ENTRY_BYTES + 4 * chunk.heights.len() + chunk.wet.len());
            Ok(Arc::new(chunk))
        };
        slot.get_or_init(decode_and_count).clone()
    }

    fn count(&self, key: ChunkKey, bytes: usize) {
        let (slots, total) = &mut *lock(&self.slots);
        if let Some((_, counted)) = slots.get_mut(&key) {
            *total = *total + bytes - std::mem::replace(counted, bytes);
        }
        while *total > self.capacity && slots.len() > 1 {
            *total -= slots.pop_lru().map_or(0, |(_, (_, counted))| counted);
        }
    }
}
