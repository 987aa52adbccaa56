//! Ranges of heights, as the lowest and the highest in metres.

/// A range that holds nothing.
pub(crate) const NO_HEIGHTS: [f32; 2] = [f32::INFINITY, f32::NEG_INFINITY];

/// The range that holds both. Plain comparisons vectorise, where `f32::min` does not.
#[inline]
pub(crate) fn widen(range: [f32; 2], other: [f32; 2]) -> [f32; 2] {
    [if other[0] < range[0] { other[0] } else { range[0] }, if other[1] > range[1] { other[1] } else { range[1] }]
}
