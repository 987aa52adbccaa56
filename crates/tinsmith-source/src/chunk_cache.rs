//! Decoded chunks and open files, shared by all threads and bounded in size.

use std::collections::VecDeque;
use std::path::Path;
use std::sync::{Arc, Mutex, MutexGuard, OnceLock, PoisonError};

use gdal::Dataset;
use lru::LruCache;

use crate::chunk::Chunk;
use crate::error::Result;
use crate::library;

/// A raster's rank, and a chunk's column and row.
pub(crate) type ChunkKey = (usize, [usize; 2]);
type Slot = Arc<OnceLock<Result<Arc<Chunk>>>>;

/// Each with the bytes counted for it.
type Slots = LruCache<ChunkKey, (Slot, usize)>;

const MOST_IDLE_FILES: usize = 24;
const ENTRY_BYTES: usize = 256;

pub(crate) fn lock<T>(mutex: &Mutex<T>) -> MutexGuard<'_, T> {
    mutex.lock().unwrap_or_else(PoisonError::into_inner)
}

pub(crate) struct ChunkCache {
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

/// Open rasters that no thread is using. A GDAL dataset serves one thread at a time.
#[derive(Default)]
pub(crate) struct OpenFiles(Mutex<VecDeque<(usize, OpenFile)>>);

pub(crate) struct OpenFile {
    pub dataset: Dataset,
    rows_walked: usize,
}

impl OpenFile {
    /// Readies a row for reading. Asked for a row far past the end of a truncated ASCII grid, GDAL 3.6 takes
    /// exponential time to fail, so such a file is led there in short steps.
    pub fn walk_to(&mut self, name: &Path, row: usize) -> Result<()> {
        while self.rows_walked + 8 < row && self.dataset.driver().long_name().contains("ASCII Grid") {
            self.rows_walked += 8;
            let corner = (0, self.rows_walked as isize);
            library::strictly(name, || self.dataset.rasterband(1)?.read_as::<f32>(corner, (1, 1), (1, 1), None))?;
        }
        Ok(())
    }
}

impl OpenFiles {
    pub fn with<T>(&self, id: usize, name: &Path, read: impl FnOnce(&mut OpenFile) -> Result<T>) -> Result<T> {
        let idle = {
            let mut files = lock(&self.0);
            files.iter().rposition(|(own, _)| *own == id).and_then(|index| files.remove(index))
        };
        let open = || library::open_raster(name).map(|dataset| OpenFile { dataset, rows_walked: 0 });
        let mut file = idle.map_or_else(open, |(_, file)| Ok(file))?;
        let value = read(&mut file)?;
        let mut files = lock(&self.0);
        files.push_back((id, file));
        let oldest = if files.len() > MOST_IDLE_FILES { files.pop_front() } else { None };
        drop(files);
        drop(oldest);
        Ok(value)
    }
}
