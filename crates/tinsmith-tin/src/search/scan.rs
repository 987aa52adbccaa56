//! The walk over the posts under one triangle, which every kernel shares.
//!
//! A post's key is the bits of its error, which order like the error, with the lowest eight replaced by its place
//! among the last sixteen groups. One maximum then gives both the worst error and its post.

use super::probes::{BATCH, Probes};
use crate::post_index::{LANES, PostIndex};

/// The bits of a key that hold the error, without its sign.
pub(super) const ERROR_BITS: i32 = 0x7fff_ff00;
const GROUPS_PER_KEY: usize = 256 / LANES;
/// Across more posts of a band than this, it pays to follow the triangle's edges instead of its box.
const WIDE: usize = 8 * LANES;

#[derive(Clone, Copy, Debug, Default, PartialEq)]
pub(crate) struct Finding {
    /// No post that was searched is more metres than this from the triangle. 0 if there was none.
    pub error: f32,
    pub post: u32,
    /// Whether only a sample of the posts was searched.
    pub is_partial: bool,
}

/// The findings of a batch.
#[derive(Default)]
pub(crate) struct Findings {
    pub errors: [f32; BATCH],
    pub posts: [u32; BATCH],
    /// A bit for each.
    pub partial: u32,
}

impl Findings {
    #[inline(always)]
    pub fn set(&mut self, number: usize, finding: Finding) {
        (self.errors[number], self.posts[number]) = (finding.error, finding.post);
        self.partial |= u32::from(finding.is_partial) << number;
    }
}

/// `absorb` raises the keys in `state` by the group of [`LANES`] posts from a number, with places counted from
/// another. `greatest` gives the greatest key, or a negative number if no post was inside.
#[inline(always)]
pub(super) fn scan<State: Copy>(
    (posts, probes, number): (&PostIndex, &Probes, usize),
    most_bands: u32,
    empty: State,
    absorb: impl Fn(State, usize, i32) -> State,
    greatest: impl Fn(State) -> i32,
) -> Finding {
    let cell = |axis: usize, end: usize| probes.cells[axis][end][number] as usize;
    let (first, last, bottom, top) = (cell(0, 0), cell(0, 1), cell(1, 0), cell(1, 1));
    let starts = &posts.starts[..];
    let mut firsts = [0; GROUPS_PER_KEY];
    let finding = |key: i32, post: u32, is_partial| {
        let error = if key < 0 { 0.0 } else { f32::from_bits(key as u32 | 0xff) + probes.slack[number] };
        Finding { error, post, is_partial }
    };
    let post_of = |key: i32, firsts: &[u32; GROUPS_PER_KEY]| {
        firsts[key as usize / LANES % GROUPS_PER_KEY] + key as u32 % LANES as u32
    };

    let (mut state, mut groups, mut best) = (empty, 0, (-1, 0));
    let mut run = |from: usize, to: usize| {
        let (mut post, end) = (starts[from] as usize, starts[to + 1] as usize);
        loop {
            state = absorb(state, post, (groups * LANES) as i32);
            firsts[groups % GROUPS_PER_KEY] = post as u32;
            (groups, post) = (groups + 1, post + LANES);
            if groups == GROUPS_PER_KEY {
                let key = greatest(state);
                (state, groups, best) = (empty, 0, best.max((key, post_of(key, &firsts))));
            }
            if post >= end {
                break;
            }
        }
    };
    let mut stride = 1;
    if (last - first) * posts.posts_per_cell < WIDE && top - bottom < 24 {
        for band in bottom..top + 1 {
            run(band * posts.columns + first, band * posts.columns + last);
        }
    } else {
        let (limits, bands) = (column_limits(posts, probes, number), (top - bottom + 1) as u32);
        stride = if bands / 2 < most_bands { 1 } else { (bands / most_bands) as usize };
        let mut band = bottom + stride / 2;
        while band <= top {
            let at = |line: usize| limits[line][0] + limits[line][1] * f64::from(band as i32);
            let column = |x: f64| {
                let clamped = -larger(-larger(x, f64::from(first as i32)), -f64::from(last as i32));
                // SAFETY: `larger` drops NaN, so it lies between two column numbers.
                band * posts.columns + unsafe { clamped.to_int_unchecked::<i32>() } as usize
            };
            run(column(larger(at(0), at(1))), column(-larger(at(2), at(3))));
            band += stride;
        }
    }
    let key = greatest(state);
    let (key, post) = std::hint::select_unpredictable(key > best.0, (key, post_of(key, &firsts)), best);
    finding(key, post, stride > 1)
}

/// The second if the first is NaN. Unlike `f64::max`, it is one instruction.
#[inline(always)]
fn larger(a: f64, b: f64) -> f64 {
    if a > b { a } else { b }
}

/// Lines in the band number: two that the column is at least, and two that its negative is at least.
#[inline(always)]
fn column_limits(posts: &PostIndex, probes: &Probes, number: usize) -> [[f64; 2]; 4] {
    let (width, height) = (f64::from(1 << posts.cell_shift[0]), f64::from(1 << posts.cell_shift[1]));
    let offset = |axis: usize| f64::from(posts.least[axis]) - f64::from(probes.origin[axis][number]);
    let (mut limits, mut free) = ([[-1e18, 0.0]; 4], [0, 2]);
    for side in &probes.sides {
        let (a, b, least) = (f64::from(side[0][number]), f64::from(side[1][number]), -f64::from(side[2][number]));
        let (hand, scale) = (usize::from(a < 0.0), 1.0 / (a.abs() * width));
        if a != 0.0 {
            let start = (least - a * offset(0) - b * offset(1) - larger(b * height, 0.0)) * scale - 1e-3;
            limits[free[hand] % 4] = [start, -b * height * scale];
            free[hand] += 1;
        }
    }
    limits
}

/// The search in plain instructions, among the posts that count.
pub(crate) fn search_portably(
    posts: &PostIndex,
    probes: &Probes,
    number: usize,
    most_bands: u32,
    counts: impl Fn(u32) -> bool,
) -> Finding {
    let absorb = |mut greatest: i32, first: usize, place: i32| {
        let (x, y, heights) =
            (&posts.x[first..][..LANES], &posts.y[first..][..LANES], &posts.heights[first..][..LANES]);
        for lane in 0..LANES {
            let (x, y) = (
                x[lane].wrapping_sub(probes.origin[0][number]) as f32,
                y[lane].wrapping_sub(probes.origin[1][number]) as f32,
            );
            let linear =
                |terms: &[[f32; BATCH]; 3]| terms[0][number].mul_add(x, terms[1][number].mul_add(y, terms[2][number]));
            let is_inside = probes.sides.iter().fold(true, |all, side| all & linear(side).is_sign_positive());
            let key = (heights[lane] - linear(&probes.plane)).to_bits() as i32 & ERROR_BITS | (place + lane as i32);
            greatest = greatest.max(if is_inside && counts((first + lane) as u32) { key } else { -1 });
        }
        greatest
    };
    scan((posts, probes, number), most_bands, -1, absorb, |greatest| greatest)
}
