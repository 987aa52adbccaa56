//! Fetching the blocks of the coming jobs while the present ones are meshed.
//!
//! Threads of its own go through the jobs in the order in which those will start, and put their remote chunks in the
//! cache. They stop when they are a share of the cache ahead, so that nothing is evicted before it is used.

use std::collections::VecDeque;
use std::sync::{Condvar, Mutex, MutexGuard, PoisonError};

use tinsmith_source::internal::ComingChunk;

use crate::runner::JobRunner;

#[derive(Default)]
struct Progress {
    /// How many of the jobs have started, and how many have had their chunks queued.
    started: usize,
    queued: usize,
    waiting: VecDeque<ComingChunk>,
    /// Each queued job that has not started, by its place in the order, with the bytes of its chunks.
    lead: VecDeque<(usize, usize)>,
    lead_bytes: usize,
    has_ended: bool,
}

struct ReadAhead<'a> {
    runner: &'a JobRunner<'a>,
    order: Vec<usize>,
    remakes_all: bool,
    progress: Mutex<Progress>,
    changed: Condvar,
}

/// Runs `work`, which is given a function to call as each job starts. `is_selected` tells which jobs it does.
pub(super) fn during<T>(
    runner: &JobRunner,
    is_selected: impl Fn(usize) -> bool,
    remakes_all: bool,
    work: impl FnOnce(&(dyn Fn(usize) + Sync)) -> T,
) -> T {
    let Some(bytes_each) = runner.plan.scene.mosaic().bytes_to_read_ahead() else { return work(&|_| ()) };
    let jobs = &runner.plan.jobs;
    let order = jobs.starters().into_iter().filter(|&job| !jobs.all[job].is_coarse && is_selected(job)).collect();
    let ahead = ReadAhead { runner, order, remakes_all, progress: Mutex::default(), changed: Condvar::new() };
    std::thread::scope(|scope| {
        // Without a thread, the jobs fetch their own blocks.
        let start = |_| std::thread::Builder::new().spawn_scoped(scope, || ahead.fetch_until_ended()).ok();
        let threads: Vec<_> = (0..runner.settings.read_ahead_threads(bytes_each)).filter_map(start).collect();
        let ending = Ending(&ahead);
        let outcome = work(&|job| ahead.note_start(job));
        drop(ending);
        // The end of a scope would not wait for GDAL to free each thread's data.
        threads.into_iter().for_each(|thread| _ = thread.join());
        outcome
    })
}

/// Ends the threads when it is dropped, so that a panic does too.
struct Ending<'a>(&'a ReadAhead<'a>);

impl Drop for Ending<'_> {
    fn drop(&mut self) {
        self.0.lock().has_ended = true;
        self.0.changed.notify_all();
    }
}

impl ReadAhead<'_> {
    fn lock(&self) -> MutexGuard<'_, Progress> {
        self.progress.lock().unwrap_or_else(PoisonError::into_inner)
    }

    fn note_start(&self, job: usize) {
        let mut progress = self.lock();
        progress.started += usize::from(!self.runner.plan.jobs.all[job].is_coarse);
        while let Some(&(_, bytes)) = progress.lead.front().filter(|(place, _)| *place < progress.started) {
            progress.lead.pop_front();
            progress.lead_bytes -= bytes;
            self.changed.notify_one();
        }
    }

    fn fetch_until_ended(&self) {
        while let Some(chunk) = self.next_chunk() {
            self.runner.plan.scene.mosaic().read_ahead(chunk);
        }
    }

    fn next_chunk(&self) -> Option<ComingChunk> {
        let mut progress = self.lock();
        while !progress.has_ended {
            if let Some(chunk) = progress.waiting.pop_front() {
                self.changed.notify_one();
                return Some(chunk);
            }
            // The jobs that are running may still have chunks to come, but those before them have ended.
            let place = progress.queued.max(progress.started.saturating_sub(self.runner.settings.thread_count()));
            let &job = self.order.get(place)?;
            if progress.lead_bytes >= self.runner.settings.read_ahead_bytes() {
                progress = self.changed.wait(progress).unwrap_or_else(PoisonError::into_inner);
                continue;
            }
            let chunks = self.chunks_of(job);
            let bytes = chunks.iter().map(|chunk| chunk.bytes).sum();
            (progress.queued, progress.lead_bytes) = (place + 1, progress.lead_bytes + bytes);
            progress.lead.push_back((place, bytes));
            progress.waiting.extend(chunks);
        }
        None
    }

    fn chunks_of(&self, job: usize) -> Vec<ComingChunk> {
        let scene = &self.runner.plan.scene;
        let surroundings = scene.surroundings(self.runner.plan.jobs.all[job].key);
        let to_read_again = (!self.remakes_all).then(|| self.runner.sources_to_read_again(job)).flatten();
        scene.mosaic().coming_chunks(&to_read_again.unwrap_or(surroundings.ranks), &surroundings.area)
    }
}
