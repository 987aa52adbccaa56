//! Where the vertex that mends a fault goes.
//!
//! A vertex need not stand on its post. It takes the coarsest lattice point that is free, and a height that brings
//! the mesh close to the post, because coarse values compress far better.

use crate::SIDE;
use crate::mesher::Mesher;
use crate::query::Plane;
use crate::refine::{Fault, GIVEN_UP, Target};
use crate::triangulation::{Location, Vertex, doubled_area};

/// The share of the tolerance by which a vertex stops short of its post. The worst post is an extreme, and a mesh
/// through extremes is far from the posts around them.
const SHORTFALL: f64 = 0.25;
/// The spacing of preferred heights is at most this share of the tolerance.
const HEIGHT_LATTICE: f64 = 0.6;
/// Quantized-mesh clients disagree about the width of indices at exactly this many vertices.
const AMBIGUOUS_COUNT: usize = 1 << 16;

impl Mesher {
    pub(crate) fn mend(&mut self, fault: Fault, target: &Target) {
        let (posts, post) = (target.view.posts, fault.post as usize);
        let at = target.view.frame.to_steps([posts.x[post], posts.y[post]]);
        let metres = f64::from(posts.heights[post]);
        if !target.constraint.is_hard {
            if !self.try_vertex(at.map(|part| part as i32), self.stored_height(metres, 1.0), fault.triangle) {
                self.refinement.attempts.insert((fault.target, fault.post), GIVEN_UP);
            }
            return;
        }
        let plane = Plane::through(&self.tin.corners(fault.triangle));
        let residual = metres - self.metres(plane.at(at));
        let tolerance = f64::from(target.attainable);
        // Lakes and the sea stay level.
        let is_level =
            metres == self.heights[0] || post > 0 && posts.heights[post - 1..=post + 1] == [posts.heights[post]; 3];
        let aim = if is_level { metres } else { metres - (SHORTFALL * tolerance).copysign(residual) };
        let steps = (HEIGHT_LATTICE * tolerance / self.heights[1]) as u32;
        let height_lattice = if is_level { 1.0 } else { f64::from(1 << steps.clamp(1, 1024).ilog2()) };

        let mut lattice = i32::from(self.style.lattice);
        while lattice > 1 {
            let node = at.map(|part| (part as i32 + lattice / 2) & -lattice);
            // The mesh's slope carries the post's height to the node, unless it is too wild to trust.
            let carried = if is_level { 0.0 } else { (plane.at(node.map(f64::from)) - plane.at(at)) * self.heights[1] };
            let height = self.stored_height(aim + carried.clamp(-2.0 * tolerance, 2.0 * tolerance), height_lattice);
            if self.try_vertex(node, height, fault.triangle) {
                return;
            }
            lattice /= 4;
        }
        let (nearest, height) = (at.map(|part| (part + 0.5) as i32), self.stored_height(metres, 1.0));
        let [u, v] = nearest;
        let [other_u, other_v] =
            [0, 1].map(|axis| nearest[axis] + if at[axis] < f64::from(nearest[axis]) { -1 } else { 1 });
        let inward = |node: [i32; 2]| node.map(|part| part.clamp(1, i32::from(SIDE) - 1));
        let nodes = [[u, v], [other_u, v], [u, other_v], [other_u, other_v]].map(inward);
        if !nodes.into_iter().any(|node| self.try_vertex(node, height, fault.triangle)) {
            self.bend(fault, at, residual);
        }
    }

    /// Adds an inner vertex, unless the place is taken.
    #[inline]
    fn try_vertex(&mut self, at: [i32; 2], height: f32, near: u32) -> bool {
        if !at.iter().all(|part| (1..i32::from(SIDE)).contains(part)) {
            return false;
        }
        let location = self.tin.locate(at, near);
        let is_free = !matches!(location, Location::OnVertex(_));
        if is_free {
            self.tin.insert(Vertex { at, height }, location);
        }
        is_free
    }

    /// The last resort, with every node around a post taken: raises or lowers the inner corners of its triangle.
    #[cold]
    fn bend(&mut self, fault: Fault, at: [f64; 2], residual: f64) {
        let attempts = self.refinement.attempts.entry((fault.target, fault.post)).or_default();
        *attempts += 1;
        let corners = self.tin.corners(fault.triangle);
        let is_movable =
            |corner: &Vertex| !corner.is_on_border() && (0..2).all(|i| (f64::from(corner.at[i]) - at[i]).abs() < 2.0);
        let lifted = corners.map(|corner| Vertex { height: f32::from(is_movable(&corner)), ..corner });
        let leverage = Plane::through(&lifted).at(at);
        if *attempts == GIVEN_UP || leverage < 0.01 {
            *attempts = GIVEN_UP;
            return;
        }
        for (edge, corner) in (4 * fault.triangle..).zip(corners).filter(|(_, corner)| is_movable(corner)) {
            let vertex = self.tin.origin(edge) as usize;
            self.tin.vertices[vertex].height =
                self.stored_height(self.metres(corner.height.into()) + residual / leverage, 1.0);
            for spoke in self.tin.spokes(edge).collect::<Vec<_>>() {
                self.tin.mark_changed(spoke / 4);
            }
        }
    }

    /// Splits the largest triangle if the mesh has the one count of vertices that clients cannot read.
    pub(crate) fn avoid_ambiguous_count(&mut self) -> bool {
        if self.tin.vertices.len() != AMBIGUOUS_COUNT {
            return false;
        }
        let area = |[a, b, c]: [Vertex; 3]| doubled_area(a.at, b.at, c.at);
        let mut triangles: Vec<_> = (0..self.tin.triangles.len() as u32).collect();
        triangles.sort_by_key(|&triangle| -area(self.tin.corners(triangle)));
        triangles.into_iter().any(|triangle| {
            let corners = self.tin.corners(triangle);
            let middle = [0, 1].map(|axis| corners.iter().map(|corner| corner.at[axis]).sum::<i32>() / 3);
            let height = Plane::through(&corners).at(middle.map(f64::from)).round().clamp(0.0, SIDE.into());
            self.try_vertex(middle, height as f32, triangle)
        })
    }
}
