//! An index as one mesh sees it: the factors between its cells and the mesh's steps, and their margins for rounding.
//!
//! One rounding to `f32` changes a number by at most 2⁻²⁴, or 6e-8, of its size.

use std::ops::Range;

use crate::SIDE;
use crate::frame::Frame;
use crate::height_scale::HeightScale;
use crate::index::{Cells, Layout};

/// Where a frame's corners may lie: an index's -2²⁸ to 2³⁰ + 2²⁸, rounded outward. The difference between such a corner
/// and any post, or the padding at -2²⁹, fits an `i32`.
const FRAME_LIMITS: Range<f64> = -3e8..1.4e9;
/// Steps by which a post may truly lie from where its coordinates say, beside their rounding. A chosen margin.
const POSITION_SLACK: f32 = 1.0 / 512.0;
/// Units of the coordinates that are lost to whole numbers: one in the post's own, and one in what it is measured from,
/// which is the triangle's first corner or the start of the post's cell.
const COORDINATE_ROUNDING: f64 = 2.0;
/// The share of a cell's longer side by which a skewed post may be misplaced: about eight `f32` roundings. They are
/// those that a triangle's size is allowed for, here on the part of a cell that lies outside the triangle's box.
const SKEWED_CELL_ROUNDING: f64 = 5e-7;
/// Steps by which a triangle's box is widened, to take in every post that the search counts as on an edge. That is
/// [`POSITION_SLACK`] and 5e-7 of a width plus a height, at most 0.035 together. Rounded well up.
const BOX_MARGIN: f64 = 0.1;
/// The share of the greatest cell number by which a box is widened too. It covers five `f32` roundings: of the two
/// factors in [`StepsToCells`], of one product and of two sums.
const CELL_NUMBER_ROUNDING: f64 = 3e-7;

/// An index, as one mesh sees it. Pairs are for u and v.
#[derive(Clone, Copy)]
pub(crate) struct IndexView<'a> {
    pub posts: &'a Layout,
    pub frame: Frame,
    /// Steps in one unit of a post's offset: of its coordinates, or in a grid of its column and row.
    pub(super) steps_per_unit: [f32; 2],
    steps_per_coordinate: [f64; 2],
    pub(super) to_steps: [CellsToSteps; 2],
    pub(super) to_cells: [StepsToCells; 2],
    /// Steps by which a post may lie from where the search takes it to be.
    pub(super) position_slack: f32,
    /// Metres at stored height 0.
    pub(super) base: f32,
    /// Metres in one step of height.
    pub(super) height_step: f32,
}

/// Along one axis, cell `n` begins at the step `start + n * spacing`.
#[derive(Clone, Copy)]
pub(super) struct CellsToSteps {
    pub start: f64,
    pub spacing: f64,
}

/// Along one axis, step `s` lies in the cell `at_zero + s * per_step`.
#[derive(Clone, Copy)]
pub(super) struct StepsToCells {
    pub at_zero: f32,
    pub per_step: f32,
    /// Cells to add at the low end of a box, before rounding down.
    pub low_margin: f32,
    /// The same at its high end.
    pub high_margin: f32,
    /// The last cell that there is.
    pub last: f32,
}

/// An index's cells along one axis, whatever its layout.
#[derive(Clone, Copy)]
struct CellAxis {
    /// The coordinate at which the first begins.
    start: f64,
    /// The coordinates across one.
    size: f64,
    /// The number of the last.
    last: f64,
}

impl CellAxis {
    fn of(posts: &Layout, axis: usize) -> Self {
        let of_grid = |cells: &Cells| {
            let axis = &cells.axes[axis];
            Self { start: axis.first, size: axis.spacing, last: (axis.count - 1) as f64 }
        };
        match posts {
            Layout::Regular(posts) => of_grid(&posts.cells),
            Layout::Skewed(posts) => of_grid(&posts.cells),
            Layout::Scattered(posts) => {
                let (least, shift) = (posts.least[axis], posts.cell_shift[axis]);
                let last = (posts.greatest[axis] - least) >> shift;
                Self { start: least.into(), size: f64::from(1 << shift), last: last.into() }
            }
        }
    }
}

impl<'a> IndexView<'a> {
    /// Panics unless the frame has positive steps and lies within [`FRAME_LIMITS`].
    pub fn new(posts: &'a Layout, frame: Frame, scale: &HeightScale) -> Self {
        let fits = |corner: f64| frame.to_coordinates([corner; 2]).iter().all(|part| FRAME_LIMITS.contains(part));
        assert!(fits(0.0) && fits(SIDE.into()), "the frame lies outside an index's range of coordinates");
        assert!(frame.step.iter().all(|&step| step > 0.0), "the frame's steps are not positive");
        let steps_per_coordinate = frame.step.map(f64::recip);
        let axes = [0, 1].map(|axis| CellAxis::of(posts, axis));
        let to_steps = [0, 1].map(|axis| CellsToSteps {
            start: (axes[axis].start - frame.origin[axis]) * steps_per_coordinate[axis],
            spacing: axes[axis].size * steps_per_coordinate[axis],
        });
        let to_cells = [0, 1].map(|axis| {
            let CellAxis { start, size, last } = axes[axis];
            let (at_zero, per_step) = ((frame.origin[axis] - start) / size, frame.step[axis] / size);
            // A regular post is at the start of its cell, so a box that begins later in the cell misses it.
            let skipped = f64::from(matches!(posts, Layout::Regular(_)));
            let greatest_cell = at_zero.abs() + f64::from(SIDE) * per_step + 1.0;
            let margin = BOX_MARGIN * per_step + COORDINATE_ROUNDING / size + CELL_NUMBER_ROUNDING * greatest_cell;
            StepsToCells {
                at_zero: at_zero as f32,
                per_step: per_step as f32,
                low_margin: (skipped - margin) as f32,
                high_margin: margin as f32,
                last: last as f32,
            }
        });
        let steps_per_cell = to_steps.map(|axis| axis.spacing);
        let (steps_per_unit, rounding) = match posts {
            // Coordinates that are u and v themselves are exact.
            Layout::Scattered(_) if frame == Frame::STEPS => (steps_per_coordinate, 0.0),
            Layout::Scattered(_) => (steps_per_coordinate, COORDINATE_ROUNDING),
            Layout::Regular(_) => (steps_per_cell, COORDINATE_ROUNDING),
            Layout::Skewed(_) => {
                (steps_per_cell, COORDINATE_ROUNDING + SKEWED_CELL_ROUNDING * axes[0].size.max(axes[1].size))
            }
        };
        Self {
            posts,
            frame,
            steps_per_unit: steps_per_unit.map(|steps| steps as f32),
            steps_per_coordinate,
            to_steps,
            to_cells,
            position_slack: POSITION_SLACK + (rounding * steps_per_coordinate[0].max(steps_per_coordinate[1])) as f32,
            base: scale.base as f32,
            height_step: scale.step as f32,
        }
    }

    /// The u and v at these coordinates.
    #[inline(always)]
    pub fn steps(&self, at: [i32; 2]) -> [f64; 2] {
        let steps = |axis: usize| (f64::from(at[axis]) - self.frame.origin[axis]) * self.steps_per_coordinate[axis];
        [steps(0), steps(1)]
    }
}
