//! The triangle mesh that is encoded and decoded.

/// Triangles in any Cartesian coordinates. They need not be connected, closed or manifold.
#[derive(Clone, Debug, Default, PartialEq)]
#[non_exhaustive]
pub struct Mesh {
    /// x, y and z, in the source's units.
    pub positions: Vec<[f64; 3]>,
    /// Indices into `positions`. Their winding survives encoding.
    pub triangles: Vec<[u32; 3]>,
}

impl Mesh {
    /// The mesh of these positions and triangles.
    pub fn new(positions: Vec<[f64; 3]>, triangles: Vec<[u32; 3]>) -> Self {
        Self { positions, triangles }
    }
}
