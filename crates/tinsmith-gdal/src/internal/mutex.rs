//! Locking a mutex, whether or not it is poisoned.

use std::sync::{Mutex, MutexGuard, PoisonError};

/// Our mutexes guard caches, which stay sound if another thread has panicked.
pub fn lock<T>(mutex: &Mutex<T>) -> MutexGuard<'_, T> {
    mutex.lock().unwrap_or_else(PoisonError::into_inner)
}
