//! Everything that tiles are made from, as digests: what decides whether a job must be done again.

mod files;
mod reads;
mod roster;
mod summary;
mod water;

use std::path::Path;

use rayon::prelude::*;
use tinsmith_geo::Bounds;
use tinsmith_source::internal::remote;
use tinsmith_source::{Provenance, Raster};
use tinsmith_terrain::{Scene, SourceLevels, WaterSource};

pub(crate) use files::{Files, files_still_prove};
pub(crate) use reads::ChangedInput;
pub(crate) use roster::{ROSTER, Roster, Turnover};
pub(crate) use summary::{InputSummary, PUBLISHED, shown};

use crate::config::tile_settings_digest;
use crate::digest::{Digest, Fingerprint};
use crate::error::Result;
use crate::plan::{Plan, Scope};
use crate::settings::Settings;
use crate::state::State;
use crate::version::MESHER_VERSION;
use summary::SourceSummary;
use water::WaterInput;

pub(crate) struct Inputs {
    files: Files,
    water: Option<WaterInput>,
    /// What bears on every job.
    common: Digest,
    /// Of what the shards of one build must agree on. Each can work it out without the others' sheets.
    pub shared: Digest,
    /// By rank.
    sources: Vec<SourceInput>,
    pub summary: InputSummary,
    pub roster: Roster,
}

struct SourceInput {
    /// Where its posts lie and how deep it goes, which bears on every job near it.
    layout: Digest,
    /// How its files are read.
    reading: Digest,
    /// While this stays the same, so do its posts. `None` if only reading them can tell.
    files_digest: Option<Digest>,
}

impl Inputs {
    /// Hashes each file that can prove something, unless `state` knows it to be unchanged. A shard hashes only the
    /// rasters whose middle it has.
    pub fn read(settings: &Settings, plan: &Plan, state: Option<&State>, earlier: Option<Files>) -> Result<Self> {
        let scene = &plan.scene;
        let (rasters, water) = (scene.mosaic().rasters(), settings.water.as_ref().map(WaterInput::new).transpose()?);
        let water_data = water.as_ref().and_then(|water| water.provenance.as_ref());
        // The sea outside all data lies on the lowest-ranked source's geoid.
        let geoid_grids = rasters.last().map_or(&[][..], Raster::geoid_grids);
        let datasets: Vec<_> = rasters.iter().map(Raster::provenance).chain(water_data).collect();
        let is_own = |rank: usize| rasters.get(rank).is_none_or(|raster| plan.has_middle_of(&raster.bounds()));
        let files = Files::read_share(&datasets, geoid_grids, state, earlier, is_own)?;

        let of_raster = |(rank, (raster, own)): (usize, (&Raster, &SourceLevels))| {
            let blend = scene.blend_of(rank).map(|(run, metres)| Digest::of_values(&[&(run as u64), &metres]));
            let unbent_by = Digest::join(scene.own_blends_above(rank).map(|run| (run as u64).fingerprint()));
            let levels =
                Digest::of_values(&[&own.native, &own.deepest, &own.split, &own.is_feathered, &blend, &unbent_by]);
            let [layout, reading] = raster.layout_and_interpretation().map(|text| Digest::of_values(&[&text, &levels]));
            let content = files.content(reading, raster.provenance());
            let files_digest = Files::digest(content, raster.provenance());
            (SourceInput { layout, reading, files_digest }, SourceSummary::new(raster, content))
        };
        let (sources, summaries): (Vec<_>, _) =
            rasters.par_iter().zip(scene.levels()).enumerate().map(of_raster).unzip();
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
        let of_sources = match plan.has_outlines() {
            true => Digest::join([tile_settings_digest(settings), outlines_digest(settings, plan)]),
            false => Digest::join([common].into_iter().chain(sources.iter().map(|source| source.reading))),
        };
        let shared = Digest::of_values(&[&MESHER_VERSION, &of_sources, &summary.water, &base_manifests]);
        Ok(Self { files, water, common, shared, sources, roster: Roster::of(settings, scene, &summary), summary })
    }

    pub fn into_files(self) -> Files {
        self.files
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
        files::check_unchanged(plan.scene.mosaic().rasters()[rank].provenance(), Some(area))
    }

    /// Fails if a file that bears on an area is no longer the one that was hashed.
    pub fn check_unchanged(&self, scene: &Scene, area: &Bounds) -> Result<()> {
        let mosaic = scene.mosaic();
        let datasets: Vec<_> = mosaic.near(area).into_iter().map(|rank| mosaic.rasters()[rank].provenance()).collect();
        datasets.par_iter().try_for_each(|dataset| files::check_local_files(dataset, Some(area)))?;
        let files = datasets.iter().flat_map(|dataset| &dataset.files).filter(|file| remote::is_remote(&file.path));
        let on_servers: Vec<_> = files.collect();
        let ask_servers = || on_servers.par_iter().with_max_len(1).try_for_each(|file| files::check_remote_file(file));
        remote::on_connections(on_servers.len() > 1, ask_servers)?;
        if let Some(base) = scene.base().map(|base| &base.tileset)
            && base.has_changed()?
        {
            return Err(files::changed_during_build(base.name()));
        }
        self.water.iter().try_for_each(|water| water.check_unchanged())
    }

    /// Keeps the digests and the headers for the next run.
    pub fn save(&self, plan: &Plan, state: &State) -> Result<()> {
        plan.save(state)?;
        if plan.scope == Scope::Everything { self.files.save(state) } else { self.files.save_share(state) }
    }
}

/// The digest of the outlines that the catalogues state, and of how every other source's rasters are read.
fn outlines_digest(settings: &Settings, plan: &Plan) -> Digest {
    let sides = |Bounds { west, south, east, north }| [west, south, east, north].map(f64::to_le_bytes);
    let of_source =
        |source| Digest::of(plan.catalogues.stated_outlines(source).flat_map(sides).flatten().collect::<Vec<_>>());
    let others = plan.scene.mosaic().rasters().iter().filter(|raster| !plan.catalogues.has_outlines(raster.source()));
    // Their ranks may depend on which sheets are open.
    let mut others: Vec<_> = others.map(|raster| raster.interpretation().fingerprint()).collect();
    others.sort_unstable();
    Digest::join((0..settings.sources.len()).map(of_source).chain(others))
}
