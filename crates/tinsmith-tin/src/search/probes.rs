//! Triangles as linear functions of a post's offset from their first corners, worked out a batch at a time.

use crate::extremes::{larger, smaller};
use crate::frame::Frame;
use crate::index::{Cells, Layout};
use crate::triangulation::Vertex;

pub(crate) const BATCH: usize = 16;
/// Steps by which a post may truly lie from where its coordinates say, beside their rounding.
const POSITION_SLACK: f32 = 1.0 / 512.0;

/// An index, as one mesh sees it. Pairs are for u and v.
#[derive(Clone, Copy)]
pub(crate) struct View<'a> {
    pub posts: &'a Layout,
    pub frame: Frame,
    /// Steps in one unit of a post's offset: of its coordinates, or in a grid of its column and row.
    per_unit: [f32; 2],
    steps_per_coordinate: [f64; 2],
    /// The step at which cells begin, and the steps across one.
    lines: [[f64; 2]; 2],
    position_slack: f32,
    /// Metres at height 0, and in one step of height.
    heights: [f32; 2],
    /// The cell at step 0, the cells in a step, what to add at a box's low and high ends, and the last cell.
    cells: [[f32; 5]; 2],
}

impl<'a> View<'a> {
    pub fn new(posts: &'a Layout, frame: Frame, heights: [f32; 2]) -> Self {
        let fits = |corner: f64| frame.to_coordinates([corner; 2]).iter().all(|part| (-3e8..1.4e9).contains(part));
        assert!(fits(0.0) && fits(crate::SIDE.into()), "the frame lies outside an index's range of coordinates");
        let steps_per_coordinate = frame.step.map(f64::recip);
        // The coordinate where cells begin, their size, and the last one.
        let rulers = [0, 1].map(|axis| {
            let of_grid =
                |cells: &Cells| [cells.axes[axis].first, cells.axes[axis].spacing, (cells.axes[axis].count - 1) as f64];
            match posts {
                Layout::Regular(posts) => of_grid(&posts.cells),
                Layout::Skewed(posts) => of_grid(&posts.cells),
                Layout::Scattered(posts) => {
                    let (least, shift) = (posts.least[axis], posts.cell_shift[axis]);
                    [least, 1 << shift, (posts.greatest[axis] - least) >> shift].map(f64::from)
                }
            }
        });
        let lines = [0, 1].map(|axis| {
            let [start, size, _] = rulers[axis];
            [start - frame.origin[axis], size].map(|length| length * steps_per_coordinate[axis])
        });
        let cells = [0, 1].map(|axis| {
            let [start, size, last] = rulers[axis];
            let (first, step) = ((frame.origin[axis] - start) / size, frame.step[axis] / size);
            let margin = 0.1 * step + 2.0 / size + 3e-7 * (first.abs() + 32767.0 * step + 1.0);
            // A regular post is at the start of its cell, so a box that begins later in the cell misses it.
            [first, step, f64::from(matches!(posts, Layout::Regular(_))) - margin, margin, last].map(|term| term as f32)
        });
        let (per_unit, units_of_rounding) = match posts {
            Layout::Scattered(_) => (steps_per_coordinate, if frame == Frame::STEPS { 0.0 } else { 2.0 }),
            Layout::Regular(_) => (lines.map(|line| line[1]), 2.0),
            Layout::Skewed(_) => (lines.map(|line| line[1]), 2.0 + 5e-7 * rulers[0][1].max(rulers[1][1])),
        };
        let position_slack =
            POSITION_SLACK + (units_of_rounding * steps_per_coordinate[0].max(steps_per_coordinate[1])) as f32;
        let per_unit = per_unit.map(|steps| steps as f32);
        Self { posts, frame, per_unit, steps_per_coordinate, lines, position_slack, heights, cells }
    }

    /// The u and v at these coordinates.
    #[inline(always)]
    pub fn steps(&self, at: [i32; 2]) -> [f64; 2] {
        let steps = |axis: usize| (f64::from(at[axis]) - self.frame.origin[axis]) * self.steps_per_coordinate[axis];
        [steps(0), steps(1)]
    }
}

/// Each array has one entry for each triangle, so that the compiler works them all out at once.
#[derive(Default)]
#[repr(align(64))]
pub(crate) struct Probes {
    /// u, v and height of each corner.
    corners: [[[i32; BATCH]; 3]; 3],
    /// Among scattered posts, the coordinates that offsets are from. In a grid, they are from the first cell.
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
    pub fn aim<const IS_GRIDDED: bool>(&mut self, view: &View) {
        let ([a, b, c], [base, step], [per_x, per_y]) = (&self.corners, view.heights, view.per_unit);
        // `shift` is the steps from the first corner to the origin.
        let (mut extent, mut shift) = ([0; BATCH], [[0.0; BATCH]; 2]);
        for axis in 0..2 {
            let ([first, scale, below, above, last], [start, spacing]) = (view.cells[axis], view.lines[axis]);
            for (i, extent) in extent.iter_mut().enumerate() {
                let (a, b, c) = (a[axis][i], b[axis][i], c[axis][i]);
                let (low, high) = (a.min(b).min(c), a.max(b).max(c));
                let clamp = |cell: f32| smaller(larger(cell, 0.0), last);
                // SAFETY: `larger` drops NaN, so cells are clamped; and `View::new` checks that the frame fits an i32.
                unsafe {
                    self.cells[axis][0][i] = clamp(first + scale * low as f32 + below).to_int_unchecked();
                    self.cells[axis][1][i] = clamp(first + scale * high as f32 + above).to_int_unchecked();
                    if !IS_GRIDDED {
                        self.origin[axis][i] =
                            (view.frame.origin[axis] + f64::from(a) * view.frame.step[axis]).to_int_unchecked();
                    }
                }
                shift[axis][i] = (start + f64::from(self.cells[axis][0][i]) * spacing - f64::from(a)) as f32;
                *extent += high - low;
            }
        }
        for (i, extent) in extent.into_iter().enumerate() {
            let (bu, bv, bh) = (b[0][i] - a[0][i], b[1][i] - a[1][i], b[2][i] - a[2][i]);
            let (cu, cv, ch) = (c[0][i] - a[0][i], c[1][i] - a[1][i], c[2][i] - a[2][i]);
            let (area, reach) = ((bu * cv - bv * cu) as f32, view.position_slack + extent as f32 * 5e-7);
            let to_origin = |x: f32, y: f32| if IS_GRIDDED { x * shift[0][i] + y * shift[1][i] } else { 0.0 };
            let mut side = |number: usize, x: i32, y: i32, at_corner: f32| {
                let side = &mut self.sides[number];
                (side[0][i], side[1][i]) = (x as f32 * per_x, y as f32 * per_y);
                side[2][i] = at_corner + to_origin(x as f32, y as f32) + reach * (x.abs() + y.abs()) as f32;
            };
            side(0, -bv, bu, 0.0);
            side(1, cv, -cu, 0.0);
            side(2, bv - cv, cu - bu, area);
            let scale = step / area;
            let (east, north) = ((bh * cv - ch * bv) as f32 * scale, (ch * bu - bh * cu) as f32 * scale);
            let height = base + (a[2][i] as f32 * step + to_origin(east, north));
            (self.plane[0][i], self.plane[1][i], self.plane[2][i]) = (east * per_x, north * per_y, height);
            self.slack[i] =
                reach * (east.abs() + north.abs()) + ((base + a[2][i] as f32 * step).abs() + base.abs()) * 2.5e-7;
        }
    }
}
