//! What a tileset is held to.

use std::path::PathBuf;

use tinsmith_geo::Ellipsoid;
use tinsmith_raster::Encoding;

/// What [`verify`](crate::verify) holds a tileset to.
#[derive(Clone, Debug)]
#[non_exhaustive]
pub struct Options {
    /// Every level must be within this many times the error that clients assume of it, or half its step.
    pub error_scale: f64,
    /// The deepest tile over a post must also be within this many metres.
    pub max_error: Option<f64>,
    /// The body's shape. The default is the manifest's `body`, or else the Earth.
    pub body: Option<Ellipsoid>,
    /// How many cases of each kind of finding to describe. All are counted.
    pub examples: usize,
    /// The folder of Tinsmith's buildings, which are then checked too, and held to this terrain.
    pub buildings: Option<PathBuf>,
    /// How the colours of images hold heights. The default is the manifest's, or else Terrain-RGB as in MapLibre.
    pub encoding: Option<Encoding>,
}

impl Default for Options {
    fn default() -> Self {
        Self { error_scale: 1.0, max_error: None, body: None, examples: 3, buildings: None, encoding: None }
    }
}
