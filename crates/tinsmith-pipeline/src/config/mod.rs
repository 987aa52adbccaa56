//! `pipeline.toml`, and the flags that stand for its keys.

mod buildings;
mod file;
mod keys;
mod text;
mod value;

use std::path::{Path, PathBuf};

use tinsmith_geo::{Bounds, Grid, Profile};
use tinsmith_source::{Body, Source};

use crate::error::{Error, Result};
use value::Value;

/// A commented pipeline file to start from.
pub const STARTER: &str = include_str!("starter.toml");

/// The deepest level at which `f64` degrees still place a post well within a vertex step.
pub(crate) const DEEPEST_LEVEL: u8 = 26;

#[derive(Clone, Debug, PartialEq)]
pub(crate) enum Water {
    Polygons { path: PathBuf, are_land: bool },
    Raster(PathBuf),
    SeaLevel(f64),
}

#[derive(Clone, Copy, Debug, PartialEq, Eq)]
pub(crate) enum Effort {
    Normal,
    Best,
}

#[derive(Clone, Copy, Debug, PartialEq, Eq)]
pub(crate) enum OutputFormat {
    QuantizedMesh,
    Tiles3d,
}

/// The settings that the bytes of tiles depend on.
#[derive(Clone, Debug)]
pub(crate) struct Tiling {
    pub max_zoom: Option<u8>,
    pub bounds: Option<Bounds>,
    pub profile: Profile,
    pub rows_from_north: bool,
    pub body: Body,
    pub error_scale: f64,
    pub max_error: Option<f64>,
    pub effort: Effort,
    pub normals: bool,
    pub format: OutputFormat,
    pub gzip: bool,
    pub meshopt: bool,
    pub metadata_availability: Option<u8>,
    /// Buildings stand on the triangles as drawn, so these must then follow the globe's curve closely.
    pub carries_buildings: bool,
}

/// What the manifest says beside the tiles.
#[derive(Clone, Debug, Default)]
pub(crate) struct Labels {
    pub name: Option<String>,
    pub attribution_html: Option<String>,
    pub parent_url: Option<String>,
}

/// Everything that a build is told. `docs/configuration.md` describes the keys.
///
/// ```
/// let mut config = tinsmith_pipeline::Config::default();
/// config.set_sources(["alps.tif"]);
/// config.set("output.path", "out/terrain")?;
/// assert!(config.set("mesh.max_error", "-1").is_err());
/// # Ok::<(), tinsmith_pipeline::Error>(())
/// ```
#[derive(Clone, Debug)]
pub struct Config {
    pub(crate) sources: Vec<Source>,
    pub(crate) tiling: Tiling,
    pub(crate) water: Option<Water>,
    pub(crate) buildings: buildings::Buildings,
    pub(crate) labels: Labels,
    pub(crate) output: Option<PathBuf>,
    pub(crate) changed_list: Option<PathBuf>,
    pub(crate) threads: Option<usize>,
    pub(crate) memory: u64,
    pub(crate) tile_limit: u64,
    pub(crate) zoom_limit: u8,
}

impl Default for Config {
    fn default() -> Self {
        let tiling = Tiling {
            max_zoom: None,
            bounds: None,
            profile: Profile::Geodetic,
            rows_from_north: false,
            body: Body::Earth,
            error_scale: 1.0,
            max_error: None,
            effort: Effort::Normal,
            normals: true,
            format: OutputFormat::QuantizedMesh,
            gzip: true,
            meshopt: false,
            metadata_availability: None,
            carries_buildings: false,
        };
        Self {
            sources: Vec::new(),
            tiling,
            water: None,
            buildings: buildings::Buildings::default(),
            labels: Labels::default(),
            output: None,
            changed_list: None,
            threads: None,
            memory: 512 << 20,
            tile_limit: 20_000_000,
            zoom_limit: 22,
        }
    }
}

