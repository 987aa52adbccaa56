//! Making the tiles of buildings on every thread, except those that are current.

use std::sync::atomic::{AtomicUsize, Ordering};

use rustc_hash::FxHashMap;
use tinsmith_3d_tiles::{Building, BuildingError, FinishedTerrain, Ground, encode_buildings};
use tinsmith_geo::{Bounds, TileKey};

use super::meshes::Meshes;
use super::spool::Spool;
use super::state::TileState;
use crate::digest::Digest;
use crate::error::{Error, Result};
use crate::format::{MeshFiles, OutputFile, tiles_3d};
use crate::output::Output;
use crate::report::{Observer, TileCounts};
use crate::runner::JobRunner;

/// Neighbouring tiles that a thread takes at once, so that they share the terrain in its cache.
const BATCH: usize = 16;

pub(super) struct Tiler<'a> {
    pub runner: &'a JobRunner<'a>,
    pub output: &'a Output,
    pub mesh_files: &'a dyn MeshFiles,
    pub spool: &'a Spool,
    pub names: &'a [String],
    /// What bears on every tile.
    pub common: Digest,
    pub earlier: FxHashMap<TileKey, &'a TileState>,
    /// Whether all the earlier files are known to be intact.
    pub is_intact: bool,
    pub force: bool,
}

impl Tiler<'_> {
    pub fn make_all(&self, observer: &dyn Observer) -> Result<(Vec<TileState>, TileCounts)> {
        let (tiles, next) = (self.spool.tiles(), AtomicUsize::new(0));
        observer.buildings_planned(tiles.len() as u64);
        let work = || -> Result<_> {
            let (meshes, mut done) = (Meshes::new(self.runner, self.mesh_files), Vec::new());
            let mut ground = FinishedTerrain::new(
                self.runner.plan.scene.grid(),
                |key| meshes.digest(key).is_some(),
                |key| meshes.load(key),
            );
            while let Some(batch) = tiles.chunks(BATCH).nth(next.fetch_add(1, Ordering::Relaxed)) {
                for (key, bounds) in batch {
                    self.runner.check_running()?;
                    done.push(self.make(*key, bounds, &meshes, &mut ground)?);
                    observer.advanced(1);
                }
            }
            Ok(done)
        };
        let (mut states, mut counts) = (Vec::new(), TileCounts::default());
        for done in rayon::broadcast(|_| work().inspect_err(|_| next.store(tiles.len(), Ordering::Relaxed))) {
            for (state, written) in done? {
                counts.add(state.file().is_some().into(), written);
                let has_same_inputs =
                    self.earlier.get(&state.key).is_some_and(|earlier| earlier.inputs == state.inputs);
                counts.mended += written.filter(|_| has_same_inputs).unwrap_or(0) as u64;
                states.push(state);
            }
        }
        states.sort_unstable_by_key(|state| state.key);
        Ok((states, counts))
    }

    /// Also returns how many files changed, if the tile was made again.
    fn make(
        &self,
        key: TileKey,
        bounds: &Bounds,
        meshes: &Meshes,
        ground: &mut impl Ground<Error = Error>,
    ) -> Result<(TileState, Option<usize>)> {
        let stored = self.spool.read(key).map_err(Error::io(self.output.path(), "used for sorting footprints"))?;
        let inputs = Digest::join([self.common, Digest::of(&stored), meshes.surface_digest(bounds)]);
        let earlier = self.earlier.get(&key).copied();
        let earlier_file = earlier.and_then(TileState::file).map_or(&[][..], std::slice::from_ref);
        if let Some(earlier) = earlier.filter(|earlier| !self.force && earlier.inputs == inputs)
            && (self.is_intact || self.output.confirm(earlier_file, None).is_some())
        {
            return Ok((earlier.clone(), None));
        }

        let folder = self.output.path().display();
        let failure = |cause: &dyn std::fmt::Display| Error::failed(format_args!("{folder}: tile {key}: {cause}."));
        let (buildings, scene) =
            (Building::read_all(&stored).map_err(|cause| failure(&cause).caused_by(cause))?, &self.runner.plan.scene);
        let options = tiles_3d::options(&self.runner.settings);
        let content = encode_buildings(scene.grid().ellipsoid, key, self.names, &buildings, ground, options);
        meshes.check()?;
        let content = content.map_err(|error| match error {
            BuildingError::Ground(error) => error,
            other => failure(&other).caused_by(other),
        })?;
        let (file, record) = content.tile.map(|(file, record)| (OutputFile::from(file), record)).unzip();
        let written = self.output.put(file.as_slice(), earlier_file)?.written;
        let made = file.as_ref().map(OutputFile::facts).zip(record);
        Ok((TileState::new(key, inputs, content.without_ground.len() as u64, made), Some(written)))
    }
}
