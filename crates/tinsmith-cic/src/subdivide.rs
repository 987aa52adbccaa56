//! One depth of the octree: triangles clipped to cubes, resampled to steps and triangulated again.

use foldhash::HashMap;
use glam::{DVec3, IVec3};

use crate::clip::clip;
use crate::cube_code::{STEPS, cubes_a_side};
use crate::patch::PackedPoint;
use crate::{CubeCode, MAX_DEPTH};

/// The pieces that clipping may add to any mesh, which take a few gigabytes at worst.
const BASE_PIECES: f64 = 1e7;
/// The further pieces that it may add for each triangle, so that a large mesh is never refused for its size alone.
const PIECES_PER_TRIANGLE: f64 = 4.0;

/// The triangles within one cube.
pub(crate) struct CubeTriangles {
    pub code: CubeCode,
    pub triangles: Vec<[PackedPoint; 3]>,
}

/// A mesh whose positions are fractions of the root's side.
pub(crate) struct UnitMesh<'a> {
    pub positions: Vec<DVec3>,
    pub triangles: &'a [[u32; 3]],
}

impl UnitMesh<'_> {
    fn corners(&self) -> impl Iterator<Item = [DVec3; 3]> {
        self.triangles.iter().map(|triangle| triangle.map(|index| self.positions[index as usize]))
    }

    /// The deepest depth within the budget of pieces, which otherwise grow fourfold with each depth.
    pub fn deepest_within_budget(&self) -> u8 {
        let (mut extents, mut projected_areas) = (0.0, 0.0);
        for [a, b, c] in self.corners() {
            extents += (a.max(b).max(c) - a.min(b).min(c)).element_sum();
            projected_areas += (b - a).cross(c - a).abs().element_sum() / 2.0;
        }
        // A triangle gains a piece for each plane that cuts it, and another for each line of cube edges through it.
        let added = |side: f64| extents * side + projected_areas * side * side;
        let budget = BASE_PIECES + PIECES_PER_TRIANGLE * self.triangles.len() as f64;
        (2..=MAX_DEPTH).rfind(|&depth| added(cubes_a_side(depth).into()) <= budget).unwrap_or(1)
    }

    /// The triangles of each cube that has any, in the order of the cubes' paths.
    pub fn subdivide(&self, depth: u8) -> Vec<CubeTriangles> {
        let side = cubes_a_side(depth);
        let mut cubes: HashMap<[u32; 3], Vec<[PackedPoint; 3]>> = HashMap::default();
        let mut ring = Vec::new();
        for corners in self.corners() {
            clip(&corners.map(|corner| corner * f64::from(side)), &mut |piece| {
                let low = piece.iter().fold(piece[0], |low, &corner| low.min(corner));
                let offset = low.to_array().map(|cubes| (cubes as u32).min(side - 1));
                resample(piece, offset, &mut ring);
                if ring.len() >= 3 {
                    triangulate(&mut ring, cubes.entry(offset).or_default());
                }
            });
        }
        let filled = cubes.into_iter().filter(|(_, triangles)| !triangles.is_empty());
        let mut cubes: Vec<_> =
            filled.map(|(offset, triangles)| CubeTriangles { code: CubeCode::at(depth, offset), triangles }).collect();
        cubes.sort_by_cached_key(|cube| cube.code.path());
        cubes
    }
}

/// Rounds from the root's origin, not the cube's, so that neighbours agree on the points of their common face.
fn resample(piece: &[DVec3], offset: [u32; 3], ring: &mut Vec<IVec3>) {
    let corner = IVec3::from(offset.map(|cubes| (cubes * STEPS) as i32));
    ring.clear();
    ring.extend(piece.iter().map(|&point| (point * f64::from(STEPS) + 0.5).as_ivec3() - corner));
    ring.dedup();
    if ring.first() == ring.last() {
        ring.pop();
    }
}

/// Cuts off the corner with the shortest diagonal until none is left, and drops the triangles that have collapsed.
///
/// Three distinct points in a line stay, since their neighbours' edges would be open without them.
fn triangulate(ring: &mut Vec<IVec3>, triangles: &mut Vec<[PackedPoint; 3]>) {
    while ring.len() >= 3 {
        let ear =
            |tip: usize| [ring[tip.checked_sub(1).unwrap_or(ring.len() - 1)], ring[tip], ring[(tip + 1) % ring.len()]];
        let diagonal = |&tip: &usize| ear(tip)[0].distance_squared(ear(tip)[2]);
        let tip = if ring.len() == 3 { 1 } else { (0..ring.len()).min_by_key(diagonal).unwrap_or(1) };
        let [a, b, c] = ear(tip);
        if a != b && b != c && c != a {
            triangles.push([a, b, c].map(PackedPoint::new));
        }
        ring.remove(tip);
    }
}
