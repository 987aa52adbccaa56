//! Counting finite heights, quickly enough to do it for every post.

/// How many heights are neither NaN nor infinite.
#[inline]
pub(super) fn count_finite(heights: &[f32]) -> usize {
    // A sum has no early exit, so it becomes vector instructions. Only a finite number times 0 is not NaN, and that
    // test takes fewer of them than `is_finite`.
    heights.iter().map(|height| u32::from(!(height * 0.0).is_nan())).sum::<u32>() as usize
}
