//! The sources that are too dense for a coarse job to hold, seen through the summaries of the jobs below it.

use std::rc::Rc;

use rustc_hash::FxHashMap;
use tinsmith_geo::{Bounds, Grid, TileKey};

use super::job::Legacy;
use super::rims::RIM;
use super::summary::{CELLS, Cell, CellLines, Summary};
use super::{NO_HEIGHTS, widen};
use crate::error::{Error, Result};
use crate::plan::ring_of_children;

const SIDE: usize = 2 * CELLS + 2 * RIM;
const MOST_OPEN_SUMMARIES: usize = 128;

/// Where finished jobs are found.
pub(crate) trait Archive {
    /// `None` where there is no job.
    fn legacy(&self, key: TileKey) -> Result<Option<Legacy>>;
    /// Fails once the run has been asked to stop.
    fn check_running(&self) -> Result<()>;
}

/// Steers a descent through the summaries.
pub(super) trait Inquiry {
    /// Whether any post in an area could matter.
    fn concerns(&self, area: &Bounds) -> bool;

    /// Whether the posts in an area need no closer look, given that they lie within these heights.
    fn is_settled(&mut self, area: &Bounds, heights: [f32; 2]) -> bool;
    /// The same for a cell of a job of this level, given that its posts lie within these heights of a plane through 0
    /// that rises by `tilt` across it.
    fn is_settled_on_slope(&mut self, _level: u8, _area: &Bounds, _tilt: [f32; 2], _relief: [f32; 2]) -> bool {
        false
    }

    /// A cell that only the posts themselves can settle: those of the sources that are split at `level`.
    fn open(&mut self, level: u8, area: &Bounds);
}

pub(super) struct Summaries<'a> {
    grid: Grid,
    archive: &'a dyn Archive,
    opened: FxHashMap<TileKey, Option<Rc<(Summary, CellLines)>>>,
    pub failure: Option<Error>,
}

impl<'a> Summaries<'a> {
    pub fn new(grid: Grid, archive: &'a dyn Archive) -> Self {
        Self { grid, archive, opened: FxHashMap::default(), failure: None }
    }

    pub fn get(&mut self, key: TileKey) -> Option<Rc<(Summary, CellLines)>> {
        if self.opened.len() > MOST_OPEN_SUMMARIES {
            self.opened.clear();
        }
        let open = || {
            let legacy = self.archive.check_running().and_then(|()| self.archive.legacy(key));
            let stored = legacy.map_err(|error| self.failure.get_or_insert(error)).ok()??.summary?;
            Some(Rc::new((stored.open(), CellLines::new(&self.grid, key))))
        };
        self.opened.entry(key).or_insert_with(open).clone()
    }

    /// Settles or opens every cell with posts under a job of the level below the asker's.
    pub fn descend(&mut self, key: TileKey, inquiry: &mut dyn Inquiry) {
        if let Some(job) = self.get(key) {
            self.descend_square(key, &job, [0, 0], CELLS, inquiry);
        }
    }

    fn descend_square(
        &mut self,
        key: TileKey,
        job: &(Summary, CellLines),
        at: [usize; 2],
        side: usize,
        inquiry: &mut dyn Inquiry,
    ) {
        let (summary, area) = (&job.0, job.1.area(at, side));
        if side >= 4 && !inquiry.concerns(&area) {
            return;
        }
        // Large squares are seldom settled whole, and never tightly.
        if side <= 4 {
            let mut heights = NO_HEIGHTS;
            for row in at[1]..at[1] + side {
                heights = summary.cells[row * CELLS + at[0]..][..side]
                    .iter()
                    .fold(heights, |all, cell| widen(all, cell.range()));
            }
            if heights[0] > heights[1] || inquiry.is_settled(&area, heights) {
                return;
            }
        }
        if side > 1 {
            // A square of four that is not settled seldom has a settled quarter, so go straight to its cells.
            let part = if side == 4 { 1 } else { side / 2 };
            for row in (at[1]..at[1] + side).step_by(part) {
                for column in (at[0]..at[0] + side).step_by(part) {
                    self.descend_square(key, job, [column, row], part, inquiry);
                }
            }
            return;
        }

        if summary.has_own_posts
            && !summary
                .relief(at)
                .is_some_and(|relief| inquiry.is_settled_on_slope(key.z, &area, summary.tilt(at), relief))
        {
            inquiry.open(key.z, &area);
        }
        let child = key.children()[2 * at[0] / CELLS + 2 * (2 * at[1] / CELLS)];
        if let Some(below) = summary.has_inherited_posts.then(|| self.get(child)).flatten() {
            self.descend_square(child, &below, at.map(|part| 2 * part % CELLS), 2, inquiry);
        }
    }
}

