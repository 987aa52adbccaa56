//! Whether a tile's descendants would add nothing to it, so that `prune` leaves them out.

use tinsmith_geo::{Ellipsoid, Grid, TileKey};
use tinsmith_quantized_mesh::Tile;
use tinsmith_source::Coverage;

use super::pins::FIRST_LEVEL_WITH_BUILDINGS;
use crate::nodes::{padded, place};
use crate::scene::{Roughness, WIDEST_COLLAR};
use crate::surface::Ground;

/// What a tile must know of one child that has tiles.
pub(super) struct Child<'a> {
    pub key: TileKey,
    pub water: Option<&'a Coverage>,
    /// Whether no descendant adds water or base tiles.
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

/// How close a tile must be to its posts to stand for its descendants.
#[derive(Clone, Copy)]
pub(crate) struct PruningTolerance {
    /// The most metres of its error, so that it looks as good as they would.
    aim: f32,
    /// The most metres of its error and its sag together.
    bound: f32,
}

impl PruningTolerance {
    /// CesiumJS cuts the missing tiles out along the globe's curve. Other clients draw the last tile's flat triangles
    /// however close they come, so its sag counts too.
    pub fn is_met(self, key: TileKey, tile: &Tile, error: f32, grid: &Grid) -> bool {
        error <= self.aim && f64::from(error) + sag(key, tile, grid) <= f64::from(self.bound)
    }
}

/// The most metres by which a tile's flat triangles lie below the globe's curve.
fn sag(key: TileKey, tile: &Tile, grid: &Grid) -> f64 {
    let area = grid.bounds(key);
    let vertical = |&[u, v, _]: &[u16; 3]| {
        let [longitude, latitude] = place(&area, [u, v]);
        Ellipsoid::up(longitude, latitude)
    };
    let verticals: Vec<_> = tile.vertices.iter().map(vertical).collect();
    // A triangle sags by R r^2 / 2, where r is the radius in radians of the smallest circle around it.
    let radius_squared = |triangle: &[u32; 3]| {
        let [a, b, c] = triangle.map(|index| verticals[index as usize]);
        let sides = [b - c, c - a, a - b].map(|side| side.length_squared());
        let longest = sides.into_iter().fold(0.0, f64::max);
        let is_acute = 2.0 * longest < sides.iter().sum();
        if is_acute {
            sides.iter().product::<f64>() / (4.0 * (b - a).cross(c - a).length_squared())
        } else {
            longest / 4.0
        }
    };
    // An ellipsoid's radius of curvature is greatest at its poles.
    let Ellipsoid { equatorial, polar, .. } = grid.ellipsoid;
    equatorial * equatorial / polar * tile.triangles.iter().map(radius_squared).fold(0.0, f64::max) / 2.0
}

/// How close a tile must be to stand for its descendants down to level `deepest`.
///
/// `None` if it cannot. Posts say nothing of a cliff or a slope beside the data, so unless posts or their summaries
/// shape all of the tile, all of its `heights` must be that close too.
pub(super) fn pruning_tolerance(
    key: TileKey,
    deepest: u8,
    heights: [f32; 2],
    is_shaped_by_posts: bool,
    ground: &Ground,
) -> Option<PruningTolerance> {
    let scene = ground.scene;
    let area = padded(&scene.grid, key, WIDEST_COLLAR);
    // Descendants that other jobs have pruned are not counted in `deepest`.
    let is_near = |&rank: &usize| scene.mosaic.rasters()[rank].bounds().intersects(&area);
    let ends = ground.reader.nearby().iter().copied().filter(is_near).map(|rank| scene.levels[rank].deepest);
    let deepest = ends.fold(deepest, u8::max);
    // The descendants might have had the closest aim, which is that of ground with no roughness.
    let aim = scene.aim(deepest, deepest, Roughness::default()).next_down();
    let bound = (scene.tolerance(deepest, deepest) as f32).next_down();
    let may_sag = !scene.settings.carries_buildings || key.z >= FIRST_LEVEL_WITH_BUILDINGS;
    (may_sag && (is_shaped_by_posts || heights[1] - heights[0] <= aim)).then_some(PruningTolerance { aim, bound })
}
