//! Whether a tile's descendants would add nothing to it, so that `prune` leaves them out.

use tinsmith_geo::TileKey;
use tinsmith_source::Coverage;

use super::pins::FIRST_LEVEL_WITH_BUILDINGS;
use crate::nodes::padded;
use crate::scene::{Roughness, WIDEST_COLLAR};
use crate::surface::Ground;

/// What a tile must know of one child that has tiles.
pub(super) struct Child<'a> {
    pub key: TileKey,
    pub water: Option<&'a Coverage>,
    /// Whether nothing below it matters but for its error: it is a leaf, or its own children add no water or base.
    pub has_no_detail_below: bool,
}

/// Whether the children and all below them add nothing to a tile's water mask, and stand for no tile of the base.
pub(super) fn add_no_detail<'a>(
    mut children: impl Iterator<Item = Child<'a>>,
    water: Option<&Coverage>,
    ground: &mut Ground,
) -> bool {
    !matches!(water, Some(Coverage::Grid(_)))
        && children.all(|child| {
            child.has_no_detail_below
                && child.water == water
                && !ground.base.as_mut().is_some_and(|base| base.lists(child.key))
        })
}

/// The metres within which a tile must be of its posts to stand for its descendants down to level `deepest`.
///
/// `None` if it cannot. Posts say nothing of a cliff or a slope beside the data, so unless posts or their summaries
/// shape all of the tile, all of its `heights` must be that close too.
pub(super) fn pruning_tolerance(
    key: TileKey,
    deepest: u8,
    heights: [f32; 2],
    is_shaped_by_posts: bool,
    ground: &Ground,
) -> Option<f32> {
    let scene = ground.scene;
    let area = padded(&scene.grid, key, WIDEST_COLLAR);
    // Descendants that other jobs have pruned are not counted in `deepest`.
    let is_near = |&rank: &usize| scene.mosaic.rasters()[rank].bounds().intersects(&area);
    let ends = ground.reader.nearby().iter().copied().filter(is_near).map(|rank| scene.levels[rank].deepest);
    let deepest = ends.fold(deepest, u8::max);
    // The descendants might have had the closest aim, which is that of ground with no roughness.
    let tolerance = scene.aim(deepest, deepest, Roughness::default()).next_down();
    let may_sag = !scene.settings.carries_buildings || key.z >= FIRST_LEVEL_WITH_BUILDINGS;
    (may_sag && (is_shaped_by_posts || heights[1] - heights[0] <= tolerance)).then_some(tolerance)
}
