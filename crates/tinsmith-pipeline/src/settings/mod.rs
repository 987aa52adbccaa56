//! Everything that the build of one output is told, as plain data. `config` fills it in from a file and from flags.

mod buildings;
mod memory;
mod paths;

use std::collections::BTreeSet;
use std::path::PathBuf;

use tinsmith_geo::{Body, Bounds, Grid, Profile};
use tinsmith_raster::ImageFormat;
use tinsmith_source::internal::remote::DEFAULT_CONNECTIONS;
use tinsmith_source::{Mosaic, Raster, Source};
use tinsmith_terrain::internal::ImageSettings;
use tinsmith_terrain::{Base, MeshSettings, Scene};

pub(crate) use buildings::BuildingSettings;
pub(crate) use paths::are_in_each_others_way;
pub use paths::resolved;

use crate::error::Result;

/// The deepest level at which `f64` degrees still place a post well within a vertex step.
pub(crate) const DEEPEST_LEVEL: u8 = 26;
/// The most metres of a blend or a fade. A wider slope would wrap round much of a small body.
pub(crate) const WIDEST_SLOPE: f64 = 1e6;

#[derive(Clone, Debug)]
pub(crate) struct Settings {
    /// The pipeline file that they were read from, if any.
    pub file: Option<PathBuf>,
    pub sources: Vec<Source>,
    pub bounds: Option<Bounds>,
    pub profile: Profile,
    pub rows_from_north: bool,
    pub body: Body,
    pub mesh: MeshSettings,
    /// Whether `mesh.fade` is to be chosen from the data, once the sources are open.
    pub is_fade_auto: bool,
    pub water: Option<Water>,
    pub output: Option<PathBuf>,
    /// Its place in `format::FORMATS`.
    pub format: usize,
    pub image: ImageFormat,
    pub tile_size: usize,
    /// Whether the tiles are images. The format sets it.
    pub makes_images: bool,
    pub gzip: bool,
    pub meshopt: bool,
    pub name: Option<String>,
    pub attribution_html: Option<String>,
    pub parent_url: Option<String>,
    pub parent_source: Option<PathBuf>,
    pub metadata_availability: Option<u8>,
    pub changed_list: Option<PathBuf>,
    pub buildings: BuildingSettings,
    pub threads: Option<usize>,
    pub connections: usize,
    pub memory: u64,
    pub fails_on_missing_sources: bool,
    pub tile_limit: u64,
    pub zoom_limit: u8,
    /// The keys that were set, such as `mesh.normals`, even to their defaults.
    pub given: BTreeSet<String>,
    /// The keys that the format of some output obeys, as a warning would name them. No output is warned of these.
    pub keys_of_other_outputs: Vec<&'static str>,
}

#[derive(Clone, Debug, PartialEq)]
pub(crate) enum Water {
    Polygons { path: PathBuf, are_land: bool },
    Raster(PathBuf),
    SeaLevel(f64),
}

impl Default for Settings {
    fn default() -> Self {
        Self {
            file: None,
            sources: Vec::new(),
            bounds: None,
            profile: Profile::Geodetic,
            rows_from_north: false,
            body: Body::Earth,
            mesh: MeshSettings::default(),
            is_fade_auto: false,
            water: None,
            output: None,
            format: 0,
            image: ImageFormat::default(),
            tile_size: 512,
            makes_images: false,
            gzip: true,
            meshopt: false,
            name: None,
            attribution_html: None,
            parent_url: None,
            parent_source: None,
            metadata_availability: None,
            changed_list: None,
            buildings: BuildingSettings::default(),
            threads: None,
            connections: DEFAULT_CONNECTIONS,
            memory: 512 << 20,
            fails_on_missing_sources: false,
            tile_limit: 20_000_000,
            zoom_limit: 22,
            given: BTreeSet::new(),
            keys_of_other_outputs: Vec::new(),
        }
    }
}

impl Settings {
    pub fn grid(&self) -> Grid {
        Grid::new(self.profile, self.body.ellipsoid())
    }

    /// The settings of images, if the format has those. They share some keys with `mesh`.
    fn images(&self, mesh: &MeshSettings) -> Option<ImageSettings> {
        let MeshSettings { max_zoom, fade, max_error, .. } = *mesh;
        self.makes_images.then_some(ImageSettings { side: self.tile_size, max_zoom, fade, max_error })
    }

    /// `mesh` is these settings' own, after any limit on the depth.
    pub fn scene(&self, mosaic: Mosaic, base: Option<Base>, mesh: MeshSettings) -> Scene {
        match self.images(&mesh) {
            Some(images) => Scene::of_images(self.grid(), mosaic, images),
            None => Scene::new(self.grid(), mosaic, base, mesh),
        }
    }

    /// The level that a raster goes to without `max_zoom`.
    pub fn own_level(&self, raster: &Raster) -> u8 {
        let grid = self.grid();
        self.images(&self.mesh).map_or_else(|| raster.native_level(&grid), |images| images.own_level(&grid, raster))
    }

    pub fn thread_count(&self) -> usize {
        let cores = || std::thread::available_parallelism().map_or(1, usize::from);
        self.threads.unwrap_or_else(|| cores().min(self.threads_that_fit()))
    }

    pub fn on_threads<T: Send>(&self, work: impl FnOnce() -> Result<T> + Send) -> Result<T> {
        crate::threads::on_threads(self.thread_count(), work)
    }
}