/// The cells of a coarse tile's children and of a margin around them, as one grid.
pub(super) struct DenseGrid {
    grid: Grid,
    first_child: TileKey,
    cells: Vec<Cell>,
}

impl DenseGrid {
    pub fn new(key: TileKey, summaries: &mut Summaries) -> Self {
        let (grid, first_child) = (summaries.grid, key.children()[0]);
        let mut cells = vec![Cell::Empty; SIDE * SIDE];
        for (offsets, child) in ring_of_children(grid, key) {
            let Some(job) = summaries.get(child) else { continue };
            let start = offsets.map(|offset| offset * CELLS as i64 + RIM as i64);
            let [columns, rows] = start.map(|start| start.max(0)..(start + CELLS as i64).min(SIDE as i64));
            for row in rows {
                let from = &job.0.cells[(row - start[1]) as usize * CELLS + (columns.start - start[0]) as usize..];
                let count = (columns.end - columns.start) as usize;
                cells[row as usize * SIDE + columns.start as usize..][..count].copy_from_slice(&from[..count]);
            }
        }
        Self { grid, first_child, cells }
    }

    /// A cell by its column and row among the children's, which may be negative.
    pub fn cell(&self, at: [i64; 2]) -> Cell {
        let [column, row] = at.map(|part| (part + RIM as i64) as usize);
        if column < SIDE && row < SIDE { self.cells[row * SIDE + column] } else { Cell::Empty }
    }

    /// The cell at a place, and how far across it the place is. Neighbours get the same fractions.
    fn position(&self, [longitude, latitude]: [f64; 2]) -> ([i64; 2], [f64; 2]) {
        let TileKey { z, x, y } = self.first_child;
        let global = [self.grid.column(z, longitude), self.grid.row(z, latitude)].map(|part| part * CELLS as f64);
        // Rounded, so that a place gives the same fractions from either side of the antimeridian.
        let fine = global.map(|part| (part * 1024.0).round() as i64);
        let first = [x, y].map(|part| i64::from(part) * CELLS as i64);
        ([0, 1].map(|axis| (fine[axis] >> 10) - first[axis]), fine.map(|part| (part & 1023) as f64 / 1024.0))
    }

    /// The height between the four cells around a place, and whether any of them has posts.
    pub fn sample(&self, place: [f64; 2]) -> Option<(f32, bool)> {
        let (at, across) = self.position(place);
        let (mut sum, mut weights, mut has_posts) = (0.0, 0.0, false);
        for corner in [[0, 0], [1, 0], [0, 1], [1, 1]] {
            let cell = self.cell([0, 1].map(|axis| at[axis] + corner[axis] * if across[axis] < 0.5 { -1 } else { 1 }));
            if let Some(height) = cell.middle() {
                let [s, t] = [0, 1].map(|axis| (1.0 - corner[axis] as f64 - (across[axis] - 0.5).abs()).abs() + 1e-3);
                (sum, weights) = (sum + s * t * f64::from(height), weights + s * t);
                has_posts |= matches!(cell, Cell::Posts(_));
            }
        }
        (weights > 0.0).then(|| ((sum / weights) as f32, has_posts))
    }

    /// The range of the posts in the cells that an area touches.
    pub fn height_range(&self, area: &Bounds) -> [f32; 2] {
        let (low, high) = (self.position([area.west, area.south]).0, self.position([area.east, area.north]).0);
        let within = |axis: usize| low[axis].max(-(RIM as i64))..=high[axis].min((SIDE - RIM) as i64);
        within(1).flat_map(|row| within(0).map(move |column| self.cell([column, row]).range())).fold(NO_HEIGHTS, widen)
    }

    pub fn has_posts(&self, area: &Bounds) -> bool {
        self.height_range(area)[0].is_finite()
    }
}
