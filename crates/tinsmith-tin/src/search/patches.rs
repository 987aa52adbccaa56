//! Searching a grid, a rectangle of its cells at a time. Most triangles need only one: the box around them.
//!
//! A post's key is its error with its place in the patch for the lowest bits, and is negative outside the triangle.
//! So one maximum gives both the worst error and its post, and passes over the NaN of a gap.

use super::edges::Edges;
use super::equations::{BATCH, CellBox, Equations};
use super::findings::{Findings, WorstPosts};
use crate::index::{Cells, STRIP};

/// A patch has at most two to this power of columns, and of rows. Their numbers take twelve bits of a key, which
/// overstates an error by at most one part in 2048.
pub(super) const SIDE_BITS: u32 = 6;
/// The bits of a key that hold the post's row and column in its patch.
pub(super) const PLACE_BITS: i32 = (1 << (2 * SIDE_BITS)) - 1;
/// Across more columns or rows than these, it pays to follow a triangle's edges instead of its box. Tuning choices,
/// except that a box must fit one patch.
const WIDE: u32 = 40;
const TALL: u32 = 64;
/// Rows in each band of such a triangle. A tuning choice.
const BAND: u32 = 8;
/// Rows in each band of a sample: one pair, the least that a patch holds.
const SAMPLED_BAND: u32 = 2;

/// Whole strips of columns, and pairs of rows.
#[derive(Clone, Copy)]
pub(super) struct Patch<'a, const IS_SKEWED: bool> {
    /// The triangle's number in its batch.
    pub number: usize,
    /// The first column and row, counted from the triangle's.
    pub first: [u32; 2],
    pub strips: u32,
    pub pairs: u32,
    /// Entries from one row to the next.
    pub stride: usize,
    /// From the first post to the last.
    pub heights: &'a [f32],
    /// Likewise if the posts are skewed, and else empty.
    pub offsets: [&'a [f32]; 2],
}

impl<'a, const IS_SKEWED: bool> Patch<'a, IS_SKEWED> {
    /// At least the posts from `first` to `last`, of a triangle whose box begins at `origin`.
    #[inline(always)]
    fn new(posts: &'a Cells, number: usize, origin: [u32; 2], first: [u32; 2], last: [u32; 2]) -> Self {
        let strips = last[0].saturating_sub(first[0]) / STRIP as u32 + 1;
        let (pairs, stride) = (last[1].saturating_sub(first[1]) / 2 + 1, posts.stride);
        let start = posts.slot([first[0] as usize, first[1] as usize]);
        let part = start..start + (2 * pairs as usize - 1) * stride + STRIP * strips as usize;
        let offsets =
            if IS_SKEWED { [&posts.offsets[0][part.clone()], &posts.offsets[1][part.clone()]] } else { [&[][..]; 2] };
        let heights = &posts.heights[part];
        Self { number, first: [first[0] - origin[0], first[1] - origin[1]], strips, pairs, stride, heights, offsets }
    }
}

/// Has `kernel` search about `most_bands` of the bands of each of these triangles. It gives the greatest key in a
/// patch.
#[inline(always)]
pub(super) fn search_patches<const IS_SKEWED: bool>(
    worst: &mut WorstPosts,
    posts: &Cells,
    equations: &Equations,
    numbers: impl Iterator<Item = usize>,
    most_bands: u32,
    kernel: impl Fn(Patch<IS_SKEWED>) -> i32,
) -> Findings {
    for number in numbers.map(|number| number % BATCH) {
        let CellBox { left, right, bottom, top } = equations.cells(number);
        let origin = [left, bottom];
        worst.posts[number] = Cells::number(origin);
        if right < left + WIDE && top < bottom + TALL {
            worst.keys[number] = kernel(Patch::new(posts, number, origin, origin, [right, top]));
            continue;
        }
        let (rows, mut key) = (top.saturating_sub(bottom) + 1, -1);
        let is_sampled = rows / BAND > most_bands;
        let (height, stride) = if is_sampled { (SAMPLED_BAND, rows / most_bands / SAMPLED_BAND) } else { (BAND, 1) };
        worst.sampled |= u32::from(is_sampled) << number;
        let edges = Edges::new(equations, number, [0.0; 2], 1.0, height.into());
        let mut band = stride / 2;
        while band * height < rows {
            let ([mut from, to], row) = (edges.columns(band, 0, right.saturating_sub(left)), band * height);
            while from <= to {
                let first = [left + from, bottom + row];
                let last = [left + to.min(from + (1 << SIDE_BITS) - 1), bottom + rows.min(row + height) - 1];
                let own = kernel(Patch::new(posts, number, origin, first, last));
                worst.posts[number] = if own > key { Cells::number(first) } else { worst.posts[number] };
                (key, from) = (key.max(own), from + (1 << SIDE_BITS));
            }
            band += stride;
        }
        worst.keys[number] = key;
    }
    let mut findings = worst.findings(equations, PLACE_BITS);
    for (post, key) in findings.posts.iter_mut().zip(worst.keys) {
        let part = |shift: u32| key as u32 >> shift & ((1 << SIDE_BITS) - 1);
        *post += Cells::number([part(0), part(SIDE_BITS)]);
    }
    findings
}
