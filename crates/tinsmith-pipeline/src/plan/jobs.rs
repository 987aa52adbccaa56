//! The jobs that cover the data, which of them read which, and the order to start them in.

use rustc_hash::FxHashMap;
use tinsmith_geo::{Bounds, Grid, TileKey};
use tinsmith_terrain::{JobKind, Neighbour, Scene, block_around, children_and_ring};

use super::limits;
use crate::error::Result;

/// A job that is wholly on data weighs this much more than the 1 that any job does.
const FULL_WEIGHT: f64 = 16.0;
/// Jobs are started row by row down panels of this many columns. Narrow panels keep a coarse job's posts in the cache,
/// but a file in strips is decoded once for each panel that it crosses, so none is wider than a panel.
const PANEL_COLUMNS: u32 = 16;
const LEAST_PANEL_COLUMNS_FOR_STRIPS: u32 = 64;
/// The columns of jobs beside a raster's own: the parts at both ends, and the collar beyond each.
const COLUMNS_AT_ENDS: u32 = 4;
/// Few jobs have more rasters near them than this, so what is kept for those takes little memory.
const MANY_RASTERS: usize = 100;

/// A unit of work, of rebuilding and of stored state.
#[derive(Clone, Copy, Debug)]
pub(crate) struct Job {
    pub key: TileKey,
    /// A coarse job makes one tile from the summaries of the jobs below. Any other makes a whole subtree from posts.
    pub is_coarse: bool,
    /// Its likely share of the work, from 1 to 17.
    pub weight: u8,
}

/// Tiles at each level.
pub(crate) type Counts = [u64; TileKey::MAX_LEVEL as usize + 1];

impl Job {
    /// The tiles that it may make, going by the sources' boxes.
    pub fn count_tiles(self, scene: &Scene) -> Result<Counts> {
        let (mut counts, mut waiting, surroundings) = (Counts::default(), vec![self.key], scene.surroundings(self.key));
        while let Some(key) = waiting.pop() {
            if scene.may_have_tile(key, &surroundings)? {
                counts[usize::from(key.z)] += 1;
                let has_children = !self.is_coarse && key.z < self.key.z + scene.subtree_depth();
                waiting.extend(key.children().into_iter().filter(|_| has_children));
            }
        }
        Ok(counts)
    }
}

fn panel_columns(scene: &Scene) -> u32 {
    let in_strips = scene.mosaic().rasters().iter().zip(scene.levels()).filter(|(raster, _)| raster.is_in_strips());
    let columns = in_strips.map(|(raster, levels)| raster.bounds().width() / scene.grid().tile_width(levels.split));
    let widest = columns.map(|own| own as u32 + COLUMNS_AT_ENDS).max();
    widest.map_or(PANEL_COLUMNS, |own| own.max(LEAST_PANEL_COLUMNS_FOR_STRIPS))
}

/// The jobs near data, sorted by key. Empty space has none.
pub(crate) struct Jobs {
    grid: Grid,
    pub all: Vec<Job>,
    panel_columns: u32,
    /// The reach of each job that has many rasters near it, for which that is slow to work out.
    wide_reaches: FxHashMap<TileKey, Bounds>,
}

impl Jobs {
    /// It fails as soon as a base or a parent has brought more tiles than the limit.
    pub fn new(scene: &Scene, tile_limit: u64) -> Result<Self> {
        let (mut all, mut tiles, mut wide_reaches) = (Vec::new(), 0, FxHashMap::default());
        let mut waiting: Vec<_> = scene.grid().roots().collect();
        while let Some(key) = waiting.pop() {
            let surroundings = scene.surroundings(key);
            let Some(kind) = scene.job_kind(key, &surroundings)? else { continue };
            if surroundings.ranks.len() > MANY_RASTERS {
                wide_reaches.insert(key, scene.within_widest_slope(&surroundings.area));
            }
            let (ranks, is_coarse) = (surroundings.ranks, kind == JobKind::Coarse);
            let area = scene.grid().bounds(key);
            let parts = ranks
                .iter()
                .filter(|_| !is_coarse)
                .flat_map(|&rank| area.overlaps(&scene.mosaic().rasters()[rank].bounds()));
            let share = parts.map(|part| part.width() * part.height()).sum::<f64>() / (area.width() * area.height());
            let job = Job { key, is_coarse, weight: 1 + (FULL_WEIGHT * share.min(1.0)) as u8 };
            if let Some(base) = scene.base()
                && (!base.is_parent || base.tileset.lists(key)?)
            {
                tiles += job.count_tiles(scene)?.iter().sum::<u64>();
                limits::check_base(base, tiles, tile_limit)?;
            }
            all.push(job);
            waiting.extend(key.children().into_iter().filter(|_| is_coarse));
        }
        all.sort_unstable_by_key(|job| job.key);
        Ok(Self { grid: scene.grid(), all, panel_columns: panel_columns(scene), wide_reaches })
    }

    /// [`Scene::reach_of_job`] for the scene that they were made from.
    pub fn reach(&self, scene: &Scene, job: TileKey) -> Bounds {
        self.wide_reaches.get(&job).copied().unwrap_or_else(|| scene.reach_of_job(job))
    }

    pub fn find(&self, key: TileKey) -> Option<usize> {
        self.all.binary_search_by_key(&key, |job| job.key).ok()
    }

    /// The jobs whose summaries a coarse job reads: its children, and the ring around them.
    pub fn inputs(&self, job: usize) -> Vec<usize> {
        let Job { key, is_coarse, .. } = self.all[job];
        self.among(children_and_ring(self.grid, key).take_while(|_| is_coarse))
    }

    /// The jobs that have this one among their inputs.
    pub fn dependents(&self, job: usize) -> Vec<usize> {
        let parents =
            self.all[job].key.parent().into_iter().flat_map(|parent| self.among(block_around(self.grid, parent, 1)));
        parents.filter(|&parent| self.inputs(parent).contains(&job)).collect()
    }

    fn among(&self, tiles: impl Iterator<Item = Neighbour>) -> Vec<usize> {
        let mut found: Vec<_> = tiles.filter_map(|tile| self.find(tile.key)).collect();
        found.sort_unstable();
        found.dedup();
        found
    }

    /// The jobs that wait for none, in the order that reads the sources best: row by row down each panel.
    pub fn starters(&self) -> Vec<usize> {
        let mut order: Vec<_> = (0..self.all.len()).filter(|&job| self.inputs(job).is_empty()).collect();
        let mut first_columns = [u32::MAX; 32];
        for key in order.iter().map(|&job| self.all[job].key) {
            first_columns[usize::from(key.z)] = first_columns[usize::from(key.z)].min(key.x);
        }
        order.sort_unstable_by_key(|&job| {
            let key = self.all[job].key;
            (std::cmp::Reverse(key.z), (key.x - first_columns[usize::from(key.z)]) / self.panel_columns, !key.y, key.x)
        });
        order
    }
}
