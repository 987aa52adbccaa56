//! The order of triangles and vertices, chosen to compress well under deflate.
//!
//! The walk spirals outward as Rossignac's Edgebreaker (1999) does. Each triangle then shares an edge with the one
//! before it, so its indices are small or repeat, and each new vertex lies beside the last.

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
        let (triangles, vertices) = (&self.tin.triangles[..], &self.tin.vertices[..]);
        let mut mesh = Mesh { vertices: vec![[0; 3]; vertices.len()], triangles: Vec::with_capacity(triangles.len()) };
        let (mut numbers, mut is_done) = (vec![UNNUMBERED; vertices.len()], vec![false; triangles.len()]);
        let mut edges = self.tin.triangle_numbers().flat_map(|triangle| 4 * triangle..4 * triangle + 3);
        // The edge by which the walk enters a triangle. The first is on the border, at the south-west corner.
        let mut entry = edges
            .find(|&edge| self.tin.origin(edge) == 0 && self.tin.twin(edge) == OUTSIDE)
            .unwrap_or(4 * FIRST_TRIANGLE);
        (numbers[0], numbers[self.tin.origin(next(entry)) as usize], is_done[0]) = (0, 1, true);
        // `postponed` is a stack of `waiting` edges: the left turns not taken. Its bottom entry ends the walk.
        let (mut count, mut postponed, mut waiting) = (2, vec![OUTSIDE; triangles.len() + 1], 1);
        while entry != OUTSIDE {
            let Triangle { corners, twins } = &triangles[entry as usize / 4];
            let (from, to, apex) = (entry as usize % 4, next(entry) as usize % 4, previous(entry) as usize % 4);
            is_done[entry as usize / 4] = true;
            let number = numbers[corners[apex] as usize].min(count);
            (numbers[corners[apex] as usize], count) = (number, count + u32::from(number == count));
            mesh.triangles.push([numbers[corners[from] as usize], numbers[corners[to] as usize], number]);

            let (right, left) = (twins[to], twins[apex]);
            let (right_is_done, left_is_done) = (is_done[right as usize / 4], is_done[left as usize / 4]);
            postponed[waiting] = left;
            waiting += usize::from(!right_is_done & !left_is_done);
            entry = std::hint::select_unpredictable(right_is_done, left, right);
            while is_done[entry as usize / 4] && waiting > 0 {
                waiting -= 1;
                entry = postponed[waiting];
            }
        }
        // Thinned vertices are in no triangle, and got no number.
        mesh.vertices.truncate(count as usize);
        for (vertex, &number) in vertices.iter().zip(&numbers).filter(|(_, number)| **number != UNNUMBERED) {
            mesh.vertices[number as usize] = [vertex.at[0] as u16, vertex.at[1] as u16, vertex.height as u16];
        }
        mesh
    }
}
