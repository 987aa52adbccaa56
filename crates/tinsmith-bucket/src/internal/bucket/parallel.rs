//! Waiting for many requests at once, each on a thread of its own.

use std::sync::atomic::{AtomicUsize, Ordering};

/// Does `work` for each item until the first failure. The results are in the order of the items.
pub(super) fn on_threads<Item: Sync, T: Send, E: Send>(
    thread_count: usize,
    items: &[Item],
    work: impl Fn(&Item) -> Result<T, E> + Sync,
) -> Result<Vec<T>, E> {
    let next = AtomicUsize::new(0);
    let work_until_done = || {
        let indexes = std::iter::repeat_with(|| next.fetch_add(1, Ordering::Relaxed));
        let of_item = |index| (index, work(&items[index]).inspect_err(|_| next.store(items.len(), Ordering::Relaxed)));
        indexes.take_while(|&index| index < items.len()).map(of_item).collect::<Vec<_>>()
    };
    let mut outcomes = std::thread::scope(|scope| {
        // This thread works too, so one that cannot be started only costs time.
        let start = |_| std::thread::Builder::new().spawn_scoped(scope, work_until_done).ok();
        let others: Vec<_> = (1..thread_count.min(items.len())).filter_map(start).collect();
        let mut outcomes = work_until_done();
        for thread in others {
            outcomes.extend(thread.join().unwrap_or_else(|panic| std::panic::resume_unwind(panic)));
        }
        outcomes
    });
    outcomes.sort_unstable_by_key(|(index, _)| *index);
    outcomes.into_iter().map(|(_, outcome)| outcome).collect()
}
