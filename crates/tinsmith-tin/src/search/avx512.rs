//! The search with AVX-512, sixteen posts at a time. It matches [`portable`](super::portable) bit for bit.

use std::arch::x86_64::*;

use super::batch::Batch;
use super::equations::{BATCH, Equations, Linear};
use super::findings::{Findings, LANE_BITS};
use super::patches::{PLACE_BITS, Patch, SIDE_BITS, search_patches};
use super::unchecked::load;
use super::view::IndexView;
use crate::index::{Cells, LANES, Layout, STRIP, Scattered};

/// The ternary logic that takes bits from the second operand where the first has them, and else from the third.
const BLEND: i32 = 0xca;

#[target_feature(enable = "avx512f")]
pub(super) fn search(batch: &mut Batch, view: &IndexView, count: usize) -> Findings {
    match view.posts {
        Layout::Scattered(posts) => search_groups(batch, view, posts, count),
        Layout::Regular(posts) => search_cells::<false>(batch, view, &posts.cells, count),
        Layout::Skewed(posts) => search_cells::<true>(batch, view, &posts.cells, count),
    }
}

#[target_feature(enable = "avx512f")]
#[inline(never)]
fn search_cells<const IS_SKEWED: bool>(batch: &mut Batch, view: &IndexView, cells: &Cells, count: usize) -> Findings {
    let Batch { equations, worst, most_bands, .. } = batch;
    equations.compute::<true>(view);
    search_patches::<IS_SKEWED>(worst, cells, equations, 0..count, *most_bands, |patch| search_patch(patch, equations))
}

#[target_feature(enable = "avx512f")]
#[inline]
fn search_patch<const IS_SKEWED: bool>(patch: Patch<IS_SKEWED>, equations: &Equations) -> i32 {
    let Patch { number, first, strips, pairs, stride, heights, offsets } = patch;
    let columns = _mm512_setr_epi32(0, 1, 2, 3, 4, 5, 6, 7, 0, 1, 2, 3, 4, 5, 6, 7);
    let rows = _mm512_setr_epi32(0, 0, 0, 0, 0, 0, 0, 0, 1, 1, 1, 1, 1, 1, 1, 1);
    let counted = |lanes, from: u32| _mm512_cvtepi32_ps(_mm512_add_epi32(lanes, _mm512_set1_epi32(from as i32)));
    let term = |terms: &[f32; BATCH]| _mm512_set1_ps(terms[number]);

    let (mut x, mut greatest) = (counted(columns, first[0]), _mm512_set1_ps(-1.0));
    let mut first_places = _mm512_or_si512(columns, _mm512_slli_epi32::<SIDE_BITS>(rows));
    for strip in 0..strips as usize {
        let (mut y, mut places) = (counted(rows, first[1]), first_places);
        for pair in 0..pairs as usize {
            let read = |values: &[f32]| {
                // SAFETY: `Patch::new` takes each array up to the last strip of the last pair's second row.
                let row = |row: usize| -> __m256d { unsafe { load(values, row * stride + strip * STRIP) } };
                _mm512_castpd_ps(_mm512_insertf64x4::<1>(_mm512_castpd256_pd512(row(2 * pair)), row(2 * pair + 1)))
            };
            let at = if IS_SKEWED {
                [_mm512_add_ps(x, read(offsets[0])), _mm512_add_ps(y, read(offsets[1]))]
            } else {
                [x, y]
            };
            let linear = |terms: &Linear| {
                _mm512_fmadd_ps(
                    term(&terms.per_y),
                    at[1],
                    _mm512_fmadd_ps(term(&terms.per_x), at[0], term(&terms.constant)),
                )
            };
            let side = |side: usize| _mm512_castps_si512(linear(&equations.sides[side]));
            let signs = _mm512_or_si512(_mm512_or_si512(side(0), side(1)), side(2));
            let residual = _mm512_castps_si512(_mm512_sub_ps(read(heights), linear(&equations.plane)));
            let signed = _mm512_ternarylogic_epi32::<BLEND>(_mm512_set1_epi32(i32::MIN), signs, residual);
            let key = _mm512_ternarylogic_epi32::<BLEND>(_mm512_set1_epi32(PLACE_BITS), places, signed);
            greatest = _mm512_max_ps(_mm512_castsi512_ps(key), greatest);
            y = _mm512_add_ps(y, _mm512_set1_ps(2.0));
            places = _mm512_add_epi32(places, _mm512_set1_epi32(2 << SIDE_BITS));
        }
        x = _mm512_add_ps(x, _mm512_set1_ps(STRIP as f32));
        first_places = _mm512_add_epi32(first_places, _mm512_set1_epi32(STRIP as i32));
    }
    _mm512_reduce_max_epi32(_mm512_castps_si512(greatest))
}

#[target_feature(enable = "avx512f")]
#[inline(never)]
fn search_groups(batch: &mut Batch, view: &IndexView, posts: &Scattered, count: usize) -> Findings {
    batch.prepare_groups(view, posts, count);
    let Batch { equations, groups, worst, .. } = batch;
    let (xs, ys, heights) = (&posts.x[..], &posts.y[..], &posts.heights[..]);
    for number in 0..count.min(BATCH) {
        let term = |terms: &[f32; BATCH]| _mm512_set1_ps(terms[number]);
        let (mut errors, mut worst_groups) = (_mm512_set1_epi32(-1), _mm512_setzero_si512());
        for &group in groups.of(number) {
            let first = group as usize;
            // SAFETY: a group starts at a post, and `Scattered::fill` pads each array with LANES more.
            let (x, y, height) = unsafe { (load(xs, first), load(ys, first), load(heights, first)) };
            let x = _mm512_cvtepi32_ps(_mm512_sub_epi32(x, _mm512_set1_epi32(equations.origin[0][number])));
            let y = _mm512_cvtepi32_ps(_mm512_sub_epi32(y, _mm512_set1_epi32(equations.origin[1][number])));
            let linear = |terms: &Linear| {
                _mm512_fmadd_ps(term(&terms.per_x), x, _mm512_fmadd_ps(term(&terms.per_y), y, term(&terms.constant)))
            };
            let side = |side: usize| _mm512_castps_si512(linear(&equations.sides[side]));
            let signs = _mm512_or_si512(_mm512_or_si512(side(0), side(1)), side(2));
            let residual = _mm512_castps_si512(_mm512_sub_ps(height, linear(&equations.plane)));
            // The residual's size with the sides' sign: negative outside the triangle.
            let own = _mm512_ternarylogic_epi32::<BLEND>(_mm512_set1_epi32(i32::MIN), signs, residual);
            worst_groups = _mm512_mask_set1_epi32(worst_groups, _mm512_cmpgt_epi32_mask(own, errors), group as i32);
            errors = _mm512_max_epi32(errors, own);
        }
        let lanes = _mm512_setr_epi32(0, 1, 2, 3, 4, 5, 6, 7, 8, 9, 10, 11, 12, 13, 14, 15);
        let keys = _mm512_or_si512(_mm512_andnot_si512(_mm512_set1_epi32(LANE_BITS), errors), lanes);
        let key = _mm512_reduce_max_epi32(keys);
        // SAFETY: both are sixteen plain 32-bit numbers.
        worst.set(number, key, &unsafe { std::mem::transmute::<__m512i, [u32; LANES]>(worst_groups) });
    }
    worst.findings(equations, LANE_BITS)
}
