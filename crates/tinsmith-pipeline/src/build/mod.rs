//! A whole run: a build, one shard of a build, or the merge of shards.

mod publish;
mod shard;
mod terrain;

use std::path::Path;
use std::sync::Arc;
use std::sync::atomic::AtomicBool;
use std::time::Instant;

pub use shard::Shard;

use crate::buildings::BuildingsBuild;
use crate::config::Config;
use crate::error::{Error, Result};
use crate::output::{Content, Output};
use crate::report::{Observer, Report};
use crate::runner::JobRunner;
use crate::state::Lock;
use shard::Part;

/// How to run, beside what to build.
#[derive(Clone, Debug, Default)]
#[non_exhaustive]
pub struct RunOptions {
    /// Makes every tile again, and overrides the refusals that protect the output folder.
    pub force: bool,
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
    let lock = match part {
        Part::Shard(shard) => output.state.lock_shard(path, shard.count())?,
        Part::Whole | Part::Merge => output.state.lock_whole(path)?,
    };
    output.tiles.discard_scratch(part.publishes());
    Ok(lock)
}

fn execute(config: &Config, part: Part, options: &RunOptions, observer: &dyn Observer) -> Result<Report> {
    let (started, settings) = (Instant::now(), config.settings());
    let path = config
        .output()
        .ok_or_else(|| Error::configuration("no output folder is set. Pass -o DIR, or set `path` under [output]."))?;
    // Buildings need all of the terrain, so shards leave them to the merge.
    let buildings_path = config.buildings_output()?.filter(|_| part.publishes());
    let tilesets = [Some((path, Content::Terrain)), buildings_path.as_deref().map(|path| (path, Content::Buildings))];
    let lock_all = |tilesets: Vec<(&Path, Content)>| -> Result<Vec<Lock>> {
        tilesets.into_iter().map(|(path, content)| lock(path, content, part, options.force)).collect()
    };
    settings.thread_pool()?.install(|| {
        // A tileset in use is locked before the slow planning. A new one is not made until the inputs have passed.
        let (in_use, new) = tilesets.into_iter().flatten().partition(|(path, _)| path.exists());
        let _early_locks = lock_all(in_use)?;
        let output = Output::new(path, &part.name(), options.force);
        let runner = JobRunner::new(settings, &output, !options.force, &options.stop)?;
        let buildings = if buildings_path.is_some() { BuildingsBuild::plan(&runner, options.force)? } else { None };
        let _locks = lock_all(new)?;
        let planning = started.elapsed().as_secs_f64();

        let mut report = terrain::build(&runner, part, options.force, observer)?;
        if let Some(buildings) = buildings {
            let started = Instant::now();
            let (buildings, warnings) = buildings.build(observer)?;
            report.warn(warnings, observer);
            (report.buildings, report.timings.buildings) = (Some(buildings), started.elapsed().as_secs_f64());
        }
        (report.output, report.gzip) = (path.to_owned(), runner.format.is_gzipped(settings));
        (report.timings.planning, report.timings.total) = (planning, started.elapsed().as_secs_f64());
        Ok(report)
    })
}
