//! Dealing the jobs out to shards.

use super::jobs::Jobs;

/// The shard of each job, or `None` for the jobs that need several shards' summaries and are left to the merge.
///
/// Shards are runs of equal weight along the order of reading, so each is one compact piece of ground.
pub(crate) fn assign_shards(jobs: &Jobs, count: u32) -> Vec<Option<u32>> {
    let starters = jobs.starters();
    let weight = |job: usize| u128::from(jobs.all[job].weight);
    let total: u128 = starters.iter().map(|&job| weight(job)).sum();
    let mut shards = vec![None; jobs.all.len()];
    let mut before = 0;
    for job in starters {
        shards[job] = Some(((2 * before + weight(job)) * u128::from(count) / (2 * total)) as u32);
        before += weight(job);
    }
    // Jobs are sorted by level, so going backward meets each job's inputs before it.
    for job in (0..jobs.all.len()).rev() {
        if let [first, others @ ..] = &jobs.inputs(job)[..] {
            shards[job] = shards[*first].filter(|&shard| others.iter().all(|&other| shards[other] == Some(shard)));
        }
    }
    shards
}
