//! How finely a tile's heights are rounded.
//!
//! A step is a power of two in the encoding's own unit, so the low bits of every colour are the same and cost nothing.
//! Steps are counted from 0 m, so the sea is exact at any of them.

use crate::encoding::{Encoding, WHITE};

/// Metres. A coarser step shows in the outline of a coast.
const COARSEST: f64 = 32.0;
/// Metres at level 0 of tiles of one pixel. It makes a step 1/38 of a pixel's width at the equator.
const STEP_OF_ONE_PIXEL_ROOT: f64 = (2048 * 512) as f64;
/// Flatness is judged in squares of this many pixels a side: about the size at which a terrace catches the eye.
const PATCH: usize = 32;
/// Only every this many rows of a patch are looked at.
const ROW_STRIDE: usize = 4;
/// This share of a tile's patches may be flatter than its step suits, so that one valley floor costs no bytes.
const FLATTEST_SHARE: f64 = 0.25;
/// A step is at most this share of the usual rise over two pixels, eastward plus southward. Rounding then tilts the
/// ground by well under its own slope, and reads as texture.
const STEP_PER_RISE: f64 = 0.5;
/// A flat tile's step is at most this many times finer than its level's. The tilt that is then left, under 0.05
/// degrees at the equator, is below one grey level of a hillshade.
const MOST_REFINEMENT: f64 = 32.0;

/// The metres between one height that a tile can hold and the next.
#[derive(Clone, Copy, Debug, PartialEq, Eq)]
pub struct Step {
    encoding: Encoding,
    /// It is 2 to this power colours.
    bits: u32,
}

impl Step {
    /// The coarsest step of at most these metres and at most 32, or else the encoding's finest.
    pub fn at_most(encoding: Encoding, metres: f64) -> Self {
        let colours = (metres.min(COARSEST) * encoding.colours_per_metre()) as u32;
        Self { encoding, bits: colours.max(1).ilog2() }
    }

    /// The coarsest step at a level whose tiles are `side` pixels wide: 2^(11 - z) m at 512.
    ///
    /// ```
    /// use tinsmith_raster::{Encoding, Step};
    /// assert_eq!(Step::of_level(Encoding::Terrarium, 10, 512).metres(), 2.0);
    /// assert_eq!(Step::of_level(Encoding::TerrainRgb, 10, 256).metres(), 3.2);
    /// ```
    pub fn of_level(encoding: Encoding, level: u8, side: usize) -> Self {
        Self::at_most(encoding, STEP_OF_ONE_PIXEL_ROOT / side as f64 / 2f64.powi(level.into()))
    }

    /// The coarsest step, of at most 32 m, that all these colours lie on.
    pub fn of_colours(encoding: Encoding, colours: &[u32]) -> Self {
        let all_bits = colours.iter().fold(0, |all, &colour| all | ((colour & WHITE) as i32 - encoding.sea_level()));
        Self { encoding, bits: all_bits.trailing_zeros().min(Self::at_most(encoding, COARSEST).bits) }
    }

    /// Its size.
    pub fn metres(self) -> f64 {
        f64::from(1 << self.bits) / self.encoding.colours_per_metre()
    }

    /// This step, or a finer one if it would cut a tile's gentle ground into terraces. `heights` are rows of `side`.
    pub fn suited_to(self, heights: &[f32], side: usize) -> Self {
        let corners = (0..side / PATCH).flat_map(|row| (0..side / PATCH).map(move |column| [column, row]));
        let mut rises: Vec<_> = corners.filter_map(|at| usual_rise(heights, side, at.map(|n| n * PATCH))).collect();
        rises.sort_unstable_by(f64::total_cmp);
        let Some(rise) = rises.get((rises.len() as f64 * FLATTEST_SHARE) as usize) else { return self };
        Self::at_most(self.encoding, (rise * STEP_PER_RISE).clamp(self.metres() / MOST_REFINEMENT, self.metres()))
    }

