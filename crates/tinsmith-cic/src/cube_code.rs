//! The names of the octree's cubes.

use std::fmt;

/// The deepest depth, where the root cube has 2^28 steps a side.
pub const MAX_DEPTH: u8 = 20;

/// Steps along a cube's side. Coordinates within a cube run from 0 to this, inclusive.
pub(crate) const STEPS: u32 = 512;

/// The Cube Index Code (r, c, h) of an octree node: c counts along x, r along y and h along z.
///
/// The root is (1, 1, 1), and each halving appends one bit to each number. The leading 1 thus gives the depth.
///
/// ```
/// use tinsmith_cic::CubeCode;
/// assert_eq!(CubeCode::new(2, 3, 2).map(CubeCode::depth), Some(2));
/// assert_eq!(CubeCode::new(2, 4, 2), None);
/// ```
#[derive(Clone, Copy, Debug, PartialEq, Eq, Hash)]
pub struct CubeCode {
    depth: u8,
    /// Cubes from the origin along x, y and z: c, r and h without their leading 1.
    offset: [u32; 3],
}

impl CubeCode {
    /// The cube with this code, or `None` unless all three numbers belong to one depth.
    pub fn new(r: u32, c: u32, h: u32) -> Option<Self> {
        let halvings = r.checked_ilog2().filter(|&halvings| halvings < MAX_DEPTH.into())?;
        (c >> halvings == 1 && h >> halvings == 1)
            .then(|| Self::at(halvings as u8 + 1, [c, r, h].map(|code| code - (1 << halvings))))
    }

    /// The cube's depth. The root is at 1.
    pub fn depth(self) -> u8 {
        self.depth
    }

    /// r, c and h.
    pub fn rch(self) -> [u32; 3] {
        let [c, r, h] = self.offset.map(|offset| offset + cubes_a_side(self.depth));
        [r, c, h]
    }

    pub(crate) fn at(depth: u8, offset: [u32; 3]) -> Self {
        Self { depth, offset }
    }

    /// The paper's node numbers (0 to 7) from the root down, as the octal digits of one number.
    pub(crate) fn path(self) -> u64 {
        (0..3 * (usize::from(self.depth) - 1)).map(|bit| u64::from(self.offset[bit % 3] >> (bit / 3) & 1) << bit).sum()
    }

    pub(crate) fn from_path(depth: u8, path: u64) -> Option<Self> {
        let bits = 3 * (usize::from(depth) - 1);
        let mut offset = [0; 3];
        for bit in 0..bits {
            offset[bit % 3] |= ((path >> bit & 1) as u32) << (bit / 3);
        }
        (path >> bits == 0).then_some(Self { depth, offset })
    }

    /// A point of this cube, in steps from the root's origin.
    pub(crate) fn in_root(self, point: glam::IVec3) -> [u32; 3] {
        std::array::from_fn(|axis| self.offset[axis] * STEPS + point[axis] as u32)
    }

    pub(crate) fn distance_squared(self, other: Self) -> u64 {
        self.offset.iter().zip(other.offset).map(|(a, b)| u64::from(a.abs_diff(b)).pow(2)).sum()
    }
}

pub(crate) fn cubes_a_side(depth: u8) -> u32 {
    1 << (depth - 1)
}

impl fmt::Display for CubeCode {
    fn fmt(&self, f: &mut fmt::Formatter<'_>) -> fmt::Result {
        let [r, c, h] = self.rch();
        write!(f, "{r},{c},{h}")
    }
}

#[cfg(test)]
mod tests {
    use super::*;

    #[test]
    fn the_roots_children_follow_equations_1_to_8() {
        assert_eq!(CubeCode::from_path(1, 0).unwrap().rch(), [1, 1, 1]);
        let children: Vec<_> = (0..9).filter_map(|node| CubeCode::from_path(2, node)).map(CubeCode::rch).collect();
        assert_eq!(children, [[2, 2, 2], [2, 3, 2], [3, 2, 2], [3, 3, 2], [2, 2, 3], [2, 3, 3], [3, 2, 3], [3, 3, 3]]);
    }

    #[test]
    fn paths_and_codes_name_the_same_cube() {
        let mut random = fastrand::Rng::with_seed(1);
        for depth in 1..=MAX_DEPTH {
            let [r, c, h] = [(); 3].map(|()| random.u32(cubes_a_side(depth)..2 * cubes_a_side(depth)));
            let code = CubeCode::new(r, c, h).unwrap();
            assert_eq!(CubeCode::from_path(depth, code.path()).unwrap().rch(), [r, c, h]);
        }
        assert_eq!(CubeCode::new(0, 0, 0), None);
        assert_eq!(CubeCode::new(1 << MAX_DEPTH, 1 << MAX_DEPTH, 1 << MAX_DEPTH), None);
    }
}
