//! Skirts: the walls that hang from a terrain tile's borders.

use tinsmith_quantized_mesh::MAX_COORDINATE;

use super::uv_mapping::UvMapping;
use crate::B3dm;

#[derive(PartialEq, Eq, PartialOrd, Ord)]
struct BorderVertex {
    /// Steps along the border, counter-clockwise round the tile.
    along: u16,
    index: u32,
}

/// Hangs an outward-facing wall from each border, to hide the cracks between tiles of different levels.
///
/// `vertices` are the u, v and height of the model's positions.
pub(super) fn add_skirts(model: &mut B3dm, mapping: &UvMapping, vertices: &[[u16; 3]], depth: f64) {
    // South, east, north and west.
    let mut sides: [Vec<BorderVertex>; 4] = Default::default();
    for (index, &[u, v, _]) in (0..).zip(vertices) {
        let (back_u, back_v) = (MAX_COORDINATE - u, MAX_COORDINATE - v);
        for (side, (away, along)) in sides.iter_mut().zip([(v, u), (back_u, v), (back_v, back_u), (u, back_v)]) {
            if away == 0 {
                side.push(BorderVertex { along, index });
            }
        }
    }
    let is_pole = [mapping.bounds.south <= -90.0, false, mapping.bounds.north >= 90.0, false];
    for (mut side, _) in sides.into_iter().zip(is_pole).filter(|(_, is_pole)| !is_pole) {
        side.sort_unstable();
        side.dedup_by_key(|vertex| vertex.along);
        let first = model.positions.len() as u32;
        for vertex in &side {
            let top = vertex.index as usize;
            model.positions.push(model.positions[top] - mapping.up(vertices[top]) * depth);
            // Lit like the surface, a skirt does not show as a dark line.
            model.normals.extend(model.normals.get(top).copied());
        }
        for (bottom, pair) in (first..).zip(side.windows(2)) {
            let (top, next_top) = (pair[0].index, pair[1].index);
            model.triangles.extend([[top, bottom, next_top], [next_top, bottom, bottom + 1]]);
        }
    }
}
