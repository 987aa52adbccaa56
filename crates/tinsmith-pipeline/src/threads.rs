//! Running work on a pool of threads that have all ended when it returns.

use tinsmith_source::internal::with_pool;

use crate::error::{Error, Result};

/// A count of 0 means one thread for each core.
///
/// # Errors
///
/// If the threads cannot be started, or the work fails.
pub fn on_threads<T: Send>(count: usize, work: impl FnOnce() -> Result<T> + Send) -> Result<T> {
    with_pool(count, |pool| pool.map(|pool| pool.install(work))).unwrap_or_else(|cause| {
        Err(Error::failed(format_args!("cannot start {count} threads: {cause}. Lower `threads`.")).caused_by(cause))
    })
}
