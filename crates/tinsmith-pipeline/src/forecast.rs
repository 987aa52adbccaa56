//! What a build would do, found without writing anything.

use std::path::Path;
use std::sync::Mutex;
use std::sync::atomic::AtomicBool;

use rayon::prelude::*;
use serde::Serialize;
use tinsmith_geo::TileKey;
use tinsmith_source::{DatumShift, Raster};

use crate::build::PUBLISHED;
use crate::buildings::Site;
use crate::config::Config;
use crate::error::Result;
use crate::inputs::InputSummary;
use crate::plan::{Job, SUBTREE_DEPTH, Scene, padded};
use crate::run::{Bench, Run, Standing};
use crate::schedule::run_all;
use crate::store::Store;

/// The size is scaled up from this many jobs, made in memory.
const SAMPLED_JOBS: usize = 6;
/// The ranges of heights come from at most about this many posts of each source, and of all: a second's reading.
const SAMPLED_POSTS_EACH: usize = 1 << 23;
const SAMPLED_POSTS: usize = 1 << 27;

/// The result of `tinsmith plan`.
#[derive(Clone, Debug, Serialize)]
#[non_exhaustive]
pub struct Forecast {
    /// The sources, the winner of an overlap first.
    pub sources: Vec<SourceForecast>,
    /// The tiles of each level.
    pub levels: Vec<LevelForecast>,
    /// Their sum. Tiles that turn out to lie on nodata are not made.
    pub tiles: u64,
    /// A rough size on disk.
    pub estimated_bytes: u64,
    /// What the next build would make.
    pub rework: Rework,
    /// The buildings, if there are any.
    pub buildings: Option<BuildingsForecast>,
    /// What the user should know.
    pub warnings: Vec<String>,
}

/// The tileset of buildings to come.
#[derive(Clone, Debug, Serialize)]
#[non_exhaustive]
pub struct BuildingsForecast {
    /// The source of the footprints.
    pub path: String,
    /// The tileset's folder, if one is set.
    pub output: Option<String>,
    /// The attribute that holds heights.
    pub height_field: Option<String>,
    /// Metres, for a building without one.
    pub default_height: f64,
    /// Why a build would read the footprints again. Empty if the tileset is up to date.
    pub reasons: Vec<String>,
}

/// What was understood of one raster.
#[derive(Clone, Debug, Serialize)]
#[non_exhaustive]
pub struct SourceForecast {
    /// The name that GDAL opens it by.
    pub path: String,
    /// Columns and rows.
    pub size: [usize; 2],
    /// The name of its CRS.
    pub crs: String,
    /// West, south, east and north. East passes 180 across the antimeridian.
    pub bounds: [f64; 4],
    /// Metres between posts, eastward and northward.
    pub resolution: [f64; 2],
    /// Metres in one unit of height.
    pub metres_per_unit: f64,
    /// The datum that heights are converted from, if they are.
    pub vertical_datum: Option<String>,
    /// Declared nodata values, as text because one may be NaN.
    pub nodata: Vec<String>,
    /// Its deepest level.
    pub max_zoom: u8,
    /// Its least and greatest height in metres before any geoid shift, from a sample if it is large. `None` if it has
    /// no post.
    pub heights: Option<[f32; 2]>,
    /// "up" if its values are heights, and "down" if they are depths.
    pub positive: String,
    /// The shifts from its datum to WGS 84, the one in its middle first. There are none if it needs none.
    pub datum_shifts: Vec<DatumShiftForecast>,
}

/// A way from a source's datum to WGS 84.
#[derive(Clone, Debug, Serialize)]
#[non_exhaustive]
pub struct DatumShiftForecast {
    /// PROJ's name for it.
    pub name: String,
    /// Metres, where its publisher states them.
    pub accuracy: Option<f64>,
    /// Whether PROJ knows no shift, and takes the two datums to be one.
    pub ballpark: bool,
    /// Whether it is meant for the source's place. Elsewhere its stated accuracy does not hold.
    pub in_area: bool,
}

/// One level of the tileset to come.
#[derive(Clone, Copy, Debug, Serialize)]
#[non_exhaustive]
pub struct LevelForecast {
    /// The level.
    pub level: u8,
    /// At most this many tiles.
    pub tiles: u64,
    /// The promised error in metres.
    pub bound: f64,
}

/// What is out of date.
#[derive(Clone, Debug, Default, Serialize)]
#[non_exhaustive]
pub struct Rework {
    /// About this many tiles would be made. Only those that then differ are written.
    pub tiles: u64,
    /// Why, in words. Empty if the tileset is up to date.
    pub reasons: Vec<String>,
}

/// Plans a build, and compares it with what the output folder holds.
pub fn forecast(config: &Config) -> Result<Forecast> {
    let (store, stop) =
        (Store::new(config.output().unwrap_or(Path::new("/dev/null")), "plan", false), AtomicBool::new(false));
    config.thread_pool()?.install(|| {
        let run = Run::plan(config, &store, true, &stop)?;
        let scene = &run.scene;
        let add = |a: Counts, b: Counts| std::array::from_fn(|z| a[z] + b[z]);
        let counts = run.jobs.all.par_iter().map(|&job| count_tiles(scene, job)).reduce(Counts::default, add);
        let deepest = counts.iter().rposition(|&count| count > 0).unwrap_or(0) as u8;
        let level =
            |level: u8| LevelForecast { level, tiles: counts[usize::from(level)], bound: scene.bound(level, deepest) };
        let (tiles, rework) = (counts.iter().sum(), rework(&run)?);
        let estimated_bytes = (tiles as f64 * bytes_per_tile(&run)?) as u64;
        Ok(Forecast {
            sources: sources(scene)?,
            levels: (0..=deepest).map(level).collect(),
            tiles,
            estimated_bytes,
            rework,
            buildings: Site::plan(&run, false)?.as_ref().map(Site::forecast),
            warnings: [scene.warnings()?, config.idle_keys()].concat(),
        })
    })
}

