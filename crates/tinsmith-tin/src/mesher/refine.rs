//! Greedy insertion: the post with the greatest error gets a vertex, until none is beyond its tolerance.
//!
//! The method is Garland and Heckbert's, "Fast Polygonal Approximation of Terrains and Height Fields" (1995). Two
//! changes save most of its searching: errors of like size are mended together before any new triangle is searched,
//! and a large triangle is searched in full only when a sample of its posts shows no fault.
//!
//! Where constraints have aims, the mesh is refined to those first. The triangles in which an aim was given up are
//! then refined to the tolerances alone.

use tinsmith_cpu::internal::vectorised;

use super::Mesher;
use super::attempts::{GIVEN_UP, PostId};
use super::faults::Fault;
use super::prepared::{PreparedConstraint, prepare};
use crate::constraint::Constraint;
use crate::extremes::larger;
use crate::fit::Fit;
use crate::search::{ALL_BANDS, BATCH};

/// A mesh stops growing here, and reports what it then misses. A chosen limit, which bounds a tile's memory.
const MOST_VERTICES: usize = 1 << 20;
/// A large triangle's sample is about this many bands of posts across it. A tuning choice: a larger sample costs more,
/// and a smaller one more often misses a fault, which the full search must then find.
const SAMPLED_BANDS: u32 = 4;
/// A post that was given up is measured against the mesh within one unit of its coordinates, which covers their
/// rounding to whole numbers. That is taken to be at most a step over this number, a chosen limit, so that a frame
/// whose units are whole steps does not count the ground a step away.
const FEWEST_UNITS_PER_STEP: f64 = 256.0;

impl Mesher {
    /// Adds vertices until every constraint holds, and measures the result. It may be called again with more.
    ///
    /// # Panics
    /// Before the first [`start`](Self::start), or if a constraint that has posts has a [`Frame`](crate::Frame) whose
    /// steps are not positive or that lies outside an index's range of coordinates.
    pub fn refine(&mut self, constraints: &[Constraint]) -> Fit {
        self.assert_started();
        let mut constraints = prepare(constraints, &self.scale);
        self.faults.allocate();
        self.attempts.by_post.clear();
        self.tin.triangle_numbers().for_each(|triangle| self.tin.mark_changed(triangle));
        self.mend_all(&constraints);
        if !self.short_of_aim.is_empty() {
            constraints.iter_mut().for_each(|prepared| prepared.attainable = prepared.required);
            self.short_of_aim.drain(..).for_each(|triangle| self.tin.mark_changed(triangle));
            self.mend_all(&constraints);
        }
        self.measure(&constraints)
    }

    /// Searches the triangles that have changed and mends their faults, until there are none.
    fn mend_all(&mut self, constraints: &[PreparedConstraint]) {
        loop {
            self.fits.resize(self.tin.triangles.len(), Fit::default());
            let mut changed = std::mem::take(&mut self.tin.changed);
            // A full mesh mends no more faults, so a sample would leave its true error unknown.
            let most_bands = if self.tin.vertices.len() < MOST_VERTICES { SAMPLED_BANDS } else { ALL_BANDS };
            changed.chunks(BATCH).for_each(|batch| self.find_faults(batch, constraints, most_bands));
            changed.clear();
            changed.append(&mut self.passed_on_sample);
            changed.chunks(BATCH).for_each(|batch| self.find_faults(batch, constraints, ALL_BANDS));
            changed.clear();
            self.tin.changed = changed;
            if self.faults.is_empty() && !self.avoid_ambiguous_count() {
                return;
            }
            vectorised!(self.mend_worst(constraints));
        }
    }

    /// Mends each fault of the worst bucket whose triangle is still as it was found.
    #[inline(always)]
    fn mend_worst(&mut self, constraints: &[PreparedConstraint]) {
        let Some((bucket, mut faults)) = self.faults.take_worst() else { return };
        for Fault { triangle, version, post } in faults.drain(..) {
            let is_current = |mesher: &Self| mesher.tin.triangles[triangle as usize].version() == version;
            if is_current(self) && self.tin.vertices.len() < MOST_VERTICES {
                let is_worth_searching = self.mend(post, triangle, constraints);
                if is_worth_searching && is_current(self) {
                    self.tin.mark_changed(triangle);
                }
            }
        }
        self.faults.put_back(bucket, faults);
    }

