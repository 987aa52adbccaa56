//! The bytes of remote files that were fetched lately, in pages that all threads share.
//!
//! No page is asked for by two threads at once, and a run of missing pages takes one request.

use std::ops::Range;
use std::sync::{Arc, Condvar, LazyLock, Mutex, PoisonError};

use lru::LruCache;
use rustc_hash::FxHashSet;

use super::spill::Spill;
use crate::internal::lock;

/// The first page holds the whole header of a cloud-optimised GeoTIFF of ordinary size.
pub(super) const PAGE_BYTES: u64 = 16 << 10;
/// A request is for at most 8 MiB, so that a broken one loses little.
const MOST_PAGES_A_REQUEST: u64 = 512;
const DEFAULT_CAPACITY: usize = 16 << 20;

/// The number of a file, and of a page in it.
type PageKey = (u64, u64);

struct Pages {
    stored: LruCache<PageKey, Arc<[u8]>>,
    bytes: usize,
    capacity: usize,
    /// Made when the first page leaves the memory. It holds `None` if that failed.
    spill: Option<Option<Spill<PageKey>>>,
    on_the_way: FxHashSet<PageKey>,
}

static PAGES: LazyLock<Mutex<Pages>> = LazyLock::new(|| {
    let (stored, on_the_way) = (LruCache::unbounded(), FxHashSet::default());
    Mutex::new(Pages { stored, bytes: 0, capacity: DEFAULT_CAPACITY, spill: None, on_the_way })
});
static REQUEST_ENDED: Condvar = Condvar::new();

impl Pages {
    fn is_missing(&self, key: PageKey) -> bool {
        let is_spilled = || self.spill.iter().flatten().any(|spill| spill.has(key));
        !self.stored.contains(&key) && !self.on_the_way.contains(&key) && !is_spilled()
    }

    fn get(&mut self, key: PageKey) -> Option<Arc<[u8]>> {
        self.stored.get(&key).cloned().or_else(|| {
            let page = Arc::<[u8]>::from(self.spill.as_mut()?.as_mut()?.get(key)?);
            self.store(key, page.clone());
            Some(page)
        })
    }

    fn store(&mut self, key: PageKey, page: Arc<[u8]>) {
        self.bytes += page.len();
        self.bytes -= self.stored.put(key, page).map_or(0, |replaced| replaced.len());
        while self.bytes > self.capacity
            && let Some((key, oldest)) = self.stored.pop_lru()
        {
            self.bytes -= oldest.len();
            if let Some(spill) = self.spill.get_or_insert_with(|| Spill::new(PAGE_BYTES)) {
                spill.put(key, &oldest);
            }
        }
    }
}

/// Sets how many fetched bytes are kept in memory.
pub fn set_kept_bytes(capacity: usize) {
    lock(&PAGES).capacity = capacity;
}

pub(super) fn forget() {
    let mut pages = lock(&PAGES);
    pages.stored.clear();
    (pages.bytes, pages.spill) = (0, None);
}

pub(super) fn store_first(file: u64, page: &[u8]) {
    lock(&PAGES).store((file, 0), page.into());
}

/// These pages of a file, or `None` if a request failed. `fetch` gives the bytes of some pages. A request that reaches
/// the last wanted page may go on up to page `ahead_to`.
pub(super) fn read(
    file: u64,
    wanted: Range<u64>,
    ahead_to: u64,
    mut fetch: impl FnMut(Range<u64>) -> Option<Vec<u8>>,
) -> Option<Vec<Arc<[u8]>>> {
    let mut found: Vec<Option<Arc<[u8]>>> = wanted.clone().map(|_| None).collect();
    let place = |number: u64| (number - wanted.start) as usize;
    let mut pages = lock(&PAGES);
    loop {
        for (number, slot) in wanted.clone().zip(&mut found).filter(|(_, slot)| slot.is_none()) {
            *slot = pages.get((file, number));
        }
        if found.iter().all(Option::is_some) {
            return found.into_iter().collect();
        }
        // Its own requests go first. Waiting first would make the readers of adjacent blocks take turns.
        let is_to_fetch =
            |&number: &u64| found.get(place(number)).is_none_or(Option::is_none) && pages.is_missing((file, number));
        let Some(first) = wanted.clone().find(is_to_fetch) else {
            pages = REQUEST_ENDED.wait(pages).unwrap_or_else(PoisonError::into_inner);
            continue;
        };
        let furthest = ahead_to.max(wanted.end).min(first + MOST_PAGES_A_REQUEST);
        let run = first..first + (first..furthest).take_while(is_to_fetch).count() as u64;
        pages.on_the_way.extend(run.clone().map(|number| (file, number)));
        drop(pages);

        let bytes = fetch(run.clone());
        pages = lock(&PAGES);
        run.clone().for_each(|number| _ = pages.on_the_way.remove(&(file, number)));
        REQUEST_ENDED.notify_all();
        for (number, page) in run.zip(bytes?.chunks(PAGE_BYTES as usize).map(Arc::<[u8]>::from)) {
            if let Some(slot) = found.get_mut(place(number)) {
                *slot = Some(page.clone());
            }
            pages.store((file, number), page);
        }
    }
}
