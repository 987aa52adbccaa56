//! Comparisons that are one instruction each, unlike the floats' own `max` and `min`.

/// The second if either is NaN.
#[inline(always)]
pub(crate) fn larger<T: PartialOrd>(a: T, b: T) -> T {
    if a > b { a } else { b }
}

/// The second if either is NaN.
#[inline(always)]
pub(crate) fn smaller<T: PartialOrd>(a: T, b: T) -> T {
    if a < b { a } else { b }
}

/// The range of some numbers, taken in fours and without branches, which any processor's vectors can do.
pub(crate) struct Extremes([[f32; 4]; 2]);

impl Extremes {
    pub const NONE: Self = Self([[f32::INFINITY; 4], [f32::NEG_INFINITY; 4]]);

    /// `lane` gives each of the four, and whether to leave it out. NaN is always left out.
    #[inline(always)]
    pub fn include(&mut self, lane: impl Fn(usize) -> (f32, bool)) {
        let [least, greatest] = &mut self.0;
        for number in 0..4 {
            let (value, is_left_out) = lane(number);
            // All ones is a NaN.
            let own = f32::from_bits(value.to_bits() | 0u32.wrapping_sub(is_left_out.into()));
            least[number] = smaller(own, least[number]);
            greatest[number] = larger(own, greatest[number]);
        }
    }

    #[inline]
    pub fn range(self) -> [f32; 2] {
        let [least, greatest] = self.0;
        [least.into_iter().fold(f32::INFINITY, smaller), greatest.into_iter().fold(f32::NEG_INFINITY, larger)]
    }
}
