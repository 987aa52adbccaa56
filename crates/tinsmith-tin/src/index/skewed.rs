//! The layout for a grid of posts that is a little turned or bent, such as a projected raster.

use std::ops::Range;

use super::boxes::{PostBounds, QueryBox};
use super::cells::{Axis, Cells};
use super::post_set::PostSet;
use crate::extremes::{Extremes, smaller};

/// With more cells than this for each post, searching the gaps would cost more than sorting the posts. A tuning
/// choice.
const MOST_SPARSE: usize = 2;
/// Cells are this much of what the rows suggest, because the spacing changes a little along them. A tuning choice:
/// if two posts still share a cell, the index falls back to the scattered layout.
const CELL_SHARE: f64 = 0.99;
/// In a wider cell, the 24 bits of an `f32` offset could not give back a post's exact coordinate.
const WIDEST: f64 = (1 << 23) as f64;
/// Added to the cells that the posts span before rounding down: one for the cell of the last post, and a chosen 0.001
/// in case the division falls just short of the fixed-point product that places that post.
const EXTRA_CELLS: f64 = 1.001;

/// Posts are put in cells by fixed-point numbers, which convert faster than floats. This is one cell, which leaves
/// room in 64 bits for a 16-bit cell number.
const ONE_CELL: u64 = 1 << 47;

/// The posts of a grid that is a little turned or bent, as a projected raster is, in cells too small to hold two.
#[derive(Clone, Debug, Default)]
pub(crate) struct Skewed {
    pub cells: Cells,
}

/// The greatest width and height that keep apart the first posts of each row, and each row from the next.
fn cell_size(posts: &PostSet) -> [f64; 2] {
    let size = |&start: &usize, &next: &usize| {
        let from_first = |to: usize| [0, 1].map(|axis| f64::from(posts.loose[to].0[axis] - posts.loose[start].0[axis]));
        let (along, across) = (from_first(start + 1), from_first(next));
        [along[0].abs(), (across[1] - across[0] * along[1] / along[0]).abs() - along[1].abs()]
    };
    let pairs = posts.row_starts.windows(2).filter(|pair| pair[0] + 1 < pair[1] && pair[1] < posts.loose.len());
    pairs
        .map(|pair| size(&pair[0], &pair[1]))
        .fold([f64::INFINITY; 2], |all, one| [0, 1].map(|i| smaller(one[i], all[i])))
}

impl Skewed {
    /// Takes the memory of `cells`, or is `None` if the posts are not such a grid.
    pub fn new(posts: &PostSet, cells: &mut Cells) -> Option<Self> {
        let (size, PostBounds { least, greatest }) = (cell_size(posts), posts.bounds());
        let scales = size.map(|side| (ONE_CELL as f64 / (CELL_SHARE * side)) as u64);
        let axis = |axis: usize| {
            let spacing = Some(ONE_CELL as f64 / scales[axis] as f64).filter(|&spacing| spacing < WIDEST)?;
            Axis::new(least[axis], spacing, f64::from(greatest[axis] - least[axis]) / spacing + EXTRA_CELLS)
        };
        cells.lay_out([axis(0)?, axis(1)?], MOST_SPARSE * posts.loose.len())?;
        let Cells { stride, ref mut heights, offsets: [ref mut east, ref mut north], .. } = *cells;
        east.resize(heights.len(), 0.0);
        north.resize(heights.len(), 0.0);
        for &(at, height) in &posts.loose {
            let [x, y] = [0, 1].map(|axis| u64::from((at[axis] - least[axis]) as u32) * scales[axis]);
            let slot = (y / ONE_CELL) as usize * stride + (x / ONE_CELL) as usize;
            let offset = |fixed: u64| (fixed % ONE_CELL) as f32 / ONE_CELL as f32;
            (heights[slot], east[slot], north[slot]) = (height, offset(x), offset(y));
        }
        (cells.post_count() == posts.count()).then(|| Self { cells: std::mem::take(cells) })
    }

