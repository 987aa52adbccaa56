//! The finished terrain, as its jobs' records tell of it. A file alone proves nothing: it may be a filler, or stale.

use std::cell::RefCell;

use rustc_hash::FxHashMap;
use tinsmith_geo::{Bounds, TileKey};
use tinsmith_quantized_mesh::Tile;
use tinsmith_terrain::SUBTREE_DEPTH;

use crate::digest::Digest;
use crate::error::{Error, Result};
use crate::format::MeshFiles;
use crate::runner::JobRunner;

const MOST_OPEN_JOBS: usize = 1024;
/// Degrees, about 0.1 mm, so that a footprint which ends on a border touches the tile beyond it.
const BORDER_MARGIN: f64 = 1e-9;

/// One thread's view.
pub(super) struct Meshes<'a> {
    runner: &'a JobRunner<'a>,
    files: &'a dyn MeshFiles,
    /// For each job, the digests of its meshed tiles' files.
    jobs: RefCell<FxHashMap<TileKey, FxHashMap<TileKey, Digest>>>,
    failure: RefCell<Option<Error>>,
}

impl<'a> Meshes<'a> {
    pub fn new(runner: &'a JobRunner<'a>, files: &'a dyn MeshFiles) -> Self {
        Self { runner, files, jobs: RefCell::default(), failure: RefCell::default() }
    }

    /// The digest of a tile's file, if it was meshed. Call [`Self::check`] before trusting a `None`.
    pub fn digest(&self, key: TileKey) -> Option<Digest> {
        // With `prune`, a job's lone tile is in the record of the job above.
        let above = (0..=SUBTREE_DEPTH.min(key.z)).map(|up| key.ancestor(key.z - up));
        let jobs = above.filter(|&job| self.runner.plan.jobs.find(job).is_some());
        jobs.take(2).find_map(|job| self.digest_in(job, key))
    }

    fn digest_in(&self, job: TileKey, key: TileKey) -> Option<Digest> {
        let mut jobs = self.jobs.borrow_mut();
        if jobs.len() > MOST_OPEN_JOBS {
            jobs.clear();
        }
        let read = || {
            self.tiles_of(job).unwrap_or_else(|error| {
                self.failure.replace(Some(error));
                FxHashMap::default()
            })
        };
        jobs.entry(job).or_insert_with(read).get(&key).copied()
    }

    fn tiles_of(&self, job: TileKey) -> Result<FxHashMap<TileKey, Digest>> {
        let record = self.runner.finished_record(job)?;
        let files: FxHashMap<_, _> = record.files.iter().map(|file| (file.name.as_str(), file.digest)).collect();
        let digest = |key| Some((key, *files.get(self.files.name_of(&self.runner.settings, key).as_str())?));
        Ok(record.tiles.iter().filter_map(|tile| digest(tile.key)).collect())
    }

    /// Fails if a record could not be read.
    pub fn check(&self) -> Result<()> {
        self.failure.borrow().clone().map_or(Ok(()), Err)
    }

    pub fn load(&self, key: TileKey) -> Result<Tile> {
        let (tiles, name) = (&self.runner.output.tiles, self.files.name_of(&self.runner.settings, key));
        let path = tiles.path_of(&name);
        let bytes = tiles.read(&name).map_err(Error::io(&path, "read"))?;
        let is_intact = Some(Digest::of(&bytes)) == self.digest(key);
        is_intact.then(|| self.files.decode(&self.runner.settings, key, &bytes)).flatten().ok_or_else(|| {
            Error::failed(format_args!(
                "{}: is damaged, so no building can stand on it. Delete it and build again.",
                path.display()
            ))
        })
    }

    /// Changes whenever the deepest surface under an area does.
    pub fn surface_digest(&self, area: &Bounds) -> Digest {
        let (grid, mut parts) = (self.runner.plan.scene.grid(), Vec::new());
        let area = area.padded(BORDER_MARGIN, BORDER_MARGIN);
        let is_near = |key: &TileKey| grid.bounds(*key).intersects(&area);
        let mut waiting: Vec<_> = grid.roots().filter(is_near).collect();
        while let Some(key) = waiting.pop() {
            let children = key.children().map(|child| (child, self.digest(child).is_some()));
            let is_leaf = children.iter().all(|(_, is_meshed)| !is_meshed);
            for (child, is_meshed) in children.into_iter().filter(|(child, _)| is_near(child)) {
                if is_meshed {
                    waiting.push(child);
                } else {
                    parts.extend([Digest::of_values(&[&child, &is_leaf]), self.digest(key).unwrap_or_default()]);
                }
            }
        }
        Digest::join(parts)
    }
}
