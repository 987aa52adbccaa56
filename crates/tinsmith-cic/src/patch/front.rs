//! The loops of edges around the triangles coded so far. Encoder and decoder keep the same front, move for move.
//!
//! The front only serves to make the usual moves short. Whatever it does not reach starts from a new seed triangle, so
//! any set of triangles can be coded.

use glam::IVec3;

use super::cube_faces;
use super::guess::Guess;
use super::symbols::{Context, Move};

/// An edge of a coded triangle, whose corners in order are `from`, `to` and `behind`.
#[derive(Clone, Copy)]
struct Edge {
    from: u32,
    to: u32,
    behind: u32,
    previous: u32,
    next: u32,
    /// Whether a triangle may still be found across it.
    open: bool,
}

/// The edge that the next move crosses.
pub(super) struct Gate {
    edge: u32,
    pub from: u32,
    pub to: u32,
    /// The vertex that [`Move::Left`] leads to, if that move is possible.
    pub left: Option<u32>,
    /// The same for [`Move::Right`].
    pub right: Option<u32>,
    pub context: Context,
}

pub(super) struct Front {
    /// The vertices, in order of first use.
    pub points: Vec<IVec3>,
    /// For each vertex, the newest edge that leaves it.
    leaving: Vec<u32>,
    edges: Vec<Edge>,
    /// The edges that are yet to be tried as gates, the newest last.
    stack: Vec<u32>,
    last_move: Move,
}

impl Front {
    pub fn new() -> Self {
        Self { points: Vec::new(), leaving: Vec::new(), edges: Vec::new(), stack: Vec::new(), last_move: Move::Border }
    }

    pub fn add_point(&mut self, point: IVec3) -> u32 {
        self.points.push(point);
        self.leaving.push(0);
        self.points.len() as u32 - 1
    }

    /// The guess at a vertex across the gate, or at a seed's vertex.
    pub fn guess(&self, gate: Option<&Gate>) -> Guess {
        match gate.map(|gate| self.edge(gate.edge)) {
            Some(edge) => Guess::across([edge.from, edge.to, edge.behind].map(|index| self.points[index as usize])),
            None => Guess::seed(self.points.last().copied()),
        }
    }

    /// Starts a loop around a triangle.
    pub fn seed(&mut self, [a, b, c]: [u32; 3]) {
        let edges = [[a, b, c], [b, c, a], [c, a, b]].map(|triangle| self.add_edge(triangle));
        self.link(&[edges[0], edges[1], edges[2], edges[0]]);
        self.last_move = Move::Border;
    }

    /// Takes the newest open edge, and closes it.
    pub fn next_gate(&mut self) -> Option<Gate> {
        loop {
            let index = self.stack.pop()?;
            let edge = self.edge(index);
            if self.close(index) {
                let (previous, next) = (self.edge(edge.previous), self.edge(edge.next));
                let (left, right) = (previous.open.then_some(previous.from), next.open.then_some(next.to));
                let context = Context::of_move(self.last_move, previous.open, next.open);
                return Some(Gate { edge: index, from: edge.from, to: edge.to, left, right, context });
            }
        }
    }

    pub fn stop_at_border(&mut self) {
        self.last_move = Move::Border;
    }

    /// Moves the front over the triangle between the gate and `tip`.
    pub fn advance(&mut self, gate: &Gate, step: Move, tip: u32) {
        let Edge { from, to, previous, next, .. } = self.edge(gate.edge);
        self.last_move = step;
        match step {
            Move::Left => {
                self.close(previous);
                self.insert_edge(self.edge(previous).previous, [tip, to, from], next);
            }
            Move::Right => {
                self.close(next);
                self.insert_edge(previous, [from, tip, to], self.edge(next).next);
            }
            _ => {
                let touched = self.leaving[tip as usize];
                let splits_loop = step == Move::Old && self.edge(touched).open;
                let (inward, outward) = (self.add_edge([from, tip, to]), self.add_edge([tip, to, from]));
                self.link(&[previous, inward, outward, next]);
                if splits_loop {
                    self.link(&[self.edge(touched).previous, outward]);
                    self.link(&[inward, touched]);
                }
            }
        }
    }

    /// Adds one edge between two others. If it doubles back on the next, the gap there is filled and both close.
    fn insert_edge(&mut self, previous: u32, triangle: [u32; 3], next: u32) {
        let edge = self.add_edge(triangle);
        self.link(&[previous, edge, next]);
        if self.edge(next).to == triangle[0] && self.close(next) {
            self.close(edge);
        }
    }

    fn add_edge(&mut self, [from, to, behind]: [u32; 3]) -> u32 {
        let on = |vertex: u32| cube_faces(self.points[vertex as usize]);
        // Where a triangle meets a face of the cube, its neighbour is nearly always in the next cube.
        let open = on(from) & on(to) & !on(behind) == 0;
        let index = self.edges.len() as u32;
        self.edges.push(Edge { from, to, behind, previous: index, next: index, open });
        self.leaving[from as usize] = index;
        self.stack.push(index);
        index
    }

    fn edge(&self, index: u32) -> Edge {
        self.edges[index as usize]
    }

    /// Returns whether the edge was open.
    fn close(&mut self, index: u32) -> bool {
        std::mem::take(&mut self.edges[index as usize].open)
    }

    fn link(&mut self, chain: &[u32]) {
        for pair in chain.windows(2) {
            self.edges[pair[0] as usize].next = pair[1];
            self.edges[pair[1] as usize].previous = pair[0];
        }
    }
}