    #[inline(always)]
    pub fn post(&self, place: [usize; 2]) -> ([i32; 2], f32) {
        let slot = self.cells.slot(place);
        let coordinate = |axis: usize| {
            let (Axis { first, spacing, .. }, offset) = (self.cells.axes[axis], self.cells.offsets[axis][slot]);
            first as i32 + ((f64::from(place[axis] as i32) + f64::from(offset)) * spacing + 0.5) as i32
        };
        ([coordinate(0), coordinate(1)], self.cells.heights[slot])
    }

    /// A box's sides on one axis, half a unit farther out and in cells; and the cells that it may touch.
    #[inline(always)]
    fn between(&self, axis: usize, low: [i32; 2], high: [i32; 2]) -> ([f64; 2], Range<usize>) {
        let (low, high, axis) = (f64::from(low[axis]), f64::from(high[axis]), &self.cells.axes[axis]);
        let (from, to) = (axis.in_cells(low - 0.5), axis.in_cells(high + 0.5));
        ([from, to], axis.cell(from)..axis.cell(to) + 1)
    }

    /// Stops at the first post in a box that passes `test`.
    #[inline]
    pub fn any_within(&self, low: [i32; 2], high: [i32; 2], mut test: impl FnMut(([i32; 2], f32)) -> bool) -> bool {
        let ((east, columns), (north, rows)) = (self.between(0, low, high), self.between(1, low, high));
        let is_between = |axis: usize, [from, to]: [f64; 2], place: [usize; 2]| {
            let at = f64::from(place[axis] as i32) + f64::from(self.cells.offsets[axis][self.cells.slot(place)]);
            (from <= at) & (at <= to)
        };
        // From the middle, where a post is likeliest to be inside.
        let middle = rows.start.midpoint(rows.end).min(rows.end);
        (middle..rows.end).chain(rows.start..middle).any(|row| {
            columns.clone().map(|column| [column, row]).any(|place| {
                // Each test reads another array, and beside a border most posts fail the first.
                is_between(0, east, place)
                    && is_between(1, north, place)
                    && !self.cells.heights[self.cells.slot(place)].is_nan()
                    && test(self.post(place))
            })
        })
    }

    /// The range of a `value` of each post's offset from the middle of a box, and its height.
    #[inline]
    pub(super) fn range_of(
        &self,
        QueryBox { low, middle, high }: QueryBox,
        value: impl Fn([f32; 2], f32) -> f32,
    ) -> [f32; 2] {
        let ((east, columns), (north, rows)) = (self.between(0, low, high), self.between(1, low, high));
        let ([width, height], mut extremes) = (self.cells.axes.map(|axis| axis.spacing as f32), Extremes::NONE);
        let middle = [0, 1].map(|axis| self.cells.axes[axis].in_cells(middle[axis].into()));
        // A position in cells, measured from the start of one cell.
        let offset_in = |position: f64, cell: usize| (position - f64::from(cell as i32)) as f32;
        for first in columns.step_by(Extremes::WIDTH) {
            let lanes = |position: f64| {
                [
                    offset_in(position, first),
                    offset_in(position, first + 1),
                    offset_in(position, first + 2),
                    offset_in(position, first + 3),
                ]
            };
            let (left, right, pivot) = (lanes(east[0]), lanes(east[1]), lanes(middle[0]));
            for row in rows.clone() {
                let (slot, bottom, top) =
                    (self.cells.slot([first, row]), offset_in(north[0], row), offset_in(north[1], row));
                let Cells { heights, offsets: [xs, ys], .. } = &self.cells;
                let (heights, xs, ys) = (
                    &heights[slot..][..Extremes::WIDTH],
                    &xs[slot..][..Extremes::WIDTH],
                    &ys[slot..][..Extremes::WIDTH],
                );
                let centre = offset_in(middle[1], row);
                extremes.include(|lane| {
                    let (x, y) = (xs[lane], ys[lane]);
                    // Negative outside the box. Floats throughout compile to vector instructions.
                    let depth = smaller(smaller(x - left[lane], right[lane] - x), smaller(y - bottom, top - y));
                    (value([(x - pivot[lane]) * width, (y - centre) * height], heights[lane]), depth < 0.0)
                });
            }
        }
        extremes.range()
    }
}
