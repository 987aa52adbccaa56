//! The order of triangles and vertices, chosen to compress well under deflate.
//!
//! Vertices are taken in the order of their first use, breadth first from the south-west corner. The triangles that
//! are left around each are written as a fan: counter-clockwise, with that vertex as their first corner. A fan's
//! indices then follow one of a few patterns, and each new vertex lies beside the last.

use tinsmith_cpu::internal::vectorised;

use super::Mesher;
use crate::mesh::Mesh;
use crate::triangulation::{FIRST_TRIANGLE, OUTSIDE, Triangle, next, previous};

const UNNUMBERED: u32 = u32::MAX;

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

        let first_edge = self.edge_from_south_west();
        first_spokes[..2].copy_from_slice(&[first_edge, next(first_edge)]);
        numbers[0] = 0;
        numbers[self.tin.origin(next(first_edge)) as usize] = 1;
        let (mut vertex_count, mut triangle_count, mut pivot) = (2, 0, 0);
        while pivot < vertex_count {
            let start = self.start_of_fan(first_spokes[pivot as usize]);
            let mut spoke = start;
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
                let Triangle { corners, twins } = &triangles[spoke as usize / 4];
                let closing = previous(spoke);
                let corner = corners[closing as usize % 4] as usize;
                let number = numbers[corner].min(vertex_count);
                numbers[corner] = number;
                first_spokes[vertex_count as usize] = closing;
                vertex_count += u32::from(number == vertex_count);
                written[triangle_count] = [pivot, last_number, number];
                triangle_count += usize::from(!std::mem::replace(&mut is_written[spoke as usize / 4], true));
                last_number = number;
                spoke = twins[closing as usize % 4];
                if spoke == start || spoke == OUTSIDE {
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

    /// The edge that runs east along the border from the south-west corner, which is vertex 0.
    fn edge_from_south_west(&self) -> u32 {
        let mut edges = self.tin.triangle_numbers().flat_map(|triangle| 4 * triangle..4 * triangle + 3);
        edges.find(|&edge| self.tin.origin(edge) == 0 && self.tin.twin(edge) == OUTSIDE).unwrap_or(4 * FIRST_TRIANGLE)
    }

    /// The spoke from which one counter-clockwise turn meets every triangle of a vertex. For an inner vertex any will
    /// do. For one on the border it is the spoke along the border.
    #[inline]
    fn start_of_fan(&self, mut spoke: u32) -> u32 {
        if self.tin.vertices[self.tin.origin(spoke) as usize].is_on_border() {
            while self.tin.twin(spoke) != OUTSIDE {
                spoke = next(self.tin.twin(spoke));
            }
        }
        spoke
    }
}
