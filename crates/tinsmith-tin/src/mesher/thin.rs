//! Removing the vertices that later ones have made needless.
//!
//! A vertex goes if the hole that it leaves has any triangulation, Delaunay or not, that keeps every post within
//! its aim, which is its tolerance unless a closer one was given.

use super::Mesher;
use super::hole::{Hole, HoleSide, MOST_SIDES, Trial};
use super::prepared::{PreparedConstraint, prepare};
use super::vertex_count::AMBIGUOUS_COUNT;
use crate::constraint::Constraint;
use crate::fit::Fit;
use crate::mesh::Mesh;
use crate::search::{ALL_BANDS, BATCH};
use crate::style::Thinning;
use crate::triangulation::{FIRST_TRIANGLE, OUTSIDE, Triangle, Vertex, doubled_area, join, next};

// These are tuning choices. The error bound holds with any.

/// Quick thinning leaves meshes with more vertices alone.
const SMALL_MESH: usize = 160;
/// It tries only vertices with at most this many neighbours.
const QUICK_MOST_SIDES: usize = 5;
/// With no more vertices than this, it tries those with one more neighbour too.
const TINY_MESH: usize = 60;
/// Thorough thinning goes over the vertices this often, because removing one can make its neighbours needless.
const THOROUGH_PASSES: usize = 2;
/// A new triangle's longest side is at most this many times its height, because slivers shade badly.
const MOST_SLENDER: i64 = 12;
/// A new edge is at most this many halves of the longest that there was, which limits its sag below the globe.
const LONGEST_EDGE_IN_HALVES: i64 = 3;

/// A part of a hole that is still to be filled: the corners from `first` to `last`, closed by a chord between them.
struct UnfilledPart {
    first: usize,
    last: usize,
    /// The chord's edge in the triangle on its other side.
    twin: u32,
}

fn squared_length(a: [i32; 2], b: [i32; 2]) -> i64 {
    i64::from(a[0] - b[0]).pow(2) + i64::from(a[1] - b[1]).pow(2)
}

fn has_good_shape([a, b, c]: &[Vertex; 3], longest_allowed: i64) -> bool {
    let longest = squared_length(a.at, b.at).max(squared_length(b.at, c.at)).max(squared_length(c.at, a.at));
    (longest <= MOST_SLENDER * i64::from(doubled_area(a.at, b.at, c.at))) & (longest <= longest_allowed)
}

/// The post that a vertex was added for, all in steps. Most fillings of its hole miss it, which spares their search.
#[derive(Clone, Copy)]
struct OwnPost {
    at: [f64; 2],
    height: f64,
    tolerance: f64,
}

impl OwnPost {
    /// Whether it lies in a triangle, and beyond its tolerance.
    fn is_missed_by(&self, corners: &[Vertex; 3]) -> bool {
        let offsets = corners.map(|corner| [0, 1].map(|axis| f64::from(corner.at[axis]) - self.at[axis]));
        // A corner's weight is in proportion to the area opposite it, which is negative if the post is outside.
        let weights =
            [[1, 2], [2, 0], [0, 1]].map(|[p, q]| offsets[p][0] * offsets[q][1] - offsets[p][1] * offsets[q][0]);
        let error: f64 = (0..3).map(|i| weights[i] * (f64::from(corners[i].height) - self.height)).sum();
        let is_inside = weights.iter().fold(true, |all, &weight| all & (weight >= 0.0));
        is_inside & (error.abs() > self.tolerance * weights.iter().sum::<f64>())
    }
}

impl Mesher {
    /// Refines the mesh, removes what vertices it can, and ends it: the mesher must then be started again.
    /// No edge grows past one and a half times the longest that there was.
    ///
    /// # Panics
    /// As [`refine`](Self::refine) does.
    pub fn finish(&mut self, constraints: &[Constraint], thinning: Thinning) -> (Mesh, Fit) {
        let fit = self.refine(constraints);
        let (most_sides, passes) = if thinning == Thinning::Quick {
            (QUICK_MOST_SIDES + usize::from(self.vertex_count() <= TINY_MESH), 1)
        } else {
            (MOST_SIDES, THOROUGH_PASSES)
        };
        if thinning == Thinning::Quick && self.vertex_count() > SMALL_MESH || !self.attempts.by_post.is_empty() {
            return (self.mesh(), fit);
        }
        let constraints = prepare(constraints, &self.scale);
        // An edge that leaves each vertex, and the greatest squared length of any edge.
        let (mut spokes, mut longest) = (vec![OUTSIDE; self.tin.vertices.len()], 0);
        for edge in self.tin.triangle_numbers().flat_map(|triangle| 4 * triangle..4 * triangle + 3) {
            let [from, to] = [edge, next(edge)].map(|edge| self.tin.origin(edge) as usize);
            spokes[from] = edge;
            longest = longest.max(squared_length(self.tin.vertices[from].at, self.tin.vertices[to].at));
        }
        let longest_allowed = longest * LONGEST_EDGE_IN_HALVES.pow(2) / 2i64.pow(2);
        let (mut hole, mut count) = (self.hole.take().unwrap_or_default(), spokes.len());
        let mut is_worth_trying = vec![true; count];
        for vertex in std::iter::repeat_n(self.fixed_vertices..count, passes).flatten() {
            if !std::mem::take(&mut is_worth_trying[vertex]) || count == AMBIGUOUS_COUNT + 1 {
                continue;
            }
            hole.sides.clear();
            let side = |spoke: u32| HoleSide {
                from: self.tin.origin(next(spoke)),
                twin: self.tin.twin(next(spoke)),
                triangle: spoke / 4,
            };
            hole.sides.extend(self.tin.spokes(spokes[vertex]).map(side));
            if hole.sides.len() <= most_sides
                && self.list_candidates(&mut hole, self.post_of(vertex, &constraints), longest_allowed)
                && self.can_fill(&mut hole, &constraints)
            {
                hole.sides.iter().for_each(|side| is_worth_trying[side.from as usize] = true);
                self.fill(&hole, &mut spokes);
                count -= 1;
            }
        }
        self.hole = Some(hole);
        let thinned = (self.mesh(), self.measure(&constraints));
        // Thinning leaves unused triangles, and others that are not Delaunay, in which a walk might never end.
        self.tin.reset([0; 4]);
        self.last_triangle = FIRST_TRIANGLE;
        thinned
    }

