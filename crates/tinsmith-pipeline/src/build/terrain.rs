//! The terrain's part of a run: doing the jobs that need it, and then publishing.

use std::sync::{Mutex, PoisonError};
use std::time::Instant;

use super::publish::publish;
use super::shard::{self, Part};
use crate::error::Result;
use crate::format::FormatScratch;
use crate::inputs::{ChangedInput, InputSummary, PUBLISHED};
use crate::lost_ground::SourceChanges;
use crate::plan::assign_shards;
use crate::report::{Observer, Report, Tally};
use crate::runner::{JobRunner, JobState};
use crate::schedule::run_all;

/// What this run does with a job.
enum Duty {
    /// It is another shard's, or left to the merge.
    Skip,
    /// Make it unless it is current.
    Update,
    /// Make it even if it is.
    Remake,
    /// It is a finished shard's, so it must be current.
    Expect(shard::Shard),
}

pub(super) fn build(runner: &JobRunner, part: Part, force: bool, observer: &dyn Observer) -> Result<Report> {
    let (state, plan, mut tally) = (&runner.output.state, &runner.plan, Tally::default());
    let published: Option<InputSummary> = state.load(PUBLISHED);
    let sources = SourceChanges::of(runner);
    if !force {
        sources.check(runner)?;
    }
    tally.report.sources = sources.counts;
    tally.report.warn(plan.warnings(&runner.settings)?.into_iter().chain(sources.warning()), observer);
    runner.inputs.save(state)?;

    let (started, own) = (Instant::now(), || if force { Duty::Remake } else { Duty::Update });
    match part {
        Part::Whole => do_jobs(runner, |_| own(), &mut tally, observer)?,
        Part::Shard(shard) => {
            let shards = assign_shards(&plan.jobs, shard.count());
            state.forget(&shard.marker())?;
            let duty = |job: usize| if shards[job] == Some(shard.index()) { own() } else { Duty::Skip };
            do_jobs(runner, duty, &mut tally, observer)?;
            shard.mark_finished(runner)?;
        }
        Part::Merge => {
            let count = shard::finished_count(runner)?;
            let shards = assign_shards(&plan.jobs, count);
            let duty = |job: usize| shards[job].map_or_else(own, |index| Duty::Expect(shard::Shard::new(index, count)));
            do_jobs(runner, duty, &mut tally, observer)?;
        }
    }
    tally.report.timings.tiling = started.elapsed().as_secs_f64();
    tally.add_notes(runner);
    let misses = tally.miss_warning(runner);
    tally.report.warn(plan.warnings(&runner.settings)?.into_iter().chain(misses), observer);

    if part.publishes() {
        let started = Instant::now();
        publish(runner, &mut tally, published.as_ref(), force, observer)?;
        tally.report.timings.publishing = started.elapsed().as_secs_f64();
    }
    Ok(tally.report)
}

fn do_jobs(
    runner: &JobRunner,
    duty: impl Fn(usize) -> Duty + Sync,
    tally: &mut Tally,
    observer: &dyn Observer,
) -> Result<()> {
    let (jobs, tally) = (&runner.plan.jobs, Mutex::new(tally));
    let (is_selected, weight) = (|job| !matches!(duty(job), Duty::Skip), |job: usize| u64::from(jobs.all[job].weight));
    let total = (0..jobs.all.len()).filter(|&job| is_selected(job)).map(weight).sum();
    observer.planned(total);
    runner.output.committing_and_syncing(total, |advance| {
        run_all(jobs, is_selected, |job, scratch: &mut FormatScratch| {
            runner.check_running()?;
            let state = match duty(job) {
                Duty::Remake => JobState::Outdated {
                    earlier: runner.output.state.record(jobs.all[job].key),
                    cause: ChangedInput::Unknown,
                },
                _ => runner.state_of(job)?,
            };
            let is_damaged = matches!(state, JobState::Stale(_));
            let mut rebuild =
                |earlier| runner.rebuild(job, earlier, scratch).map(|(record, written)| (record, Some(written)));
            let (record, written) = match (state, duty(job)) {
                (JobState::Current { record, is_renewed }, _) => {
                    if is_renewed {
                        runner.save(job, &record)?;
                    }
                    (record, None)
                }
                (_, Duty::Expect(shard)) => return Err(shard.stale(runner.output.path())),
                (JobState::Stale(record), _) => rebuild(Some(record))?,
                (JobState::Outdated { earlier, .. }, _) => rebuild(earlier)?,
            };
            runner.mark_done(job, &record);
            let mut tally = tally.lock().unwrap_or_else(PoisonError::into_inner);
            tally.add(runner, &record, written);
            tally.report.tiles.mended += written.filter(|_| is_damaged).unwrap_or(0) as u64;
            drop(tally);
            observer.advanced(weight(job));
            advance(weight(job), written.is_some());
            Ok(())
        })
    })
}
