//! A whole run: a build, one shard of a build, or the merge of shards.

mod publish;
mod read_ahead;
mod shard;
mod terrain;

use std::path::Path;
use std::sync::Arc;
use std::sync::atomic::AtomicBool;
use std::time::{Instant, SystemTime};

use chrono::{DateTime, SecondsFormat, Utc};
use tinsmith_3d_tiles::ROOT_PATH;

pub use shard::Shard;

use crate::buildings::BuildingsBuild;
use crate::clashes;
use crate::config::Config;
use crate::error::{Error, Result};
use crate::output::{Content, Output, check_changed_lists, check_container};
use crate::report::{Observer, Report};
use crate::runner::JobRunner;
use crate::state::{Lock, Locks};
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

/// Brings the tileset up to date, making only the tiles that need it.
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

/// Takes a tileset for this part of a build, unless it is someone else's or in use.
fn lock(path: &Path, content: Content, part: Part, force: bool) -> Result<Lock> {
    let output = Output::new(path, &part.name(), force);
    output.check_is_ours(content)?;
    let shard_count = if let Part::Shard(shard) = part { Some(shard.count()) } else { None };
    let lock = output.state.lock(path, shard_count, output.tiles.locks_may_be_local())?;
    output.tiles.discard_scratch(part.publishes());
    Ok(lock)
}

/// Finds what would fail at the very end, before any tile is written.
fn check_can_publish(runner: &JobRunner, buildings: Option<&BuildingsBuild>) -> Result<()> {
    let settings = &runner.settings;
    runner.output.tiles.check_can_publish(runner.format.manifest_name())?;
    buildings.map_or(Ok(()), |buildings| buildings.output.tiles.check_can_publish(ROOT_PATH))?;
    check_changed_lists(settings.changed_list.as_deref(), buildings.and(settings.buildings.changed_list.as_deref()))
}

fn execute(config: &Config, part: Part, options: &RunOptions, observer: &dyn Observer) -> Result<Report> {
    let (started, settings) = (Instant::now(), config.settings());
    let path = config
        .output()
        .ok_or_else(|| Error::configuration("no output folder is set. Pass -o DIR, or set `path` under [output]."))?;
    check_container(settings)?;
    // Buildings need all of the terrain, so shards leave them to the merge.
    let buildings_path = config.buildings_output()?.filter(|_| part.publishes());
    let tilesets = [Some((path, Content::Terrain)), buildings_path.as_deref().map(|path| (path, Content::Buildings))];
    let locks = Locks::default();
    let lock_all = |tilesets: Vec<(&Path, Content)>| {
        tilesets
            .into_iter()
            .try_for_each(|(path, content)| lock(path, content, part, options.force).map(|lock| locks.add(lock)))
    };
    settings.on_threads(|| {
        // A tileset in use is locked before the slow planning. A new one is not made until the inputs have passed.
        let is_in_use =
            |path: &Path| path.exists() || tinsmith_tileset::writer(path, &part.name()).work_folder().exists();
        let (in_use, new) = tilesets.into_iter().flatten().partition(|(path, _)| is_in_use(path));
        lock_all(in_use)?;
        let mut output = Output::new(path, &part.name(), options.force);
        output.hashes_every_file = options.check;
        let runner = JobRunner::new(settings, part.scope(), &output, !options.force, &options.stop, &locks)?;
        let buildings = if buildings_path.is_some() { BuildingsBuild::plan(&runner, options.force)? } else { None };
        clashes::check(&runner, buildings.as_ref().map(|build| &build.provenance), buildings_path.as_deref())?;
        lock_all(new)?;
        if part.publishes() {
            check_can_publish(&runner, buildings.as_ref())?;
        }
        let planning = started.elapsed().as_secs_f64();

        let mut report = terrain::build(&runner, part, options.force, observer)?;
        report.warn(output.warnings(report.tiles.mended).into_iter().chain(locks.warnings()), observer);
        if let Some(buildings) = buildings {
            let started = Instant::now();
            let (buildings, warnings) = buildings.build(observer)?;
            report.warn(warnings, observer);
            (report.buildings, report.timings.buildings) = (Some(buildings), started.elapsed().as_secs_f64());
        }
        (report.output, report.gzip) = (path.to_owned(), runner.format.is_gzipped(settings));
        (report.timings.planning, report.timings.total) = (planning, started.elapsed().as_secs_f64());
        report.finished_at = DateTime::<Utc>::from(SystemTime::now()).to_rfc3339_opts(SecondsFormat::Secs, true);
        Ok(report)
    })
}
