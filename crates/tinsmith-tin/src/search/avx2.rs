//! The search, eight posts at a time. It rounds exactly as the portable one does, so it fuses no multiply and add.

use std::arch::x86_64::*;

use super::{Probe, View, Worst, search_with};
use crate::post_index::{LANES, PostIndex};
use crate::triangulation::Vertex;

#[target_feature(enable = "avx2")]
pub(super) fn search(view: &View, corners: &[Vertex; 3], most_bands: usize) -> (Worst, bool) {
    search_with(view, corners, most_bands, |probe, stride| scan(probe, view.posts, stride))
}

#[target_feature(enable = "avx2")]
#[inline]
fn scan(probe: &Probe, posts: &PostIndex, stride: usize) -> Worst {
    let origin = [_mm256_set1_epi32(probe.origin[0]), _mm256_set1_epi32(probe.origin[1])];
    let spread = |[a, b, c]: [f32; 3]| [_mm256_set1_ps(a), _mm256_set1_ps(b), _mm256_set1_ps(c)];
    let (first_side, second_side, third_side) =
        (spread(probe.sides[0]), spread(probe.sides[1]), spread(probe.sides[2]));
    let plane = spread(probe.plane);
    // Errors are compared by their bits, which orders non-negative floats and takes one cycle.
    let (mut errors, mut groups) = (_mm256_set1_epi32(-1), _mm256_setzero_si256());
    probe.for_each_group(posts, stride, |first| {
        debug_assert!(first + LANES <= posts.x.len());
        // SAFETY: `first` is a post's number, and `PostIndex::refill` pads all three arrays with LANES more.
        let (x, y, heights) = unsafe {
            let whole = |values: &[i32]| _mm256_loadu_si256(values.as_ptr().add(first).cast());
            (whole(&posts.x), whole(&posts.y), _mm256_loadu_ps(posts.heights.as_ptr().add(first)))
        };
        let (x, y) =
            (_mm256_cvtepi32_ps(_mm256_sub_epi32(x, origin[0])), _mm256_cvtepi32_ps(_mm256_sub_epi32(y, origin[1])));
        let linear = |terms: &[__m256; 3]| _mm256_add_ps(_mm256_mul_ps(terms[0], x), _mm256_mul_ps(terms[1], y));
        let is_beyond = |side: &[__m256; 3]| _mm256_cmp_ps::<_CMP_NGE_UQ>(linear(side), side[2]);
        let is_outside =
            _mm256_or_ps(_mm256_or_ps(is_beyond(&first_side), is_beyond(&second_side)), is_beyond(&third_side));
        let residual = _mm256_sub_ps(_mm256_sub_ps(heights, plane[2]), linear(&plane));
        let error = _mm256_castps_si256(_mm256_or_ps(_mm256_andnot_ps(_mm256_set1_ps(-0.0), residual), is_outside));
        let group = _mm256_and_si256(_mm256_cmpgt_epi32(error, errors), _mm256_set1_epi32(first as i32));
        (errors, groups) = (_mm256_max_epi32(errors, error), _mm256_max_epi32(groups, group));
    });
    let greatest = greatest_lane(errors);
    let numbers = _mm256_add_epi32(groups, _mm256_setr_epi32(0, 1, 2, 3, 4, 5, 6, 7));
    let inverted = _mm256_andnot_si256(numbers, _mm256_set1_epi32(i32::MAX));
    let first = greatest_lane(_mm256_and_si256(inverted, _mm256_cmpeq_epi32(errors, greatest)));
    match _mm256_cvtsi256_si32(greatest) {
        -1 => Worst { error: -1.0, post: 0 },
        bits => Worst { error: f32::from_bits(bits as u32), post: (i32::MAX - _mm256_cvtsi256_si32(first)) as u32 },
    }
}

/// The greatest lane, in every lane.
#[target_feature(enable = "avx2")]
#[inline]
fn greatest_lane(values: __m256i) -> __m256i {
    let values = _mm256_max_epi32(values, _mm256_permute2x128_si256::<1>(values, values));
    let values = _mm256_max_epi32(values, _mm256_shuffle_epi32::<0b01_00_11_10>(values));
    _mm256_max_epi32(values, _mm256_shuffle_epi32::<0b10_11_00_01>(values))
}
