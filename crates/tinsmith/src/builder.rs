//! A configuration from typed values. Each goes through the key of its name, which checks it as it would in a file.

use std::fmt::Display;
use std::path::{Path, PathBuf};

use tinsmith_geo::{Body, Bounds, Profile};
use tinsmith_pipeline::internal::{add_source, configuration_error};
use tinsmith_pipeline::{Config, Error};
use tinsmith_raster::ImageFormat;
use tinsmith_terrain::{Detail, Effort};

use crate::source::Source;

/// What kind of tiles to write.
#[derive(Clone, Copy, Debug, Default, PartialEq, Eq)]
#[non_exhaustive]
pub enum Format {
    /// Meshes, for Cesium's terrain.
    #[default]
    QuantizedMesh,
    /// The same meshes as 3D Tiles.
    Tiles3d,
    /// Images for MapLibre, with steps down to 1/256 m.
    Terrarium,
    /// Images for MapLibre, with steps down to 0.1 m.
    TerrainRgb,
}

/// From which side the rows of meshes are counted.
#[derive(Clone, Copy, Debug, Default, PartialEq, Eq)]
#[non_exhaustive]
pub enum Scheme {
    /// From the south, as every client expects.
    #[default]
    Tms,
    /// From the north.
    SlippyMap,
}

/// How far outside all data the ground eases down to sea level.
#[derive(Clone, Copy, Debug, PartialEq)]
#[non_exhaustive]
pub enum Fade {
    /// Over a width that suits the height of the data's edge.
    Auto,
    /// Over this many metres.
    Metres(f64),
}

/// Where the water mask comes from.
#[derive(Clone, Debug, PartialEq)]
#[non_exhaustive]
pub enum Water {
    /// Polygons of water, in any vector format.
    Polygons(PathBuf),
    /// Polygons of land. Everything else is water.
    LandPolygons(PathBuf),
    /// A raster in which any value but zero is water.
    Raster(PathBuf),
    /// Heights at or below these metres are water.
    SeaLevel(f64),
}

/// What to do when a source of the published build is gone.
#[derive(Clone, Copy, Debug, Default, PartialEq, Eq)]
#[non_exhaustive]
pub enum MissingSources {
    /// Publish without it, with a warning.
    #[default]
    Warn,
    /// Fail, and leave the tileset as it is.
    Fail,
}

/// Makes a [`Config`]. Each method is a key of `pipeline.toml`, which the manual describes in full.
///
/// A wrong value is reported by [`finish`](Self::finish).
///
/// ```
/// use tinsmith::{ConfigBuilder, Detail, Fade, Source};
/// let builder = ConfigBuilder::new()
///     .source(Source::new("survey").blend(300.0))
///     .source(Source::new("region.tif"))
///     .output("terrain.mbtiles")
///     .detail(Detail::High)
///     .fade(Fade::Auto);
/// assert!(builder.clone().finish().is_ok());
/// assert!(builder.max_error(-1.0).finish().is_err());
/// ```
#[derive(Clone, Debug)]
#[must_use]
pub struct ConfigBuilder(Result<Config, Error>);

impl Default for ConfigBuilder {
    fn default() -> Self {
        Config::default().into()
    }
}

fn as_text<'a>(key: &str, path: &'a Path) -> Result<&'a str, Error> {
    path.to_str()
        .ok_or_else(|| configuration_error(format_args!("{}: is not UTF-8, as `{key}` must be", path.display())))
}

/// Goes on from a configuration, such as one that was read from a file.
impl From<Config> for ConfigBuilder {
    fn from(config: Config) -> Self {
        Self(Ok(config))
    }
}

impl ConfigBuilder {
    /// Starts with no source and with every default.
    pub fn new() -> Self {
        Self::default()
    }

    /// The configuration.
    ///
    /// # Errors
    ///
    /// With the first value that its key cannot have.
    pub fn finish(self) -> Result<Config, Error> {
        self.0
    }

    fn with(self, change: impl FnOnce(&mut Config) -> Result<(), Error>) -> Self {
        Self(self.0.and_then(|mut config| change(&mut config).map(|()| config)))
    }

    /// Sets any key by its section and name, such as `buildings.height_field`, as its flag would.
    pub fn set(self, key: &str, value: impl Display) -> Self {
        self.with(|config| config.set(key, &value.to_string()))
    }

    fn set_path(self, key: &str, path: &Path) -> Self {
        self.with(|config| config.set(key, as_text(key, path)?))
    }

    /// Sets a key to a choice that is spelt as its variant is, since keys ignore letter case.
    fn set_choice(self, key: &str, choice: impl std::fmt::Debug) -> Self {
        self.set(key, format_args!("{choice:?}"))
    }

    /// Adds a source.
    pub fn source(self, source: Source) -> Self {
        self.with(|config| add_source(config, source.0))
    }

    /// The tileset's folder, or one file that ends in `.mbtiles` or `.pmtiles`. It may be in a bucket, at `s3://`,
    /// `gs://` or `az://`.
    pub fn output(self, path: impl AsRef<Path>) -> Self {
        self.set_path("output.path", path.as_ref())
    }

    /// Another tileset from the same sources, as a further `[[output]]` is. The methods for that section's keys, such as
    /// [`format`](Self::format), apply to it from here on.
    pub fn further_output(self, path: impl AsRef<Path>) -> Self {
        self.with(|config| config.add_output(as_text("output.path", path.as_ref())?))
    }

    /// The kind of tiles.
    pub fn format(self, format: Format) -> Self {
        match format {
            Format::Tiles3d => self.set("output.format", "3d-tiles"),
            other => self.set_choice("output.format", other),
        }
    }

