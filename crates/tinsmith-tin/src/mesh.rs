//! The vertices and triangles that the mesher gives back.

/// A finished mesh, with vertices numbered in the order that its triangles first use them.
#[derive(Clone, Debug, Default, PartialEq, Eq)]
#[non_exhaustive]
pub struct Mesh {
    /// u, v and height, each from 0 to [`SIDE`](crate::SIDE).
    pub vertices: Vec<[u16; 3]>,
    /// Counter-clockwise triangles.
    pub triangles: Vec<[u32; 3]>,
}
