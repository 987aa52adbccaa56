//! Taking a mutex, for this crate and for those that keep tilesets and state in a bucket.

use std::sync::{Mutex, MutexGuard, PoisonError};

/// Takes the mutex even if a thread has panicked while holding it. That panic is reported where the thread is joined.
pub fn lock<T>(mutex: &Mutex<T>) -> MutexGuard<'_, T> {
    mutex.lock().unwrap_or_else(PoisonError::into_inner)
}
