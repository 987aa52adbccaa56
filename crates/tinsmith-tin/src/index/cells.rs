//! The grid of heights behind the regular and the skewed layout.

use super::count_finite;

/// Columns that the vector search reads at once, two rows at a time.
pub(crate) const STRIP: usize = 8;
/// A post's number has this many bits for its column, and as many for its row.
const LINE_BITS: u32 = 16;
/// In units of the coordinates. A chosen limit that keeps the rounding of a coordinate, one unit, well under half a
/// cell.
const NARROWEST_CELL: f64 = 4.0;

/// A grid with at most one post in each cell, so that a search needs no list of where the posts are.
#[derive(Clone, Debug, Default)]
pub(crate) struct Cells {
    /// Columns, then rows.
    pub axes: [Axis; 2],
    /// Entries from one row to the next.
    pub stride: usize,
    /// Row by row, with NaN in empty cells, in a [`STRIP`] after each row, and in one row after the last.
    pub heights: Vec<f32>,
    /// For skewed posts, and laid out alike: how far across its cell each is, on each axis.
    pub offsets: [Vec<f32>; 2],
}

/// Cell `n` begins at the coordinate `first + n * spacing`.
#[derive(Clone, Copy, Debug, Default)]
pub(crate) struct Axis {
    pub first: f64,
    pub spacing: f64,
    pub count: usize,
    cells_per_unit: f64,
}

impl Axis {
    /// `None` unless each cell can be numbered in 16 bits, and is too wide for rounding to matter.
    pub fn new(first: i32, spacing: f64, count: f64) -> Option<Self> {
        let axis = Self { first: first.into(), spacing, count: count as usize, cells_per_unit: 1.0 / spacing };
        (spacing >= NARROWEST_CELL && (1.0..f64::from(1 << LINE_BITS)).contains(&count)).then_some(axis)
    }

    /// A coordinate as a fractional number of cells.
    #[inline(always)]
    pub fn in_cells(&self, at: f64) -> f64 {
        (at - self.first) * self.cells_per_unit
    }

    /// The cell at such a number, or the nearest that there is.
    #[inline(always)]
    pub fn cell(&self, cells: f64) -> usize {
        (cells as i32).clamp(0, self.count as i32 - 1) as usize
    }
}

impl Cells {
    /// Makes every cell empty, unless there would be more than `most`.
    pub fn lay_out(&mut self, axes @ [columns, rows]: [Axis; 2], most: usize) -> Option<()> {
        (columns.count * rows.count <= most).then(|| {
            (self.axes, self.stride) = (axes, columns.count + STRIP);
            self.heights.clear();
            self.heights.resize(self.stride * (rows.count + 1), f32::NAN);
        })
    }

    /// The finite heights. They are fewer than were put in if two fell into one cell, or if one is NaN or infinite.
    pub fn post_count(&self) -> usize {
        count_finite(&self.heights)
    }

    /// A post's number, from its column and row.
    #[inline(always)]
    pub fn number([column, row]: [u32; 2]) -> u32 {
        row << LINE_BITS | column
    }

    /// A post's column and row, from its number.
    #[inline(always)]
    pub fn place(number: u32) -> [usize; 2] {
        [number as usize & ((1 << LINE_BITS) - 1), number as usize >> LINE_BITS]
    }

    /// A cell's position in `heights` and `offsets`.
    #[inline(always)]
    pub fn slot(&self, [column, row]: [usize; 2]) -> usize {
        row * self.stride + column
    }
}
