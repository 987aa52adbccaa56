//! How deep each source goes, and from which level a job holds its posts in memory.

use tinsmith_geo::Grid;
use tinsmith_source::{Mosaic, Raster};

use crate::settings::{MeshSettings, SUBTREE_DEPTH};

/// A source bends to meet another that is at least this many levels finer: about four times.
pub(crate) const FEATHER_LEVELS: u8 = 2;

/// Nodes of tiles around the data, which hold the slope down to the sea or to a coarser source.
pub(crate) const COLLAR: f64 = 4.0;
/// The same around a source that is feathered.
pub(crate) const WIDEST_COLLAR: f64 = 8.0;
/// Cracks between sheets are bridged up to 8 pixels wide, which is this share of a deepest tile.
const CRACK_SHARE: f64 = 1.0 / 8.0;

/// The levels that matter to one source.
#[derive(Clone, Copy, Debug, PartialEq, Eq)]
#[non_exhaustive]
pub struct SourceLevels {
    /// The first level where a tile spans at most 64 of its posts.
    pub native: u8,
    /// The deepest level with tiles for it.
    pub deepest: u8,
    /// From this level down its posts are held in memory. Above it they are known by summaries. Images sample it
    /// from this level down, and take means above.
    pub split: u8,
    /// The first level at which one job can make all its tiles below.
    pub(crate) subtree_top: u8,
    /// Whether it has no `blend` and lies on a much coarser raster, which then bends between its own posts to meet it.
    pub is_feathered: bool,
}

impl SourceLevels {
    /// For each source, by rank.
    pub(super) fn of_all(grid: &Grid, mosaic: &Mosaic, settings: &MeshSettings) -> Vec<Self> {
        let natives: Vec<_> = mosaic.rasters().iter().map(|raster| raster.native_level(grid)).collect();
        let own_levels: Vec<_> = mosaic.rasters().iter().map(|raster| settings.own_level(grid, raster)).collect();
        let (coarsest, finest) =
            (natives.iter().copied().min().unwrap_or(0), own_levels.iter().copied().max().unwrap_or(0));
        let levels = |(rank, raster): (usize, &Raster)| {
            let (native, own_level) = (natives[rank], own_levels[rank]);
            let deepest = settings
                .max_zoom
                .map_or(own_level, |most| if own_level == finest { most } else { own_level.min(most) });
            if let Some(images) = settings.for_images() {
                // A feather would move the ground between posts, which pixels are promised to keep.
                let subtree_top = own_level.max(deepest).saturating_sub(images.subtree_depth());
                return Self { native, deepest, split: own_level, subtree_top, is_feathered: false };
            }
            let around = raster.bounds().padded(grid.tile_width(native), grid.tile_width(native));
            let is_under = |&other: &usize| other > rank && native >= natives[other] + FEATHER_LEVELS;
            let is_feathered = raster.blend() == 0.0
                && native >= coarsest + FEATHER_LEVELS
                && mosaic.near(&around).iter().any(is_under);
            let split = raster.densest_level(grid).max(deepest).saturating_sub(SUBTREE_DEPTH);
            Self { native, deepest, split, subtree_top: split, is_feathered }
        };
        mosaic.rasters().iter().enumerate().map(levels).collect()
    }

    /// How far beyond its posts tiles are made, in nodes, so that no childless part of a tile holds a slope.
    pub(crate) fn collar(&self) -> f64 {
        if self.is_feathered { WIDEST_COLLAR } else { COLLAR }
    }

    /// Degrees beyond its edge within which it shapes the ground: by a feather, or across a crack between sheets.
    pub(crate) fn influence(&self, grid: &Grid) -> f64 {
        grid.tile_width(self.native.max(self.split + SUBTREE_DEPTH)) * if self.is_feathered { 1.0 } else { CRACK_SHARE }
    }
}
