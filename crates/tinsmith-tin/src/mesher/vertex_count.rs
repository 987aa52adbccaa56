//! Avoiding the one count of vertices that clients cannot read.

use super::Mesher;
use crate::plane::Plane;
use crate::triangulation::{Vertex, doubled_area};

/// Quantized-mesh clients disagree about the width of indices at exactly this many vertices.
pub(super) const AMBIGUOUS_COUNT: usize = 1 << 16;

impl Mesher {
    /// Splits the largest triangle if the mesh has [`AMBIGUOUS_COUNT`] vertices. Returns whether it did.
    pub(super) fn avoid_ambiguous_count(&mut self) -> bool {
        if self.tin.vertices.len() != AMBIGUOUS_COUNT {
            return false;
        }
        let area = |[a, b, c]: [Vertex; 3]| doubled_area(a.at, b.at, c.at);
        let mut triangles: Vec<_> = self.tin.triangle_numbers().collect();
        triangles.sort_by_key(|&triangle| -area(self.tin.corners(triangle)));
        triangles.into_iter().any(|triangle| {
            let corners = self.tin.corners(triangle);
            let middle = [0, 1].map(|axis| f64::from(corners.iter().map(|corner| corner.at[axis]).sum::<i32>() / 3));
            let height = self.scale.stored(self.scale.metres(Plane::through(&corners).at(middle)), 0);
            self.try_vertex(Vertex::new(self.node_near(middle, 1), height), triangle)
        })
    }
}