    /// The file format of Terrarium and Terrain-RGB tiles.
    pub fn image(self, image: ImageFormat) -> Self {
        self.set("output.image", image.extension())
    }

    /// The pixels along the side of such a tile: 512 or 256.
    pub fn tile_size(self, pixels: u32) -> Self {
        self.set("output.tile_size", pixels)
    }

    /// Whether meshes are gzipped. Turn it off for a host that cannot send `Content-Encoding: gzip`.
    pub fn gzip(self, is_on: bool) -> Self {
        self.set("output.gzip", is_on)
    }

    /// Whether 3D Tiles are compressed with `EXT_meshopt_compression`.
    pub fn meshopt(self, is_on: bool) -> Self {
        self.set("output.meshopt", is_on)
    }

    /// The tileset's title.
    pub fn name(self, title: &str) -> Self {
        self.set("output.name", title)
    }

    /// The credit that clients show, as plain text.
    pub fn attribution(self, text: &str) -> Self {
        self.set("output.attribution", text)
    }

    /// The address of a tileset from which clients take the tiles that this one lacks.
    pub fn parent_url(self, url: &str) -> Self {
        self.set("output.parent_url", url)
    }

    /// The folder or URL from which the build reads that parent.
    pub fn parent_source(self, name: impl AsRef<Path>) -> Self {
        self.set_path("output.parent_source", name.as_ref())
    }

    /// Lists the descendants inside the tiles of every so many levels, and not in the manifest.
    pub fn metadata_availability(self, levels: u8) -> Self {
        self.set("output.metadata_availability", levels)
    }

    /// A file to receive the paths that each build changed, for purging a CDN.
    pub fn changed_list(self, path: impl AsRef<Path>) -> Self {
        self.set_path("output.changed_list", path.as_ref())
    }

    /// The deepest level. By default it follows the data.
    pub fn max_zoom(self, level: u8) -> Self {
        self.set("tiles.max_zoom", level)
    }

    /// Uses only the data in this box of degrees.
    pub fn bounds(self, Bounds { west, south, east, north }: Bounds) -> Self {
        self.set("tiles.bounds", format_args!("{west},{south},{east},{north}"))
    }

    /// The grid of meshes.
    pub fn profile(self, profile: Profile) -> Self {
        self.set_choice("tiles.profile", profile)
    }

    /// From which side their rows are counted.
    pub fn scheme(self, scheme: Scheme) -> Self {
        self.set_choice("tiles.scheme", scheme)
    }

    /// The body that the data is of.
    pub fn body(self, body: Body) -> Self {
        self.set("tiles.body", body.name())
    }

    /// Eases the ground outside all data down to sea level.
    pub fn fade(self, fade: Fade) -> Self {
        match fade {
            Fade::Auto => self.set("tiles.fade", "auto"),
            Fade::Metres(metres) => self.set("tiles.fade", metres),
        }
    }

    /// Whether to leave out the tiles that would add nothing to their parent, as on the sea.
    pub fn prune(self, is_on: bool) -> Self {
        self.set("tiles.prune", is_on)
    }

    /// How much closer than the bound to follow the ground, for its looks.
    pub fn detail(self, detail: Detail) -> Self {
        self.set_choice("mesh.detail", detail)
    }

    /// A factor on each level's bound. Smaller is finer.
    pub fn error_scale(self, factor: f64) -> Self {
        self.set("mesh.error_scale", factor)
    }

    /// The metres within which the deepest tiles must follow the source.
    pub fn max_error(self, metres: f64) -> Self {
        self.set("mesh.max_error", metres)
    }

    /// How much time to spend on making meshes small.
    pub fn effort(self, effort: Effort) -> Self {
        self.set_choice("mesh.effort", effort)
    }

    /// Whether meshes carry normals, for lighting.
    pub fn normals(self, is_on: bool) -> Self {
        self.set("mesh.normals", is_on)
    }

    /// Gives meshes a water mask.
    pub fn water(self, water: Water) -> Self {
        match water {
            Water::Polygons(path) => self.set_path("water.polygons", &path),
            Water::LandPolygons(path) => self.set_path("water.land_polygons", &path),
            Water::Raster(path) => self.set_path("water.raster", &path),
            Water::SeaLevel(metres) => self.set("water.sea_level", metres),
        }
    }

    /// Footprints of buildings to stand on the terrain. [`set`](Self::set) takes the other keys of `[buildings]`.
    pub fn buildings(self, footprints: impl AsRef<Path>) -> Self {
        self.set_path("buildings.path", footprints.as_ref())
    }

    /// The threads to use. By default there is one for each core.
    pub fn threads(self, count: usize) -> Self {
        self.set("run.threads", count)
    }

    /// The requests to have under way at once, where sources are on servers. By default there are 32.
    pub fn connections(self, count: usize) -> Self {
        self.set("run.connections", count)
    }

    /// The bytes of memory to stay within.
    pub fn memory(self, bytes: u64) -> Self {
        self.set("run.memory", format_args!("{bytes}B"))
    }

    /// What to do when a source of the published build is gone.
    pub fn missing_sources(self, action: MissingSources) -> Self {
        self.set_choice("run.missing_sources", action)
    }

    /// Refuses a build of more tiles than this.
    pub fn tile_limit(self, count: u64) -> Self {
        self.set("run.tile_limit", count)
    }

    /// Stops the default depth at this level, and refuses a deeper `max_zoom`.
    pub fn zoom_limit(self, level: u8) -> Self {
        self.set("run.zoom_limit", level)
    }
}
