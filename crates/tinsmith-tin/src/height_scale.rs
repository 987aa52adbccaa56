//! Converting between metres and the whole steps of height that a mesh stores.

use crate::SIDE;

/// Stored heights from 0 to [`SIDE`] span a mesh's range of metres evenly.
#[derive(Clone, Copy, Default)]
pub(crate) struct HeightScale {
    /// Metres at stored height 0.
    pub base: f64,
    /// Metres in one step. It is 0 if the range is a single height.
    pub step: f64,
    half_steps_per_metre: f64,
}

impl HeightScale {
    /// Panics unless the heights are finite and in order.
    pub fn new(lowest: f32, highest: f32) -> Self {
        assert!(lowest.is_finite() && highest.is_finite(), "the range of heights {lowest} to {highest} is not finite");
        assert!(lowest <= highest, "the range of heights {lowest} to {highest} is reversed");
        let step = (f64::from(highest) - f64::from(lowest)) / f64::from(SIDE);
        Self { base: lowest.into(), step, half_steps_per_metre: 2.0 / step }
    }

    /// The nearest multiple of `1 << shift` steps to a height in metres, within the range.
    #[inline]
    pub fn stored(&self, metres: f64, shift: u32) -> i32 {
        // Counting half steps lets a cast and a shift do the rounding.
        let half_steps = ((metres - self.base) * self.half_steps_per_metre) as u16;
        ((i32::from(half_steps) + (1 << shift)) >> (shift + 1) << shift).min(SIDE.into())
    }

    #[inline]
    pub fn metres(&self, stored: f64) -> f64 {
        self.base + stored * self.step
    }
}