impl Config {
    /// Reads a pipeline file. Paths in it are relative to its folder.
    pub fn read(path: &Path) -> Result<Self> {
        file::read(path)
    }

    /// Replaces the sources with these files, folders, globs or GDAL names.
    pub fn set_sources(&mut self, patterns: impl IntoIterator<Item = impl Into<PathBuf>>) {
        self.sources = patterns.into_iter().map(|pattern| Source::new("", pattern)).collect();
    }

    /// Sets a key such as `mesh.max_error` from text, with commas in a list. A `source.` key is set on every source.
    pub fn set(&mut self, key: &str, value: &str) -> Result<()> {
        let (section, name) = key.split_once('.').unwrap_or(("", key));
        let key = keys::find(section, name).map_err(Error::configuration)?;
        let targets = if section == "source" { 0..self.sources.len() } else { 0..1 };
        for source in targets {
            (key.set)(&mut keys::Target { config: self, source, base: Path::new("") }, &Value::Text(value.to_owned()))
                .map_err(|expected| Error::configuration(format_args!("`{name}` cannot be \"{value}\": {expected}")))?;
        }
        Ok(())
    }

    /// The same, but a value of `source.nodata` or `source.exclude` is added to each source's list.
    pub fn add(&mut self, key: &str, value: &str) -> Result<()> {
        let earlier: Vec<_> = self.sources.iter().map(|source| source.options.clone()).collect();
        self.set(key, value)?;
        for (source, earlier) in self.sources.iter_mut().zip(earlier) {
            match key {
                "source.nodata" => drop(source.options.nodata.splice(..0, earlier.nodata)),
                "source.exclude" => drop(source.options.exclude.splice(..0, earlier.exclude)),
                _ => {}
            }
        }
        Ok(())
    }

    /// The folder of the tileset, if it is set.
    pub fn output(&self) -> Option<&Path> {
        self.output.as_deref()
    }

    /// The folder of the buildings, if there are footprints and the tileset's folder is set.
    pub fn buildings_output(&self) -> Result<Option<PathBuf>> {
        self.buildings.source()?.and(self.output()).map(|terrain| self.buildings.folder(terrain)).transpose()
    }

    /// The factor on each level's error bound.
    pub fn error_scale(&self) -> f64 {
        self.tiling.error_scale
    }

    /// The bound in metres at the deepest tile over each post, if there is one.
    pub fn max_error(&self) -> Option<f64> {
        self.tiling.max_error
    }

    /// The tile grid.
    pub fn grid(&self) -> Grid {
        Grid::new(self.tiling.profile, self.tiling.body.ellipsoid())
    }

    /// A warning for each key that is set but means nothing in the chosen format.
    pub(crate) fn idle_keys(&self) -> Vec<String> {
        let (tiling, is_3d) = (&self.tiling, self.tiling.format == OutputFormat::Tiles3d);
        let keys = [
            ("[water]", is_3d && self.water.is_some()),
            ("`scheme`", is_3d && tiling.rows_from_north),
            ("`parent_url`", is_3d && self.labels.parent_url.is_some()),
            ("`metadata_availability`", is_3d && tiling.metadata_availability.is_some()),
            ("`meshopt`", !is_3d && tiling.meshopt && !tiling.carries_buildings),
        ];
        let other = if is_3d { "quantized-mesh" } else { "3d-tiles" };
        keys.iter()
            .filter(|key| key.1)
            .map(|(key, _)| format!("{key} is written only with format = \"{other}\""))
            .collect()
    }

    pub(crate) fn thread_count(&self) -> usize {
        self.threads.unwrap_or_else(|| std::thread::available_parallelism().map_or(1, usize::from))
    }

    pub(crate) fn thread_pool(&self) -> Result<rayon::ThreadPool> {
        rayon::ThreadPoolBuilder::new().num_threads(self.thread_count()).build().map_err(|cause| {
            Error::failed(format_args!("cannot start {} threads: {cause}. Lower `threads`.", self.thread_count()))
        })
    }
}
