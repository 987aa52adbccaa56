//! Upright normals at the edge of level ground.

use glam::DVec2;
use tinsmith_geo::TileKey;
use tinsmith_quantized_mesh::Tile;

use crate::nodes::{node_step, place};
use crate::shading::LocalNormal;
use crate::surface::{Ground, LEVEL_SLOPE};
use crate::tile::globe::Placed;

/// An edge that spans more nodes than this carries its ends' shade far enough to show as a streak.
const LONG_EDGE_NODES: usize = 5;
/// The cosine of half a degree, which is less than a normal is rounded by.
const AS_GOOD_AS_UPRIGHT: f32 = 0.999_96;
/// Where the ground is tried, in shares of an edge's length along it and to its left. The middle must be level with the
/// ground toward either end, since the other may be up the shore, and with that to either side, since an edge may also
/// run along a slope's contour.
const MIDDLE: [f64; 2] = [0.5, 0.0];
const TOWARD_ENDS: [[f64; 2]; 2] = [[0.25, 0.0], [0.75, 0.0]];
const TO_SIDES: [[f64; 2]; 2] = [[0.5, 0.1], [0.5, -0.1]];

/// Gives an upright normal to both ends of each long edge over level ground, which is mostly water. A few large
/// triangles cover that, and would carry the shade of its shore all across it.
pub(super) fn stand_shores_upright(
    key: TileKey,
    tile: &Tile,
    placed: &Placed,
    normals: &mut [LocalNormal],
    ground: &mut Ground,
) {
    let area = ground.scene.grid.bounds(key);
    // Both ends of such an edge are within the tolerance of the water's height.
    let most_rise = (2.0 * ground.scene.level_tolerance(key.z) / tile.header.height_step()) as u16;
    for &[a, b, c] in &tile.triangles {
        for ends in [[a, b], [b, c], [c, a]].map(|ends| ends.map(|index| index as usize)) {
            let [from, to] = ends.map(|index| tile.vertices[index]);
            let steps = from[0].abs_diff(to[0]).max(from[1].abs_diff(to[1]));
            // The two triangles on an inner edge run along it in opposite directions.
            if (steps <= node_step(LONG_EDGE_NODES)) | (from[2].abs_diff(to[2]) > most_rise) | (ends[0] > ends[1]) {
                continue;
            }
            let is_upright =
                |&end: &usize| normals[end].direction.z > AS_GOOD_AS_UPRIGHT * normals[end].direction.length();
            if ends.iter().all(is_upright) {
                continue;
            }
            let metres = placed.positions[ends[0]].distance(placed.positions[ends[1]]);
            let mut height = |[along, aside]: [f64; 2]| {
                let [from, to] = [from, to].map(|[u, v, _]| DVec2::from(place(&area, [u, v])));
                let at = from.lerp(to, along) + (to - from).perp() * aside;
                f64::from(
                    ground
                        .at(key.z, at.clamp([area.west, area.south].into(), [area.east, area.north].into()).into())
                        .height,
                )
            };
            let middle = height(MIDDLE);
            let mut is_level = |probe: [f64; 2]| {
                (height(probe) - middle).abs() <= LEVEL_SLOPE * metres * DVec2::from(probe).distance(MIDDLE.into())
            };
            if TOWARD_ENDS.into_iter().any(&mut is_level) && TO_SIDES.into_iter().any(is_level) {
                ends.into_iter().for_each(|end| normals[end] = LocalNormal::UPRIGHT);
            }
        }
    }
}
