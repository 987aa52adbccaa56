//! The search with AVX2, eight posts at a time. It matches [`portable`](super::portable) bit for bit.

use std::arch::x86_64::*;

use super::batch::Batch;
use super::equations::{BATCH, Equations, Linear};
use super::findings::{Findings, LANE_BITS};
use super::patches::{PLACE_BITS, Patch, SIDE_BITS, search_patches};
use super::unchecked::load;
use super::view::IndexView;
use crate::index::{Cells, LANES, Layout, STRIP, Scattered};

#[target_feature(enable = "avx2,fma")]
pub(super) fn search(batch: &mut Batch, view: &IndexView, count: usize) -> Findings {
    match view.posts {
        Layout::Scattered(posts) => search_groups(batch, view, posts, count),
        Layout::Regular(posts) => search_cells::<false>(batch, view, &posts.cells, count),
        Layout::Skewed(posts) => search_cells::<true>(batch, view, &posts.cells, count),
    }
}

#[target_feature(enable = "avx2,fma")]
#[inline(never)]
fn search_cells<const IS_SKEWED: bool>(batch: &mut Batch, view: &IndexView, cells: &Cells, count: usize) -> Findings {
    let Batch { equations, worst, most_bands, .. } = batch;
    equations.compute::<true>(view);
    search_patches::<IS_SKEWED>(worst, cells, equations, 0..count, *most_bands, |patch| search_patch(patch, equations))
}

#[target_feature(enable = "avx2,fma")]
#[inline]
fn search_patch<const IS_SKEWED: bool>(patch: Patch<IS_SKEWED>, equations: &Equations) -> i32 {
    let Patch { number, first, strips, pairs, stride, heights, offsets } = patch;
    let term = |terms: &[f32; BATCH]| _mm256_set1_ps(terms[number]);
    let bits = |bits: i32| _mm256_castsi256_ps(_mm256_set1_epi32(bits));

    let (mut columns, mut greatest) = (_mm256_setr_epi32(0, 1, 2, 3, 4, 5, 6, 7), _mm256_set1_ps(-1.0));
    for strip in 0..strips as usize {
        let x = _mm256_cvtepi32_ps(_mm256_add_epi32(columns, _mm256_set1_epi32(first[0] as i32)));
        let (mut y, mut places) = (_mm256_set1_ps(first[1] as f32), columns);
        for row in 0..2 * pairs as usize {
            // SAFETY: `Patch::new` takes each array up to the last strip of the last pair's second row.
            let read = |values: &[f32]| -> __m256 { unsafe { load(values, row * stride + strip * STRIP) } };
            let at = if IS_SKEWED {
                [_mm256_add_ps(x, read(offsets[0])), _mm256_add_ps(y, read(offsets[1]))]
            } else {
                [x, y]
            };
            let linear = |terms: &Linear| {
                _mm256_fmadd_ps(
                    term(&terms.per_y),
                    at[1],
                    _mm256_fmadd_ps(term(&terms.per_x), at[0], term(&terms.constant)),
                )
            };
            let side = |side: usize| linear(&equations.sides[side]);
            let sign = _mm256_and_ps(_mm256_or_ps(_mm256_or_ps(side(0), side(1)), side(2)), bits(i32::MIN));
            let error =
                _mm256_and_ps(_mm256_sub_ps(read(heights), linear(&equations.plane)), bits(i32::MAX & !PLACE_BITS));
            greatest = _mm256_max_ps(_mm256_or_ps(_mm256_or_ps(error, _mm256_castsi256_ps(places)), sign), greatest);
            y = _mm256_add_ps(y, _mm256_set1_ps(1.0));
            places = _mm256_add_epi32(places, _mm256_set1_epi32(1 << SIDE_BITS));
        }
        columns = _mm256_add_epi32(columns, _mm256_set1_epi32(STRIP as i32));
    }
    greatest_lane(_mm256_castps_si256(greatest))
}

#[target_feature(enable = "avx2")]
#[inline]
fn greatest_lane(keys: __m256i) -> i32 {
    let keys = _mm_max_epi32(_mm256_castsi256_si128(keys), _mm256_extracti128_si256::<1>(keys));
    let keys = _mm_max_epi32(keys, _mm_shuffle_epi32::<0b01_00_11_10>(keys));
    _mm_cvtsi128_si32(_mm_max_epi32(keys, _mm_shuffle_epi32::<0b10_11_00_01>(keys)))
}

#[target_feature(enable = "avx2,fma")]
#[inline(never)]
fn search_groups(batch: &mut Batch, view: &IndexView, posts: &Scattered, count: usize) -> Findings {
    batch.prepare_groups(view, posts, count);
    let Batch { equations, groups, worst, .. } = batch;
    let (xs, ys, heights) = (&posts.x[..], &posts.y[..], &posts.heights[..]);
    for number in 0..count.min(BATCH) {
        let term = |terms: &[f32; BATCH]| _mm256_set1_ps(terms[number]);
        // A group is two vectors wide. Each lane keeps its worst error, and the group in which it met that.
        let mut halves = [(_mm256_set1_epi32(-1), _mm256_setzero_si256()); 2];
        for &group in groups.of(number) {
            for (first, (errors, worst_groups)) in
                [group as usize, group as usize + LANES / 2].into_iter().zip(&mut halves)
            {
                // SAFETY: a group starts at a post, and `Scattered::fill` pads each array with LANES more.
                let (x, y, height) = unsafe { (load(xs, first), load(ys, first), load(heights, first)) };
                let x = _mm256_cvtepi32_ps(_mm256_sub_epi32(x, _mm256_set1_epi32(equations.origin[0][number])));
                let y = _mm256_cvtepi32_ps(_mm256_sub_epi32(y, _mm256_set1_epi32(equations.origin[1][number])));
                let linear = |terms: &Linear| {
                    _mm256_fmadd_ps(
                        term(&terms.per_x),
                        x,
                        _mm256_fmadd_ps(term(&terms.per_y), y, term(&terms.constant)),
                    )
                };
                let side = |side: usize| linear(&equations.sides[side]);
                let (signs, sign) = (_mm256_or_ps(_mm256_or_ps(side(0), side(1)), side(2)), _mm256_set1_ps(-0.0));
                let error = _mm256_andnot_ps(sign, _mm256_sub_ps(height, linear(&equations.plane)));
                // Negative outside the triangle.
                let own = _mm256_castps_si256(_mm256_or_ps(error, _mm256_and_ps(signs, sign)));
                let is_worse = _mm256_cmpgt_epi32(own, *errors);
                *worst_groups = _mm256_blendv_epi8(*worst_groups, _mm256_set1_epi32(group as i32), is_worse);
                *errors = _mm256_max_epi32(*errors, own);
            }
        }
        let keys = |half: usize| {
            let (errors, _) = halves[half];
            let lanes = _mm256_or_si256(_mm256_set1_epi32(8 * half as i32), _mm256_setr_epi32(0, 1, 2, 3, 4, 5, 6, 7));
            _mm256_or_si256(_mm256_andnot_si256(_mm256_set1_epi32(LANE_BITS), errors), lanes)
        };
        let key = greatest_lane(_mm256_max_epi32(keys(0), keys(1)));
        let [(_, low_groups), (_, high_groups)] = halves;
        // SAFETY: both are sixteen plain 32-bit numbers.
        worst
            .set(number, key, &unsafe { std::mem::transmute::<[__m256i; 2], [u32; LANES]>([low_groups, high_groups]) });
    }
    worst.findings(equations, LANE_BITS)
}
