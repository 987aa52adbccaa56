//! Removing the vertices that later ones have made needless.
//!
//! A vertex goes if the hole that it leaves has any triangulation, Delaunay or not, that keeps every post within
//! tolerance. The best one is found by dynamic programming, as in Klincsek, "Minimal Triangulations of Polygonal
//! Domains" (1980).

use crate::mesher::{Constraint, Fit, Mesh, Mesher};
use crate::placement::AMBIGUOUS_COUNT;
use crate::refine::Target;
use crate::search::BATCH;
use crate::triangulation::{OUTSIDE, Triangle, doubled_area, join, next};

/// A vertex with more neighbours is seldom needless, and costly to try.
const MOST_SIDES: usize = 8;
/// Quick thinning leaves larger meshes alone.
const SMALL_MESH: usize = 160;
/// In smaller ones still, it tries vertices with one more neighbour.
const TINY_MESH: usize = 60;
/// A new triangle's longest side is at most this many times its height, because slivers shade badly.
const MOST_SLENDER: i64 = 12;

/// How hard to look for needless vertices.
#[derive(Clone, Copy, Debug, PartialEq, Eq)]
#[non_exhaustive]
pub enum Thinning {
    /// Only in small meshes, which have time to spare, and only the easy ones.
    Quick,
    /// Everywhere, which takes several times as long as refining and removes about a third.
    Thorough,
}

/// The polygon around a vertex, and how each triangle on three of its corners would fare.
#[derive(Default)]
pub(crate) struct Hole {
    /// Each side's first corner, its far twin, and the triangle inside it.
    sides: Vec<[u32; 3]>,
    /// The worst ratio of error to tolerance, and the fit.
    trials: [[[(f32, Fit); MOST_SIDES]; MOST_SIDES]; MOST_SIDES],
    /// For the part of the polygon from one corner to a later one: its best worst ratio, and the apex that gives it.
    best: [[(f32, usize); MOST_SIDES]; MOST_SIDES],
    candidates: Vec<[usize; 3]>,
}

fn squared_length(a: [i32; 2], b: [i32; 2]) -> i64 {
    i64::from(a[0] - b[0]).pow(2) + i64::from(a[1] - b[1]).pow(2)
}

impl Mesher {
    /// Refines the mesh, removes what vertices it can, and ends it: the mesher must then be started again.
    /// No edge grows past one and a half times the longest that there was.
    pub fn finish(&mut self, constraints: &[Constraint], thinning: Thinning) -> (Mesh, Fit) {
        let fit = self.refine(constraints);
        let (most_sides, passes) = if thinning == Thinning::Quick {
            (5 + usize::from(self.vertex_count() <= TINY_MESH), 1)
        } else {
            (MOST_SIDES, 2)
        };
        if thinning == Thinning::Quick && self.vertex_count() > SMALL_MESH || !self.refinement.attempts.is_empty() {
            return (self.mesh(), fit);
        }
        let targets = self.targets(constraints);
        let (mut spokes, mut longest) = (vec![OUTSIDE; self.tin.vertices.len()], 0);
        for edge in self.tin.triangle_numbers().flat_map(|triangle| 4 * triangle..4 * triangle + 3) {
            let [from, to] = [edge, next(edge)].map(|edge| self.tin.origin(edge) as usize);
            spokes[from] = edge;
            longest = longest.max(squared_length(self.tin.vertices[from].at, self.tin.vertices[to].at));
        }
        let (mut hole, mut count) = (self.hole.take().unwrap_or_default(), spokes.len());
        let mut is_worth_trying = vec![true; count];
        for vertex in std::iter::repeat_n(self.pinned..count, passes).flatten() {
            if !std::mem::take(&mut is_worth_trying[vertex]) || count == AMBIGUOUS_COUNT + 1 {
                continue;
            }
            hole.sides.clear();
            let side = |spoke: u32| [self.tin.origin(next(spoke)), self.tin.twin(next(spoke)), spoke / 4];
            hole.sides.extend(self.tin.spokes(spokes[vertex]).map(side));
            if hole.sides.len() <= most_sides && self.solve(&mut hole, &targets, longest * 9 / 4) {
                hole.sides.iter().for_each(|side| is_worth_trying[side[0] as usize] = true);
                self.fill(&hole, &mut spokes);
                count -= 1;
            }
        }
        self.hole = Some(hole);
        let thinned = (self.mesh(), self.measure(&targets));
        self.tin.reset([0; 4]);
        self.hint = 1;
        thinned
    }

