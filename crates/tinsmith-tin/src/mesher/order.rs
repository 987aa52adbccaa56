//! The order of triangles and vertices, chosen to compress well under deflate.
//!
//! Vertices are taken in the order of their first use, breadth first from the south-west corner. The triangles that
//! are left around each are written as a fan: counter-clockwise, with that vertex as their first corner. A fan's
//! indices then follow one of a few patterns, and each new vertex lies beside the last.

use tinsmith_cpu::internal::vectorised;

use super::Mesher;
use crate::mesh::Mesh;
use crate::triangulation::{OUTSIDE, next, previous};

const UNNUMBERED: u32 = u32::MAX;
/// The vertex at that corner of the square.
const SOUTH_WEST: usize = 0;

impl Mesher {
    /// The mesh as it stands.
    ///
    /// # Panics
    /// Before the first [`start`](Self::start).
    pub fn mesh(&self) -> Mesh {
        self.assert_started();
        vectorised!(self.in_fans())
    }

    #[inline(always)]
    fn in_fans(&self) -> Mesh {
        let (triangles, vertices) = (&self.tin.triangles[..], &self.tin.vertices[..]);
        // One more than can be needed, since each triangle is written before it is known to be new.
        let mut written = vec![[0; 3]; triangles.len() + 1];
        let mut numbers = vec![UNNUMBERED; vertices.len()];
        let mut is_written = vec![false; triangles.len()];
        // For each number, an edge that leaves its vertex in the triangle that first used it.
        let mut first_spokes = vec![OUTSIDE; vertices.len() + 1];

        // For the edge that closes a triangle of a fan, the one that closes the next. Looking that up is quicker than
        // working it out in the walk, where each step waits for the last.
        let closing_edges: Vec<_> = triangles.iter().map(|triangle| triangle.twins.map(previous)).collect();
        let (closing_edges, border_spokes) = (closing_edges.as_flattened(), self.border_spokes());

        let first_edge = border_spokes[SOUTH_WEST];
        first_spokes[..2].copy_from_slice(&[first_edge, next(first_edge)]);
        numbers[SOUTH_WEST] = 0;
        numbers[self.tin.origin(next(first_edge)) as usize] = 1;
        let (mut vertex_count, mut triangle_count, mut pivot) = (2, 0, 0);
        while pivot < vertex_count {
            // One turn meets every triangle of a vertex from any spoke, but on the border only from the one along it.
            let any_spoke = first_spokes[pivot as usize];
            let border_spoke = border_spokes[self.tin.origin(any_spoke) as usize];
            let start = std::hint::select_unpredictable(border_spoke == OUTSIDE, any_spoke, border_spoke);
            let mut closing = previous(start);
            // Only a fan that starts on the border can start at a vertex that has no number yet.
            let first_corner = self.tin.origin(next(start)) as usize;
            if numbers[first_corner] == UNNUMBERED {
                first_spokes[vertex_count as usize] = next(start);
                numbers[first_corner] = vertex_count;
                vertex_count += 1;
            }
            let mut last_number = numbers[first_corner];
            // It has no branch but its exit, since the processor could not predict which triangles are new.
            loop {
                let corner = triangles[closing as usize / 4].corners[closing as usize % 4] as usize;
                let number = numbers[corner].min(vertex_count);
                numbers[corner] = number;
                first_spokes[vertex_count as usize] = closing;
                vertex_count += u32::from(number == vertex_count);
                written[triangle_count] = [pivot, last_number, number];
                triangle_count += usize::from(!std::mem::replace(&mut is_written[closing as usize / 4], true));
                last_number = number;
                closing = closing_edges[closing as usize];
                if (closing ^ previous(start)).min(closing ^ previous(OUTSIDE)) == 0 {
                    break;
                }
            }
            pivot += 1;
        }
        written.truncate(triangle_count);

        // Thinned vertices are in no triangle, and got no number.
        let numbered = |&spoke: &u32| {
            let vertex = vertices[self.tin.origin(spoke) as usize];
            [vertex.at[0] as u16, vertex.at[1] as u16, vertex.height as u16]
        };
        Mesh { vertices: first_spokes[..vertex_count as usize].iter().map(numbered).collect(), triangles: written }
    }

    /// For each vertex, the edge that leaves it along the border, or `OUTSIDE` if it is an inner one.
    #[inline(always)]
    fn border_spokes(&self) -> Vec<u32> {
        // Inner edges, and those of removed triangles, all go to one spare entry, which needs no branch.
        let spare = self.tin.vertices.len() as u32;
        let mut spokes = vec![OUTSIDE; spare as usize + 1];
        for (triangle, number) in self.tin.triangles.iter().zip(0..).skip(1) {
            for side in 0..3 {
                let is_on_border = triangle.twins[side] == OUTSIDE;
                let entry = std::hint::select_unpredictable(is_on_border, triangle.corners[side], spare);
                spokes[entry.min(spare) as usize] = 4 * number + side as u32;
            }
        }
        spokes
    }
}
