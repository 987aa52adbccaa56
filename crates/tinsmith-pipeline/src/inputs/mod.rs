//! Everything that tiles are made from, as digests: what decides whether a job must be done again.

mod files;
mod reads;
mod roster;
mod summary;
mod water;

use std::path::Path;

use rayon::prelude::*;
use tinsmith_geo::Bounds;
use tinsmith_source::{Provenance, Raster};
use tinsmith_terrain::{Scene, WaterSource};

pub(crate) use files::Files;
pub(crate) use reads::ChangedInput;
pub(crate) use roster::{ROSTER, Roster, Turnover};
pub(crate) use summary::{InputSummary, PUBLISHED, shown};

use crate::config::tile_settings_digest;
use crate::digest::{Digest, Fingerprint};
use crate::error::Result;
use crate::plan::Plan;
use crate::settings::Settings;
use crate::state::State;
use summary::SourceSummary;
use water::WaterInput;

/// Raise this with any change that alters the bytes of a tile, so that old tilesets are rebuilt whole.
/// `tinsmith/tests/build/digests.rs` fails until it is raised.
const MESHER_VERSION: u32 = 8;

pub(crate) struct Inputs {
    files: Files,
    water: Option<WaterInput>,
    /// What bears on every job.
    common: Digest,
    base_manifests: Digest,
    /// By rank.
    sources: Vec<SourceInput>,
    pub summary: InputSummary,
    pub roster: Roster,
}

struct SourceInput {
    /// Where its posts lie and how deep it goes, which bears on every job near it.
    layout: Digest,
    /// While this stays the same, so do its posts. `None` if only reading them can tell.
    files_digest: Option<Digest>,
}

impl Inputs {
    /// Hashes each file that can prove something, unless `state` knows it to be unchanged.
    pub fn read(settings: &Settings, scene: &Scene, state: Option<&State>) -> Result<Self> {
        let (rasters, water) = (scene.mosaic().rasters(), settings.water.as_ref().map(WaterInput::new).transpose()?);
        let water_data = water.as_ref().and_then(|water| water.provenance.as_ref());
        // The sea outside all data lies on the lowest-ranked source's geoid.
        let geoid_grids = rasters.last().map_or(&[][..], Raster::geoid_grids);
        let datasets: Vec<_> = rasters.iter().map(Raster::provenance).chain(water_data).collect();
        let files = Files::read(&datasets, geoid_grids, state)?;

        let (mut sources, mut summaries) = (Vec::new(), Vec::new());
        for (rank, (raster, own)) in rasters.iter().zip(scene.levels()).enumerate() {
            let blend = scene.blend_of(rank).map(|(run, metres)| Digest::of_values(&[&(run as u64), &metres]));
            let unbent_by = Digest::join(scene.own_blends_above(rank).map(|run| (run as u64).fingerprint()));
            let levels =
                Digest::of_values(&[&own.native, &own.deepest, &own.split, &own.is_feathered, &blend, &unbent_by]);
            let content = files.content(Digest::of_values(&[&raster.interpretation(), &levels]), raster.provenance());
            let layout = Digest::of_values(&[&raster.layout(), &levels]);
            sources.push(SourceInput { layout, files_digest: Files::digest(content, raster.provenance()) });
            summaries.push(SourceSummary::new(raster, content));
        }
        // `zoom_limit` can set `max_zoom`.
        let general = Digest::of_values(&[
            &tile_settings_digest(settings),
            &scene.settings().max_zoom,
            &rasters.last().and_then(|lowest| lowest.description().datum.clone()),
            &scene.base().map(|base| [base.is_parent, base.tileset.has_extension("watermask")].fingerprint()),
        ]);
        let water_kind = water.as_ref().map(WaterInput::kind).fingerprint();
        let summary = InputSummary {
            mesher: MESHER_VERSION,
            settings: files.digest_with(general, geoid_grids),
            water: water_data.map_or(water_kind, |data| files.content(water_kind, data)),
            patterns: summary::patterns_digest(settings),
            sources: summaries,
        };
        let common = Digest::of_values(&[&MESHER_VERSION, &summary.settings, &water_kind]);
        let base_manifests = scene.base().map(|base| base.tileset.manifest_digests().fingerprint()).fingerprint();
        Ok(Self {
            files,
            water,
            common,
            base_manifests,
            sources,
            roster: Roster::of(settings, scene, &summary),
            summary,
        })
    }

    /// The digest of what the whole tileset is made from, as far as settings and files tell.
    pub fn whole(&self) -> Digest {
        let contents = self.summary.sources.iter().map(|source| source.content);
        Digest::join([self.common, self.summary.water, self.base_manifests].into_iter().chain(contents))
    }

    /// Opened by the first job that asks.
    pub fn water(&self, plan: &Plan) -> Result<Option<&WaterSource>> {
        self.water.as_ref().map(|water| Ok(&water.open(&plan.survey, &self.files)?.source)).transpose()
    }

    /// The name of the water's dataset, if it has one, and what that is read from.
    pub fn water_dataset(&self) -> Option<(&Path, &Provenance)> {
        self.water.as_ref().and_then(|water| water.path().zip(water.provenance.as_ref()))
    }

    fn check_source_unchanged(&self, plan: &Plan, rank: usize, area: &Bounds) -> Result<()> {
        self.files.check_unchanged(plan.scene.mosaic().rasters()[rank].provenance(), Some(area))
    }

    /// Fails if a file that bears on an area is no longer the one that was hashed.
    pub fn check_unchanged(&self, scene: &Scene, area: &Bounds, asks_servers: bool) -> Result<()> {
        let mosaic = scene.mosaic();
        let datasets: Vec<_> = mosaic.near(area).into_iter().map(|rank| mosaic.rasters()[rank].provenance()).collect();
        datasets.iter().try_for_each(|dataset| self.files.check_local_files(dataset, Some(area)))?;
        if asks_servers {
            datasets.into_par_iter().try_for_each(files::check_remote_files)?;
            if let Some(base) = scene.base().map(|base| &base.tileset)
                && base.has_changed()?
            {
                return Err(files::changed_during_build(base.name()));
            }
        }
        self.water.iter().try_for_each(|water| water.check_unchanged(&self.files))
    }

    pub fn save(&self, state: &State) -> Result<()> {
        self.files.save(state)
    }
}
