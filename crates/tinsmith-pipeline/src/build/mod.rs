//! A whole run: a build, one shard of a build, or the merge of shards.

mod outputs;
mod publish;
mod read_ahead;
mod shard;
mod terrain;

use std::sync::Arc;
use std::sync::atomic::AtomicBool;
use std::time::{Instant, SystemTime};

use chrono::{DateTime, SecondsFormat, Utc};
use tinsmith_3d_tiles::ROOT_PATH;

pub use shard::Shard;

use crate::buildings::BuildingsBuild;
use crate::clashes;
use crate::config::{Config, buildings_output};
use crate::error::{Error, Result};
use crate::output::{Access, Content, NO_PATH, Output, check_changed_lists, check_container};
use crate::report::{Observer, Report};
use crate::runner::{JobRunner, KnownSources};
use crate::settings::Settings;
use crate::state::Locks;
use shard::Part;

/// How to run, beside what to build.
#[derive(Clone, Debug, Default)]
#[non_exhaustive]
pub struct RunOptions {
    /// Makes every tile again, and overrides the refusals that protect the output folder.
    pub force: bool,
    /// Hashes every tile and makes again those that differ, even where a file's length and times have not changed.
    pub check: bool,
    /// Once this is set, the run stops after the jobs in hand.
    pub stop: Arc<AtomicBool>,
}

/// Brings the tileset up to date, making only the tiles that need it. Several outputs are built in turn, and all are
/// tried even if one fails.
///
/// # Errors
///
/// [`Error::kind`] tells them apart: a setting is missing or would pass a limit, an input cannot be read or changes
/// meanwhile, the output is someone else's or cannot be written, another run holds it, or the run was asked to stop.
/// Every tile that was published before is still readable.
pub fn build(config: &Config, options: &RunOptions, observer: &dyn Observer) -> Result<Report> {
    execute(config, Part::Whole, options, observer)
}

/// Makes one shard's tiles. Other shards may run at the same time, and [`merge`] finishes the tileset.
///
/// # Errors
///
/// As [`build`]. Shards of another count hold the output as another run does.
pub fn build_shard(config: &Config, shard: Shard, options: &RunOptions, observer: &dyn Observer) -> Result<Report> {
    execute(config, Part::Shard(shard), options, observer)
}

/// Makes the tiles that span shards and publishes the tileset.
///
/// # Errors
///
/// As [`build`], or if a shard is missing, was built from other inputs, or has lost files.
pub fn merge(config: &Config, options: &RunOptions, observer: &dyn Observer) -> Result<Report> {
    execute(config, Part::Merge, options, observer)
}

/// Finds what would fail at the very end, before any tile is written.
fn check_can_publish(runner: &JobRunner, buildings: Option<&BuildingsBuild>) -> Result<()> {
    let settings = &runner.settings;
    runner.output.tiles.check_can_publish(runner.format.manifest_name())?;
    buildings.map_or(Ok(()), |buildings| buildings.output.tiles.check_can_publish(ROOT_PATH))?;
    check_changed_lists(settings.changed_list.as_deref(), buildings.and(settings.buildings.changed_list.as_deref()))
}

fn execute(config: &Config, part: Part, options: &RunOptions, observer: &dyn Observer) -> Result<Report> {
    let outputs = config.outputs();
    if outputs.iter().any(|settings| settings.output.is_none()) {
        return Err(Error::configuration("no output folder is set. Pass -o DIR, or set `path` under [output]."));
    }
    outputs.iter().try_for_each(check_container)?;
    clashes::check_outputs(&outputs, config.buildings_output()?.as_deref())?;
    let mut known = None;
    outputs::build_each(&outputs, observer, |settings| {
        let run = Run { settings, part, options, observer, started: Instant::now(), locks: Locks::default() };
        let is_last = outputs.last().is_some_and(|last| std::ptr::eq(last, settings));
        settings.on_threads(|| run.build(&mut known, is_last))
    })
}

/// A run's work on one output.
struct Run<'a> {
    settings: &'a Settings,
    part: Part,
    options: &'a RunOptions,
    observer: &'a dyn Observer,
    started: Instant,
    locks: Locks,
}

impl Run<'_> {
    fn access(&self) -> Access {
        Access {
            run_name: self.part.name(),
            shard_count: if let Part::Shard(shard) = self.part { Some(shard.count()) } else { None },
            publishes: self.part.publishes(),
            force: self.options.force,
            check: self.options.check,
            ..Access::to_look(self.settings)
        }
    }

    /// It uses what is `known` of the sources, and unless it `is_last`, leaves there what it has learnt.
    fn build(&self, known: &mut Option<KnownSources>, is_last: bool) -> Result<Report> {
        let (Self { settings, part, options, locks, .. }, access) = (self, self.access());
        // Buildings need all of the terrain, so shards leave them to the merge.
        let buildings_path = buildings_output(settings)?.filter(|_| part.publishes());
        // A tileset in use is locked before the slow planning.
        let output =
            Output::take(settings.output.as_deref().unwrap_or(NO_PATH.as_ref()), Content::Terrain, &access, locks)?;
        let take_buildings = |path| Output::take(path, Content::Buildings, &access, locks);
        let buildings_output = buildings_path.as_deref().map(take_buildings).transpose()?;

        let runner =
            JobRunner::new(settings, part.scope(), &output, !options.force, known.take(), &options.stop, locks)?;
        let plan_buildings = |output| BuildingsBuild::plan(&runner, output, options.force);
        let buildings = buildings_output.map(plan_buildings).transpose()?.flatten();
        clashes::check(&runner, buildings.as_ref().map(|build| &build.provenance), buildings_path.as_deref())?;
        output.lock_if_new(Content::Terrain, &access, locks)?;
        buildings.iter().try_for_each(|build| build.output.lock_if_new(Content::Buildings, &access, locks))?;
        if part.publishes() {
            check_can_publish(&runner, buildings.as_ref())?;
        }
        let report = self.make_tiles(&runner, buildings)?;
        *known = (!is_last).then(|| runner.into_known_sources());
        Ok(report)
    }

    fn make_tiles(&self, runner: &JobRunner, buildings: Option<BuildingsBuild>) -> Result<Report> {
        let (output, observer, planning) = (runner.output, self.observer, self.started.elapsed().as_secs_f64());
        // The next run can go on from what a failed or stopped one has done. If that cannot be saved, it is done again.
        let save_work = |_: &Error| drop(output.checkpoint());
        let mut report = terrain::build(runner, self.part, self.options.force, observer).inspect_err(save_work)?;
        report.warn(output.warnings(report.tiles.mended).into_iter().chain(self.locks.warnings()), observer);
        if let Some(buildings) = buildings {
            let started = Instant::now();
            let (buildings, warnings) = buildings.build(observer)?;
            report.warn(warnings, observer);
            (report.buildings, report.timings.buildings) = (Some(buildings), started.elapsed().as_secs_f64());
        }
        (report.output, report.gzip) = (output.path().to_owned(), runner.format.is_gzipped(self.settings));
        (report.timings.planning, report.timings.total) = (planning, self.started.elapsed().as_secs_f64());
        report.finished_at = DateTime::<Utc>::from(SystemTime::now()).to_rfc3339_opts(SecondsFormat::Secs, true);
        Ok(report)
    }
}
