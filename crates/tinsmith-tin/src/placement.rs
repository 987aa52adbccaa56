//! Where the vertex that mends a fault goes.
//!
//! A vertex need not stand on its post. It takes the coarsest lattice point that is free, and a height that brings
//! the mesh close to the post, because coarse values compress far better.

use crate::SIDE;
use crate::mesher::{Constraint, Mesher};
use crate::query::Plane;
use crate::refine::{Culprit, GIVEN_UP, Target};
use crate::triangulation::{Vertex, doubled_area};

/// Quantized-mesh clients disagree about the width of indices at exactly this many vertices.
pub(crate) const AMBIGUOUS_COUNT: usize = 1 << 16;
/// The share of the tolerance by which a vertex stops short of its post. The worst post is an extreme, and a mesh
/// through extremes is far from the posts around them.
const SHORTFALL: f64 = 0.2;
/// A slope that rises more tolerances than this between a post and its node is a cliff, or a sliver.
const MOST_CARRIED: f64 = 2.0;
/// A landmark is passed over within this many steps of the border, whose own vertices mostly serve there, and where
/// its error is less than this many tolerances. The search comes back to it if it is needed after all.
const BORDER_MARGIN: f64 = 300.0;
const ADOPTION_RATIO: f64 = 1.1;
/// Cells along each side of the grid that remembers a triangle to start walks from, as a power of two.
const SIGNPOST_BITS: u32 = 2;

/// The posts that a mesh needed vertices for, in the order that it found them.
///
/// A finer mesh of a part of the same ground needs most of them too, and is spared the search for them.
#[derive(Clone, Debug, Default)]
pub struct Landmarks(pub(crate) Vec<Landmark>);

/// A post, with all that placing a vertex needs to know of it.
#[derive(Clone, Copy, Debug, Default)]
pub(crate) struct Landmark {
    coordinates: [i32; 2],
    metres: f32,
    target: u16,
    is_level: bool,
}

impl Mesher {
    /// The landmarks of this mesh so far.
    pub fn landmarks(&self) -> Landmarks {
        self.landmarks.clone()
    }

    /// Adds a vertex for each landmark that needs one here. The hard constraints must come first, and have the same
    /// indexes in the same order as the landmarks' mesh had.
    pub fn adopt(&mut self, landmarks: &Landmarks, constraints: &[Constraint]) {
        let targets = self.targets(constraints);

        let mut signposts = [0; 1 << (2 * SIGNPOST_BITS)];
        let mut inside = vec![Landmark::default(); landmarks.0.len()];
        let mut count = 0;
        let inner_box = |target: &Target| {
            [BORDER_MARGIN, f64::from(SIDE) - BORDER_MARGIN]
                .map(|steps| target.view.frame.to_coordinates([steps; 2]).map(|part| part as i32))
        };
        let boxes: Vec<_> = targets.iter().map(inner_box).collect();
        for &post in &landmarks.0 {
            let ([x, y], [low, high]) = (post.coordinates, boxes[usize::from(post.target)]);
            inside[count] = post;
            count += usize::from((x >= low[0]) & (x <= high[0]) & (y >= low[1]) & (y <= high[1]));
        }
        for &post in &inside[..count] {
            let target = &targets[usize::from(post.target)];
            let (at, metres) = (target.view.steps(post.coordinates), post.metres);
            let node = self.node_near(at, self.style.lattice.into());
            let [column, row] = node.map(|part| part as usize >> (15 - SIGNPOST_BITS));
            let cell = ((row << SIGNPOST_BITS) + column) % signposts.len();
            let start = if signposts[cell] == 0 { self.hint } else { signposts[cell] };
            let (triangle, is_taken) = self.tin.locate(node, start);
            (signposts[cell], self.hint) = (triangle, triangle);
            let plane = Plane::through(&self.tin.corners(triangle));
            if !is_taken
                && (f64::from(metres) - self.metres(plane.at(at))).abs() > ADOPTION_RATIO * f64::from(target.attainable)
            {
                self.tin.insert(self.vertex_for(post, target, at, node, &plane), triangle);
                self.landmarks.0.push(post);
            }
        }
    }

