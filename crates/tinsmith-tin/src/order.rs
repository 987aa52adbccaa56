//! The order of triangles and vertices, chosen for what deflate makes of it.
//!
//! The walk spirals outward as Rossignac's Edgebreaker (1999) does. Each triangle then shares an edge with the one
//! before it, so its indices are small or repeat, and each new vertex lies beside the last.

use crate::mesher::{Mesh, Mesher};
use crate::triangulation::{OUTSIDE, next, previous};

const UNNUMBERED: u32 = u32::MAX;

impl Mesher {
    /// The mesh as it stands.
    pub fn mesh(&self) -> Mesh {
        let tin = &self.tin;
        let mut mesh = Mesh {
            vertices: Vec::with_capacity(tin.vertices.len()),
            triangles: Vec::with_capacity(tin.triangles.len()),
        };
        let mut numbers = vec![UNNUMBERED; tin.vertices.len()];
        let mut is_done = vec![false; tin.triangles.len()];
        let mut gates: Vec<u32> = (0..4 * tin.triangles.len() as u32)
            .find(|&edge| edge % 4 < 3 && tin.origin(edge) == 0 && tin.twin(edge) == OUTSIDE)
            .into_iter()
            .collect();
        while let Some(gate) = gates.pop() {
            if gate == OUTSIDE || std::mem::replace(&mut is_done[gate as usize / 4], true) {
                continue;
            }
            mesh.triangles.push([gate, next(gate), previous(gate)].map(|edge| {
                let vertex = tin.origin(edge) as usize;
                if numbers[vertex] == UNNUMBERED {
                    numbers[vertex] = mesh.vertices.len() as u32;
                    let at = tin.vertices[vertex].at;
                    mesh.vertices.push([at[0] as u16, at[1] as u16, tin.vertices[vertex].height as u16]);
                }
                numbers[vertex]
            }));
            gates.extend([tin.twin(previous(gate)), tin.twin(next(gate))]);
        }
        mesh
    }
}
