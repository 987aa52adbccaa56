//! Finds the triangle across an edge, and hands out each triangle once.

use super::Patch;

#[derive(Clone, Copy, Default, PartialEq, Eq, PartialOrd, Ord)]
struct HalfEdge {
    to: u32,
    /// Among equal edges, those already tried come first, so a binary search skips them.
    untried: bool,
    triangle: u32,
}

pub(super) struct Adjacency<'a> {
    triangles: &'a [[u32; 3]],
    /// Where each vertex's outgoing edges start in `edges`.
    starts: Vec<usize>,
    edges: Vec<HalfEdge>,
    taken: Vec<bool>,
    next_seed: usize,
}

impl<'a> Adjacency<'a> {
    pub fn new(patch: &'a Patch) -> Self {
        let mut starts = vec![0; patch.points.len() + 1];
        patch.triangles.as_flattened().iter().for_each(|&vertex| starts[vertex as usize] += 1);
        (1..starts.len()).for_each(|vertex| starts[vertex] += starts[vertex - 1]);
        let mut edges = vec![HalfEdge::default(); 3 * patch.triangles.len()];
        for (triangle, &[a, b, c]) in (0..).zip(&patch.triangles) {
            for (from, to) in [(a, b), (b, c), (c, a)] {
                starts[from as usize] -= 1;
                edges[starts[from as usize]] = HalfEdge { to, untried: true, triangle };
            }
        }
        starts.windows(2).for_each(|run| edges[run[0]..run[1]].sort_unstable());
        Self { triangles: &patch.triangles, starts, edges, taken: vec![false; patch.triangles.len()], next_seed: 0 }
    }

    /// Takes any triangle that is left.
    pub fn take_any(&mut self) -> Option<[u32; 3]> {
        self.next_seed += self.taken[self.next_seed..].iter().position(|&taken| !taken)?;
        self.taken[self.next_seed] = true;
        Some(self.triangles[self.next_seed])
    }

    /// Takes a triangle with this directed edge, and returns its third vertex.
    pub fn take_with(&mut self, from: u32, to: u32) -> Option<u32> {
        let edges = &mut self.edges[self.starts[from as usize]..self.starts[from as usize + 1]];
        let first = edges.partition_point(|edge| (edge.to, edge.untried) < (to, true));
        for edge in edges[first..].iter_mut().take_while(|edge| edge.to == to) {
            edge.untried = false;
            if !std::mem::replace(&mut self.taken[edge.triangle as usize], true) {
                return self.triangles[edge.triangle as usize].into_iter().find(|&tip| tip != from && tip != to);
            }
        }
        None
    }
}