    /// The nearest inner point of a lattice.
    #[inline]
    fn node_near(&self, at: [f64; 2], lattice: i32) -> [i32; 2] {
        let snap =
            |part: f64| ((part as i32 + lattice / 2) & -lattice).clamp(lattice, (i32::from(SIDE) - 1) & -lattice);
        [snap(at[0]), snap(at[1])]
    }

    /// A place whose nearest node suits a post. On a cliff that is the node beyond it, which keeps it off the face.
    #[inline]
    fn past_cliff(&self, at: [f64; 2], lattice: i32, plane: &Plane, residual: f64, target: &Target) -> [f64; 2] {
        let reach = f64::from(lattice / 2);
        let aim = |axis: usize| {
            let is_cliff =
                plane.slope[axis].abs() * self.heights[1] * reach > MOST_CARRIED * f64::from(target.attainable);
            at[axis] - if is_cliff { reach.copysign(plane.slope[axis] * residual) } else { 0.0 }
        };
        [aim(0), aim(1)]
    }

    /// The vertex at a node that suits a post, where the mesh is now `plane`.
    #[inline(always)]
    fn vertex_for(&self, post: Landmark, target: &Target, at: [f64; 2], node: [i32; 2], plane: &Plane) -> Vertex {
        let (own, tolerance) = (post.metres, f64::from(target.attainable));
        // Lakes and the sea stay level.
        if (f64::from(own) == self.heights[0]) | post.is_level {
            return Vertex::new(node, self.stored_height(own.into(), 0));
        }
        let shortfall = (SHORTFALL * tolerance).copysign(f64::from(own) - self.metres(plane.at(at)));
        // The mesh's slope carries the post's height to the node, unless it is too wild to trust.
        let carried = (plane.at([node[0].into(), node[1].into()]) - plane.at(at)) * self.heights[1];
        let metres = f64::from(own) - shortfall + if carried.abs() < MOST_CARRIED * tolerance { carried } else { 0.0 };
        Vertex {
            at: node,
            height: self.stored_height(metres, target.height_shift),
            nudges: self.style.nudging.times.into(),
        }
    }

    /// Returns whether the triangle is worth searching again.
    #[inline]
    pub(crate) fn mend(&mut self, post: Culprit, triangle: u32, targets: &[Target]) -> bool {
        let target = &targets[post.target as usize];
        let (coordinates, metres) = target.view.posts.post(post.number);
        let at = target.view.steps(coordinates);
        if !target.constraint.is_hard {
            if !self.try_vertex(Vertex::new(self.node_near(at, 1), self.stored_height(metres.into(), 0)), triangle) {
                self.refinement.attempts.insert(post, GIVEN_UP);
            }
            return true;
        }
        let plane = Plane::through(&self.tin.corners(triangle));
        let residual = f64::from(metres) - self.metres(plane.at(at));
        if self.nudge(triangle, at, residual, target) {
            return true;
        }
        let is_level = target.view.posts.is_level(post.number);
        let landmark = Landmark { coordinates, metres, target: post.target as u16, is_level };
        let mut lattice = i32::from(self.style.lattice);
        while lattice > 1 {
            let aim = self.past_cliff(at, lattice, &plane, residual, target);
            let node = self.node_near(aim, lattice);
            let is_close = (f64::from(node[0]) - aim[0]).abs().max((f64::from(node[1]) - aim[1]).abs())
                <= f64::from(lattice / 2 + 1);
            if is_close && self.try_vertex(self.vertex_for(landmark, target, at, node, &plane), triangle) {
                self.landmarks.0.push(landmark);
                return true;
            }
            lattice /= 4;
        }
        let (nearest, height) = (at.map(|part| (part + 0.5) as i32), self.stored_height(metres.into(), 0));
        let [u, v] = nearest;
        let [other_u, other_v] =
            [0, 1].map(|axis| nearest[axis] + if at[axis] < f64::from(nearest[axis]) { -1 } else { 1 });
        let inward = |node: [i32; 2]| node.map(|part| part.clamp(1, i32::from(SIDE) - 1));
        let nodes = [[u, v], [other_u, v], [u, other_v], [other_u, other_v]].map(inward);
        // Only as far as it takes, since the corners serve other posts too.
        let shift = residual - (0.7 * f64::from(target.attainable)).min(residual.abs() / 2.0).copysign(residual);
        nodes.into_iter().any(|node| self.try_vertex(Vertex::new(node, height), triangle))
            || self.level_square(at, triangle, targets)
            || self.bend(post, triangle, at, [residual, shift])
    }

