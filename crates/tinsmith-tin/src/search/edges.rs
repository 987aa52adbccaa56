use super::probes::Probes;
use crate::extremes::{larger, smaller};

/// Lines in the band number: two that a triangle's columns are at least, and two that their negatives are at least.
pub(super) struct Edges([[f64; 2]; 4]);

impl Edges {
    /// For cells of this size, of which the first begins at this offset.
    #[inline(always)]
    pub fn new(probes: &Probes, number: usize, offset: [f64; 2], [width, height]: [f64; 2]) -> Self {
        let (mut limits, mut free) = ([[-1e18, 0.0]; 4], [0, 2]);
        for side in &probes.sides {
            let (a, b, least) = (f64::from(side[0][number]), f64::from(side[1][number]), -f64::from(side[2][number]));
            let (hand, scale) = (usize::from(a < 0.0), 1.0 / (a.abs() * width));
            if a != 0.0 {
                let start = (least - a * offset[0] - b * offset[1] - larger(b * height, 0.0)) * scale - 1e-3;
                limits[free[hand] % 4] = [start, -b * height * scale];
                free[hand] += 1;
            }
        }
        Self(limits)
    }

    /// The first and last column of a band, from `first` to `last`.
    #[inline(always)]
    pub fn columns(&self, band: u32, [first, last]: [u32; 2]) -> [u32; 2] {
        let at = |line: usize| self.0[line][0] + self.0[line][1] * f64::from(band);
        let column = |x: f64| {
            let clamped = smaller(larger(x, f64::from(first)), f64::from(last));
            // SAFETY: `larger` drops NaN, so it lies between two column numbers.
            unsafe { clamped.to_int_unchecked::<i32>() as u32 }
        };
        [column(larger(at(0), at(1))), column(-larger(at(2), at(3)))]
    }
}
