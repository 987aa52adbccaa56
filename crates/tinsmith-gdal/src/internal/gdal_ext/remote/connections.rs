//! How many requests are under way at once, and threads enough to wait for that many.

use std::sync::{Condvar, Mutex, PoisonError};

use crate::internal::lock;
use crate::internal::threads::with_pool;

/// Enough to hide a delay of 50 ms behind the meshing, and few enough that no public server objects.
pub const DEFAULT_CONNECTIONS: usize = 32;

struct Slots {
    limit: usize,
    in_use: usize,
}

static SLOTS: Mutex<Slots> = Mutex::new(Slots { limit: DEFAULT_CONNECTIONS, in_use: 0 });
static SLOT_FREED: Condvar = Condvar::new();

/// Sets the most requests that the whole process has under way.
pub fn set_connections(count: usize) {
    lock(&SLOTS).limit = count.max(1);
    SLOT_FREED.notify_all();
}

pub fn connections() -> usize {
    lock(&SLOTS).limit
}

/// The right to have one request under way, until it is dropped.
pub(super) struct Slot(());

impl Slot {
    /// Waits until one is free.
    pub fn take() -> Self {
        let free = SLOT_FREED.wait_while(lock(&SLOTS), |slots| slots.in_use >= slots.limit);
        free.unwrap_or_else(PoisonError::into_inner).in_use += 1;
        Self(())
    }
}

impl Drop for Slot {
    fn drop(&mut self) {
        lock(&SLOTS).in_use -= 1;
        SLOT_FREED.notify_one();
    }
}

/// Runs work whose parallel iterators mostly wait for servers. If it has `many_requests`, it gets a thread for each
/// connection.
pub fn on_connections<T: Send>(many_requests: bool, work: impl FnOnce() -> T + Send) -> T {
    if !many_requests || rayon::current_num_threads() >= connections() {
        return work();
    }
    with_pool(connections(), |pool| match pool {
        Ok(pool) => pool.install(work),
        // Fewer threads are only slower.
        Err(_) => work(),
    })
}
