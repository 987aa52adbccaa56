//! A whole run: a build, one shard of a build, or the merge of shards.

mod early_sync;
mod publish;
mod shard;

use std::path::Path;
use std::sync::atomic::AtomicBool;
use std::sync::{Arc, Mutex, PoisonError};
use std::time::Instant;

pub(crate) use publish::PUBLISHED;
pub use shard::Shard;

use crate::buildings::Site;
use early_sync::with_early_syncs;

use crate::config::Config;
use crate::error::{Error, Result};
use crate::inputs::InputSummary;
use crate::plan::assign_shards;
use crate::report::{Observer, Report, Tally};
use crate::run::{Bench, Run, Standing};
use crate::schedule::run_all;
use crate::store::{Holding, Lock, Store};
use crate::terrain::Archive;

/// How to run, beside what to build.
#[derive(Clone, Debug, Default)]
#[non_exhaustive]
pub struct RunOptions {
    /// Makes every tile again, and overrides the refusals that protect the output folder.
    pub force: bool,
    /// Once this is set, the run stops after the jobs in hand.
    pub stop: Arc<AtomicBool>,
}

#[derive(Clone, Copy)]
enum Part {
    Whole,
    Shard(Shard),
    Merge,
}

/// Brings the tileset up to date, making only the tiles that need it.
pub fn build(config: &Config, options: &RunOptions, observer: &dyn Observer) -> Result<Report> {
    execute(config, Part::Whole, options, observer)
}

/// Makes one shard's tiles. Other shards may run at the same time, and [`merge`] finishes the tileset.
pub fn build_shard(config: &Config, shard: Shard, options: &RunOptions, observer: &dyn Observer) -> Result<Report> {
    execute(config, Part::Shard(shard), options, observer)
}

/// Makes the tiles that span shards and publishes the tileset, unless a shard is missing or stale.
pub fn merge(config: &Config, options: &RunOptions, observer: &dyn Observer) -> Result<Report> {
    execute(config, Part::Merge, options, observer)
}

fn execute(config: &Config, part: Part, options: &RunOptions, observer: &dyn Observer) -> Result<Report> {
    let started = Instant::now();
    let output = config
        .output()
        .ok_or_else(|| Error::configuration("no output folder is set. Pass -o DIR, or set `path` under [output]."))?;
    let name = if let Part::Shard(shard) = part { shard.name() } else { "whole".to_owned() };
    // Buildings need all of the terrain, so shards leave them to the merge.
    let site_folder = config.buildings_output()?.filter(|_| !matches!(part, Part::Shard(_)));
    let folders = [Some((output, Holding::Terrain)), site_folder.as_deref().map(|folder| (folder, Holding::Buildings))];
    let lock = |(folder, holding): (&Path, Holding)| {
        Store::new(folder, &name, options.force).check_is_ours(holding)?;
        if let Part::Shard(shard) = part { Lock::shard(folder, &name, shard.count()) } else { Lock::whole(folder) }
    };
    config.thread_pool()?.install(|| {
        // A folder in use is locked before the slow planning. A new one is not made until the inputs have passed.
        let (in_use, new): (Vec<_>, Vec<_>) = folders.into_iter().flatten().partition(|(folder, _)| folder.exists());
        let _early_locks = in_use.into_iter().map(lock).collect::<Result<Vec<_>>>()?;
        let store = Store::new(output, &name, options.force);
        let run = Run::plan(config, &store, !options.force, &options.stop)?;
        let site = if site_folder.is_some() { Site::plan(&run, options.force)? } else { None };
        let _locks = new.into_iter().map(lock).collect::<Result<Vec<_>>>()?;
        let mut session = Session { run: &run, observer, tally: Mutex::default() };
        session.tally().report.timings.planning = started.elapsed().as_secs_f64();
        session.conduct(part, options.force)?;
        if let Some(site) = site {
            let started = Instant::now();
            let (buildings, warnings) = site.build(observer)?;
            session.warn(warnings);
            let report = &mut session.tally().report;
            (report.buildings, report.timings.buildings) = (Some(buildings), started.elapsed().as_secs_f64());
        }
        let mut report = std::mem::take(&mut session.tally().report);
        (report.output, report.timings.total) = (output.to_owned(), started.elapsed().as_secs_f64());
        report.gzip = config.tiling.gzip && config.tiling.format == crate::config::OutputFormat::QuantizedMesh;
        Ok(report)
    })
}

