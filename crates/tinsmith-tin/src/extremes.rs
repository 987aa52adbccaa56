//! Minimums and maximums that are one instruction each, unlike the floats' own `min` and `max`.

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
pub(crate) struct Extremes {
    least: [f32; Self::WIDTH],
    greatest: [f32; Self::WIDTH],
}

impl Extremes {
    /// How many numbers are taken at once: four `f32` fill the narrowest vectors.
    pub const WIDTH: usize = 4;
    pub const NONE: Self = Self { least: [f32::INFINITY; Self::WIDTH], greatest: [f32::NEG_INFINITY; Self::WIDTH] };

    /// `lane` gives each of the four, and whether to leave it out. NaN is always left out.
    #[inline(always)]
    pub fn include(&mut self, lane: impl Fn(usize) -> (f32, bool)) {
        let Self { least, greatest } = self;
        for number in 0..Self::WIDTH {
            let (value, is_left_out) = lane(number);
            // All ones is a NaN.
            let own = f32::from_bits(value.to_bits() | 0u32.wrapping_sub(is_left_out.into()));
            least[number] = smaller(own, least[number]);
            greatest[number] = larger(own, greatest[number]);
        }
    }

    #[inline]
    pub fn range(self) -> [f32; 2] {
        let Self { least, greatest } = self;
        [least.into_iter().fold(f32::INFINITY, smaller), greatest.into_iter().fold(f32::NEG_INFINITY, larger)]
    }
}
