//! Converting the features of a layer on several threads while one thread reads them, and keeping their order.
//!
//! It starts threads of its own. The build's threads may all be waiting for this very layer, and could not help.

use std::collections::VecDeque;
use std::sync::mpsc::{Receiver, Sender, channel};

/// A batch is handed on once it has this many points: a few milliseconds of work, against microseconds for handing on.
const BATCH_POINTS: usize = 1 << 13;
/// The reader waits while the batches under way have more points than this, which is 16 MiB of them.
const MOST_POINTS_UNDER_WAY: usize = 1 << 20;
/// It also waits while each thread has so many.
const BATCHES_A_THREAD: usize = 4;

/// The way to a converting thread, and the way back.
struct Worker<Item, Converted> {
    batches: Sender<Vec<Item>>,
    /// Each batch comes back to be freed. Freeing it on another thread would hold up the reader's every allocation.
    results: Receiver<(Converted, Vec<Item>)>,
}

/// `read` gives each item, with its count of points, to the function that it is passed. `take` is given what `convert`
/// makes of each batch of them, in their order and on this thread. The first error of `read` or `take` ends it.
pub(crate) fn convert_in_order<Item: Send, Converted: Send, E>(
    read: impl FnOnce(&mut dyn FnMut(Item, usize) -> Result<(), E>) -> Result<(), E>,
    convert: impl Fn(&[Item]) -> Converted + Sync,
    mut take: impl FnMut(Converted) -> Result<(), E>,
) -> Result<(), E> {
    let convert = &convert;
    std::thread::scope(|scope| {
        let start = |_| {
            let ((batches, inbox), (outbox, results)) = (channel(), channel());
            let work = move || {
                inbox.into_iter().try_for_each(|batch: Vec<_>| outbox.send((convert(&batch), batch))).unwrap_or(())
            };
            Some((Worker { batches, results }, std::thread::Builder::new().spawn_scoped(scope, work).ok()?))
        };
        let count = Some(rayon::current_num_threads()).filter(|&count| count > 1).unwrap_or(0);
        let (workers, threads): (Vec<_>, Vec<_>) = (0..count).filter_map(start).unzip();

        // Each batch under way, as its worker and its points.
        let (mut under_way, mut turns) = (VecDeque::<(&Worker<_, _>, usize)>::new(), workers.iter().cycle());
        let mut hand_on = |batch: Vec<Item>, points: usize, is_last: bool| {
            let Some(worker) = turns.next() else { return take(convert(&batch)) };
            // A worker that has gone has panicked, which is passed on below.
            let _ = worker.batches.send(batch);
            under_way.push_back((worker, points));
            while is_last
                || under_way.len() > BATCHES_A_THREAD * workers.len()
                || under_way.iter().map(|(_, points)| points).sum::<usize>() > MOST_POINTS_UNDER_WAY
            {
                let Some((oldest, _)) = under_way.pop_front() else { break };
                oldest.results.recv().map_or(Ok(()), |(converted, _batch)| take(converted))?;
            }
            Ok(())
        };
        let (mut batch, mut batch_points) = (Vec::new(), 0);
        let outcome = read(&mut |item, points| {
            batch.push(item);
            // An item with no points counts too, so that a batch of such items ends.
            batch_points += points + 1;
            match batch_points >= BATCH_POINTS {
                true => hand_on(std::mem::take(&mut batch), std::mem::take(&mut batch_points), false),
                false => Ok(()),
            }
        });
        let outcome = outcome.and_then(|()| hand_on(batch, batch_points, true));
        drop(workers);
        // The end of a scope would not wait for GDAL to free each thread's data.
        threads.into_iter().for_each(|thread| thread.join().unwrap_or_else(|panic| std::panic::resume_unwind(panic)));
        outcome
    })
}

#[cfg(test)]
mod tests {
    use super::*;

    #[test]
    fn the_order_is_kept_and_an_error_ends_the_reading() {
        for threads in [1, 3] {
            let pool = rayon::ThreadPoolBuilder::new().num_threads(threads).build().unwrap();
            let doubled_up_to = |last: usize| {
                let (mut taken, mut count_read) = (Vec::new(), 0);
                let outcome = convert_in_order(
                    |give| (0..50_000).inspect(|_| count_read += 1).try_for_each(|item| give(item, item % 100)),
                    |batch: &[usize]| batch.iter().map(|item| 2 * item).collect::<Vec<_>>(),
                    |batch| (!batch.contains(&(2 * last))).then(|| taken.extend(batch)).ok_or(()),
                );
                assert!(taken.iter().copied().eq((0..taken.len()).map(|item| 2 * item)));
                (outcome, taken.len(), count_read)
            };
            assert_eq!(pool.install(|| doubled_up_to(50_000)), (Ok(()), 50_000, 50_000));
            let (outcome, taken, count_read) = pool.install(|| doubled_up_to(1000));
            assert!(outcome.is_err() && taken <= 1000 && count_read < 10_000);
        }
    }
}