    /// Searches a batch of triangles, notes the fit of each, and queues a fault for each that has one.
    fn find_faults(&mut self, triangles: &[u32], constraints: &[PreparedConstraint], most_bands: u32) {
        vectorised!(self.search_batch(triangles, constraints, most_bands));
    }

    #[inline(always)]
    fn search_batch(&mut self, triangles: &[u32], constraints: &[PreparedConstraint], most_bands: u32) {
        let Self { tin, search, attempts, fits, faults, passed_on_sample, .. } = self;
        for (number, &triangle) in (0..BATCH).zip(triangles) {
            search.set(number, &tin.corners(triangle));
            tin.triangles[triangle as usize].clear_changed();
        }
        // Whole arrays, unused entries too, so that the loops over them become vector instructions.
        let (mut ratios, mut errors, mut excesses) = ([0f32; BATCH], [0.0; BATCH], [0.0; BATCH]);
        let (mut worst_posts, mut worst_constraints, mut sampled) = ([0; BATCH], [0; BATCH], 0);
        for (position, PreparedConstraint { view, constraint, attainable, .. }) in (0..).zip(constraints) {
            let mut findings = search.run(view, triangles.len(), most_bands);
            if !attempts.by_post.is_empty() {
                let is_wanted =
                    |number| attempts.by_post.get(&PostId { constraint: position, number }) != Some(&GIVEN_UP);
                let found_given_up =
                    |&number: &usize| findings.errors[number] > *attainable && !is_wanted(findings.posts[number]);
                findings = search.run_again(view, (0..triangles.len()).filter(found_given_up), is_wanted);
            }
            sampled |= findings.sampled;
            // A guide's errors are no part of the fit.
            let weight = f32::from(constraint.is_hard);
            for i in 0..BATCH {
                let (ratio, error) = (findings.errors[i] / attainable, findings.errors[i] * weight);
                // All ones where this constraint is the worst so far: a mask chooses without a branch.
                let worse = 0u32.wrapping_sub(u32::from(ratio > ratios[i]));
                ratios[i] = f32::from_bits(ratio.to_bits() & worse | ratios[i].to_bits() & !worse);
                worst_posts[i] = findings.posts[i] & worse | worst_posts[i] & !worse;
                worst_constraints[i] = position & worse | worst_constraints[i] & !worse;
                errors[i] = larger(error, errors[i]);
                excesses[i] = larger(error - constraint.tolerance, excesses[i]);
            }
        }
        for (i, &triangle) in (0..BATCH).zip(triangles) {
            fits[triangle as usize] = Fit { error: errors[i], excess: excesses[i] };
        }
        let faulty = (0..BATCH).fold(0, |bits, i| bits | u32::from(ratios[i] > 1.0) << i);
        passed_on_sample.extend(set_bits(sampled & !faulty).map(|number| triangles[number]));
        for number in set_bits(faulty) {
            let triangle = triangles[number];
            let post = PostId { constraint: worst_constraints[number], number: worst_posts[number] };
            faults.push(Fault { triangle, version: tin.triangles[triangle as usize].version(), post }, ratios[number]);
        }
    }

    /// The fit of the whole mesh: of each triangle's last search, and of the posts that searches skip.
    pub(super) fn measure(&mut self, constraints: &[PreparedConstraint]) -> Fit {
        let mut fit = Fit::default();
        // Triangle 0 is no part of the mesh.
        self.fits[1..].iter().for_each(|&own| fit.merge(own));
        let given_up: Vec<_> =
            self.attempts.by_post.iter().filter(|&(_, &tries)| tries == GIVEN_UP).map(|(&post, _)| post).collect();
        for post in given_up {
            let PreparedConstraint { view, constraint, .. } = &constraints[post.constraint as usize];
            let (coordinates, metres) = view.posts.post(post.number);
            let at = view.steps(coordinates);
            if constraint.is_hard {
                let margin = 1.0 / view.frame.step[1].max(FEWEST_UNITS_PER_STEP);
                let [low, high] = self.height_range(at.map(|part| part - margin), at.map(|part| part + margin));
                fit.include((high - metres).max(metres - low), constraint.tolerance);
            }
        }
        fit
    }
}

/// The numbers of the triangles of a batch whose bits are set. The remainder spares bounds checks where they are used.
fn set_bits(bits: u32) -> impl Iterator<Item = usize> {
    std::iter::successors(Some(bits), |bits| Some(bits & bits.wrapping_sub(1)))
        .take_while(|&bits| bits != 0)
        .map(|bits| bits.trailing_zeros() as usize % BATCH)
}
