//! Running work on a pool of threads that have all ended when it returns.
//!
//! A thread that is still ending frees the data that GDAL keeps for it. If the program exits meanwhile, GDAL frees that
//! data a second time.

use crate::error::{Error, Result};

/// A count of 0 means one thread for each core.
///
/// # Errors
///
/// If the threads cannot be started, or the work fails.
pub fn on_threads<T: Send>(count: usize, work: impl FnOnce() -> Result<T> + Send) -> Result<T> {
    let mut threads = Vec::new();
    let spawn = |thread: rayon::ThreadBuilder| {
        threads.push(std::thread::Builder::new().spawn(|| thread.run())?);
        Ok(())
    };
    let pool = rayon::ThreadPoolBuilder::new().num_threads(count).spawn_handler(spawn).build();
    let outcome = pool.map(|pool| pool.install(work));
    threads.into_iter().for_each(|thread| _ = thread.join());
    outcome.unwrap_or_else(|cause| {
        Err(Error::failed(format_args!("cannot start {count} threads: {cause}. Lower `threads`.")).caused_by(cause))
    })
}
