use tinsmith_geo::{Grid, TileKey};

use super::Scene;

/// A unit of work, of rebuilding and of stored state.
#[derive(Clone, Copy, Debug)]
pub(crate) struct Job {
    pub key: TileKey,
    /// A coarse job makes one tile from the summaries of the jobs below. Any other makes a whole subtree from posts.
    pub is_coarse: bool,
    /// Its likely share of the work, from 1 to 17.
    pub weight: u8,
}

/// The jobs near data, sorted by key. Empty space has none.
pub(crate) struct Jobs {
    grid: Grid,
    pub all: Vec<Job>,
    /// The width of the panels that subtrees are taken in, as a power of two.
    panel_shift: u32,
}

impl Jobs {
    pub fn new(scene: &Scene) -> Self {
        let mut all = Vec::new();
        let mut waiting: Vec<_> = scene.grid.roots().collect();
        while let Some(key) = waiting.pop() {
            let ranks = scene.surroundings(key).1;
            let depths = || ranks.iter().map(|&rank| scene.depths[rank]);
            if key.z > 0 && !depths().any(|depth| depth.zoom.max(depth.split) >= key.z) {
                continue;
            }
            let is_coarse = depths().any(|depth| depth.split > key.z);
            let area = scene.grid.bounds(key);
            let parts = ranks
                .iter()
                .filter(|_| !is_coarse)
                .flat_map(|&rank| area.overlaps(&scene.mosaic.rasters()[rank].bounds()));
            let share = parts.map(|part| part.width() * part.height()).sum::<f64>() / (area.width() * area.height());
            all.push(Job { key, is_coarse, weight: 1 + (16.0 * share.min(1.0)) as u8 });
            waiting.extend(key.children().into_iter().filter(|_| is_coarse));
        }
        all.sort_unstable_by_key(|job| job.key);
        // A strip is decoded once for each panel that it crosses; narrow panels keep a coarse job's posts in the cache.
        let panel_shift = if scene.mosaic.rasters().iter().any(|raster| raster.is_in_strips()) { 6 } else { 4 };
        Self { grid: scene.grid, all, panel_shift }
    }

    pub fn find(&self, key: TileKey) -> Option<usize> {
        self.all.binary_search_by_key(&key, |job| job.key).ok()
    }

    /// The jobs whose summaries a coarse job reads: its children, and the ring around them.
    pub fn inputs(&self, job: usize) -> Vec<usize> {
        let Job { key, is_coarse, .. } = self.all[job];
        self.among(ring_of_children(self.grid, key).take_while(|_| is_coarse))
    }

    /// The jobs that have this one among their inputs.
    pub fn dependents(&self, job: usize) -> Vec<usize> {
        let parents =
            self.all[job].key.parent().into_iter().flat_map(|parent| self.among(around(self.grid, parent, 1)));
        parents.filter(|&parent| self.inputs(parent).contains(&job)).collect()
    }

    fn among(&self, tiles: impl Iterator<Item = ([i64; 2], TileKey)>) -> Vec<usize> {
        let mut found: Vec<_> = tiles.filter_map(|(_, key)| self.find(key)).collect();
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
            (std::cmp::Reverse(key.z), (key.x - first_columns[usize::from(key.z)]) >> self.panel_shift, !key.y, key.x)
        });
        order
    }
}

/// A tile's children and the tiles around them, each with its columns east and rows north of the first child.
pub(crate) fn ring_of_children(grid: Grid, key: TileKey) -> impl Iterator<Item = ([i64; 2], TileKey)> {
    around(grid, key.children()[0], 2)
}

/// The tiles from one before `key` to `last` after it, on both axes.
fn around(grid: Grid, key: TileKey, last: i64) -> impl Iterator<Item = ([i64; 2], TileKey)> {
    let offsets = (-1..=last).flat_map(move |east| (-1..=last).map(move |north| [east, north]));
    offsets.filter_map(move |[east, north]| Some(([east, north], grid.neighbour(key, east, north)?)))
}