    /// Adds a vertex at an inner point, unless the place is taken.
    #[inline]
    fn try_vertex(&mut self, vertex: Vertex, near: u32) -> bool {
        let (triangle, is_taken) = self.tin.locate(vertex.at, near);
        if !is_taken {
            self.tin.insert(vertex, triangle);
        }
        !is_taken
    }

    /// The last resort, with every node around a post taken: raises or lowers the inner corners of its triangle.
    #[cold]
    fn bend(&mut self, post: Culprit, triangle: u32, at: [f64; 2], [residual, shift]: [f64; 2]) -> bool {
        let corners = self.tin.corners(triangle);
        let is_movable =
            |corner: &Vertex| !corner.is_on_border() && (0..2).all(|i| (f64::from(corner.at[i]) - at[i]).abs() < 2.0);
        let leverage = Plane::through(&corners.map(|corner| Vertex::new(corner.at, is_movable(&corner).into()))).at(at);
        let (is_small, aim) = (corners.iter().all(is_movable), self.metres(Plane::through(&corners).at(at)) + residual);
        if is_small {
            // So small a triangle can hold any number of posts that disagree, so it is the one to be given up.
            let bends = self.bends.entry([at[0] as u16, at[1] as u16]).or_default();
            if *bends == GIVEN_UP {
                return false;
            }
            *bends += 1;
        } else {
            // A post on an edge is filed by both triangles, so it can come here again after it was given up.
            let attempts = self.refinement.attempts.entry(post).or_default();
            *attempts = if leverage < 0.1 { GIVEN_UP } else { (*attempts + 1).min(GIVEN_UP) };
            if *attempts == GIVEN_UP {
                return true;
            }
        }

        for (edge, corner) in (4 * triangle..).zip(corners).filter(|(_, corner)| is_movable(corner)) {
            let height = self.metres(corner.height.into());
            // Drawn towards the post, a corner cannot leave the range; beside a fixed one it must overshoot.
            let change = if is_small { (aim - height) * shift / residual } else { shift / leverage };
            self.set_height(edge, self.stored_height(height + change, 0));
        }
        true
    }

    /// Splits the largest triangle if the mesh has the one count of vertices that clients cannot read.
    pub(crate) fn avoid_ambiguous_count(&mut self) -> bool {
        if self.tin.vertices.len() != AMBIGUOUS_COUNT {
            return false;
        }
        let area = |[a, b, c]: [Vertex; 3]| doubled_area(a.at, b.at, c.at);
        let mut triangles: Vec<_> = self.tin.triangle_numbers().collect();
        triangles.sort_by_key(|&triangle| -area(self.tin.corners(triangle)));
        triangles.into_iter().any(|triangle| {
            let corners = self.tin.corners(triangle);
            let middle = [0, 1].map(|axis| f64::from(corners.iter().map(|corner| corner.at[axis]).sum::<i32>() / 3));
            let height = self.stored_height(self.metres(Plane::through(&corners).at(middle)), 0);
            self.try_vertex(Vertex::new(self.node_near(middle, 1), height), triangle)
        })
    }
}
