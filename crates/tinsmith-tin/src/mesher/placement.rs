//! Where the vertex that mends a fault goes.
//!
//! A vertex need not stand on its post. It takes the coarsest lattice point that is free, and a height that brings
//! the mesh close to the post, because coarse values compress far better. A point of a lattice is called a node.

use super::Mesher;
use super::attempts::{GIVEN_UP, PostId};
use super::prepared::PreparedConstraint;
use super::shift::Miss;
use crate::SIDE;
use crate::landmarks::Landmark;
use crate::plane::Plane;
use crate::triangulation::Vertex;

// These are tuning choices. They decide how many vertices a mesh needs; its error is measured whatever they are.

/// The share of the tolerance by which a vertex stops short of its post. The worst post is an extreme, and a mesh
/// through extremes is far from the posts around them.
const SHORTFALL: f64 = 0.2;
/// A slope that rises more tolerances than this between a post and its node is a cliff, or a sliver.
const CLIFF_RISE: f64 = 2.0;
/// Where a lattice has no free node near a post, the next one tried is this many times finer.
const LATTICE_DIVISOR: i32 = 4;
/// A post that misses only its aim gets no vertex on a lattice finer than this, nor within this many steps of the
/// border. Either would make a sliver, which looks worse than the miss.
const FINEST_LATTICE_FOR_AIM: i32 = 8;
const BORDER_MARGIN_FOR_AIM: f64 = 64.0;

impl Mesher {
    /// The nearest inner point of a lattice.
    #[inline(always)]
    pub(super) fn node_near(&self, at: [f64; 2], lattice: i32) -> [i32; 2] {
        let snap =
            |part: f64| ((part as i32 + lattice / 2) & -lattice).clamp(lattice, (i32::from(SIDE) - 1) & -lattice);
        [snap(at[0]), snap(at[1])]
    }

    /// The place whose nearest node a post should get: its own, or on a cliff half a spacing away from the face, so
    /// that the face does not run under the post.
    #[inline(always)]
    fn past_cliff(
        &self,
        at: [f64; 2],
        lattice: i32,
        plane: &Plane,
        residual: f64,
        prepared: &PreparedConstraint,
    ) -> [f64; 2] {
        let reach = f64::from(lattice / 2);
        let aim = |axis: usize| {
            let is_cliff =
                plane.slope[axis].abs() * self.scale.step * reach > CLIFF_RISE * f64::from(prepared.attainable);
            at[axis] - if is_cliff { reach.copysign(plane.slope[axis] * residual) } else { 0.0 }
        };
        [aim(0), aim(1)]
    }

    /// The vertex at a node that suits a post, where the mesh is now `plane`.
    #[inline(always)]
    pub(super) fn vertex_for(
        &self,
        post: Landmark,
        prepared: &PreparedConstraint,
        at: [f64; 2],
        node: [i32; 2],
        plane: &Plane,
    ) -> Vertex {
        let (own, tolerance) = (post.metres, f64::from(prepared.attainable));
        // Lakes and the sea stay level.
        if (f64::from(own) == self.scale.base) | post.is_level {
            return Vertex::new(node, self.scale.stored(own.into(), 0));
        }
        let shortfall = (SHORTFALL * tolerance).copysign(f64::from(own) - self.scale.metres(plane.at(at)));
        // The mesh's slope gives the rise from the post to the node, unless it is too steep to trust.
        let rise = (plane.at([node[0].into(), node[1].into()]) - plane.at(at)) * self.scale.step;
        let metres = f64::from(own) - shortfall + if rise.abs() < CLIFF_RISE * tolerance { rise } else { 0.0 };
        Vertex {
            at: node,
            height: self.scale.stored(metres, prepared.height_shift),
            nudges: self.style.nudging.times.into(),
        }
    }

    /// Brings the mesh closer to a post by the first means that works: a nudge, a vertex on ever finer lattices, a
    /// vertex on a corner of the post's square step, new heights for that square, and last a shift of its triangle.
    ///
    /// Returns whether the triangle is worth searching again.
    #[inline(always)]
    pub(super) fn mend(&mut self, post: PostId, triangle: u32, constraints: &[PreparedConstraint]) -> bool {
        let prepared = &constraints[post.constraint as usize];
        let (coordinates, metres) = prepared.view.posts.post(post.number);
        let at = prepared.view.steps(coordinates);
        if !prepared.constraint.is_hard {
            if !self.try_vertex(Vertex::new(self.node_near(at, 1), self.scale.stored(metres.into(), 0)), triangle) {
                self.attempts.by_post.insert(post, GIVEN_UP);
            }
            return true;
        }
        let plane = Plane::through(&self.tin.corners(triangle));
        let residual = f64::from(metres) - self.scale.metres(plane.at(at));
        if self.nudge(triangle, at, residual, prepared) {
            return true;
        }
        let is_level = prepared.view.posts.is_level(post.number);
        let landmark = Landmark { coordinates, metres, constraint: post.constraint as u16, is_level };
        let mut lattice = i32::from(self.style.lattice);
        let misses_only_aim = prepared.attainable < prepared.required && residual.abs() <= prepared.required.into();
        let is_beside_border =
            || at.iter().any(|part| !(BORDER_MARGIN_FOR_AIM..f64::from(SIDE) - BORDER_MARGIN_FOR_AIM).contains(part));
        let finest_lattice = match misses_only_aim {
            true if is_beside_border() => i32::MAX,
            true => FINEST_LATTICE_FOR_AIM.min(lattice),
            false => 1,
        };
        while lattice >= finest_lattice.max(2) {
            let wanted = self.past_cliff(at, lattice, &plane, residual, prepared);
            let node = self.node_near(wanted, lattice);
            // Beside the border the nearest inner node may be far off. The 1 covers `node_near` dropping the fraction.
            let is_close = (f64::from(node[0]) - wanted[0]).abs().max((f64::from(node[1]) - wanted[1]).abs())
                <= f64::from(lattice / 2 + 1);
            if is_close && self.try_vertex(self.vertex_for(landmark, prepared, at, node, &plane), triangle) {
                self.note_landmark(landmark);
                return true;
            }
            lattice /= LATTICE_DIVISOR;
        }
        if misses_only_aim {
            self.short_of_aim.push(triangle);
            return false;
        }
        let (nearest, height) = (at.map(|part| (part + 0.5) as i32), self.scale.stored(metres.into(), 0));
        let [u, v] = nearest;
        let [other_u, other_v] =
            [0, 1].map(|axis| nearest[axis] + if at[axis] < f64::from(nearest[axis]) { -1 } else { 1 });
        let inward = |node: [i32; 2]| node.map(|part| part.clamp(1, i32::from(SIDE) - 1));
        let nodes = [[u, v], [other_u, v], [u, other_v], [other_u, other_v]].map(inward);
        nodes.into_iter().any(|node| self.try_vertex(Vertex::new(node, height), triangle))
            || self.level_square(at, triangle, constraints)
            || self.shift_corners(triangle, Miss { post, at, residual }, prepared.required)
    }
}
