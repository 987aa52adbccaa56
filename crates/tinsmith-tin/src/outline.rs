//! The vertices on the four sides of a mesh.

use crate::SIDE;

/// The border of a mesh, which its neighbours share. No vertex is added to it.
#[derive(Clone, Debug, PartialEq)]
pub struct Outline {
    /// West, south, east and north: the rising u or v, from 0 to [`SIDE`], and the metres of each vertex.
    pub sides: [Vec<(u16, f32)>; 4],
}

impl Outline {
    /// Four corners at one height.
    pub fn flat(metres: f32) -> Self {
        Self { sides: std::array::from_fn(|_| vec![(0, metres), (SIDE, metres)]) }
    }
}