    /// Replaces `colours` with those nearest to the heights, and returns the most metres that any is off by. That is
    /// more than half a step only for a height outside the encoding's range.
    pub fn round(self, heights: &[f32], colours: &mut Vec<u32>) -> f64 {
        /// Adding this leaves a number's nearest whole in its low bits, which vectorises on any processor.
        const ROUNDER: f64 = (3u64 << 51) as f64;
        let (sea, steps_per_metre) = (self.encoding.sea_level(), 1.0 / self.metres());
        let [lowest, highest] = [-(sea >> self.bits), (WHITE as i32 - sea) >> self.bits].map(f64::from);
        // The bits of floats that are not negative sort as the floats do, and their maximum vectorises.
        let mut worst = 0;
        colours.clear();
        colours.resize(heights.len(), 0);
        for (colour, &height) in colours.iter_mut().zip(heights) {
            let exact = f64::from(height) * steps_per_metre;
            let above_floor = if exact > lowest { exact } else { lowest };
            let shifted = if above_floor < highest { above_floor } else { highest } + ROUNDER;
            worst = worst.max(((shifted - ROUNDER - exact) as f32).abs().to_bits());
            *colour = (sea + ((shifted.to_bits() as i32) << self.bits)) as u32;
        }
        f64::from(f32::from_bits(worst)) * self.metres()
    }
}

/// The mean rise over two pixels in the patch with this first column and row. `None` if it is mostly level, as water
/// is, which no step can terrace.
fn usual_rise(heights: &[f32], side: usize, [left, top]: [usize; 2]) -> Option<f64> {
    let (mut sum, mut sloping, mut all) = (0.0, 0, 0);
    for row in (top..top + PATCH - 2).step_by(ROW_STRIDE) {
        let [here, below] = [row, row + 2].map(|row| &heights[row * side + left..][..PATCH]);
        for column in 0..PATCH - 2 {
            let rise = (here[column + 2] - here[column]).abs() + (below[column] - here[column]).abs();
            (sum, sloping, all) = (sum + rise, sloping + u32::from(rise > 0.0), all + 1);
        }
    }
    (2 * sloping > all).then(|| f64::from(sum) / f64::from(sloping))
}

#[cfg(test)]
mod tests {
    use super::*;

    const ENCODINGS: [Encoding; 2] = [Encoding::Terrarium, Encoding::TerrainRgb];

    #[test]
    fn any_height_comes_back_within_half_a_step_and_the_sea_exactly() {
        let (mut random, mut colours) = (fastrand::Rng::with_seed(16), Vec::new());
        for (encoding, level) in ENCODINGS.into_iter().flat_map(|own| (0..=26).map(move |level| (own, level))) {
            let step = Step::of_level(encoding, level, 512);
            let heights: Vec<_> = [0.0].into_iter().chain((0..500).map(|_| random.f32() * 2e4 - 9e3)).collect();
            let reported = step.round(&heights, &mut colours);
            let errors = heights.iter().zip(&colours).map(|(&own, &colour)| encoding.height(colour) - f64::from(own));
            let worst = errors.map(f64::abs).fold(0.0, f64::max);
            assert!(worst <= step.metres() / 2.0 + 1e-9 && (worst - reported).abs() < 1e-5, "{step:?}: {worst}");
            assert_eq!(encoding.height(colours[0]), 0.0);
            assert_eq!(Step::of_colours(encoding, &colours), step);
            assert!(step.metres() <= 2f64.powi(11 - i32::from(level)).min(32.0) || step.bits == 0);
        }
    }

    #[test]
    fn a_height_out_of_range_takes_the_nearest_colour_and_is_reported() {
        let mut colours = Vec::new();
        let error = Step::at_most(Encoding::TerrainRgb, 0.1).round(&[-10_900.0, 5.0], &mut colours);
        assert_eq!((colours, error.round()), (vec![0, 100_050], 900.0));
        let mut colours = Vec::new();
        assert_eq!(Step::at_most(Encoding::Terrarium, 1.0).round(&[40_000.0], &mut colours), 7233.0);
        assert_eq!(colours, [0xff_ff00]);
    }

    #[test]
    fn only_gentle_ground_gets_a_finer_step() {
        let level = Step::of_level(Encoding::Terrarium, 10, 512);
        let step_on = |height: &dyn Fn(f32) -> f32| {
            level.suited_to(&(0..512 * 512).map(|index| height((index % 512) as f32)).collect::<Vec<_>>(), 512).metres()
        };
        assert_eq!(step_on(&|x| 10.0 * x), 2.0);
        assert_eq!(step_on(&|x| 0.3 * x), 0.25);
        assert_eq!(step_on(&|x| 1e-4 * x), 2.0 / 32.0);
        assert_eq!(step_on(&|_| 7.0), 2.0, "a lake");
        assert_eq!(step_on(&|x| (10.0 * (x - 400.0)).max(0.0)), 2.0, "cliffs by the sea");
        assert_eq!(step_on(&|x| (10.0 * (x - 256.0)).max(0.3 * (x - 256.0))), 0.25, "a plain below mountains");
    }
}
