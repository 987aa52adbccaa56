//! The search with AVX2, eight posts at a time, and with AVX-512, sixteen.

use std::arch::x86_64::*;

use super::Search;
use super::findings::{Findings, LANE_BITS};
use super::probes::{BATCH, View};
use crate::post_index::LANES;

#[target_feature(enable = "avx2,fma")]
pub(super) fn search_avx2(search: &mut Search, view: &View, count: usize, most_bands: u32) -> Findings {
    search.prepare(view, count, most_bands);
    let Search { probes, groups, worst, .. } = search;
    let (xs, ys, heights) = (view.posts.x.as_ptr(), view.posts.y.as_ptr(), view.posts.heights.as_ptr());
    for number in 0..count.min(BATCH) {
        let term = |terms: &[f32; BATCH]| _mm256_set1_ps(terms[number]);
        let mut halves = [(_mm256_set1_epi32(-1), _mm256_setzero_si256()); 2];
        for &group in groups.of(number) {
            for (first, (errors, firsts)) in [group as usize, group as usize + LANES / 2].into_iter().zip(&mut halves) {
                debug_assert!(first + LANES / 2 <= view.posts.x.len());
                // SAFETY: a group starts at a post, and `PostIndex::fill` pads each array with LANES more.
                let (x, y, height) = unsafe {
                    (
                        _mm256_loadu_si256(xs.add(first).cast()),
                        _mm256_loadu_si256(ys.add(first).cast()),
                        _mm256_loadu_ps(heights.add(first)),
                    )
                };
                let x = _mm256_cvtepi32_ps(_mm256_sub_epi32(x, _mm256_set1_epi32(probes.origin[0][number])));
                let y = _mm256_cvtepi32_ps(_mm256_sub_epi32(y, _mm256_set1_epi32(probes.origin[1][number])));
                let linear = |terms: &[[f32; BATCH]; 3]| {
                    _mm256_fmadd_ps(term(&terms[0]), x, _mm256_fmadd_ps(term(&terms[1]), y, term(&terms[2])))
                };
                let side = |side: usize| linear(&probes.sides[side]);
                let (signs, sign) = (_mm256_or_ps(_mm256_or_ps(side(0), side(1)), side(2)), _mm256_set1_ps(-0.0));
                let error = _mm256_andnot_ps(sign, _mm256_sub_ps(height, linear(&probes.plane)));
                // Negative outside the triangle.
                let own = _mm256_castps_si256(_mm256_or_ps(error, _mm256_and_ps(signs, sign)));
                let is_worse = _mm256_cmpgt_epi32(own, *errors);
                *firsts = _mm256_blendv_epi8(*firsts, _mm256_set1_epi32(group as i32), is_worse);
                *errors = _mm256_max_epi32(*errors, own);
            }
        }
        let keys = |half: usize| {
            let lanes = _mm256_or_si256(_mm256_set1_epi32(8 * half as i32), _mm256_setr_epi32(0, 1, 2, 3, 4, 5, 6, 7));
            _mm256_or_si256(_mm256_andnot_si256(_mm256_set1_epi32(LANE_BITS), halves[half].0), lanes)
        };
        let keys = _mm256_max_epi32(keys(0), keys(1));
        let keys = _mm_max_epi32(_mm256_castsi256_si128(keys), _mm256_extracti128_si256::<1>(keys));
        let keys = _mm_max_epi32(keys, _mm_shuffle_epi32::<0b01_00_11_10>(keys));
        let key = _mm_cvtsi128_si32(_mm_max_epi32(keys, _mm_shuffle_epi32::<0b10_11_00_01>(keys)));
        // SAFETY: both are sixteen plain 32-bit numbers.
        worst.set(number, key, &unsafe {
            std::mem::transmute::<[__m256i; 2], [u32; LANES]>([halves[0].1, halves[1].1])
        });
    }
    worst.findings(probes, groups.partial)
}

#[target_feature(enable = "avx512f")]
pub(super) fn search_avx512(search: &mut Search, view: &View, count: usize, most_bands: u32) -> Findings {
    search.prepare(view, count, most_bands);
    let Search { probes, groups, worst, .. } = search;
    let (xs, ys, heights) = (view.posts.x.as_ptr(), view.posts.y.as_ptr(), view.posts.heights.as_ptr());
    for number in 0..count.min(BATCH) {
        let term = |terms: &[f32; BATCH]| _mm512_set1_ps(terms[number]);
        let (mut errors, mut firsts) = (_mm512_set1_epi32(-1), _mm512_setzero_si512());
        for &group in groups.of(number) {
            let first = group as usize;
            debug_assert!(first + LANES <= view.posts.x.len());
            // SAFETY: a group starts at a post, and `PostIndex::fill` pads each array with LANES more.
            let (x, y, height) = unsafe {
                (
                    _mm512_loadu_epi32(xs.add(first)),
                    _mm512_loadu_epi32(ys.add(first)),
                    _mm512_loadu_ps(heights.add(first)),
                )
            };
            let x = _mm512_cvtepi32_ps(_mm512_sub_epi32(x, _mm512_set1_epi32(probes.origin[0][number])));
            let y = _mm512_cvtepi32_ps(_mm512_sub_epi32(y, _mm512_set1_epi32(probes.origin[1][number])));
            let linear = |terms: &[[f32; BATCH]; 3]| {
                _mm512_fmadd_ps(term(&terms[0]), x, _mm512_fmadd_ps(term(&terms[1]), y, term(&terms[2])))
            };
            let side = |side: usize| _mm512_castps_si512(linear(&probes.sides[side]));
            let signs = _mm512_or_si512(_mm512_or_si512(side(0), side(1)), side(2));
            let residual = _mm512_castps_si512(_mm512_sub_ps(height, linear(&probes.plane)));
            // The residual's size with the sides' sign: negative outside the triangle.
            let own = _mm512_ternarylogic_epi32::<0xca>(_mm512_set1_epi32(i32::MIN), signs, residual);
            firsts = _mm512_mask_set1_epi32(firsts, _mm512_cmpgt_epi32_mask(own, errors), group as i32);
            errors = _mm512_max_epi32(errors, own);
        }
        let lanes = _mm512_setr_epi32(0, 1, 2, 3, 4, 5, 6, 7, 8, 9, 10, 11, 12, 13, 14, 15);
        let keys = _mm512_or_si512(_mm512_andnot_si512(_mm512_set1_epi32(LANE_BITS), errors), lanes);
        let key = _mm512_reduce_max_epi32(keys);
        // SAFETY: both are sixteen plain 32-bit numbers.
        worst.set(number, key, &unsafe { std::mem::transmute::<__m512i, [u32; LANES]>(firsts) });
    }
    worst.findings(probes, groups.partial)
}
