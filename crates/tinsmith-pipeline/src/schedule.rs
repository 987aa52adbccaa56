//! Running jobs on every thread, each as soon as the jobs that it reads are done.

use std::sync::{Condvar, Mutex, MutexGuard, PoisonError};

use crate::error::{Error, Result};
use crate::plan::Jobs;

struct Queue {
    starters: std::vec::IntoIter<usize>,
    /// These go first, while the posts that they may need are still in the cache.
    ready: Vec<usize>,
    /// For each job, how many of its inputs are not done.
    waiting_for: Vec<u8>,
    running: usize,
    failure: Option<Error>,
}

struct Shared {
    queue: Mutex<Queue>,
    changed: Condvar,
}

impl Shared {
    fn lock(&self) -> MutexGuard<'_, Queue> {
        self.queue.lock().unwrap_or_else(PoisonError::into_inner)
    }

    fn take(&self) -> Option<usize> {
        let mut queue = self.lock();
        while queue.failure.is_none() {
            if let Some(job) = queue.ready.pop().or_else(|| queue.starters.next()) {
                queue.running += 1;
                return Some(job);
            }
            if queue.running == 0 {
                break;
            }
            queue = self.changed.wait(queue).unwrap_or_else(PoisonError::into_inner);
        }
        None
    }
}

/// Does `work` for each selected job on the current rayon pool, with one `State` a thread, until the first failure.
/// The inputs of a selected job must be selected too.
pub(crate) fn run_all<State: Default>(
    jobs: &Jobs,
    is_selected: impl Fn(usize) -> bool + Sync,
    work: impl Fn(usize, &mut State) -> Result<()> + Sync,
) -> Result<()> {
    let starters: Vec<_> = jobs.starters().into_iter().filter(|&job| is_selected(job)).collect();
    let waiting_for = (0..jobs.all.len()).map(|job| jobs.inputs(job).len() as u8).collect();
    let queue = Queue { starters: starters.into_iter(), ready: Vec::new(), waiting_for, running: 0, failure: None };
    let shared = Shared { queue: Mutex::new(queue), changed: Condvar::new() };
    rayon::broadcast(|_| {
        let mut state = State::default();
        while let Some(job) = shared.take() {
            // A panic must fail the run too, or the other threads would wait for this job for ever.
            let outcome = std::panic::catch_unwind(std::panic::AssertUnwindSafe(|| work(job, &mut state)));
            let bug = || {
                Error::failed(format_args!(
                    "an internal error stopped the work on tile {}. Please report this.",
                    jobs.all[job].key
                ))
            };
            let dependents = jobs.dependents(job);
            let mut queue = shared.lock();
            queue.running -= 1;
            queue.failure = queue.failure.take().or(outcome.unwrap_or_else(|_| Err(bug())).err());
            for dependent in dependents.into_iter().filter(|&dependent| is_selected(dependent)) {
                queue.waiting_for[dependent] -= 1;
                if queue.waiting_for[dependent] == 0 {
                    queue.ready.push(dependent);
                }
            }
            shared.changed.notify_all();
        }
    });
    shared.lock().failure.take().map_or(Ok(()), Err)
}
