//! Greedy insertion: the post with the greatest error gets a vertex, until none is beyond its tolerance.
//!
//! The method is Garland and Heckbert's, "Fast Polygonal Approximation of Terrains and Height Fields" (1995). Two
//! changes save most of its searching: errors of like size are mended together before any new triangle is searched,
//! and a large triangle is searched in full only when a sample of its posts shows no fault.

use std::collections::BTreeMap;

use crate::extremes::larger;
use crate::mesher::{Constraint, Fit, Mesher};
use crate::search::{BATCH, Search, View};

/// A mesh stops growing here, and reports what it then misses.
const MOST_VERTICES: usize = 1 << 20;
const SAMPLED_BANDS: u32 = 4;
/// The spacing of preferred heights is at most this share of the tolerance.
const HEIGHT_LATTICE: f64 = 0.35;
/// Errors share a bucket if their ratios to the tolerance agree in this many leading bits of the mantissa.
const BUCKET_BITS: u32 = 2;
const BUCKETS: usize = 64;
pub(crate) const GIVEN_UP: u8 = 4;

/// A post beyond its tolerance, and the triangle that it was found under.
#[derive(Clone, Copy)]
struct Fault {
    triangle: u32,
    version: u32,
    post: Culprit,
}

/// One post of one constraint.
#[derive(Clone, Copy, Debug, Default, PartialEq, Eq, PartialOrd, Ord)]
pub(crate) struct Culprit {
    pub target: u32,
    pub number: u32,
}

/// A constraint made ready for searching.
pub(crate) struct Target<'a> {
    pub view: View<'a>,
    pub constraint: Constraint<'a>,
    /// The tolerance, or what the steps of height allow if that is more.
    pub attainable: f32,
    /// The preferred spacing of stored heights, as a power of two.
    pub height_shift: u32,
}

#[derive(Default)]
pub(crate) struct Refinement {
    buckets: Vec<Vec<Fault>>,
    /// A bit for each bucket that holds a fault.
    filled: u64,
    /// The triangles that passed on a sample.
    sampled: Vec<u32>,
    pub search: Box<Search>,
    /// How each triangle fared in its last search.
    pub fits: Vec<Fit>,
    /// How often each troublesome post has bent its neighbours. At [`GIVEN_UP`] it is searched no more.
    pub attempts: BTreeMap<Culprit, u8>,
}

impl Mesher {
    /// Adds vertices until every constraint holds, and measures the result. It may be called again with more.
    pub fn refine(&mut self, constraints: &[Constraint]) -> Fit {
        let targets = self.targets(constraints);
        self.refinement.buckets.resize(BUCKETS, Vec::new());
        self.refinement.attempts.clear();
        self.tin.triangle_numbers().for_each(|triangle| self.tin.mark_changed(triangle));
        loop {
            self.refinement.fits.resize(self.tin.triangles.len(), Fit::default());
            let mut changed = std::mem::take(&mut self.tin.changed);
            let most_bands = if self.tin.vertices.len() < MOST_VERTICES { SAMPLED_BANDS } else { u32::MAX };
            changed.chunks(BATCH).for_each(|batch| self.examine(batch, &targets, most_bands));
            changed.clear();
            changed.append(&mut self.refinement.sampled);
            changed.chunks(BATCH).for_each(|batch| self.examine(batch, &targets, u32::MAX));
            changed.clear();
            self.tin.changed = changed;
            if self.refinement.filled == 0 && !self.avoid_ambiguous_count() {
                return self.measure(&targets);
            }
            self.mend_worst(&targets);
        }
    }

