//! The normals on and beside a tile's borders.

use tinsmith_quantized_mesh::Tile;
use tinsmith_tin::SIDE;

use super::fit::{Faces, FlatTile};
use crate::border::Border;
use crate::shading::LocalNormal;
use crate::tile::globe::Placed;

/// A vertex is close to a border within this share of the width of its triangles. More would cost relief.
const EASED_SHARE: f32 = 0.15;
/// It must also be within this share of the length of the border's edge beside it. Else the triangle between them is
/// not narrow, and the shade of a ditch that crosses the border there would be carried over the vertex's field.
const NARROW_SHARE: f32 = 0.4;

/// Turns the normal of each inner vertex that is close to a border toward that border's.
///
/// Borders take their normals from the ground, and inner vertices from the faces, so the two differ a little. Across a
/// narrow triangle that difference would show as a step of light along the border.
#[inline(always)]
pub(super) fn ease_into_borders(
    tile: &Tile,
    placed: &Placed,
    flat: &FlatTile,
    faces: &Faces,
    borders: &[Border; 4],
    normals: &mut [LocalNormal],
) {
    for (index, &[u, v, _]) in tile.vertices.iter().enumerate() {
        let distances = [u, v, SIDE - u, SIDE - v];
        let nearest = distances[0].min(distances[1]).min(distances[2]).min(distances[3]);
        let reach = EASED_SHARE * faces.width_around(index);
        if (nearest == 0) | (f32::from(nearest) >= reach) {
            continue;
        }
        let side = distances.iter().position(|&distance| distance == nearest).unwrap_or_default();
        let (Border { vertices, normals: shared, .. }, along) = (&borders[side], if side % 2 == 0 { v } else { u });
        let after = vertices.partition_point(|&(step, _)| step < along);
        let length = f32::from(vertices[after].0 - vertices[after - 1].0);
        let own_share = f32::from(nearest) / reach.min(NARROW_SHARE * length);
        if own_share >= 1.0 {
            continue;
        }
        let [from, to] =
            [after - 1, after].map(|end| LocalNormal::decode(shared[end], placed.ups[index], flat.parallel));
        let share = f32::from(along - vertices[after - 1].0) / length;
        let own = &mut normals[index].direction;
        *own = from.direction.lerp(to.direction, share).lerp(*own, own_share);
    }
}

/// Gives each vertex on a border the normal that the neighbour has too.
pub(super) fn copy_from_borders(tile: &Tile, borders: &[Border; 4], normals: &mut [[u8; 2]]) {
    for (side, (edge, border)) in tile.edges.iter().zip(borders).enumerate() {
        for &vertex in edge {
            let along = tile.vertices[vertex as usize][1 - side % 2];
            normals[vertex as usize] = border.normals[border.vertices.partition_point(|&(step, _)| step < along)];
        }
    }
}
