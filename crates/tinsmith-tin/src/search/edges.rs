//! Which columns a triangle covers in each band of cells, so that a large one is not searched by its whole box.

use super::equations::Equations;
use super::unchecked::truncate_f64;
use crate::extremes::{larger, smaller};

/// Columns by which each limit is moved outward. A chosen margin for the rounding of the sides' `f32` terms.
const COLUMN_MARGIN: f64 = 1e-3;
/// Far below any column, so it limits nothing.
const NO_LIMIT: Limit = Limit { at_first_band: -1e18, per_band: 0.0 };

/// A least column, as a straight line in the number of the band.
#[derive(Clone, Copy)]
struct Limit {
    at_first_band: f64,
    per_band: f64,
}

/// Two limits for a triangle's left sides, then two for its right. Those limit the negative of the column.
pub(super) struct Edges([Limit; 4]);

impl Edges {
    /// For cells of this width and height, of which the first begins at this offset.
    #[inline(always)]
    pub fn new(equations: &Equations, number: usize, offset: [f64; 2], width: f64, height: f64) -> Self {
        // The next unused limit on the left, and on the right.
        let (mut limits, mut unused) = ([NO_LIMIT; 4], [0, 2]);
        for side in &equations.sides {
            // Inside, a x + b y is at least `least`.
            let (a, b) = (f64::from(side.per_x[number]), f64::from(side.per_y[number]));
            let least = -f64::from(side.constant[number]);
            let (is_right, scale) = (usize::from(a < 0.0), 1.0 / (a.abs() * width));
            if a != 0.0 {
                let start = (least - a * offset[0] - b * offset[1] - larger(b * height, 0.0)) * scale - COLUMN_MARGIN;
                limits[unused[is_right] % 4] = Limit { at_first_band: start, per_band: -b * height * scale };
                unused[is_right] += 1;
            }
        }
        Self(limits)
    }

    /// The first and last column of a band, from `first` to `last`.
    #[inline(always)]
    pub fn columns(&self, band: u32, first: u32, last: u32) -> [u32; 2] {
        let at = |limit: usize| self.0[limit].at_first_band + self.0[limit].per_band * f64::from(band);
        let column = |x: f64| {
            let clamped = smaller(larger(x, f64::from(first)), f64::from(last));
            // SAFETY: `larger` drops NaN, so it lies between two column numbers.
            unsafe { truncate_f64(clamped) as u32 }
        };
        [column(larger(at(0), at(1))), column(-larger(at(2), at(3)))]
    }
}
