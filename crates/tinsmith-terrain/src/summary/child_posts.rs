//! When a coarse job should mesh all its children's posts, and so need no proof.

use tinsmith_geo::TileKey;

use super::descent::Summaries;
use crate::scene::Scene;

/// A cell is steep if its posts span more than this share of the tolerance. The mesh keeps within 0.4 of the tolerance
/// of the cell's middle and slopes across it, so the range alone then seldom proves the posts.
const STEEP_SHARE: f32 = 0.55;
/// Where more of a tile's cells than this are steep, meshing all of its posts is quicker than a proof.
const MOST_STEEP: f64 = 0.33;
/// The same for projected posts, which cost more to place.
const MOST_STEEP_IF_PROJECTED: f64 = 0.7;

/// The metres that a cell's posts must span to be steep at level `z`.
pub(super) fn steep_range(scene: &Scene, z: u8) -> f32 {
    STEEP_SHARE * scene.summary_tolerance(z) as f32
}

/// It can be so only just above the split level, where the children's own posts are all the posts below.
pub(crate) fn is_worth_holding_child_posts(
    scene: &Scene,
    key: TileKey,
    ranks: &[usize],
    summaries: &mut Summaries,
) -> bool {
    let is_projected =
        |&rank: &usize| scene.levels[rank].split == key.z + 1 && !scene.mosaic.rasters()[rank].is_graticule();
    let most = if ranks.iter().any(is_projected) { MOST_STEEP_IF_PROJECTED } else { MOST_STEEP };
    let children: Vec<_> = key.children().into_iter().filter_map(|child| summaries.get(child)).collect();
    let ranges = || children.iter().flat_map(|child| &child.summary.cells).map(|cell| cell.range());
    let with_posts = || ranges().filter(|[low, high]| low <= high).count() as f64;
    let steep = |metres: f32| ranges().filter(|[low, high]| high - low > metres).count() as f64;
    scene.settings.max_zoom.is_none_or(|deepest| key.z <= deepest)
        && !children.iter().any(|child| child.summary.has_inherited_posts)
        && steep(steep_range(scene, key.z)) > most * with_posts()
}
