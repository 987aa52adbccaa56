//! Syncing while the last jobs run, so that the sync before publishing finds little left to wait for.

use std::sync::atomic::{AtomicU64, Ordering};

use crate::error::Result;
use crate::store::Store;

/// Percentages of the work. Syncing all the time would slow a long build and whatever shares its disk.
const MOMENTS: [u64; 2] = [70, 92];

/// `work` reports each piece of its `total` units as it is done, and whether that piece wrote anything.
pub(super) fn with_early_syncs(
    store: &Store,
    total: u64,
    work: impl FnOnce(&(dyn Fn(u64, bool) + Sync)) -> Result<()>,
) -> Result<()> {
    let done = AtomicU64::new(0);
    store.committing(|sync_soon| {
        work(&|units, has_written| {
            let before = done.fetch_add(units, Ordering::Relaxed);
            if has_written && MOMENTS.iter().any(|percent| (before..before + units).contains(&(total * percent / 100)))
            {
                sync_soon();
            }
        })
    })
}
