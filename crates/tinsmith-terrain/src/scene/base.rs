//! A finished tileset under all the rasters, and which of its tiles the build must hold.

use tinsmith_geo::TileKey;
use tinsmith_source::Tileset;

use super::{SAMPLED_NODES, Scene};
use crate::error::Result;
use crate::nodes::padded;

/// The deepest level at which `f64` degrees still place a post well within a vertex step.
const DEEPEST_LEVEL: u8 = 26;

/// A finished tileset that gives the ground wherever no raster does.
#[non_exhaustive]
pub struct Base {
    /// It must have the scene's grid.
    pub tileset: Tileset,
    /// Whether clients get its tiles from it, so that only those which rasters change are made. Else all are.
    pub is_parent: bool,
}

impl Base {
    /// A base whose tiles are all part of the build.
    pub fn merged(tileset: Tileset) -> Self {
        Self { tileset, is_parent: false }
    }

    /// A base that clients fall back to.
    pub fn parent(tileset: Tileset) -> Self {
        Self { tileset, is_parent: true }
    }
}

impl Scene {
    /// The base, if there is one.
    pub fn base(&self) -> Option<&Base> {
        self.base.as_ref()
    }

    /// Whether a raster may change a tile of the base, going by boxes alone.
    pub(crate) fn may_change_base(&self, key: TileKey) -> bool {
        !self.mosaic.near(&padded(&self.grid, key, SAMPLED_NODES)).is_empty()
            || !self.slopes_near(&self.grid.bounds(key)).is_empty()
    }

    /// Whether a tile is made if the base has it, going by boxes alone.
    ///
    /// Neither `max_zoom` nor the clip holds over a parent, whose deeper tiles would show through the data.
    pub(crate) fn may_take_base_tile(&self, key: TileKey) -> bool {
        match &self.base {
            Some(base) if key.z <= DEEPEST_LEVEL && base.is_parent => self.may_change_base(key),
            Some(_) => key.z <= self.settings.max_zoom.unwrap_or(DEEPEST_LEVEL) && self.is_within_clip(key),
            None => false,
        }
    }

    /// The same where the base has it, and has such a descendant this many levels below it.
    pub(super) fn has_base_tiles(&self, key: TileKey, levels_below: u8) -> Result<bool> {
        let Some(base) = self.base.as_ref().filter(|_| self.may_take_base_tile(key)) else { return Ok(false) };
        if !base.tileset.lists(key)? {
            return Ok(false);
        }
        let Some(levels_below) = levels_below.checked_sub(1) else { return Ok(true) };
        key.children().into_iter().try_fold(false, |any, child| Ok(any || self.has_base_tiles(child, levels_below)?))
    }
}
