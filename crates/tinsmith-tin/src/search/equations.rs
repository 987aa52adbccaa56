//! The sides and the plane of each triangle of a batch, as linear functions of a post's offset.
//!
//! They are worked out in `f32`, where one rounding changes a number by at most 2⁻²⁴, or 6e-8, of its size. Offsets are
//! measured from a point near each triangle, which keeps the numbers, and so their rounding, small.

use super::unchecked::{truncate_f32, truncate_f64};
use super::view::{CellsToSteps, IndexView, StepsToCells};
use crate::extremes::{larger, smaller};
use crate::triangulation::Vertex;

/// Triangles that are searched together: as many `f32` as the widest vectors hold.
pub(crate) const BATCH: usize = 16;
/// The share of a triangle's width plus height by which rounding may seem to move a post. It allows for eight roundings
/// of terms of that size, which is about as many as there are in making a [`Linear`] and evaluating it.
const POSITION_ROUNDING: f32 = 5e-7;
/// The allowance for rounding in a plane's height, as a share of |first corner's height| + |base|: four roundings.
///
/// A level triangle has three: of the step, of its product with the stored height, and of the sum with the base. A
/// sloping one has up to three more sums. So there this is a margin, which six roundings that were all near their
/// greatest and of one sign would pass.
const HEIGHT_ROUNDING: f32 = 2.5e-7;

/// For each triangle, the function `per_x * x + per_y * y + constant` of a post's offset.
#[derive(Default)]
#[repr(C)]
pub(super) struct Linear {
    pub per_x: [f32; BATCH],
    pub per_y: [f32; BATCH],
    pub constant: [f32; BATCH],
}

/// One corner of each triangle, in steps.
#[derive(Default)]
#[repr(C)]
struct Corner {
    at: [[i32; BATCH]; 2],
    height: [i32; BATCH],
}

/// Along one axis, the cells that each triangle's box touches. They are always cells of the index.
#[derive(Default)]
#[repr(C)]
struct CellSpan {
    first: [i32; BATCH],
    last: [i32; BATCH],
}

/// The first and last column and row of cells that one triangle's box touches.
#[derive(Clone, Copy)]
pub(super) struct CellBox {
    pub left: u32,
    pub right: u32,
    pub bottom: u32,
    pub top: u32,
}

/// Each array has one entry for each triangle, so that the compiler works them all out at once.
#[derive(Default)]
#[repr(align(64))]
pub(super) struct Equations {
    corners: [Corner; 3],
    /// Among scattered posts, the coordinates that offsets are from. In a grid, they are from the box's first cell.
    pub origin: [[i32; BATCH]; 2],
    /// A post is inside if none of these is negative. Each is moved outward by what rounding can move a post.
    pub sides: [Linear; 3],
    /// The triangle's height in metres.
    pub plane: Linear,
    /// Metres to add to an error, to allow for rounding.
    pub allowance: [f32; BATCH],
    cells: [CellSpan; 2],
}

impl Equations {
    /// Puts a triangle into the batch.
    #[inline]
    pub fn set(&mut self, number: usize, corners: &[Vertex; 3]) {
        for (Corner { at, height }, corner) in self.corners.iter_mut().zip(corners) {
            (at[0][number], at[1][number], height[number]) = (corner.at[0], corner.at[1], corner.height);
        }
    }

    #[inline(always)]
    pub fn cells(&self, number: usize) -> CellBox {
        let [columns, rows] = &self.cells;
        CellBox {
            left: columns.first[number] as u32,
            right: columns.last[number] as u32,
            bottom: rows.first[number] as u32,
            top: rows.last[number] as u32,
        }
    }

    /// Works out everything else from the corners, for one index.
    #[inline(always)]
    pub fn compute<const IS_GRIDDED: bool>(&mut self, view: &IndexView) {
        let ([a, b, c], base, step, [per_x, per_y]) = (&self.corners, view.base, view.height_step, view.steps_per_unit);
        // In steps: the width plus the height of the box, and the way from the first corner to the origin.
        let (mut extent, mut shift) = ([0; BATCH], [[0.0; BATCH]; 2]);
        for (axis, shift) in shift.iter_mut().enumerate() {
            let StepsToCells { at_zero, per_step, low_margin, high_margin, last } = view.to_cells[axis];
            let CellsToSteps { start, spacing } = view.to_steps[axis];
            for (i, extent) in extent.iter_mut().enumerate() {
                let (a, b, c) = (a.at[axis][i], b.at[axis][i], c.at[axis][i]);
                let (low, high) = (a.min(b).min(c), a.max(b).max(c));
                let cell = |steps: i32, margin: f32| {
                    let clamped = smaller(larger(at_zero + per_step * steps as f32 + margin, 0.0), last);
                    // SAFETY: `larger` drops NaN, so it lies between 0 and the number of the last cell.
                    unsafe { truncate_f32(clamped) }
                };
                self.cells[axis].first[i] = cell(low, low_margin);
                self.cells[axis].last[i] = cell(high, high_margin);
                if !IS_GRIDDED {
                    let coordinate = view.frame.origin[axis] + f64::from(a) * view.frame.step[axis];
                    // SAFETY: a corner lies in the frame, and `IndexView::new` checks that the frame fits an i32.
                    self.origin[axis][i] = unsafe { truncate_f64(coordinate) };
                }
                shift[i] = (start + f64::from(self.cells[axis].first[i]) * spacing - f64::from(a)) as f32;
                *extent += high - low;
            }
        }
        for (i, extent) in extent.into_iter().enumerate() {
            // The second and third corners, measured from the first.
            let (bu, bv, bh) = (b.at[0][i] - a.at[0][i], b.at[1][i] - a.at[1][i], b.height[i] - a.height[i]);
            let (cu, cv, ch) = (c.at[0][i] - a.at[0][i], c.at[1][i] - a.at[1][i], c.height[i] - a.height[i]);
            let doubled_area = (bu * cv - bv * cu) as f32;
            let slack = view.position_slack + extent as f32 * POSITION_ROUNDING;
            let to_origin = |x: f32, y: f32| if IS_GRIDDED { x * shift[0][i] + y * shift[1][i] } else { 0.0 };
            let mut side = |number: usize, x: i32, y: i32, at_corner: f32| {
                let side = &mut self.sides[number];
                (side.per_x[i], side.per_y[i]) = (x as f32 * per_x, y as f32 * per_y);
                side.constant[i] = at_corner + to_origin(x as f32, y as f32) + slack * (x.abs() + y.abs()) as f32;
            };
            side(0, -bv, bu, 0.0);
            side(1, cv, -cu, 0.0);
            side(2, bv - cv, cu - bu, doubled_area);
            let scale = step / doubled_area;
            // Metres of rise in one step of u, and of v.
            let (east, north) = ((bh * cv - ch * bv) as f32 * scale, (ch * bu - bh * cu) as f32 * scale);
            let above_base = a.height[i] as f32 * step;
            (self.plane.per_x[i], self.plane.per_y[i]) = (east * per_x, north * per_y);
            self.plane.constant[i] = base + (above_base + to_origin(east, north));
            self.allowance[i] =
                slack * (east.abs() + north.abs()) + ((base + above_base).abs() + base.abs()) * HEIGHT_ROUNDING;
        }
    }
}
