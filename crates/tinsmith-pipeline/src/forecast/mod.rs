//! What a build would do, found without writing anything.

mod cost;
mod outlines;
mod types;

use std::collections::BTreeSet;
use std::path::Path;
use std::sync::atomic::AtomicBool;
use std::sync::{Mutex, PoisonError};

use rayon::prelude::*;
use tinsmith_source::internal::remote;
use tinsmith_source::{DatumShift, Raster, without_secrets};
use tinsmith_terrain::Scene;

pub use types::{
    BaseForecast, BuildingsForecast, DatumShiftForecast, Forecast, LevelForecast, Reread, Rework, SourceForecast,
};

use crate::buildings::BuildingsBuild;
use crate::clashes;
use crate::config::{Config, buildings_output};
use crate::error::Result;
use crate::inputs::{ChangedInput, InputSummary, PUBLISHED, shown};
use crate::lost_ground::SourceChanges;
use crate::output::{Access, NO_PATH, Output, check_container};
use crate::plan::{Counts, Scope};
use crate::runner::{JobRunner, JobState, KnownSources};
use crate::schedule::run_all;
use crate::settings::Settings;
use crate::state::Locks;
use cost::TileCost;

/// The ranges of heights come from at most about this many posts of each source, and of all: a second's reading.
const SAMPLED_POSTS_EACH: usize = 1 << 23;
const SAMPLED_POSTS: usize = 1 << 27;

/// Each sample of a remote raster is a download, so only about this many have their heights read.
const MOST_SAMPLED_ON_SERVERS: usize = 32;
const NO_TILESET: &str = "there is no tileset yet";

/// Plans a build, and compares it with what the output folder holds.
///
/// # Errors
///
/// If a setting is wrong or would pass a limit, or an input cannot be read.
pub fn forecast(config: &Config) -> Result<Forecast> {
    let (outputs, mut known) = (config.outputs(), None);
    outputs.iter().try_for_each(check_container)?;
    clashes::check_outputs(&outputs, config.buildings_output()?.as_deref())?;
    let mut forecasts = outputs.iter().map(|settings| of_output(settings, &mut known)).collect::<Result<Vec<_>>>()?;
    let first = forecasts.remove(0);
    Ok(Forecast { further_outputs: forecasts, ..first })
}

