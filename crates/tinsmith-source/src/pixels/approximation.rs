//! A costly smooth mapping of the plane, replaced piece by piece with checked polynomials.

use rustc_hash::FxHashMap;

/// Coefficients of 1, s and s² (outer) and of 1, t and t² (inner), for each of the two outputs.
type Biquadratic = [[[f64; 3]; 3]; 2];

/// Where each patch is compared with the true mapping. A quadratic through -1, 0 and 1 errs most near ±0.58.
const CHECKS: [[f64; 2]; 4] = [[-0.58, -0.58], [0.58, -0.58], [-0.58, 0.58], [0.58, 0.58]];
/// Patches are tried at this many sizes, each a quarter of the last, before the true mapping is used.
const SIZES: i32 = 3;
/// Nine values make a patch, and the rest check it.
const FIT_EVALUATIONS: f64 = 9.0 + CHECKS.len() as f64;
/// All patches are forgotten when there are more than this, which bounds the memory.
const MOST_PATCHES: usize = 1 << 14;

/// The patches lie on a fixed lattice, so the value at a point never depends on what was asked before.
pub(crate) struct Approximation {
    patches_per_unit: f64,
    tolerance: f64,
    sizes: i32,
    patches: FxHashMap<PatchKey, Option<Biquadratic>>,
    /// The patch that was used last.
    latest: Patch,
}

#[derive(PartialEq, Eq, Hash)]
struct PatchKey {
    /// From 0 for the largest.
    size: i32,
    column: i64,
    row: i64,
}

#[derive(Clone, Copy)]
struct Patch {
    /// How many of its size there are to a unit.
    scale: f64,
    /// Its lower corner, counted in patches.
    corner: [f64; 2],
    terms: Biquadratic,
}

impl Patch {
    /// From 0 to 1 across the patch.
    #[inline]
    fn share(&self, axis: usize, at: f64) -> f64 {
        at * self.scale - self.corner[axis]
    }

    #[inline]
    fn holds(&self, [x, y]: [f64; 2]) -> bool {
        (0.0..1.0).contains(&self.share(0, x)) && (0.0..1.0).contains(&self.share(1, y))
    }

    /// Its values at one y, as a function of x.
    #[inline]
    fn across(self, y: f64) -> impl Fn(f64) -> [f64; 2] {
        let in_s = self.terms.map(|output| output.map(|in_t| quadratic(in_t, 2.0 * self.share(1, y) - 1.0)));
        move |x| in_s.map(|output| quadratic(output, 2.0 * self.share(0, x) - 1.0))
    }

    #[inline]
    fn at(&self, [x, y]: [f64; 2]) -> [f64; 2] {
        evaluate(&self.terms, [2.0 * self.share(0, x) - 1.0, 2.0 * self.share(1, y) - 1.0])
    }
}

impl Approximation {
    pub fn new(patch_size: f64, tolerance: f64) -> Self {
        let latest = Patch { scale: f64::NAN, corner: [f64::NAN; 2], terms: Biquadratic::default() };
        Self { patches_per_unit: 1.0 / patch_size, tolerance, sizes: SIZES, patches: FxHashMap::default(), latest }
    }

    /// Tries patches of four times the side first.
    pub fn with_larger_patches(self) -> Self {
        Self { patches_per_unit: self.patches_per_unit / 4.0, sizes: self.sizes + 1, ..self }
    }

    /// For values that are asked for once at each whole point. It tries no patch that has fewer of those than its
    /// making takes.
    pub fn for_whole_points(patch_size: f64, tolerance: f64) -> Self {
        let is_worth_fitting = |&size: &i32| (patch_size / 4f64.powi(size)).powi(2) > FIT_EVALUATIONS;
        Self { sizes: (0..SIZES).filter(is_worth_fitting).count() as i32, ..Self::new(patch_size, tolerance) }
    }

    /// The value of `exact` at a point, to within the tolerance. It must be the same function at every call.
    #[inline]
    pub fn at(&mut self, point: [f64; 2], exact: impl Fn([f64; 2]) -> [f64; 2]) -> [f64; 2] {
        if self.latest.holds(point) { self.latest.at(point) } else { self.look_up(point, &exact) }
    }

    /// The values at `first` and at whole steps in x from it: the same bits as `at` gives, sooner.
    pub fn along_row(&mut self, first: [f64; 2], values: &mut [[f64; 2]], exact: impl Fn([f64; 2]) -> [f64; 2]) {
        let mut done = 0;
        while done < values.len() {
            let x = first[0] + done as f64;
            values[done] = self.at([x, first[1]], &exact);
            done += 1;
            if self.latest.holds([x, first[1]]) {
                let value_at = self.latest.across(first[1]);
                let left = ((self.latest.corner[0] + 1.0) / self.latest.scale - x).ceil() as usize - 1;
                for (step, value) in (1i32..).zip(values[done..].iter_mut().take(left)) {
                    *value = value_at(x + f64::from(step));
                }
                done += left;
            }
        }
    }

