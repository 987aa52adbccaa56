use tinsmith_quantized_mesh::MAX_COORDINATE;

use super::frame::Frame;
use crate::B3dm;

/// Hangs an outward-facing wall from each border, to hide the cracks between tiles of different levels.
///
/// `vertices` are the u, v and height of the model's positions.
pub(super) fn add_skirts(model: &mut B3dm, frame: &Frame, vertices: &[[u16; 3]], depth: f64) {
    // South, east, north and west, each with its vertices' distances along it counter-clockwise.
    let mut sides: [Vec<(u16, u32)>; 4] = Default::default();
    for (index, &[u, v, _]) in (0..).zip(vertices) {
        let (back_u, back_v) = (MAX_COORDINATE - u, MAX_COORDINATE - v);
        for (side, (away, along)) in sides.iter_mut().zip([(v, u), (back_u, v), (back_v, back_u), (u, back_v)]) {
            if away == 0 {
                side.push((along, index));
            }
        }
    }
    let is_pole = [frame.bounds.south <= -90.0, false, frame.bounds.north >= 90.0, false];
    for (mut side, _) in sides.into_iter().zip(is_pole).filter(|(_, is_pole)| !is_pole) {
        side.sort_unstable();
        side.dedup_by_key(|(along, _)| *along);
        let first = model.positions.len() as u32;
        for &(_, top) in &side {
            let top = top as usize;
            model.positions.push(model.positions[top] - frame.up(vertices[top]) * depth);
            // Lit like the surface, a skirt does not show as a dark line.
            model.normals.extend(model.normals.get(top).copied());
        }
        for (bottom, pair) in (first..).zip(side.windows(2)) {
            model.triangles.extend([[pair[0].1, bottom, pair[1].1], [pair[1].1, bottom, bottom + 1]]);
        }
    }
}
