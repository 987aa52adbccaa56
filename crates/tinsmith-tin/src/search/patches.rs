//! Searching a grid, a rectangle of its cells at a time. Most triangles need only one: the box around them.
//!
//! A post's key is its error with its place in the patch for the lowest bits, and is negative outside the triangle.
//! So one maximum gives both the worst error and its post, and passes over the NaN of a gap.

use super::edges::Edges;
use super::findings::{Findings, Worst};
use super::probes::{BATCH, Probes};
use crate::extremes::larger;
use crate::index::{Cells, STRIP};

/// A patch has at most two to this power of columns, and of rows.
pub(super) const SIDE_BITS: u32 = 6;
pub(super) const PLACE_BITS: i32 = (1 << (2 * SIDE_BITS)) - 1;
/// Across more columns or rows than these, it pays to follow a triangle's edges instead of its box.
const WIDE: u32 = 40;
const TALL: u32 = 64;
/// Rows in each band of such a triangle.
const BAND: u32 = 8;

/// Whole strips of columns, and pairs of rows.
#[derive(Clone, Copy)]
pub(super) struct Patch<'a, const IS_SKEWED: bool> {
    /// The triangle's number in its batch.
    pub number: usize,
    /// The first column and row, counted from the triangle's.
    pub first: [u32; 2],
    pub strips: u32,
    pub pairs: u32,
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

    /// The greatest key in plain instructions, among the posts that count.
    pub fn search(self, probes: &Probes, counts: impl Fn(u32) -> bool) -> i32 {
        let ([[left, _], [bottom, _]], mut greatest) = (probes.cells(self.number), [-1.0; STRIP]);
        for (row, strip) in (0..2 * self.pairs).flat_map(|row| (0..self.strips).map(move |strip| (row, strip))) {
            let start = row as usize * self.stride + strip as usize * STRIP;
            for (lane, height) in self.heights[start..][..STRIP].iter().enumerate() {
                let column = strip * STRIP as u32 + lane as u32;
                let cell = [self.first[0] + column, self.first[1] + row];
                let at =
                    |axis: usize| cell[axis] as f32 + if IS_SKEWED { self.offsets[axis][start + lane] } else { 0.0 };
                let linear = |terms: &[[f32; BATCH]; 3]| {
                    let term = |which: usize| terms[which][self.number];
                    term(1).mul_add(at(1), term(0).mul_add(at(0), term(2)))
                };
                let is_inside = probes.sides.iter().fold(true, |all, side| all & linear(side).is_sign_positive());
                let error = (height - linear(&probes.plane)).abs().to_bits();
                let key = f32::from_bits(error & !PLACE_BITS as u32 | row << SIDE_BITS | column);
                let is_wanted = is_inside && counts(Cells::number([left + cell[0], bottom + cell[1]]));
                greatest[lane] = larger(if is_wanted { key } else { -1.0 }, greatest[lane]);
            }
        }
        greatest.into_iter().fold(-1.0, larger).to_bits() as i32
    }
}

impl Worst {
    /// Has `kernel` search about `most_bands` of the bands of each of these triangles.
    #[inline(always)]
    pub fn search_patches<const IS_SKEWED: bool>(
        &mut self,
        (posts, probes): (&Cells, &Probes),
        numbers: impl Iterator<Item = usize>,
        most_bands: u32,
        kernel: impl Fn(Patch<IS_SKEWED>) -> i32,
    ) -> Findings {
        for number in numbers.map(|number| number % BATCH) {
            let [[left, right], [bottom, top]] = probes.cells(number);
            let origin = [left, bottom];
            self.posts[number] = Cells::number(origin);
            if right < left + WIDE && top < bottom + TALL {
                self.keys[number] = kernel(Patch::new(posts, number, origin, origin, [right, top]));
                continue;
            }
            let (rows, mut key) = (top.saturating_sub(bottom) + 1, -1);
            let is_sampled = rows / BAND > most_bands;
            let (height, stride) = if is_sampled { (2, rows / most_bands / 2) } else { (BAND, 1) };
            self.partial |= u32::from(is_sampled) << number;
            let edges = Edges::new(probes, number, [0.0; 2], [1.0, height.into()]);
            let mut band = stride / 2;
            while band * height < rows {
                let ([mut from, to], row) = (edges.columns(band, [0, right.saturating_sub(left)]), band * height);
                while from <= to {
                    let first = [left + from, bottom + row];
                    let last = [left + to.min(from + (1 << SIDE_BITS) - 1), bottom + rows.min(row + height) - 1];
                    let own = kernel(Patch::new(posts, number, origin, first, last));
                    self.posts[number] = if own > key { Cells::number(first) } else { self.posts[number] };
                    (key, from) = (key.max(own), from + (1 << SIDE_BITS));
                }
                band += stride;
            }
            self.keys[number] = key;
        }
        let mut findings = self.findings(probes, PLACE_BITS);
        for (post, key) in findings.posts.iter_mut().zip(self.keys) {
            let part = |shift: u32| key as u32 >> shift & ((1 << SIDE_BITS) - 1);
            *post += Cells::number([part(0), part(SIDE_BITS)]);
        }
        findings
    }
}
