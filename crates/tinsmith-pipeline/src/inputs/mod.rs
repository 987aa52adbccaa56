//! Everything that tiles are made from, as digests: what decides whether a job must be done again.

mod files;
mod summary;

use tinsmith_geo::Bounds;
use tinsmith_source::{Dependency, Raster};
use tinsmith_terrain::Scene;

pub(crate) use files::Files;
pub(crate) use summary::{InputSummary, PUBLISHED};

use crate::config::tile_settings_digest;
use crate::digest::{Digest, Fingerprint};
use crate::error::Result;
use crate::settings::{Settings, Water};
use crate::state::State;
use summary::SourceSummary;

/// Raise this with any change that alters the bytes of a tile, so that old tilesets are rebuilt whole.
/// `tinsmith/tests/build/digests.rs` fails until it is raised.
const MESHER_VERSION: u32 = 3;

pub(crate) struct Inputs {
    files: Files,
    water_files: Vec<Dependency>,
    /// What bears on every job.
    common: Digest,
    /// By rank: what bears on every job near that source.
    sources: Vec<Digest>,
    pub summary: InputSummary,
}

/// The kind of water, and the files that it is read from.
fn water_inputs(water: Option<&Water>) -> Result<(Digest, Vec<Dependency>)> {
    Ok(match water {
        None => ("none".fingerprint(), Vec::new()),
        Some(Water::Polygons { path, are_land }) => {
            (Digest::of_values(&[&"polygons", are_land]), tinsmith_source::files_behind(path)?)
        }
        Some(Water::Raster(path)) => ("raster".fingerprint(), tinsmith_source::files_behind(path)?),
        Some(Water::SeaLevel(level)) => (Digest::of_values(&[&"sea level", level]), Vec::new()),
    })
}

impl Inputs {
    /// Hashes each file that `state` does not know to be unchanged.
    pub fn read(settings: &Settings, scene: &Scene, state: Option<&State>) -> Result<Self> {
        let (rasters, (water_kind, water_files)) = (scene.mosaic().rasters(), water_inputs(settings.water.as_ref())?);
        let files = Files::read(rasters.iter().flat_map(Raster::dependencies).chain(&water_files), state)?;
        let source = |rank: usize, with_parts: bool| {
            let (raster, levels) = (&rasters[rank], scene.levels()[rank]);
            let own = Digest::of_values(&[
                &raster.interpretation(),
                &levels.native,
                &levels.deepest,
                &levels.split,
                &levels.is_feathered,
            ]);
            files.digest_with(own, raster.dependencies().iter().filter(|file| with_parts || file.area.is_none()))
        };
        // The sea outside all data lies on the lowest-ranked source's geoid, and `zoom_limit` can set `max_zoom`.
        let lowest = &rasters[rasters.len() - 1];
        let general = Digest::of_values(&[
            &tile_settings_digest(settings),
            &scene.settings().max_zoom,
            &lowest.description().datum,
        ]);
        let summarise = |rank: usize| SourceSummary::new(&rasters[rank], source(rank, true));
        let summary = InputSummary {
            mesher: MESHER_VERSION,
            settings: files.digest_with(general, lowest.geoid_grids().iter()),
            water: files.digest_with(water_kind, water_files.iter()),
            patterns: summary::patterns_digest(settings),
            sources: (0..rasters.len()).map(summarise).collect(),
        };
        let common = Digest::of_values(&[&MESHER_VERSION, &summary.settings, &summary.water]);
        let sources = (0..rasters.len()).map(|rank| source(rank, false)).collect();
        Ok(Self { files, water_files, common, sources, summary })
    }

    /// The digest of what a job that sampled `area` is made from.
    pub fn of_job(&self, scene: &Scene, area: &Bounds, earlier_jobs: impl Iterator<Item = Digest>) -> Digest {
        let of_source = |rank: usize| {
            // The files behind a mosaic that bear only on a part of it, and do on this area.
            let files = scene.mosaic().rasters()[rank].dependencies().iter();
            let parts = files.filter(|file| file.area.is_some_and(|own| own.intersects(area)));
            [self.sources[rank]].into_iter().chain(parts.map(|file| self.files.digest(file)))
        };
        let sources = scene.mosaic().near(area).into_iter().flat_map(of_source);
        Digest::join([self.common].into_iter().chain(sources).chain(earlier_jobs))
    }

    /// The digest of what the whole tileset is made from.
    pub fn whole(&self) -> Digest {
        Digest::join([self.common].into_iter().chain(self.summary.sources.iter().map(|source| source.content)))
    }

    /// Fails if a file that bears on an area is no longer the one that was hashed.
    pub fn check_unchanged(&self, scene: &Scene, area: &Bounds) -> Result<()> {
        let mosaic = scene.mosaic();
        let files = mosaic.near(area).into_iter().flat_map(|rank| mosaic.rasters()[rank].dependencies());
        self.files.check_unchanged(
            files.filter(|file| file.area.is_none_or(|own| own.intersects(area))).chain(&self.water_files),
        )
    }

    pub fn save(&self, state: &State) -> Result<()> {
        self.files.save(state)
    }
}
