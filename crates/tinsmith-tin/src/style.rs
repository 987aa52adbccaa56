//! The settings that trade meshing time against the size of the mesh.

use crate::SIDE;

/// How vertices are placed. Coarser lattices compress better, and a finer one is used wherever a tolerance needs it.
#[derive(Clone, Copy, Debug, PartialEq)]
#[non_exhaustive]
pub struct Style {
    /// The preferred spacing of u and v: a power of two, at most 16384.
    pub lattice: u16,
    /// How freely heights are changed to save vertices.
    pub nudging: Nudging,
}

impl Style {
    /// Panics unless the lattice is a power of two that has a node inside the square.
    pub(crate) fn assert_valid(&self) {
        let lattice = self.lattice;
        assert!(
            lattice.is_power_of_two() && lattice < SIDE,
            "the lattice {lattice} is not a power of two below {SIDE}"
        );
    }
}

impl Default for Style {
    fn default() -> Self {
        Self { lattice: 128, nudging: Nudging::QUICK }
    }
}

/// How freely heights are changed after they are placed. Border vertices, seeds and level ground never are.
#[derive(Clone, Copy, Debug, PartialEq)]
pub struct Nudging {
    /// How often one vertex may be nudged.
    pub(crate) times: u8,
    /// The largest nudge, in tolerances, before rounding to the lattice of heights.
    pub(crate) largest: f64,
}

// The numbers are tuning choices: the error bound holds with any.
impl Nudging {
    /// Not at all, so that [`Mesher::changes_since`](crate::Mesher::changes_since) lists few triangles.
    pub const NONE: Self = Self { times: 0, largest: 0.0 };
    /// As long as the vertices that it saves make up for the time of its searches.
    pub const QUICK: Self = Self { times: 2, largest: 0.35 };
    /// Further, for a few percent fewer vertices.
    pub const THOROUGH: Self = Self { times: 6, largest: 0.7 };
}

/// How hard to look for needless vertices.
#[derive(Clone, Copy, Debug, PartialEq, Eq)]
#[non_exhaustive]
pub enum Thinning {
    /// Only in small meshes, where it takes little time, and only among vertices with few neighbours.
    Quick,
    /// Everywhere, which takes several times as long as refining and removes about a third.
    Thorough,
}