    /// The post that a vertex was added for, if that is known.
    fn post_of(&self, vertex: usize, constraints: &[PreparedConstraint]) -> Option<OwnPost> {
        let landmark = self.landmarks.0[self.landmark_vertices.binary_search(&(vertex as u32)).ok()?];
        let PreparedConstraint { view, constraint, .. } = constraints.get(usize::from(landmark.constraint))?;
        Some(OwnPost {
            at: view.steps(landmark.coordinates),
            height: (f64::from(landmark.metres) - self.scale.base) / self.scale.step,
            tolerance: f64::from(constraint.aim) / self.scale.step,
        })
    }

    /// Lists the triangles that are worth a search: those of a good shape, with no edge whose squared length is over
    /// `longest_allowed`, that do not miss the vertex's own post. Returns whether they can fill the hole.
    fn list_candidates(&self, hole: &mut Hole, own_post: Option<OwnPost>, longest_allowed: i64) -> bool {
        let (count, mut corners) = (hole.sides.len(), [Vertex::default(); MOST_SIDES]);
        for (corner, side) in corners.iter_mut().zip(&hole.sides) {
            *corner = self.tin.vertices[side.from as usize];
        }
        hole.candidates.clear();
        for i in 0..count {
            for j in i + 1..count {
                for k in j + 1..count {
                    let triangle = [corners[i], corners[j], corners[k]];
                    let is_allowed = has_good_shape(&triangle, longest_allowed)
                        & !own_post.is_some_and(|post| post.is_missed_by(&triangle));
                    hole.trials[i][j][k] =
                        Trial { ratio: if is_allowed { 0.0 } else { f32::INFINITY }, fit: Fit::default() };
                    hole.candidates.extend(is_allowed.then_some([i, j, k]));
                }
            }
        }
        hole.choose_filling() < 1.0
    }

    /// Whether the candidates can fill the hole and keep every post within tolerance.
    fn can_fill(&mut self, hole: &mut Hole, constraints: &[PreparedConstraint]) -> bool {
        let corner = |number: usize| self.tin.vertices[hole.sides[number].from as usize];
        for batch in hole.candidates.chunks(BATCH) {
            (0..)
                .zip(batch)
                .for_each(|(number, &[i, j, k])| self.search.set(number, &[corner(i), corner(j), corner(k)]));
            for PreparedConstraint { view, constraint, .. } in constraints {
                let findings = self.search.run(view, batch.len(), ALL_BANDS);
                for (&[i, j, k], error) in batch.iter().zip(findings.errors) {
                    let Trial { ratio, fit } = &mut hole.trials[i][j][k];
                    *ratio = ratio.max(error / constraint.aim);
                    if constraint.is_hard {
                        fit.include(error, constraint.tolerance);
                    }
                }
            }
        }
        hole.choose_filling() < 1.0
    }

    /// Replaces the triangles around a vertex by the filling that `can_fill` chose.
    fn fill(&mut self, hole: &Hole, spokes: &mut [u32]) {
        let last = hole.sides.len() - 1;
        let mut slots = hole.sides.iter().map(|side| side.triangle);
        let mut parts = vec![UnfilledPart { first: 0, last, twin: hole.sides[last].twin }];
        while let Some(UnfilledPart { first: i, last: k, twin }) = parts.pop() {
            let mut own = hole.sides[i].twin;
            if let Some(slot) = (k > i + 1).then(|| slots.next()).flatten() {
                let j = hole.best[i][k].apex;
                let corners = [hole.sides[i].from, hole.sides[j].from, hole.sides[k].from, 0];
                (0..3).for_each(|corner| spokes[corners[corner as usize] as usize] = 4 * slot + corner);
                self.tin.triangles[slot as usize].corners = corners;
                self.fits[slot as usize] = hole.trials[i][j][k].fit;
                parts.extend([
                    UnfilledPart { first: i, last: j, twin: 4 * slot },
                    UnfilledPart { first: j, last: k, twin: 4 * slot + 1 },
                ]);
                own = 4 * slot + 2;
            }
            join(&mut self.tin.triangles, own, twin);
        }
        for unused in slots {
            self.tin.triangles[unused as usize] = Triangle { corners: [u32::MAX; 4], twins: [OUTSIDE; 4] };
            self.fits[unused as usize] = Fit::default();
        }
    }
}