type Counts = [u64; TileKey::MAX_LEVEL as usize + 1];

fn count_tiles(scene: &Scene, job: Job) -> Counts {
    let (mut counts, mut waiting, ranks) = (Counts::default(), vec![job.key], scene.surroundings(job.key).1);
    while let Some(key) = waiting.pop() {
        let reaches = |&rank: &usize| {
            let (depth, raster) = (scene.depths[rank], &scene.mosaic.rasters()[rank]);
            depth.zoom >= key.z && raster.bounds().intersects(&padded(&scene.grid, key, depth.collar()))
        };
        if key.z == 0 || scene.is_wanted(key) && ranks.iter().any(reaches) {
            counts[usize::from(key.z)] += 1;
            waiting.extend(key.children().into_iter().filter(|_| !job.is_coarse && key.z < job.key.z + SUBTREE_DEPTH));
        }
    }
    counts
}

fn bytes_per_tile(run: &Run) -> Result<f64> {
    /// For when `max_zoom` leaves only coarse tiles, which cannot be made on their own.
    const USUAL: f64 = 4000.0;
    let subtrees: Vec<_> = (0..run.jobs.all.len())
        .filter(|&job| !run.jobs.all[job].is_coarse && (run.jobs.all[job].weight > 1 || run.jobs.all.len() < 64))
        .collect();
    let step = subtrees.len().div_ceil(SAMPLED_JOBS).max(1);
    let measure = |&job: &usize| {
        let bytes = run.make(job, &mut Bench::default())?.0.tiles.iter().map(|tile| tile.bytes).sum::<u64>();
        Ok((bytes, count_tiles(&run.scene, run.jobs.all[job]).iter().sum::<u64>()))
    };
    let samples = subtrees.par_iter().skip(step / 2).step_by(step).map(measure).collect::<Result<Vec<_>>>()?;
    let (bytes, tiles) = samples.iter().fold((0, 0), |sum, sample| (sum.0 + sample.0, sum.1 + sample.1));
    Ok(if bytes > 0 && tiles > 0 { bytes as f64 / tiles as f64 } else { USUAL })
}

fn rework(run: &Run) -> Result<Rework> {
    // Tiles to make, and whether any job is outdated or spoilt.
    let found = Mutex::new((0, false, false));
    run_all(
        &run.jobs,
        |_| true,
        |job, (): &mut ()| {
            let standing = run.standing(job);
            if let Standing::Current(record) | Standing::Spoilt(record) = &standing {
                run.mark_done(job, record);
            }
            if let (Standing::Spoilt(_) | Standing::Outdated(_), Ok(mut found)) = (&standing, found.lock()) {
                found.0 += count_tiles(&run.scene, run.jobs.all[job]).iter().sum::<u64>();
                *(if matches!(standing, Standing::Spoilt(_)) { &mut found.2 } else { &mut found.1 }) = true;
            }
            Ok(())
        },
    )?;
    let (tiles, is_outdated, is_spoilt) = found.into_inner().unwrap_or_default();
    let published: Option<InputSummary> = run.store.load(PUBLISHED);
    let mut reasons = published
        .filter(|_| is_outdated)
        .map_or(Vec::new(), |earlier| run.inputs.summary.changes_since(&earlier, &run.scene));
    if run.store.journal.earlier_run_is_unfinished() {
        reasons.push("an earlier run has not been published".to_owned());
    } else if !run.store.is_published() {
        reasons.push("there is no tileset yet".to_owned());
    } else if is_outdated && reasons.is_empty() {
        reasons.push("the rebuild state is missing or damaged".to_owned());
    }
    reasons.extend(is_spoilt.then(|| "tiles are missing or damaged".to_owned()));
    Ok(Rework { tiles, reasons })
}

fn sources(scene: &Scene) -> Result<Vec<SourceForecast>> {
    let most_posts = (SAMPLED_POSTS / scene.depths.len()).min(SAMPLED_POSTS_EACH);
    let forecast = |(rank, raster): (usize, &Raster)| {
        let (description, area) = (raster.description().clone(), raster.bounds());
        let shift = |own: DatumShift| DatumShiftForecast {
            name: own.name,
            accuracy: own.accuracy,
            ballpark: own.is_ballpark,
            in_area: own.is_in_area,
        };
        Ok(SourceForecast {
            path: raster.name().display().to_string(),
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
            max_zoom: scene.depths[rank].zoom,
            heights: scene.mosaic.height_range(rank, most_posts)?.map(|range| range.map(|metres| metres as f32)),
            positive: description.positive.name().to_owned(),
            datum_shifts: description.datum_shifts.into_iter().map(shift).collect(),
        })
    };
    scene.mosaic.rasters().par_iter().enumerate().map(forecast).collect::<Vec<_>>().into_iter().collect()
}
