//! Everything that tiles are made from, as digests: what decides whether a job must be done again.

mod files;

use serde::{Deserialize, Serialize};
use tinsmith_geo::Bounds;
use tinsmith_source::{Dependency, Raster};

use crate::config::{Config, Water};
use crate::digest::Digest;
use crate::error::Result;
use crate::plan::Scene;
use crate::store::Store;
pub(crate) use files::Files;

/// Raise this with any change that alters the bytes of a tile, so that old tilesets are rebuilt whole.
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

/// Kept with a published tileset, to tell what has changed since.
#[derive(Clone, PartialEq, Serialize, Deserialize)]
pub(crate) struct InputSummary {
    mesher: u32,
    settings: Digest,
    water: Digest,
    /// Of the sources' patterns as they were written.
    patterns: Digest,
    /// Of each source's file name and of its content, by rank.
    sources: Vec<[Digest; 2]>,
}

fn name_digest(raster: &Raster) -> Digest {
    Digest::of(raster.name().file_name().unwrap_or_default().as_encoded_bytes())
}

/// Changes when the user asks for other sources, so that fewer of them are then no surprise.
fn patterns_digest(config: &Config) -> Digest {
    let patterns = format!("{:?}", config.sources.iter().map(|source| &source.pattern).collect::<Vec<_>>());
    // `bounds` leaves out a mosaic's sheets as `exclude` does files.
    let excluded = config.sources.iter().flat_map(|source| source.options.exclude.clone());
    let narrowing: String = excluded.chain(config.tiling.bounds.map(|area| format!("{area:?}"))).collect();
    Digest::of(patterns + &narrowing)
}

impl Inputs {
    pub fn read(config: &Config, scene: &Scene, store: Option<&Store>) -> Result<Self> {
        let rasters = scene.mosaic.rasters();
        let (water_kind, water_files) = match &config.water {
            Some(Water::Polygons { path, are_land }) => {
                (format!("polygons {are_land}"), tinsmith_source::files_behind(path)?)
            }
            Some(Water::Raster(path)) => ("raster".to_owned(), tinsmith_source::files_behind(path)?),
            other => (format!("{other:?}"), Vec::new()),
        };
        let files = Files::read(rasters.iter().flat_map(Raster::dependencies).chain(&water_files), store)?;
        let join = |text: String, list: &mut dyn Iterator<Item = &Dependency>| {
            Digest::join([Digest::of(text)].into_iter().chain(list.map(|file| files.digest(file))))
        };
        let source = |rank: usize, with_parts: bool| {
            let mut list = rasters[rank].dependencies().iter().filter(|file| with_parts || file.area.is_none());
            join(format!("{} {:?}", rasters[rank].interpretation(), scene.depths[rank]), &mut list)
        };
        // The sea outside all data lies on the lowest-ranked source's geoid.
        let lowest = &rasters[rasters.len() - 1];
        let summary = InputSummary {
            mesher: MESHER_VERSION,
            settings: join(
                format!("{:?} {:?}", scene.tiling, lowest.description().datum),
                &mut lowest.geoid_grids().iter(),
            ),
            water: join(water_kind, &mut water_files.iter()),
            patterns: patterns_digest(config),
            sources: (0..rasters.len()).map(|rank| [name_digest(&rasters[rank]), source(rank, true)]).collect(),
        };
        let common = Digest::join([Digest::of(MESHER_VERSION.to_le_bytes()), summary.settings, summary.water]);
        let sources = (0..rasters.len()).map(|rank| source(rank, false)).collect();
        Ok(Self { files, water_files, common, sources, summary })
    }

    /// The files behind a mosaic that bear only on a part of it, and do on this area.
    fn parts<'a>(raster: &'a Raster, area: &'a Bounds) -> impl Iterator<Item = &'a Dependency> {
        raster.dependencies().iter().filter(|file| file.area.is_some_and(|own| own.intersects(area)))
    }

    /// The digest of what a job that looked at `area` is made from.
    pub fn of_job(&self, scene: &Scene, area: &Bounds, earlier_jobs: impl Iterator<Item = Digest>) -> Digest {
        let of_source = |rank: usize| {
            let parts = Self::parts(&scene.mosaic.rasters()[rank], area).map(|file| self.files.digest(file));
            [self.sources[rank]].into_iter().chain(parts)
        };
        Digest::join(
            [self.common]
                .into_iter()
                .chain(scene.mosaic.near(area).into_iter().flat_map(of_source))
                .chain(earlier_jobs),
        )
    }

    /// The digest of what the whole tileset is made from.
    pub fn whole(&self) -> Digest {
        Digest::join([self.common].into_iter().chain(self.summary.sources.iter().map(|source| source[1])))
    }

    /// Fails if a file that bears on an area is no longer the one that was hashed.
    pub fn check_unchanged(&self, scene: &Scene, area: &Bounds) -> Result<()> {
        let files = scene.mosaic.near(area).into_iter().flat_map(|rank| scene.mosaic.rasters()[rank].dependencies());
        self.files.check_unchanged(
            files.filter(|file| file.area.is_none_or(|own| own.intersects(area))).chain(&self.water_files),
        )
    }

    pub fn save(&self, store: &Store) -> Result<()> {
        self.files.save(store)
    }
}

impl InputSummary {
    /// The count of sources before and now, if the same patterns now find fewer than half.
    pub fn mass_loss_since(&self, earlier: &Self, scene: &Scene) -> Option<[usize; 2]> {
        // Up to version 2, masks and the like were sources too.
        let uncounted = if earlier.mesher <= 2 { scene.other_layers } else { 0 };
        let counts = [earlier.sources.len(), self.sources.len() + uncounted];
        (self.patterns == earlier.patterns && 2 * counts[1] < counts[0]).then_some(counts)
    }

    /// In words, what differs.
    pub fn changes_since(&self, earlier: &Self, scene: &Scene) -> Vec<String> {
        // Digests are comparable only within one version.
        if self.mesher != earlier.mesher {
            return vec!["the mesher is a new version".to_owned()];
        }
        let general = [
            (self.settings != earlier.settings, "settings changed"),
            (self.water != earlier.water, "the water changed"),
        ];
        let mut changes: Vec<_> = general.iter().filter(|change| change.0).map(|change| change.1.to_owned()).collect();
        let set = |summary: &Self, part: usize| {
            summary.sources.iter().map(|source| source[part]).collect::<std::collections::HashSet<_>>()
        };
        let (old_names, old_contents, names, contents) = (set(earlier, 0), set(earlier, 1), set(self, 0), set(self, 1));
        for (raster, [name, content]) in scene.mosaic.rasters().iter().zip(&self.sources) {
            if !old_contents.contains(content) {
                let verb = if old_names.contains(name) { "changed" } else { "was added" };
                changes.push(format!("{} {verb}", raster.name().display()));
            }
        }
        match earlier
            .sources
            .iter()
            .filter(|[name, content]| !names.contains(name) && !contents.contains(content))
            .count()
        {
            0 if changes.is_empty() && self.sources != earlier.sources => {
                changes.push("the sources' order changed".to_owned())
            }
            0 => {}
            1 => changes.push("1 source was removed".to_owned()),
            removed => changes.push(format!("{removed} sources were removed")),
        }
        changes
    }
}