    /// The values at rising `xs` and one y: the same bits as `at` gives, sooner.
    pub fn along_parallel(
        &mut self,
        xs: &[f64],
        y: f64,
        values: &mut [[f64; 2]],
        exact: impl Fn([f64; 2]) -> [f64; 2],
    ) {
        let mut done = 0;
        while done < xs.len() {
            let Some(patch) = self.patch_at([xs[done], y], &exact) else {
                values[done] = exact([xs[done], y]);
                done += 1;
                continue;
            };
            let value_at = patch.across(y);
            let end = done + xs[done..].partition_point(|&x| patch.share(0, x) < 1.0).max(1);
            for (value, &x) in values[done..end].iter_mut().zip(&xs[done..end]) {
                *value = value_at(x);
            }
            done = end;
        }
    }

    fn look_up(&mut self, point: [f64; 2], exact: &dyn Fn([f64; 2]) -> [f64; 2]) -> [f64; 2] {
        self.patch_at(point, exact).map_or_else(|| exact(point), |patch| patch.at(point))
    }

    /// The largest patch over a point that passes its checks.
    #[inline]
    fn patch_at(&mut self, point: [f64; 2], exact: &dyn Fn([f64; 2]) -> [f64; 2]) -> Option<Patch> {
        if self.patches.len() > MOST_PATCHES {
            self.patches.clear();
        }
        (0..self.sizes).find_map(|size| {
            let scale = self.patches_per_unit * 4f64.powi(size);
            let corner = point.map(|part| (part * scale).floor());
            let local = |at: [f64; 2]| exact([0, 1].map(|axis| (corner[axis] + (at[axis] + 1.0) / 2.0) / scale));
            let key = PatchKey { size, column: corner[0] as i64, row: corner[1] as i64 };
            let terms = (*self.patches.entry(key).or_insert_with(|| fit(local, self.tolerance)))?;
            self.latest = Patch { scale, corner, terms };
            Some(self.latest)
        })
    }
}

/// The patch through nine values of `exact` over -1 to 1, if it passes the checks.
fn fit(exact: impl Fn([f64; 2]) -> [f64; 2], tolerance: f64) -> Option<Biquadratic> {
    let through = |[before, middle, after]: [f64; 3]| [middle, (after - before) / 2.0, (after + before) / 2.0 - middle];
    let nodes = [-1.0, 0.0, 1.0].map(|t| [-1.0, 0.0, 1.0].map(|s| exact([s, t])));
    let patch = [0, 1].map(|output| {
        let rows = nodes.map(|row| through(row.map(|node| node[output])));
        [0, 1, 2].map(|power| through(rows.map(|row| row[power])))
    });
    let is_close = |&at: &[f64; 2]| evaluate(&patch, at).iter().zip(exact(at)).all(|(a, b)| (a - b).abs() <= tolerance);
    CHECKS.iter().all(is_close).then_some(patch)
}

#[inline]
fn quadratic(coefficients: [f64; 3], at: f64) -> f64 {
    coefficients[0] + at * (coefficients[1] + at * coefficients[2])
}

#[inline]
fn evaluate(patch: &Biquadratic, [s, t]: [f64; 2]) -> [f64; 2] {
    let output =
        |terms: &[[f64; 3]; 3]| quadratic([quadratic(terms[0], t), quadratic(terms[1], t), quadratic(terms[2], t)], s);
    [output(&patch[0]), output(&patch[1])]
}

#[cfg(test)]
mod tests {
    use super::*;

    #[test]
    fn stays_close_to_a_mapping_with_a_jump_in_any_order_of_asking() {
        let exact = |[x, y]: [f64; 2]| [(x / 900.0).sin() + if x > 300.0 { 5.0 } else { 0.0 }, x * y / 1e5];
        let xs: Vec<_> = (3..503).map(|column| f64::from(column) + 0.5).collect();
        let plain = || Approximation::new(64.0, 1e-6);
        for new in [&plain as &dyn Fn() -> _, &|| plain().with_larger_patches()] {
            let (mut row, mut parallel, mut backward) = ([[0.0; 2]; 500], [[0.0; 2]; 500], new());
            new().along_row([xs[0], 77.5], &mut row, exact);
            new().along_parallel(&xs, 77.5, &mut parallel, exact);
            assert_eq!(row, parallel);
            for (&x, value) in xs.iter().zip(row).rev() {
                assert_eq!(backward.at([x, 77.5], exact), value);
                let [east, north] = exact([x, 77.5]);
                assert!((value[0] - east).abs() < 1.1e-6 && (value[1] - north).abs() < 1e-9);
            }
        }
    }

    #[test]
    fn one_larger_patch_serves_for_sixteen() {
        let calls = std::cell::Cell::new(0.0);
        let exact = |[x, y]: [f64; 2]| {
            calls.set(calls.get() + 1.0);
            [x * x, x * y]
        };
        let mut approximation = Approximation::new(64.0, 1e-6).with_larger_patches();
        (0..256).for_each(|row| approximation.along_row([0.5, f64::from(row) + 0.5], &mut [[0.0; 2]; 256], exact));
        assert_eq!(calls.get(), FIT_EVALUATIONS);
    }
}
