//! The terrain's part of a run: doing the jobs that need it, and then publishing.

use std::sync::{Mutex, PoisonError};
use std::time::Instant;

use rayon::prelude::*;

use super::publish::publish;
use super::read_ahead;
use super::shard::{self, Part};
use crate::error::Result;
use crate::format::FormatScratch;
use crate::inputs::{ChangedInput, InputSummary, PUBLISHED};
use crate::lost_ground::SourceChanges;
use crate::plan::assign_shards;
use crate::report::{Observer, Report, Tally};
use crate::runner::{JobRunner, JobState};
use crate::schedule::run_all;
use crate::state::Record;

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
    runner.inputs.save(plan, state)?;
    if !matches!(part, Part::Whole) && shard::unpublished_work_is_sound(runner, part) {
        runner.output.trust_shards();
    }

    let (started, own) = (Instant::now(), || if force { Duty::Remake } else { Duty::Update });
    match part {
        Part::Whole => drop(do_jobs(runner, |_| own(), force, &mut tally, observer)?),
        Part::Shard(shard) => {
            shard.mark_started(runner)?;
            let duty = |job: usize| if plan.has_job(job) { own() } else { Duty::Skip };
            let unstamped = do_jobs(runner, duty, force, &mut tally, observer)?;
            unstamped.into_par_iter().try_for_each(|job| runner.stamp(job))?;
            shard.mark_finished(runner)?;
        }
        // A shard that knew only some sheets may have missed a job, or been misled, and could do no better next time.
        Part::Merge if plan.has_outlines() => {
            shard::finished_count(runner)?;
            do_jobs(runner, |_| Duty::Update, false, &mut tally, observer)?;
        }
        Part::Merge => {
            let count = shard::finished_count(runner)?;
            let shards = assign_shards(&plan.jobs, count);
            let duty = |job: usize| shards[job].map_or_else(own, |index| Duty::Expect(shard::Shard::new(index, count)));
            do_jobs(runner, duty, false, &mut tally, observer)?;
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

/// Returns the jobs whose files were not in place yet when they were recorded. They are by now.
fn do_jobs(
    runner: &JobRunner,
    duty: impl Fn(usize) -> Duty + Sync,
    remakes_all: bool,
    tally: &mut Tally,
    observer: &dyn Observer,
) -> Result<Vec<usize>> {
    let (jobs, done) = (&runner.plan.jobs, Mutex::new((tally, Vec::new())));
    let (is_selected, weight) = (|job| !matches!(duty(job), Duty::Skip), |job: usize| u64::from(jobs.all[job].weight));
    let total = (0..jobs.all.len()).filter(|&job| is_selected(job)).map(weight).sum();
    observer.planned(total);
    runner.output.committing_and_syncing(total, |advance| {
        read_ahead::during(runner, is_selected, remakes_all, |note_start| {
            run_all(jobs, is_selected, |job, scratch: &mut FormatScratch| {
                runner.check_running()?;
                note_start(job);
                let Outcome { record, written, was_damaged } = do_job(runner, job, duty(job), scratch)?;
                runner.mark_done(job, &record);
                {
                    let (tally, unstamped) = &mut *done.lock().unwrap_or_else(PoisonError::into_inner);
                    tally.add(runner, &record, written);
                    tally.report.tiles.mended += written.filter(|_| was_damaged).unwrap_or(0) as u64;
                    unstamped.extend(record.stamp.is_none().then_some(job));
                }
                observer.advanced(weight(job));
                advance(weight(job), written.is_some());
                Ok(())
            })
        })
    })?;
    Ok(done.into_inner().unwrap_or_else(PoisonError::into_inner).1)
}

struct Outcome {
    record: Record,
    /// How many of its files changed. `None` if the job was not done again.
    written: Option<usize>,
    was_damaged: bool,
}

fn do_job(runner: &JobRunner, job: usize, duty: Duty, scratch: &mut FormatScratch) -> Result<Outcome> {
    let state = match duty {
        Duty::Remake => JobState::Outdated {
            earlier: runner.output.state.record(runner.plan.jobs.all[job].key),
            cause: ChangedInput::Unknown,
        },
        _ => runner.state_of(job)?,
    };
    let was_damaged = matches!(state, JobState::Stale(_));
    let mut rebuild = |earlier| runner.rebuild(job, earlier, scratch).map(|(record, written)| (record, Some(written)));
    let (record, written) = match (state, duty) {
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
    Ok(Outcome { record, written, was_damaged })
}
