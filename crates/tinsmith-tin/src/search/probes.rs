//! Triangles as linear functions of a post's offset from their first corners, worked out a batch at a time.

use crate::extremes::{larger, smaller};
use crate::post_index::{Frame, PostIndex};
use crate::triangulation::Vertex;

pub(crate) const BATCH: usize = 16;
/// Steps by which a post may truly lie from where its coordinates say, beside their rounding.
const POSITION_SLACK: f32 = 1.0 / 512.0;

/// An index, as one mesh sees it. Pairs are for u and v.
#[derive(Clone, Copy)]
pub(crate) struct View<'a> {
    pub posts: &'a PostIndex,
    pub frame: Frame,
    /// Steps in one unit of the index's coordinates.
    per_unit: [f32; 2],
    exact_per_unit: [f64; 2],
    position_slack: f32,
    /// Metres at height 0, and in one step of height.
    heights: [f32; 2],
    /// The cell at step 0, the cells in a step, the margin for rounding, and the last cell.
    cells: [[f32; 4]; 2],
}

impl<'a> View<'a> {
    pub fn new(posts: &'a PostIndex, frame: Frame, heights: [f32; 2]) -> Self {
        let fits = |corner: f64| frame.to_coordinates([corner; 2]).iter().all(|part| (-3e8..1.4e9).contains(part));
        assert!(fits(0.0) && fits(crate::SIDE.into()), "the frame lies outside an index's range of coordinates");
        let per_unit = frame.step.map(|step| (1.0 / step) as f32);
        let rounding = if frame == Frame::STEPS { 0.0 } else { 2.0 * per_unit[0].max(per_unit[1]) };
        let cells = [0, 1].map(|axis| {
            let size = f64::from(1 << posts.cell_shift[axis]);
            let (first, step) = ((frame.origin[axis] - f64::from(posts.least[axis])) / size, frame.step[axis] / size);
            let last = (posts.greatest[axis] - posts.least[axis]) >> posts.cell_shift[axis];
            [first, step, 0.1 * step + 2.0 / size + 3e-7 * (first.abs() + 32767.0 * step), last.into()]
                .map(|term| term as f32)
        });
        Self {
            posts,
            frame,
            per_unit,
            exact_per_unit: frame.step.map(f64::recip),
            position_slack: POSITION_SLACK + rounding,
            heights,
            cells,
        }
    }

    #[inline]
    pub fn coordinates(&self, number: u32) -> [i32; 2] {
        [self.posts.x[number as usize], self.posts.y[number as usize]]
    }

    /// A post's u and v, and its height in metres.
    #[inline]
    pub fn post(&self, number: u32) -> ([f64; 2], f32) {
        let (posts, number) = (self.posts, number as usize);
        let steps = |at: i32, axis: usize| (f64::from(at) - self.frame.origin[axis]) * self.exact_per_unit[axis];
        ([steps(posts.x[number], 0), steps(posts.y[number], 1)], posts.heights[number])
    }
}

/// Each array has one entry for each triangle, so that the compiler works them all out at once.
#[derive(Default)]
#[repr(align(64))]
pub(crate) struct Probes {
    /// u, v and height of each corner.
    corners: [[[i32; BATCH]; 3]; 3],
    pub(super) origin: [[i32; BATCH]; 2],
    /// A post is inside if, for each side, the first two terms times its offset, plus the third, are not negative.
    pub(super) sides: [[[f32; BATCH]; 3]; 3],
    /// Metres for a unit of each coordinate, and at the origin.
    pub(super) plane: [[f32; BATCH]; 3],
    /// The most that rounding can add to an error, in metres.
    pub(super) slack: [f32; BATCH],
    /// Always cells of the index.
    cells: [[[i32; BATCH]; 2]; 2],
}

impl Probes {
    #[inline]
    pub fn set(&mut self, number: usize, corners: &[Vertex; 3]) {
        for (fields, corner) in self.corners.iter_mut().zip(corners) {
            (fields[0][number], fields[1][number], fields[2][number]) = (corner.at[0], corner.at[1], corner.height);
        }
    }

    /// The first and last column, and band.
    #[inline(always)]
    pub fn cells(&self, number: usize) -> [[u32; 2]; 2] {
        let cell = |axis: usize, end: usize| self.cells[axis][end][number] as u32;
        [[cell(0, 0), cell(0, 1)], [cell(1, 0), cell(1, 1)]]
    }

    #[inline(always)]
    pub fn aim(&mut self, view: &View) {
        let ([a, b, c], [base, step], [per_x, per_y]) = (&self.corners, view.heights, view.per_unit);
        let mut extent = [0; BATCH];
        for axis in 0..2 {
            let [first, scale, margin, last] = view.cells[axis];
            for (i, extent) in extent.iter_mut().enumerate() {
                let (a, b, c) = (a[axis][i], b[axis][i], c[axis][i]);
                let (low, high) = (a.min(b).min(c), a.max(b).max(c));
                let clamp = |cell: f32| smaller(larger(cell, 0.0), last);
                // SAFETY: `larger` drops NaN, so cells are clamped; and `View::new` checks that the frame fits an i32.
                unsafe {
                    self.cells[axis][0][i] = clamp(first + scale * low as f32 - margin).to_int_unchecked();
                    self.cells[axis][1][i] = clamp(first + scale * high as f32 + margin).to_int_unchecked();
                    self.origin[axis][i] =
                        (view.frame.origin[axis] + f64::from(a) * view.frame.step[axis]).to_int_unchecked();
                }
                *extent += high - low;
            }
        }
        for (i, extent) in extent.into_iter().enumerate() {
            let (bu, bv, bh) = (b[0][i] - a[0][i], b[1][i] - a[1][i], b[2][i] - a[2][i]);
            let (cu, cv, ch) = (c[0][i] - a[0][i], c[1][i] - a[1][i], c[2][i] - a[2][i]);
            let (area, reach) = ((bu * cv - bv * cu) as f32, view.position_slack + extent as f32 * 3e-7);
            let mut side = |number: usize, x: i32, y: i32, at_origin: f32| {
                let side = &mut self.sides[number];
                (side[0][i], side[1][i]) = (x as f32 * per_x, y as f32 * per_y);
                side[2][i] = at_origin + reach * (x.abs() + y.abs()) as f32;
            };
            side(0, -bv, bu, 0.0);
            side(1, cv, -cu, 0.0);
            side(2, bv - cv, cu - bu, area);
            let scale = step / area;
            let (east, north) = ((bh * cv - ch * bv) as f32 * scale, (ch * bu - bh * cu) as f32 * scale);
            let height = base + a[2][i] as f32 * step;
            (self.plane[0][i], self.plane[1][i], self.plane[2][i]) = (east * per_x, north * per_y, height);
            self.slack[i] = reach * (east.abs() + north.abs()) + (height.abs() + base.abs()) * 2.5e-7;
        }
    }
}
