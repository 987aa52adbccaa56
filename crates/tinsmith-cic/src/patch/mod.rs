//! The triangles of one cube, as bits.
//!
//! Both directions grow the surface one triangle at a time across a front of open edges, after Gumhold and Strasser's
//! cut-border machine, and guess each new vertex from the triangle behind it. A cube can hold as few as three vertices,
//! too few to learn from, so all the cubes of a depth share one set of Huffman codes.

mod adjacency;
mod decode;
mod encode;
mod front;
mod guess;
mod symbols;

use glam::IVec3;

pub(crate) use decode::decode;
pub(crate) use encode::tokenise;
pub(crate) use symbols::Codes;

use crate::cube_code::STEPS;

const SIDE: i32 = STEPS as i32;

/// Distinct points within a cube, in steps, and the triangles between them.
#[derive(Default)]
pub(crate) struct Patch {
    pub points: Vec<IVec3>,
    pub triangles: Vec<[u32; 3]>,
}

/// A point within a cube, as ten bits for each axis.
#[derive(Clone, Copy, PartialEq, Eq, Hash)]
pub(crate) struct PackedPoint(u32);

impl PackedPoint {
    pub fn new(point: IVec3) -> Self {
        Self((point.x | point.y << 10 | point.z << 20) as u32)
    }

    fn unpack(self) -> IVec3 {
        IVec3::new(self.0 as i32, self.0 as i32 >> 10, self.0 as i32 >> 20) & 1023
    }
}

impl Patch {
    /// Joins the corners that fall on one point.
    pub fn weld(corners: &[[PackedPoint; 3]]) -> Self {
        let mut points = Vec::new();
        let mut indices = foldhash::HashMap::with_capacity_and_hasher(corners.len() / 2 + 2, Default::default());
        let mut index = |corner: PackedPoint| {
            *indices.entry(corner).or_insert_with(|| {
                points.push(corner.unpack());
                points.len() as u32 - 1
            })
        };
        let triangles = corners.iter().map(|triangle| triangle.map(&mut index)).collect();
        Self { points, triangles }
    }
}

/// One bit for each of the cube's six faces that the point lies on.
pub(crate) fn cube_faces(point: IVec3) -> u32 {
    point.cmpeq(IVec3::ZERO).bitmask() | point.cmpeq(IVec3::splat(SIDE)).bitmask() << 3
}

#[cfg(test)]
mod tests {
    use super::*;

    /// Each triangle's least rotation, sorted.
    fn canonical(patch: &Patch) -> Vec<[[i32; 3]; 3]> {
        let corners = patch.triangles.iter().map(|triangle| triangle.map(|i| patch.points[i as usize].to_array()));
        let mut triangles: Vec<_> = corners.map(|[a, b, c]| [a, b, c].min([b, c, a]).min([c, a, b])).collect();
        triangles.sort();
        triangles
    }

    /// Few points and many triangles, so that edges are shared in every way that no manifold allows.
    fn random_patch(random: &mut fastrand::Rng) -> Patch {
        let count = random.usize(3..30);
        let mut points: Vec<_> =
            (0..count).map(|_| IVec3::from([(); 3].map(|()| random.i32(-200..712).clamp(0, SIDE)))).collect();
        points.extend([IVec3::ZERO, IVec3::ONE, IVec3::splat(SIDE)]);
        let mut corners = Vec::new();
        for _ in 0..random.usize(10..200) {
            let [a, b, c] = [(); 3].map(|()| PackedPoint::new(points[random.usize(..points.len())]));
            corners.extend((a != b && b != c && c != a).then_some([a, b, c]));
        }
        Patch::weld(&corners)
    }

    #[test]
    fn any_triangles_come_back_exactly() {
        for seed in 0..500 {
            let patch = random_patch(&mut fastrand::Rng::with_seed(seed));
            let tokens = [tokenise(&patch)];
            let codes = Codes::fit(&tokens);
            let decoded = decode(&codes.write(&tokens[0]), &codes).unwrap();
            assert_eq!(canonical(&decoded), canonical(&patch), "seed {seed}");
            assert_eq!(decoded.points.len(), patch.points.len(), "seed {seed}");
        }
    }

    #[test]
    fn damage_that_a_checksum_missed_gives_an_error_or_a_valid_patch() {
        for seed in 0..50 {
            let tokens = [tokenise(&random_patch(&mut fastrand::Rng::with_seed(seed)))];
            let codes = Codes::fit(&tokens);
            tinsmith_mutation::assert_survives_damage(&codes.write(&tokens[0]), 200, |bytes| {
                let Ok(patch) = decode(bytes, &codes) else { return false };
                assert!(patch.triangles.len() <= 8 * bytes.len());
                assert!(patch.triangles.as_flattened().iter().all(|&index| (index as usize) < patch.points.len()));
                assert!(patch.points.iter().all(|point| point.min_element() >= 0 && point.max_element() <= SIDE));
                true
            });
        }
    }
}
