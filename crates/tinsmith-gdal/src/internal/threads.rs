//! Running work on a pool of threads that have all ended when it returns.
//!
//! A thread that is still ending frees the data that GDAL keeps for it. If the program exits meanwhile, GDAL frees that
//! data a second time.

use rayon::{ThreadBuilder, ThreadPool, ThreadPoolBuildError, ThreadPoolBuilder};

/// Gives `work` a pool of so many threads, or the reason why they cannot be started. A count of 0 means one thread for
/// each core.
pub fn with_pool<T>(count: usize, work: impl FnOnce(Result<ThreadPool, ThreadPoolBuildError>) -> T) -> T {
    let mut threads = Vec::new();
    let spawn = |thread: ThreadBuilder| {
        threads.push(std::thread::Builder::new().spawn(|| thread.run())?);
        Ok(())
    };
    let outcome = work(ThreadPoolBuilder::new().num_threads(count).spawn_handler(spawn).build());
    threads.into_iter().for_each(|thread| _ = thread.join());
    outcome
}
