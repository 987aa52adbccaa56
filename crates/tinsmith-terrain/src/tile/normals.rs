//! Normals from a tile's own triangles.

use glam::{DVec3, Vec3A};
use tinsmith_quantized_mesh::oct_encode;

/// A normal's upward part is at least this share of the sum of its parts, which is about 5 degrees above the horizon.
const LEAST_UPWARD_SHARE: f64 = 0.1;
/// Makes the normal of a vertex whose triangles have no area point straight up.
const LEAST_UPWARD: f64 = 1e-30;

/// The area-weighted normal of each vertex.
pub(super) fn mesh_normals(triangles: &[[u32; 3]], positions: &[DVec3], ups: &[DVec3]) -> Vec<[u8; 2]> {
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
        oct_encode(if shortfall > 0.0 { sum + up * shortfall } else { sum })
    };
    sums.iter().zip(ups).map(lifted).collect()
}
