//! A tile's normals: from its own triangles, but for where those would spread a slope's shade over other ground.

use glam::{DVec2, DVec3, Vec3A};
use tinsmith_geo::TileKey;
use tinsmith_quantized_mesh::{Tile, oct_encode};

use super::globe::Placed;
use crate::border::Border;
use crate::nodes::{node_step, place};
use crate::surface::{Ground, LEVEL_SLOPE, Origin, SEA_TOLERANCE, USUAL_TRIANGLE_NODES};

/// A normal's upward part is at least this share of the sum of its parts, which is about 5 degrees above the horizon.
const LEAST_UPWARD_SHARE: f64 = 0.1;
/// Makes the normal of a vertex whose triangles have no area point straight up.
const LEAST_UPWARD: f64 = 1e-30;
/// An edge that spans more nodes than this carries its ends' shade far enough to show as a streak.
const LONG_EDGE_NODES: usize = 5;
/// The cosine of half a degree, which is less than a normal is rounded by.
const AS_GOOD_AS_UPRIGHT: f64 = 0.999_96;
/// Where the ground is tried, in shares of an edge's length along it and to its left. The middle must be level with the
/// ground toward either end, since the other may be up the shore, and with that to either side, since an edge may also
/// run along a slope's contour.
const MIDDLE: [f64; 2] = [0.5, 0.0];
const TOWARD_ENDS: [[f64; 2]; 2] = [[0.25, 0.0], [0.75, 0.0]];
const TO_SIDES: [[f64; 2]; 2] = [[0.5, 0.1], [0.5, -0.1]];

/// The area-weighted normal of each vertex, of any length.
pub(super) fn mesh_normals(triangles: &[[u32; 3]], Placed { ups, positions }: &Placed) -> Vec<DVec3> {
    let offsets: Vec<_> = positions.iter().map(|&position| (position - positions[0]).as_vec3a()).collect();
    let mut sums = vec![Vec3A::ZERO; positions.len()];
    for triangle in triangles {
        let [a, b, c] = triangle.map(|index| index as usize);
        let normal = (offsets[b] - offsets[a]).cross(offsets[c] - offsets[a]);
        sums[a] += normal;
        sums[b] += normal;
        sums[c] += normal;
    }
    let lifted = |(sum, &up): (&Vec3A, &DVec3)| {
        let sum = sum.as_dvec3();
        let shortfall = LEAST_UPWARD_SHARE * sum.abs().element_sum() + LEAST_UPWARD - sum.dot(up);
        if shortfall > 0.0 { sum + up * shortfall } else { sum }
    };
    sums.iter().zip(ups).map(lifted).collect()
}

/// `has_surroundings` is whether any of the tile may be outside the data.
pub(super) fn tile_normals(
    key: TileKey,
    tile: &Tile,
    placed: &Placed,
    borders: &[Border; 4],
    has_surroundings: bool,
    ground: &mut Ground,
) -> Vec<[u8; 2]> {
    let (area, mut normals) = (ground.scene.grid.bounds(key), mesh_normals(&tile.triangles, placed));
    for vertex in has_surroundings.then(|| shaded_by_ground(key, tile, ground)).into_iter().flatten() {
        let [u, v, _] = tile.vertices[vertex];
        normals[vertex] = ground.normal(key.z, place(&area, [u, v]), USUAL_TRIANGLE_NODES);
    }
    // Looking in every tile would cost a twentieth of a build, and water that no border crosses is small.
    if borders.iter().any(|border| border.crosses_level_ground) {
        stand_shores_upright(key, tile, placed, &mut normals, ground);
    }
    let mut normals: Vec<_> = normals.into_iter().map(oct_encode).collect();
    for (side, (edge, border)) in tile.edges.iter().zip(borders).enumerate() {
        for &vertex in edge {
            let along = tile.vertices[vertex as usize][1 - side % 2];
            normals[vertex as usize] = border.normals[border.vertices.partition_point(|&(step, _)| step < along)];
        }
    }
    normals
}

/// The vertices on the base, which keep its shading, and the corners of the triangles that touch the sea or the unbent
/// base. The drop from the data to those is no hill, and would darken them.
fn shaded_by_ground(key: TileKey, tile: &Tile, ground: &mut Ground) -> Vec<usize> {
    let (area, step) = (ground.scene.grid.bounds(key), tile.header.height_step());
    let origin = |&[u, v, stored]: &[u16; 3]| {
        let [x, y] = place(&area, [u, v]);
        let is_at_sea_level =
            (tile.header.metres(stored) - f64::from(ground.reader.sea_surface(x, y))).abs() <= SEA_TOLERANCE + step;
        let origin = (is_at_sea_level || ground.base.is_some()).then(|| ground.at(key.z, [x, y]).origin);
        origin.filter(|&origin| is_at_sea_level || origin != Origin::Sea)
    };
    let origins: Vec<_> = tile.vertices.iter().map(origin).collect();
    let mut is_chosen: Vec<_> = origins.iter().map(|origin| matches!(origin, Some(Origin::Base { .. }))).collect();
    let is_beyond_drop = |&corner: &u32| origins[corner as usize].is_some_and(Origin::is_beyond_drop);
    for triangle in tile.triangles.iter().filter(|triangle| triangle.iter().any(is_beyond_drop)) {
        triangle.iter().for_each(|&corner| is_chosen[corner as usize] = true);
    }
    (0..is_chosen.len()).filter(|&vertex| is_chosen[vertex]).collect()
}

/// Gives an upright normal to both ends of each long edge over level ground, which is mostly water. A few large
/// triangles cover that, and would carry the shade of its shore all across it.
fn stand_shores_upright(key: TileKey, tile: &Tile, placed: &Placed, normals: &mut [DVec3], ground: &mut Ground) {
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
                |&end: &usize| normals[end].dot(placed.ups[end]) > AS_GOOD_AS_UPRIGHT * normals[end].length();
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
                ends.into_iter().for_each(|end| normals[end] = placed.ups[end]);
            }
        }
    }
}
