//! Decoded values, shared by all threads and bounded in size.

use std::hash::Hash;
use std::sync::{Arc, Mutex, OnceLock};

use lru::LruCache;
use tinsmith_gdal::internal::error::Result;
use tinsmith_gdal::internal::lock;

/// Counted for each entry beside its value, so that empty ones are evicted too.
const ENTRY_BYTES: usize = 256;

struct Entry<V> {
    /// The first thread to ask fills it, and the others wait.
    value: Arc<OnceLock<Result<Arc<V>>>>,
    bytes: usize,
}

struct Contents<K, V> {
    entries: LruCache<K, Entry<V>>,
    total_bytes: usize,
}

pub(crate) struct Cache<K, V> {
    capacity: usize,
    bytes_of: fn(&V) -> usize,
    contents: Mutex<Contents<K, V>>,
}

impl<K: Copy + Eq + Hash, V> Cache<K, V> {
    pub fn new(capacity: usize, bytes_of: fn(&V) -> usize) -> Self {
        Self { capacity, bytes_of, contents: Mutex::new(Contents { entries: LruCache::unbounded(), total_bytes: 0 }) }
    }

    /// Whether the value is here or another thread is decoding it.
    pub fn has(&self, key: K) -> bool {
        lock(&self.contents).entries.contains(&key)
    }

    pub fn get(&self, key: K, decode: impl FnOnce() -> Result<V>) -> Result<Arc<V>> {
        let empty = || Entry { value: Arc::default(), bytes: 0 };
        let slot = lock(&self.contents).entries.get_or_insert(key, empty).value.clone();
        let decode_and_count = || {
            let value = decode()?;
            self.count_and_evict(key, ENTRY_BYTES + (self.bytes_of)(&value));
            Ok(Arc::new(value))
        };
        slot.get_or_init(decode_and_count).clone()
    }

    fn count_and_evict(&self, key: K, bytes: usize) {
        let Contents { entries, total_bytes } = &mut *lock(&self.contents);
        if let Some(entry) = entries.get_mut(&key) {
            *total_bytes = *total_bytes + bytes - std::mem::replace(&mut entry.bytes, bytes);
        }
        while *total_bytes > self.capacity && entries.len() > 1 {
            *total_bytes -= entries.pop_lru().map_or(0, |(_, entry)| entry.bytes);
        }
    }
}
