//! Greedy insertion: the post with the greatest error gets a vertex, until none is beyond its tolerance.
//!
//! The method is Garland and Heckbert's, "Fast Polygonal Approximation of Terrains and Height Fields" (1995). Two
//! changes save most of its searching: errors of like size are mended together before any new triangle is searched,
//! and a large triangle is searched in full only when a sample of its posts shows no fault.

use std::collections::BTreeMap;

use crate::mesher::{Constraint, Fit, Mesher};
use crate::search::{Probe, View, Worst};

/// A mesh stops growing here, and reports what it then misses.
const MOST_VERTICES: usize = 1 << 20;
const SAMPLED_BANDS: usize = 6;
/// Errors share a bucket if their ratios to the tolerance agree in this many leading bits of the mantissa.
const BUCKET_BITS: u32 = 1;
const BUCKETS: usize = 64;

/// A post beyond its tolerance, and the triangle that it was found under.
#[derive(Clone, Copy)]
pub(crate) struct Fault {
    pub triangle: u32,
    version: u32,
    pub target: u32,
    pub post: u32,
}

/// A constraint made ready for searching.
pub(crate) struct Target<'a> {
    pub view: View<'a>,
    pub constraint: Constraint<'a>,
    /// The tolerance, or what the steps of height allow if that is more.
    pub attainable: f32,
}

#[derive(Default)]
pub(crate) struct Refinement {
    buckets: Vec<Vec<Fault>>,
    /// A bit for each bucket that holds a fault.
    filled: u64,
    /// The triangles, with their versions, that passed on a sample.
    sampled: Vec<(u32, u32)>,
    /// How each triangle fared in its last search.
    pub fits: Vec<Fit>,
    /// How often each troublesome post has bent its neighbours. At [`GIVEN_UP`] it is searched no more.
    pub attempts: BTreeMap<(u32, u32), u8>,
}

pub(crate) const GIVEN_UP: u8 = 4;

impl Mesher {
    /// Adds vertices until every constraint holds, and measures the result. It may be called again with more.
    pub fn refine(&mut self, constraints: &[Constraint]) -> Fit {
        let targets = self.targets(constraints);
        self.refinement.buckets.resize(BUCKETS, Vec::new());
        self.refinement.attempts.clear();
        (0..self.tin.triangles.len() as u32).for_each(|triangle| self.tin.mark_changed(triangle));
        loop {
            self.refinement.fits.resize(self.tin.triangles.len(), Fit::default());
            while let Some(triangle) = self.tin.changed.pop() {
                self.tin.triangles[triangle as usize].is_changed = false;
                self.examine(triangle, &targets, SAMPLED_BANDS);
            }
            while let Some((triangle, version)) = self.refinement.sampled.pop() {
                if self.tin.triangles[triangle as usize].version == version {
                    self.examine(triangle, &targets, usize::MAX);
                }
            }
            if self.refinement.filled == 0 && !self.avoid_ambiguous_count() {
                return self.measure(&targets);
            }
            self.mend_worst(&targets);
        }
    }

    pub(crate) fn targets<'a>(&self, constraints: &[Constraint<'a>]) -> Vec<Target<'a>> {
        let [base, step] = self.heights;
        let finest = (0.56 * step + 5e-7 * base.abs() + 1e-6) as f32;
        let target = |constraint: &Constraint<'a>| Target {
            view: self.view(constraint),
            constraint: *constraint,
            attainable: constraint.tolerance.max(finest),
        };
        constraints.iter().filter(|constraint| !constraint.posts.is_empty()).map(target).collect()
    }

    fn mend_worst(&mut self, targets: &[Target]) {
        let Some(bucket) = self.refinement.filled.checked_ilog2() else { return };
        self.refinement.filled ^= 1 << bucket;
        while let Some(fault) = self.refinement.buckets[bucket as usize].pop() {
            let is_current = |mesher: &Self| mesher.tin.triangles[fault.triangle as usize].version == fault.version;
            if is_current(self) && self.tin.vertices.len() < MOST_VERTICES {
                self.mend(fault, &targets[fault.target as usize]);
                if is_current(self) {
                    self.tin.mark_changed(fault.triangle);
                }
            }
        }
    }

    #[inline]
    fn examine(&mut self, triangle: u32, targets: &[Target], most_bands: usize) {
        let (corners, version) = (self.tin.corners(triangle), self.tin.triangles[triangle as usize].version);
        let most_bands = if self.tin.vertices.len() < MOST_VERTICES { most_bands } else { usize::MAX };
        let (mut fit, mut is_complete, mut gravest) = (Fit::default(), true, (1.0, None));
        for (number, target) in (0..).zip(targets) {
            let (mut worst, searched_all) = self.kernel.search(&target.view, &corners, most_bands);
            if worst.error > target.attainable
                && !self.refinement.attempts.is_empty()
                && self.is_given_up(number, worst.post)
            {
                worst = self.worst_not_given_up(triangle, number, target);
            }
            is_complete &= searched_all;
            if target.constraint.is_hard {
                fit.include(worst.error, target.constraint.tolerance);
            }
            if worst.error > gravest.0 * target.attainable {
                gravest = (
                    worst.error / target.attainable,
                    Some(Fault { triangle, version, target: number, post: worst.post }),
                );
            }
        }
        self.refinement.fits[triangle as usize] = fit;
        if let (ratio, Some(fault)) = gravest {
            let bucket =
                ((ratio.to_bits().saturating_sub(1f32.to_bits()) >> (23 - BUCKET_BITS)) as usize).min(BUCKETS - 1);
            self.refinement.buckets[bucket].push(fault);
            self.refinement.filled |= 1 << bucket;
        } else if !is_complete {
            self.refinement.sampled.push((triangle, version));
        }
    }

    pub(crate) fn is_given_up(&self, target: u32, post: u32) -> bool {
        self.refinement.attempts.get(&(target, post)) == Some(&GIVEN_UP)
    }

    #[cold]
    fn worst_not_given_up(&self, triangle: u32, number: u32, target: &Target) -> Worst {
        let Some(probe) = Probe::new(&target.view, &self.tin.corners(triangle)) else {
            return Worst { error: -1.0, post: 0 };
        };
        let worst = probe.worst_among(target.view.posts, 1, |post| !self.is_given_up(number, post));
        Worst { error: if worst.error < 0.0 { -1.0 } else { worst.error + probe.slack }, ..worst }
    }

    pub(crate) fn measure(&mut self, targets: &[Target]) -> Fit {
        let mut fit = Fit::default();
        self.refinement.fits.iter().for_each(|&own| fit.merge(own));
        let given_up: Vec<_> =
            self.refinement.attempts.iter().filter(|entry| *entry.1 == GIVEN_UP).map(|entry| *entry.0).collect();
        for (number, post) in given_up {
            let Target { view, constraint, .. } = &targets[number as usize];
            let (posts, post) = (view.posts, post as usize);
            if constraint.is_hard {
                let (at, reach) =
                    (view.frame.to_steps([posts.x[post], posts.y[post]]), 1.0 / view.frame.step[1].max(256.0));
                let [low, high] = self.height_range(at.map(|part| part - reach), at.map(|part| part + reach));
                fit.include((high - posts.heights[post]).max(posts.heights[post] - low), constraint.tolerance);
            }
        }
        fit
    }
}