struct Session<'a> {
    run: &'a Run<'a>,
    observer: &'a dyn Observer,
    tally: Mutex<Tally>,
}

impl Session<'_> {
    fn tally(&mut self) -> &mut Tally {
        self.tally.get_mut().unwrap_or_else(PoisonError::into_inner)
    }

    fn warn(&mut self, warnings: impl IntoIterator<Item = String>) {
        for warning in warnings {
            if !self.tally().report.warnings.contains(&warning) {
                self.observer.warning(&warning);
                self.tally().report.warnings.push(warning);
            }
        }
    }

    fn conduct(&mut self, part: Part, force: bool) -> Result<()> {
        let store = self.run.store;
        let published: Option<InputSummary> = store.load(PUBLISHED);
        if let Some([before, now]) = published
            .as_ref()
            .and_then(|earlier| self.run.inputs.summary.mass_loss_since(earlier, &self.run.scene))
            .filter(|_| !force)
        {
            return Err(Error::failed(format_args!(
                "{}: was built from {before} sources, and only {now} are found now, so it is left as it is. Check that \
                 the disk or share is mounted; if they were removed on purpose, pass --force.",
                store.root().display()
            )));
        }
        self.warn(self.run.scene.warnings()?.into_iter().chain(self.run.config.idle_keys()));
        self.run.inputs.save(store)?;

        let started = Instant::now();
        match part {
            Part::Whole => self.work(|_| true, |_| Ok(force))?,
            Part::Shard(shard) => {
                let shards = assign_shards(&self.run.jobs, shard.count());
                store.forget(&shard.marker())?;
                self.work(|job| shards[job] == Some(shard.index()), |_| Ok(force))?;
                shard.mark_finished(self.run)?;
            }
            Part::Merge => {
                let count = shard::finished_count(self.run)?;
                let shards = assign_shards(&self.run.jobs, count);
                self.work(
                    |_| true,
                    |job| shards[job].map_or(Ok(force), |index| Err(shard::stale(store, index, count))),
                )?;
            }
        }
        self.tally().report.timings.tiling = started.elapsed().as_secs_f64();
        let misses = self.tally().miss_warning();
        self.warn(self.run.scene.warnings()?.into_iter().chain(misses));

        if !matches!(part, Part::Shard(_)) {
            let started = Instant::now();
            self.publish(published.as_ref(), force)?;
            self.tally().report.timings.publishing = started.elapsed().as_secs_f64();
        }
        Ok(())
    }

    /// `policy` tells whether a job must be made even if it is current, or gives the error if it may not be made.
    fn work(
        &self,
        is_selected: impl Fn(usize) -> bool + Sync,
        policy: impl Fn(usize) -> Result<bool> + Sync,
    ) -> Result<()> {
        let (run, weight) = (self.run, |job: usize| u64::from(self.run.jobs.all[job].weight));
        let total = (0..run.jobs.all.len()).filter(|&job| is_selected(job)).map(weight).sum();
        self.observer.planned(total);
        let work = |job, bench: &mut Bench| {
            run.check_running()?;
            let rebuild =
                |earlier, bench| run.rebuild(job, earlier, bench).map(|(record, written)| (record, Some(written)));
            let (record, written) = match run.standing(job) {
                Standing::Current(record) if !matches!(policy(job), Ok(true)) => (record, None),
                Standing::Current(record) | Standing::Spoilt(record) => {
                    policy(job).and_then(|_| rebuild(Some(record), bench))?
                }
                Standing::Outdated(record) => policy(job).and_then(|_| rebuild(record, bench))?,
            };
            run.mark_done(job, &record);
            self.tally.lock().unwrap_or_else(PoisonError::into_inner).add(&run.scene, &record, written);
            self.observer.advanced(weight(job));
            Ok(written.is_some())
        };
        with_early_syncs(run.store, total, |advance| {
            run_all(&run.jobs, is_selected, |job, bench| {
                work(job, bench).map(|was_made| advance(weight(job), was_made))
            })
        })
    }
}
