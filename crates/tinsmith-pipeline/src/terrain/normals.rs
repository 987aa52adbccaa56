//! Normals: from the mesh where it can tell, and else from the ground, which the neighbouring tile sees too.

use glam::{DVec3, Vec3A};
use tinsmith_geo::{Ellipsoid, Profile};
use tinsmith_quantized_mesh::oct_encode;

use super::ground::{Ground, Origin, Spot};
use crate::plan::GROUND_REACH;

/// The ground's slope is taken between heights at least this many nodes to each side.
const LEAST_REACH: f64 = 1.5;
/// Nodes across a triangle, where nothing better is known.
pub(super) const USUAL_SIZE: f64 = 5.0;
/// The share of its tilt that a normal keeps at the edge of a plain, whose large triangles would spread it far.
const SHORE_SHARE: f64 = 0.125;

/// The area-weighted normal of each vertex, never flatter than about 5 degrees above the horizon.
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
        let shortfall = 0.1 * sum.abs().element_sum() + 1e-30 - sum.dot(up);
        oct_encode(if shortfall > 0.0 { sum + up * shortfall } else { sum })
    };
    sums.iter().zip(ups).map(lifted).collect()
}

impl Ground<'_> {
    /// The normal for a vertex among triangles about `size` nodes across. It ignores the drop at the data's edge.
    pub(super) fn normal(&mut self, z: u8, place @ [longitude, latitude]: [f64; 2], size: f64) -> DVec3 {
        let longitude = if longitude >= 180.0 { longitude - 360.0 } else { longitude };
        let (up, centre) = (Ellipsoid::up(longitude, latitude), self.at(z, place));
        let parallel = up.truncate().length();
        if centre.origin == Origin::Sea || parallel < 1e-9 {
            return up;
        }
        let squash = if self.scene.grid.profile == Profile::Mercator { parallel } else { 1.0 };
        let degrees = (0.7 * size).clamp(LEAST_REACH, GROUND_REACH) * self.node(z);
        let reach = [degrees, degrees * squash];
        let mut height_beside = |east: f64, north: f64| {
            let Spot { height, origin } = self.at(z, [place[0] + east * reach[0], place[1] + north * reach[1]]);
            (origin != Origin::Sea).then_some(height)
        };
        let sides = [[-1.0, 0.0], [1.0, 0.0], [0.0, -1.0], [0.0, 1.0]];
        let heights = sides.map(|[east, north]| height_beside(east, north));
        let rises = [0, 1].map(|axis| {
            let [before, after] = [heights[2 * axis], heights[2 * axis + 1]];
            let spans = (before.iter().count() + after.iter().count()).max(1) as f64;
            f64::from(after.unwrap_or(centre.height) - before.unwrap_or(centre.height)) / spans
        });
        // A plain is all but level, and the vertex is nearer to its height than to the hill's.
        let rise = rises[0].abs().max(rises[1].abs()) as f32;
        let is_on_shore = sides.into_iter().zip(heights).any(|([east, north], height)| {
            let is_level = |other: Option<f32>| other.zip(height).is_some_and(|(a, b)| (a - b).abs() < rise / 64.0);
            height.is_some_and(|height| (height - centre.height).abs() < rise / 2.0)
                && is_level(height_beside(0.6 * east, 0.6 * north))
                && [-0.5, 0.5]
                    .into_iter()
                    .any(|aside| is_level(height_beside(east + aside * north, north + aside * east)))
        });
        let [east, north] =
            [0, 1].map(|axis| rises[axis] / (reach[axis].to_radians() * self.scene.grid.ellipsoid.equatorial));
        let eastward = DVec3::new(-up.y, up.x, 0.0) / parallel;
        let tilt = eastward * (east / parallel.max(0.02)) + up.cross(eastward) * north;
        up - tilt.clamp_length_max(10.0) * if is_on_shore { SHORE_SHARE } else { 1.0 }
    }
}
