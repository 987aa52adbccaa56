//! How `memory` is shared among the libraries, the threads and the cache of decoded posts.

use super::Settings;

/// What the libraries take, and what each thread does for ordinary tiles.
const LIBRARY_BYTES: u64 = 80 << 20;
const THREAD_BYTES: u64 = 32 << 20;
/// The cache gets this much of the rest, which leaves room for large tiles, large blocks and the allocator.
const CACHE_PERCENT: u64 = 40;
const LEAST_CACHE_BYTES: u64 = 16 << 20;
/// What a thread that reads headers from a server takes, with its connection and its copy of PROJ's caches.
const CONNECTION_BYTES: u64 = 4 << 20;
/// With remote sources, these percentages of the cache's size go to the chunks that are being fetched for the coming
/// jobs, to those that wait for them in the cache, and to the fetched bytes that are kept.
const FETCHING_PERCENT: u64 = 50;
const LEAD_PERCENT: u64 = 25;
const KEPT_PERCENT: u64 = 25;
/// A batch of uploads may take this percentage of `memory`. One is sent while the next gathers.
const UPLOAD_BATCH_PERCENT: u64 = 3;

impl Settings {
    /// Without a `memory` of the user's own, no core is left idle for the default's sake.
    pub fn is_memory_given(&self) -> bool {
        self.given.contains("run.memory")
    }

    pub(super) fn threads_that_fit(&self) -> usize {
        let count = self.memory.saturating_sub(LIBRARY_BYTES + LEAST_CACHE_BYTES) / THREAD_BYTES;
        if self.is_memory_given() { count.max(1) as usize } else { usize::MAX }
    }

    fn fixed_bytes(&self) -> u64 {
        LIBRARY_BYTES + THREAD_BYTES * self.thread_count() as u64
    }

    pub fn cache_bytes(&self) -> u64 {
        (self.memory.saturating_sub(self.fixed_bytes()) / 100 * CACHE_PERCENT).max(LEAST_CACHE_BYTES)
    }

    /// `connections`, or as many as a `memory` of the user's own has room for while headers are read.
    pub fn connections_that_fit(&self) -> usize {
        let count = (self.memory.saturating_sub(LIBRARY_BYTES) / CONNECTION_BYTES).max(self.thread_count() as u64);
        if self.is_memory_given() { self.connections.min(count as usize) } else { self.connections }
    }

    /// How many chunks to fetch at once for the coming jobs, if each takes so many bytes meanwhile.
    pub fn read_ahead_threads(&self, bytes_each: u64) -> usize {
        ((self.cache_bytes() / 100 * FETCHING_PERCENT / bytes_each.max(1)) as usize).min(self.connections_that_fit())
    }

    /// How far the fetching may run ahead of the jobs, in decoded bytes.
    pub fn read_ahead_bytes(&self) -> usize {
        (self.cache_bytes() / 100 * LEAD_PERCENT) as usize
    }

    pub fn kept_download_bytes(&self) -> usize {
        (self.cache_bytes() / 100 * KEPT_PERCENT) as usize
    }

    pub fn upload_batch_bytes(&self) -> usize {
        (self.memory / 100 * UPLOAD_BATCH_PERCENT) as usize
    }

    /// The least `memory` that is kept if the threads together take so many bytes more than usual.
    pub fn memory_needed(&self, extra_bytes: u64) -> u64 {
        let with_cache = (extra_bytes / (100 - CACHE_PERCENT)).saturating_mul(100);
        self.fixed_bytes().saturating_add(with_cache.max(extra_bytes.saturating_add(LEAST_CACHE_BYTES)))
    }

    /// What a mesh of this many bytes takes beyond the usual, if every thread makes one.
    pub fn extra_for_meshes(&self, bytes_each: u64) -> u64 {
        bytes_each.saturating_sub(THREAD_BYTES) * self.thread_count() as u64
    }
}
