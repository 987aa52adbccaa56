//! What a caller may choose about the tiles.

use tinsmith_geo::Grid;
use tinsmith_source::Raster;

/// Levels below the top tile of a subtree job of meshes, and the most for any job. A deepest tile spans at most 64
/// posts, so the job holds 512 by 512.
pub const SUBTREE_DEPTH: u8 = 3;
/// Pixels along the side of a subtree job of images. What a job hands up is then small beside its tiles.
const IMAGE_JOB_SIDE: usize = 2048;

/// How much time to spend on making tiles small.
#[derive(Clone, Copy, Debug, Default, PartialEq, Eq)]
#[non_exhaustive]
pub enum Effort {
    /// Quick.
    #[default]
    Normal,
    /// Slower, and smaller.
    Best,
}

/// How much closer than the bound to follow the ground, for its looks. The bound holds with any.
#[derive(Clone, Copy, Debug, Default, PartialEq, Eq)]
#[non_exhaustive]
pub enum Detail {
    /// The fewest vertices that meet the bound.
    Minimal,
    /// Closer where the ground is gentle, most of all at the coarser levels. Seas and lakes stay level.
    #[default]
    Normal,
    /// About twice as close as that, for close views.
    High,
}

/// How deep and how closely to mesh.
#[derive(Clone, Debug)]
#[non_exhaustive]
pub struct MeshSettings {
    /// The level that the finest sources go to. Coarser ones stop there or at their native level, whichever is less.
    pub max_zoom: Option<u8>,
    /// Metres over which the ground outside all data eases to sea level. It must be finite, and 0 or more.
    pub fade: f64,
    /// Whether to leave out the descendants of a tile that meets their bound and has their water. A coarse job
    /// whose output then lists its own tile alone has left out the tiles that its children made, one each.
    pub prune: bool,
    /// The factor on the error that Cesium assumes at each level. It must be finite and above 0.
    pub error_scale: f64,
    /// Metres, above 0, that the deepest tile over each post must also be within.
    pub max_error: Option<f64>,
    /// How much closer than the bound to follow the ground.
    pub detail: Detail,
    /// How much time to spend on making tiles small.
    pub effort: Effort,
    /// Whether tiles carry normals.
    pub normals: bool,
    /// Buildings stand on the triangles as drawn, so these must then follow the globe's curve closely.
    pub carries_buildings: bool,
    /// Set if the tiles are images: the pixels along a side, a power of two from 64 to 2048.
    pub image_side: Option<usize>,
}

impl Default for MeshSettings {
    fn default() -> Self {
        Self {
            max_zoom: None,
            fade: 0.0,
            prune: false,
            error_scale: 1.0,
            max_error: None,
            detail: Detail::Normal,
            effort: Effort::Normal,
            normals: true,
            carries_buildings: false,
            image_side: None,
        }
    }
}

impl MeshSettings {
    /// The level that a raster goes to without `max_zoom`: for meshes its native one, and for images the first whose
    /// pixels are no larger than its own.
    pub fn own_level(&self, grid: &Grid, raster: &Raster) -> u8 {
        self.for_images().map_or_else(|| raster.native_level(grid), |images| images.own_level(grid, raster))
    }

    /// The settings of images that these stand for, if they have an `image_side`.
    pub(crate) fn for_images(&self) -> Option<ImageSettings> {
        let Self { max_zoom, fade, max_error, .. } = *self;
        self.image_side.map(|side| ImageSettings { side, max_zoom, fade, max_error })
    }
}

/// How deep and how large to make images of heights.
#[derive(Clone, Copy, Debug)]
pub struct ImageSettings {
    /// The pixels along a tile's side: a power of two from 64 to 2048.
    pub side: usize,
    /// The level that the finest sources go to. Coarser ones stop there or at their own level, whichever is less.
    pub max_zoom: Option<u8>,
    /// Metres over which the ground outside all data eases to sea level. It must be finite, and 0 or more.
    pub fade: f64,
    /// Metres, above 0, that the deepest tile over each post must be within.
    pub max_error: Option<f64>,
}

impl ImageSettings {
    /// The level that a raster goes to without `max_zoom`, which is the first whose pixels are no larger than its own.
    pub fn own_level(&self, grid: &Grid, raster: &Raster) -> u8 {
        raster.level_of_pixels(grid, self.side)
    }

    /// Levels below the top tile of a subtree job.
    pub(crate) fn subtree_depth(&self) -> u8 {
        ((IMAGE_JOB_SIDE / self.side).ilog2() as u8).min(SUBTREE_DEPTH)
    }
}