    pub(crate) fn targets<'a>(&self, constraints: &[Constraint<'a>]) -> Vec<Target<'a>> {
        let [base, step] = self.heights;
        let finest = (0.56 * step + 8e-7 * base.abs() + 1e-6) as f32;
        let target = |constraint: &Constraint<'a>| Target {
            view: View::new(&constraint.posts.layout, constraint.frame, [base as f32, step as f32]),
            constraint: *constraint,
            attainable: constraint.tolerance.max(finest),
            height_shift: ((HEIGHT_LATTICE * f64::from(constraint.tolerance) / step) as u32).clamp(1, 1024).ilog2(),
        };
        constraints.iter().filter(|constraint| !constraint.posts.is_empty()).map(target).collect()
    }

    fn mend_worst(&mut self, targets: &[Target]) {
        let Some(bucket) = self.refinement.filled.checked_ilog2() else { return };
        self.refinement.filled ^= 1 << bucket;
        let mut faults = std::mem::take(&mut self.refinement.buckets[bucket as usize]);
        for Fault { triangle, version, post } in faults.drain(..) {
            let is_current = |mesher: &Self| mesher.tin.triangles[triangle as usize].version() == version;
            if is_current(self) && self.tin.vertices.len() < MOST_VERTICES {
                let is_worth_searching = self.mend(post, triangle, targets);
                if is_worth_searching && is_current(self) {
                    self.tin.mark_changed(triangle);
                }
            }
        }
        self.refinement.buckets[bucket as usize] = faults;
    }

    /// Searches a batch of triangles, and files a fault for each that has one.
    fn examine(&mut self, triangles: &[u32], targets: &[Target], most_bands: u32) {
        let Refinement { search, attempts, fits, buckets, filled, sampled } = &mut self.refinement;
        for (number, &triangle) in (0..BATCH).zip(triangles) {
            search.set(number, &self.tin.corners(triangle));
            self.tin.triangles[triangle as usize].settle();
        }
        // Whole arrays, spare lanes and all, so that the loops over them become vector instructions.
        let (mut ratios, mut errors, mut excesses) = ([0f32; BATCH], [0.0; BATCH], [0.0; BATCH]);
        let (mut posts, mut sources, mut partial) = ([0; BATCH], [0; BATCH], 0);
        for (target, Target { view, constraint, attainable, .. }) in (0..).zip(targets) {
            let mut findings = search.run(view, triangles.len(), most_bands);
            if !attempts.is_empty() {
                let counts = |number| attempts.get(&Culprit { target, number }) != Some(&GIVEN_UP);
                let is_stuck =
                    |&number: &usize| findings.errors[number] > *attainable && !counts(findings.posts[number]);
                findings = search.run_again(view, (0..triangles.len()).filter(is_stuck), counts);
            }
            partial |= findings.partial;
            let weight = f32::from(constraint.is_hard);
            for i in 0..BATCH {
                let (ratio, error) = (findings.errors[i] / attainable, findings.errors[i] * weight);
                let gravest = 0u32.wrapping_sub(u32::from(ratio > ratios[i]));
                ratios[i] = f32::from_bits(ratio.to_bits() & gravest | ratios[i].to_bits() & !gravest);
                posts[i] = findings.posts[i] & gravest | posts[i] & !gravest;
                sources[i] = target & gravest | sources[i] & !gravest;
                errors[i] = larger(error, errors[i]);
                excesses[i] = larger(error - constraint.tolerance, excesses[i]);
            }
        }
        for (i, &triangle) in (0..BATCH).zip(triangles) {
            fits[triangle as usize] = Fit { error: errors[i], excess: excesses[i] };
        }
        let faulty = (0..BATCH).fold(0, |bits, i| bits | u32::from(ratios[i] > 1.0) << i);
        sampled.extend(set_bits(partial & !faulty).map(|number| triangles[number]));
        for number in set_bits(faulty) {
            let bucket =
                (((ratios[number].to_bits() - 1f32.to_bits()) >> (23 - BUCKET_BITS)) as usize).min(BUCKETS - 1);
            let (triangle, post) = (triangles[number], Culprit { target: sources[number], number: posts[number] });
            buckets[bucket].push(Fault { triangle, version: self.tin.triangles[triangle as usize].version(), post });
            *filled |= 1 << bucket;
        }
    }

    pub(crate) fn measure(&mut self, targets: &[Target]) -> Fit {
        let mut fit = Fit::default();
        self.refinement.fits[1..].iter().for_each(|&own| fit.merge(own));
        let given_up: Vec<_> =
            self.refinement.attempts.iter().filter(|entry| *entry.1 == GIVEN_UP).map(|entry| *entry.0).collect();
        for Culprit { target, number } in given_up {
            let Target { view, constraint, .. } = &targets[target as usize];
            let (coordinates, metres) = view.posts.post(number);
            let at = view.steps(coordinates);
            if constraint.is_hard {
                let reach = 1.0 / view.frame.step[1].max(256.0);
                let [low, high] = self.height_range(at.map(|part| part - reach), at.map(|part| part + reach));
                fit.include((high - metres).max(metres - low), constraint.tolerance);
            }
        }
        fit
    }
}

fn set_bits(bits: u32) -> impl Iterator<Item = usize> {
    std::iter::successors(Some(bits), |bits| Some(bits & bits.wrapping_sub(1)))
        .take_while(|&bits| bits != 0)
        .map(|bits| bits.trailing_zeros() as usize % BATCH)
}