/// It uses what is `known` of the sources, and leaves there what it has learnt.
fn of_output(settings: &Settings, known: &mut Option<KnownSources>) -> Result<Forecast> {
    let (access, stop, locks) = (Access::to_look(settings), AtomicBool::new(false), Locks::default());
    let path = settings.output.as_deref().unwrap_or(Path::new(NO_PATH));
    let output = Output::open(path, &access)?;
    settings.on_threads(|| {
        // Once a tileset is published, its headers are known, and the user wants to hear exactly what has changed.
        let scope = if output.was_published() { Scope::Everything } else { Scope::Sample };
        let runner = JobRunner::new(settings, scope, &output, true, known.take(), &stop, &locks)?;
        let scene = &runner.plan.scene;
        let add = |a: Counts, b: Counts| Ok(std::array::from_fn(|z| a[z] + b[z]));
        let mut counts =
            runner.plan.jobs.all.par_iter().map(|job| job.count_tiles(scene)).try_reduce(Counts::default, add)?;
        let unopened_sheets = runner.plan.catalogues.unselected().count() as u64;
        if unopened_sheets > 0 {
            counts
                .iter_mut()
                .zip(outlines::count_tiles(&runner.plan))
                .for_each(|(count, more)| *count = more.max(*count));
        }
        let deepest = counts.iter().rposition(|&count| count > 0).unwrap_or(0) as u8;
        let level = |level: u8| LevelForecast {
            level,
            tiles: counts[usize::from(level)],
            bound: runner.format.bound(&runner, level, deepest),
        };
        let tiles = counts.iter().sum();
        let rework =
            if unopened_sheets > 0 { Rework { tiles, reasons: vec![NO_TILESET.to_owned()] } } else { rework(&runner)? };
        let cost = TileCost::measure(&runner)?;
        let plan_buildings = |_| {
            let output = Output::open(&runner.settings.buildings.folder(path)?, &access)?;
            BuildingsBuild::plan(&runner, output, false)
        };
        let buildings_build = runner.settings.buildings.source()?.map(plan_buildings).transpose()?.flatten();
        let footprints = buildings_build.as_ref().map(|build| &build.provenance);
        clashes::check(&runner, footprints, buildings_output(settings)?.as_deref())?;
        // Reading the sources' heights may bring more warnings.
        let sources = sources(scene)?;
        let warnings = runner.plan.warnings(&runner.settings)?.into_iter().chain(SourceChanges::of(&runner).warning());
        let estimated_requests = cost.requests(path, tiles, rework.tiles);
        let meshing_seconds = rework.tiles as f64 * cost.seconds / settings.thread_count() as f64;
        let forecast = Forecast {
            output: settings.output.as_ref().map(|path| path.display().to_string()),
            sources,
            unopened_sheets,
            base: scene.base().map(|base| BaseForecast { path: shown(base.tileset.name()), is_parent: base.is_parent }),
            above_sea_level: scene.images().is_some(),
            levels: (0..=deepest).map(level).collect(),
            tiles,
            estimated_bytes: (tiles as f64 * cost.bytes) as u64,
            estimated_disk_bytes: (tiles as f64 * cost.disk_bytes(path)) as u64,
            estimated_requests,
            estimated_seconds: meshing_seconds.max(output.seconds_for_requests(estimated_requests)),
            estimated_download_bytes: (outlines::download_bytes(&runner.plan) * rework.tiles as f64 / tiles as f64)
                as u64,
            rework,
            read_every_run: read_every_run(&runner, buildings_build.as_ref()),
            buildings: buildings_build.map(|build| buildings(&runner.settings, &build)),
            warnings: warnings.map(|warning| without_secrets(&warning)).collect(),
            further_outputs: Vec::new(),
        };
        output.check_bucket()?;
        *known = Some(runner.into_known_sources());
        Ok(forecast)
    })
}

fn read_every_run(runner: &JobRunner, buildings: Option<&BuildingsBuild>) -> Vec<Reread> {
    let rasters =
        runner.plan.scene.mosaic().rasters().iter().map(|raster| (raster.dataset_name(), raster.provenance()));
    let footprints = buildings.map(|build| (build.source, &build.provenance));
    // A BAG or a tileset gives many rasters, and is told of once.
    let mut told = BTreeSet::new();
    let datasets = rasters.chain(runner.inputs.water_dataset()).chain(footprints);
    let reread = datasets.filter_map(|(name, provenance)| {
        let reason = provenance.doubt.clone()?;
        let path = shown(name);
        told.insert(path.clone()).then_some(Reread { path, reason })
    });
    let base = runner.plan.scene.base().map(|base| Reread {
        path: shown(base.tileset.name()),
        reason: "it is a tileset, whose tiles may change though its manifest does not".to_owned(),
    });
    reread.chain(base).collect()
}

/// The jobs that are not current.
#[derive(Default)]
struct Backlog {
    tiles: u64,
    has_stale: bool,
    /// Of those that are outdated.
    causes: BTreeSet<ChangedInput>,
}