    /// Whether the hole can be filled within tolerance.
    fn solve(&mut self, hole: &mut Hole, targets: &[Target], longest_allowed: i64) -> bool {
        let count = hole.sides.len();
        let corner = |number: usize| self.tin.vertices[hole.sides[number][0] as usize];
        hole.candidates.clear();
        for [i, j, k] in
            (0..count).flat_map(|i| (i + 1..count).flat_map(move |j| (j + 1..count).map(move |k| [i, j, k])))
        {
            let (a, b, c) = (corner(i).at, corner(j).at, corner(k).at);
            let longest = squared_length(a, b).max(squared_length(b, c)).max(squared_length(c, a));
            let is_shapely = longest <= MOST_SLENDER * i64::from(doubled_area(a, b, c)) && longest <= longest_allowed;
            hole.trials[i][j][k] = (if is_shapely { 0.0 } else { f32::INFINITY }, Fit::default());
            hole.candidates.extend(is_shapely.then_some([i, j, k]));
        }
        for batch in hole.candidates.chunks(BATCH) {
            (0..).zip(batch).for_each(|(number, &[i, j, k])| {
                self.refinement.search.set(number, &[corner(i), corner(j), corner(k)])
            });
            for Target { view, constraint, .. } in targets {
                let findings = self.refinement.search.run(view, batch.len(), u32::MAX);
                for (&[i, j, k], error) in batch.iter().zip(findings.errors) {
                    let (ratio, fit) = &mut hole.trials[i][j][k];
                    *ratio = ratio.max(error / constraint.tolerance);
                    if constraint.is_hard {
                        fit.include(error, constraint.tolerance);
                    }
                }
            }
        }
        for (i, k) in (2..count).flat_map(|span| (0..count - span).map(move |i| (i, i + span))) {
            let through = |j: usize| (hole.trials[i][j][k].0.max(hole.best[i][j].0).max(hole.best[j][k].0), j);
            hole.best[i][k] =
                (i + 1..k).map(through).fold((f32::INFINITY, 0), |best, own| if own.0 < best.0 { own } else { best });
        }
        hole.best[0][count - 1].0 < 1.0
    }

    fn fill(&mut self, hole: &Hole, spokes: &mut [u32]) {
        let last = hole.sides.len() - 1;
        let mut slots = hole.sides.iter().map(|side| side[2]);
        // Each part of the polygon still to fill, with the twin of the chord that closes it.
        let mut parts = vec![(0, last, hole.sides[last][1])];
        while let Some((i, k, twin)) = parts.pop() {
            let mut own = hole.sides[i][1];
            if let Some(slot) = (k > i + 1).then(|| slots.next()).flatten() {
                let j = hole.best[i][k].1;
                let corners = [hole.sides[i][0], hole.sides[j][0], hole.sides[k][0], 0];
                (0..3).for_each(|corner| spokes[corners[corner as usize] as usize] = 4 * slot + corner);
                self.tin.triangles[slot as usize].corners = corners;
                self.refinement.fits[slot as usize] = hole.trials[i][j][k].1;
                parts.extend([(i, j, 4 * slot), (j, k, 4 * slot + 1)]);
                own = 4 * slot + 2;
            }
            join(&mut self.tin.triangles, own, twin);
        }
        for unused in slots {
            self.tin.triangles[unused as usize] = Triangle { corners: [u32::MAX; 4], twins: [OUTSIDE; 4] };
            self.refinement.fits[unused as usize] = Fit::default();
        }
    }
}
