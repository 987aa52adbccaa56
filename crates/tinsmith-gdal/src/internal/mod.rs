//! Each module uses only those listed before it:
//!
//! | Modules | Job |
//! |---|---|
//! | `names`, `secrets`, `error` | File names, and errors that name a file without its secrets |
//! | `threads` | Pools of threads that GDAL can safely be used on |
//! | `gdal_ext` | Setting GDAL up, the calls that its binding lacks, remote files, and the bundled build |
//! | `crs` | From a CRS to WGS 84, and geoids |

pub mod crs;
pub mod error;
pub mod gdal_ext;
pub mod names;
pub mod secrets;
pub mod threads;

use std::sync::{Mutex, MutexGuard, PoisonError};

/// Our mutexes guard caches, which stay sound if another thread has panicked.
pub fn lock<T>(mutex: &Mutex<T>) -> MutexGuard<'_, T> {
    mutex.lock().unwrap_or_else(PoisonError::into_inner)
}