fn rework(runner: &JobRunner) -> Result<Rework> {
    let (plan, output, backlog) = (&runner.plan, runner.output, Mutex::new(Backlog::default()));
    let look_at = |job: usize, (): &mut ()| {
        let state = runner.state_of(job)?;
        if let JobState::Current { record, .. } | JobState::Stale(record) = &state {
            runner.mark_done(job, record);
        }
        if !matches!(state, JobState::Current { .. }) {
            let tiles = plan.jobs.all[job].count_tiles(&plan.scene)?.iter().sum::<u64>();
            let mut backlog = backlog.lock().unwrap_or_else(PoisonError::into_inner);
            backlog.tiles += tiles;
            if let JobState::Outdated { cause, .. } = state {
                backlog.causes.insert(cause);
            }
            backlog.has_stale |= matches!(state, JobState::Stale(_));
        }
        Ok(())
    };
    run_all(&plan.jobs, |_| true, look_at)?;
    let Backlog { tiles, has_stale, causes } = backlog.into_inner().unwrap_or_default();
    let has_outdated = !causes.is_empty();
    let published = output.state.load::<InputSummary>(PUBLISHED).filter(|_| has_outdated);
    let rasters = plan.scene.mosaic().rasters();
    let mut reasons = published.map_or(Vec::new(), |earlier| runner.inputs.summary.changes_since(&earlier, rasters));
    for cause in causes {
        let reason = match cause {
            ChangedInput::Source(rank) => format!("{} changed", shown(rasters[rank].name())),
            ChangedInput::Water => "the water changed".to_owned(),
            ChangedInput::Base => "the base changed".to_owned(),
            ChangedInput::Unknown => continue,
        };
        if !reasons.contains(&reason) {
            reasons.push(reason);
        }
    }
    if output.state.journal.earlier_run_is_unfinished() {
        reasons.push("an earlier run has not been published".to_owned());
    } else if !output.was_published() {
        reasons.push(NO_TILESET.to_owned());
    } else if has_outdated && reasons.is_empty() {
        reasons.push("the rebuild state is missing or damaged".to_owned());
    }
    reasons.extend(has_stale.then(|| "tiles are missing or damaged".to_owned()));
    Ok(Rework { tiles, reasons })
}

fn buildings(settings: &Settings, build: &BuildingsBuild) -> BuildingsForecast {
    let has_folder = settings.output.is_some() || settings.buildings.output.is_some();
    BuildingsForecast {
        path: shown(build.source),
        output: has_folder.then(|| build.output.path().display().to_string()),
        height_field: settings.buildings.height_field.clone(),
        default_height: settings.buildings.fallback_height().metres(),
        reasons: build.reason().map(str::to_owned).into_iter().collect(),
    }
}

fn sources(scene: &Scene) -> Result<Vec<SourceForecast>> {
    let most_posts = (SAMPLED_POSTS / scene.levels().len().max(1)).min(SAMPLED_POSTS_EACH);
    let rasters = scene.mosaic().rasters();
    let on_servers: Vec<_> = (0..rasters.len()).filter(|&rank| remote::is_on_server(rasters[rank].name())).collect();
    let step = on_servers.len().div_ceil(MOST_SAMPLED_ON_SERVERS);
    let forecast = |(rank, raster): (usize, &Raster)| {
        let heights_read = on_servers.binary_search(&rank).map_or(true, |place| place % step == 0);
        let heights = if heights_read { scene.mosaic().height_range(rank, most_posts)? } else { None };
        let (description, area) = (raster.description().clone(), raster.bounds());
        let describe = |shift: DatumShift| DatumShiftForecast {
            name: shift.name,
            accuracy: shift.accuracy,
            ballpark: shift.is_ballpark,
            in_area: shift.is_in_area,
        };
        Ok(SourceForecast {
            path: shown(raster.name()),
            size: description.size,
            crs: description.crs,
            bounds: [area.west, area.south, area.east, area.north],
            resolution: description.resolution,
            metres_per_unit: description.metres_per_unit,
            vertical_datum: description.datum,
            nodata: description
                .nodata
                .iter()
                .map(|value| format!("{value:?}").trim_end_matches(".0").to_owned())
                .collect(),
            max_zoom: scene.levels()[rank].deepest,
            heights_read,
            heights: heights.map(|range| range.map(|metres| metres as f32)),
            positive: description.positive.name().to_owned(),
            datum_shifts: description.datum_shifts.into_iter().map(describe).collect(),
        })
    };
    rasters.par_iter().enumerate().map(forecast).collect::<Vec<_>>().into_iter().collect()
}
