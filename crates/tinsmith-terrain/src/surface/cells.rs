//! The ground as a coarse job knows it: a range of heights in each cell of the summaries of the jobs below.

use tinsmith_geo::{Bounds, Grid, TileKey};

use crate::heights::{NO_HEIGHTS, widen};
use crate::nodes::GROUND_REACH;

/// Cells along each side of a job.
pub(crate) const CELLS: usize = 64;
/// How many cells deep a coarse job reads the ring around its children. A normal reaches two cells for each node, and
/// takes in the cells around its place.
pub(crate) const RING_CELLS: usize = 2 * GROUND_REACH as usize + 4;
const SIDE: usize = 2 * CELLS + 2 * RING_CELLS;

/// A place is rounded to 2^-10 of a cell, so that it gives the same fractions from either side of the antimeridian.
const FRACTION_BITS: u32 = 10;
const FRACTIONS: i64 = 1 << FRACTION_BITS;
/// Added to each weight, so that a place on the middle of an empty cell still takes the heights beside it.
const LEAST_WEIGHT: f64 = 1e-3;

#[derive(Clone, Copy, Debug, Default, PartialEq)]
pub(crate) enum Cell {
    #[default]
    Empty,
    /// No post, but ground of this height between posts or across a void.
    Between(f32),
    /// Every post lies within these heights.
    Posts([f32; 2]),
}

impl Cell {
    pub fn of_range(range: [f32; 2]) -> Self {
        if range[0] <= range[1] { Self::Posts(range) } else { Self::Empty }
    }

    pub fn range(self) -> [f32; 2] {
        if let Self::Posts(range) = self { range } else { NO_HEIGHTS }
    }

    pub fn middle(self) -> Option<f32> {
        match self {
            Self::Empty => None,
            Self::Between(height) => Some(height),
            Self::Posts([low, high]) => Some((low + high) / 2.0),
        }
    }

    pub fn merge(self, other: Self) -> Self {
        match (self, other) {
            (Self::Posts(_), _) | (_, Self::Posts(_)) => Self::Posts(widen(self.range(), other.range())),
            (Self::Empty, either) | (either, _) => either,
        }
    }
}

/// A height from the cells around a place.
#[derive(Clone, Copy)]
pub(crate) struct CellSample {
    pub height: f32,
    /// Whether any of them has posts.
    pub has_posts: bool,
    /// Whether any is outside the data.
    pub is_at_edge: bool,
}

/// The cells of a coarse tile's children and of a margin around them, as one grid.
pub(crate) struct CellGrid {
    grid: Grid,
    first_child: TileKey,
    cells: Vec<Cell>,
}

impl CellGrid {
    /// An empty grid for the coarse job at `key`.
    pub fn new(grid: Grid, key: TileKey) -> Self {
        Self { grid, first_child: key.children()[0], cells: vec![Cell::Empty; SIDE * SIDE] }
    }

    /// Takes in the cells of the job that lies this many columns east and rows north of the first child.
    pub fn insert(&mut self, offsets: [i64; 2], cells: &[Cell]) {
        let start = offsets.map(|offset| offset * CELLS as i64 + RING_CELLS as i64);
        let [columns, rows] = start.map(|start| start.max(0)..(start + CELLS as i64).min(SIDE as i64));
        let count = (columns.end - columns.start) as usize;
        for row in rows {
            let from = &cells[(row - start[1]) as usize * CELLS + (columns.start - start[0]) as usize..];
            self.cells[row as usize * SIDE + columns.start as usize..][..count].copy_from_slice(&from[..count]);
        }
    }

    /// A cell by its column and row among the children's, which may be negative.
    pub fn cell(&self, at: [i64; 2]) -> Cell {
        let [column, row] = at.map(|part| (part + RING_CELLS as i64) as usize);
        if column < SIDE && row < SIDE { self.cells[row * SIDE + column] } else { Cell::Empty }
    }

    /// The cell at a place, and how far across it the place is. Neighbours get the same fractions.
    fn position(&self, [longitude, latitude]: [f64; 2]) -> ([i64; 2], [f64; 2]) {
        let TileKey { z, x, y } = self.first_child;
        let global = [self.grid.column(z, longitude), self.grid.row(z, latitude)].map(|part| part * CELLS as f64);
        let fine = global.map(|part| (part * FRACTIONS as f64).round() as i64);
        let first = [x, y].map(|part| i64::from(part) * CELLS as i64);
        (
            [0, 1].map(|axis| (fine[axis] >> FRACTION_BITS) - first[axis]),
            fine.map(|part| (part & (FRACTIONS - 1)) as f64 / FRACTIONS as f64),
        )
    }

    /// The height between the four cells around a place.
    pub fn sample(&self, place: [f64; 2]) -> Option<CellSample> {
        let (at, across) = self.position(place);
        let (mut sum, mut weights, mut has_posts, mut is_at_edge) = (0.0, 0.0, false, false);
        for corner in [[0, 0], [1, 0], [0, 1], [1, 1]] {
            let cell = self.cell([0, 1].map(|axis| at[axis] + corner[axis] * if across[axis] < 0.5 { -1 } else { 1 }));
            is_at_edge |= matches!(cell, Cell::Empty);
            if let Some(height) = cell.middle() {
                let [s, t] =
                    [0, 1].map(|axis| (1.0 - corner[axis] as f64 - (across[axis] - 0.5).abs()).abs() + LEAST_WEIGHT);
                (sum, weights) = (sum + s * t * f64::from(height), weights + s * t);
                has_posts |= matches!(cell, Cell::Posts(_));
            }
        }
        (weights > 0.0).then(|| CellSample { height: (sum / weights) as f32, has_posts, is_at_edge })
    }

    /// The range of the posts in the cells that an area touches.
    pub fn height_range(&self, area: &Bounds) -> [f32; 2] {
        let (low, high) = (self.position([area.west, area.south]).0, self.position([area.east, area.north]).0);
        let within = |axis: usize| low[axis].max(-(RING_CELLS as i64))..=high[axis].min((SIDE - RING_CELLS) as i64);
        within(1).flat_map(|row| within(0).map(move |column| self.cell([column, row]).range())).fold(NO_HEIGHTS, widen)
    }

    pub fn has_posts(&self, area: &Bounds) -> bool {
        self.height_range(area)[0].is_finite()
    }
}
