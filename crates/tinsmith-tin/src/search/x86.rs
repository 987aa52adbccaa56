//! The search with AVX2, eight posts at a time, and with AVX-512, sixteen.

use std::arch::x86_64::*;

use super::probes::{BATCH, Probes, View};
use super::scan::{ERROR_BITS, Findings, scan};
use crate::post_index::LANES;

#[target_feature(enable = "avx2,fma")]
pub(super) fn search_avx2(view: &View, probes: &mut Probes, count: usize, most_bands: u32) -> Findings {
    probes.aim(view);
    let (posts, probes) = (view.posts, &*probes);
    let (xs, ys, heights) = (posts.x.as_ptr(), posts.y.as_ptr(), posts.heights.as_ptr());
    let mut findings = Findings::default();
    for number in 0..count.min(BATCH) {
        let term = |terms: &[f32; BATCH]| _mm256_set1_ps(terms[number]);
        let half = |first: usize, place: i32| {
            debug_assert!(first + LANES / 2 <= posts.x.len());
            // SAFETY: a group starts at a post or at their end, and `PostIndex::refill` pads each array with LANES more.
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
            let signs = _mm256_or_ps(
                _mm256_or_ps(linear(&probes.sides[0]), linear(&probes.sides[1])),
                linear(&probes.sides[2]),
            );
            let outside = _mm256_castps_si256(_mm256_and_ps(signs, _mm256_set1_ps(-0.0)));
            let residual = _mm256_castps_si256(_mm256_sub_ps(height, linear(&probes.plane)));
            let places = _mm256_or_si256(_mm256_set1_epi32(place), _mm256_setr_epi32(0, 1, 2, 3, 4, 5, 6, 7));
            _mm256_or_si256(_mm256_and_si256(residual, _mm256_set1_epi32(ERROR_BITS)), _mm256_or_si256(places, outside))
        };
        let absorb = |keys, first, place| {
            _mm256_max_epi32(keys, _mm256_max_epi32(half(first, place), half(first + 8, place + 8)))
        };
        let greatest = |keys| {
            let keys = _mm_max_epi32(_mm256_castsi256_si128(keys), _mm256_extracti128_si256::<1>(keys));
            let keys = _mm_max_epi32(keys, _mm_shuffle_epi32::<0b01_00_11_10>(keys));
            _mm_cvtsi128_si32(_mm_max_epi32(keys, _mm_shuffle_epi32::<0b10_11_00_01>(keys)))
        };
        findings.set(number, scan((posts, probes, number), most_bands, _mm256_set1_epi32(-1), absorb, greatest));
    }
    findings
}

#[target_feature(enable = "avx512f")]
pub(super) fn search_avx512(view: &View, probes: &mut Probes, count: usize, most_bands: u32) -> Findings {
    probes.aim(view);
    let (posts, probes) = (view.posts, &*probes);
    let (xs, ys, heights) = (posts.x.as_ptr(), posts.y.as_ptr(), posts.heights.as_ptr());
    let mut findings = Findings::default();
    for number in 0..count.min(BATCH) {
        let term = |terms: &[f32; BATCH]| _mm512_set1_ps(terms[number]);
        let absorb = |keys, first: usize, place| {
            debug_assert!(first + LANES <= posts.x.len());
            // SAFETY: a group starts at a post or at their end, and `PostIndex::refill` pads each array with LANES more.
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
            let outside = _mm512_and_si512(
                _mm512_or_si512(_mm512_or_si512(side(0), side(1)), side(2)),
                _mm512_set1_epi32(i32::MIN),
            );
            let residual = _mm512_castps_si512(_mm512_sub_ps(height, linear(&probes.plane)));
            let places = _mm512_or_si512(
                _mm512_set1_epi32(place),
                _mm512_setr_epi32(0, 1, 2, 3, 4, 5, 6, 7, 8, 9, 10, 11, 12, 13, 14, 15),
            );
            let own = _mm512_or_si512(_mm512_and_si512(residual, _mm512_set1_epi32(ERROR_BITS)), places);
            _mm512_max_epi32(keys, _mm512_or_si512(own, outside))
        };
        findings.set(
            number,
            scan((posts, probes, number), most_bands, _mm512_set1_epi32(-1), absorb, |keys| {
                _mm512_reduce_max_epi32(keys)
            }),
        );
    }
    findings
}
