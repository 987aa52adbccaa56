//! The search in plain Rust, for any processor. The vector kernels do the same, so read this one first.

use super::batch::Batch;
use super::equations::{CellBox, Equations, Linear};
use super::findings::{Findings, LANE_BITS, WorstPosts};
use super::patches::{PLACE_BITS, Patch, SIDE_BITS, search_patches};
use super::view::IndexView;
use crate::extremes::larger;
use crate::index::{Cells, LANES, Layout, STRIP, Scattered};

#[inline]
pub(super) fn search(batch: &mut Batch, view: &IndexView, count: usize) -> Findings {
    match view.posts {
        Layout::Scattered(posts) => batch.prepare_groups(view, posts, count),
        _ => batch.equations.compute::<true>(view),
    }
    search_prepared(batch, view, 0..count, |_| true)
}

/// Searches some triangles of a batch that any kernel has prepared, among the posts whose numbers are wanted.
pub(super) fn search_prepared(
    batch: &mut Batch,
    view: &IndexView,
    numbers: impl Iterator<Item = usize>,
    is_wanted: impl Fn(u32) -> bool,
) -> Findings {
    let Batch { equations, groups, worst, most_bands } = batch;
    match view.posts {
        Layout::Scattered(posts) => {
            numbers.for_each(|number| search_groups(worst, posts, equations, number, groups.of(number), &is_wanted));
            worst.findings(equations, LANE_BITS)
        }
        Layout::Regular(posts) => {
            search_patches::<false>(worst, &posts.cells, equations, numbers, *most_bands, |patch| {
                search_patch(patch, equations, &is_wanted)
            })
        }
        Layout::Skewed(posts) => {
            search_patches::<true>(worst, &posts.cells, equations, numbers, *most_bands, |patch| {
                search_patch(patch, equations, &is_wanted)
            })
        }
    }
}

/// The greatest key in a patch.
fn search_patch<const IS_SKEWED: bool>(
    patch: Patch<IS_SKEWED>,
    equations: &Equations,
    is_wanted: impl Fn(u32) -> bool,
) -> i32 {
    let Patch { number, first, strips, pairs, stride, heights, offsets } = patch;
    let (CellBox { left, bottom, .. }, mut greatest) = (equations.cells(number), [-1.0; STRIP]);
    for (row, strip) in (0..2 * pairs).flat_map(|row| (0..strips).map(move |strip| (row, strip))) {
        let start = row as usize * stride + strip as usize * STRIP;
        for (lane, height) in heights[start..][..STRIP].iter().enumerate() {
            let column = strip * STRIP as u32 + lane as u32;
            let cell = [first[0] + column, first[1] + row];
            let at = |axis: usize| cell[axis] as f32 + if IS_SKEWED { offsets[axis][start + lane] } else { 0.0 };
            let linear = |terms: &Linear| {
                terms.per_y[number].mul_add(at(1), terms.per_x[number].mul_add(at(0), terms.constant[number]))
            };
            let is_inside = equations.sides.iter().fold(true, |all, side| all & linear(side).is_sign_positive());
            let error = (height - linear(&equations.plane)).abs().to_bits();
            let key = f32::from_bits(error & !PLACE_BITS as u32 | row << SIDE_BITS | column);
            let counts = is_inside && is_wanted(Cells::number([left + cell[0], bottom + cell[1]]));
            greatest[lane] = larger(if counts { key } else { -1.0 }, greatest[lane]);
        }
    }
    greatest.into_iter().fold(-1.0, larger).to_bits() as i32
}

/// Searches one triangle's groups of scattered posts.
fn search_groups(
    worst: &mut WorstPosts,
    posts: &Scattered,
    equations: &Equations,
    number: usize,
    groups: &[u32],
    is_wanted: impl Fn(u32) -> bool,
) {
    // Each lane keeps its worst error, and the group in which it met that.
    let (mut errors, mut worst_groups) = ([-1; LANES], [0; LANES]);
    for &group in groups {
        let first = group as usize;
        let (x, y, heights) =
            (&posts.x[first..][..LANES], &posts.y[first..][..LANES], &posts.heights[first..][..LANES]);
        for lane in 0..LANES {
            let x = x[lane].wrapping_sub(equations.origin[0][number]) as f32;
            let y = y[lane].wrapping_sub(equations.origin[1][number]) as f32;
            let linear =
                |terms: &Linear| terms.per_x[number].mul_add(x, terms.per_y[number].mul_add(y, terms.constant[number]));
            let is_inside = equations.sides.iter().fold(true, |all, side| all & linear(side).is_sign_positive());
            let error = (heights[lane] - linear(&equations.plane)).abs().to_bits() as i32;
            let is_worse = is_inside & (error > errors[lane]) && is_wanted(group + lane as u32);
            errors[lane] = if is_worse { error } else { errors[lane] };
            worst_groups[lane] = if is_worse { group } else { worst_groups[lane] };
        }
    }
    let key = (0..).zip(errors).fold(-1, |key, (lane, error)| key.max(error & !LANE_BITS | lane));
    worst.set(number, key, &worst_groups);
}
