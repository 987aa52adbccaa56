//! Going down through the summaries of finished jobs, only where a question needs a closer look.

use std::rc::Rc;

use rustc_hash::FxHashMap;
use tinsmith_geo::{Bounds, Grid, TileKey};

use super::{CellLines, StoredSummary, Summary};
use crate::error::{Error, Result};
use crate::heights::{NO_HEIGHTS, widen};
use crate::ring::children_and_ring;
use crate::surface::{CELLS, CellGrid};

/// At 50 kB each, about 6 MB a thread.
const MOST_OPEN_SUMMARIES: usize = 128;
/// Cells along the side of the largest square that is tried whole. Larger ones are seldom settled, and never tightly.
const TRIED_SIDE: usize = 4;

/// A question about summarised posts, which steers the descent.
pub(crate) trait SummaryQuery {
    /// Whether any post in an area could matter.
    fn concerns(&self, area: &Bounds) -> bool;

    /// Whether the posts in an area need no closer look, given that they lie within these heights.
    fn is_settled(&mut self, area: &Bounds, heights: [f32; 2]) -> bool;
    /// The same for a cell of a job of this level, given that its posts lie within these heights of a plane through 0
    /// that rises by `tilt` across it.
    fn is_settled_on_slope(&mut self, _level: u8, _area: &Bounds, _tilt: [f32; 2], _relief: [f32; 2]) -> bool {
        false
    }

    /// Settles a cell from the posts themselves: those of the sources that are split at `level`.
    fn read_posts(&mut self, level: u8, area: &Bounds);
}

pub(super) struct OpenSummary {
    pub summary: Summary,
    lines: CellLines,
}

type StoredAt<'a> = &'a dyn Fn(TileKey) -> Result<Option<StoredSummary>>;

/// The summaries of finished jobs. One that cannot be had reads as empty, so trust no answer before [`Self::check`].
pub(crate) struct Summaries<'a> {
    grid: Grid,
    stored_at: StoredAt<'a>,
    opened: FxHashMap<TileKey, Option<Rc<OpenSummary>>>,
    failure: Option<Error>,
}

impl<'a> Summaries<'a> {
    pub fn new(grid: Grid, stored_at: StoredAt<'a>) -> Self {
        Self { grid, stored_at, opened: FxHashMap::default(), failure: None }
    }

    /// Fails if any summary could not be had.
    pub fn check(self) -> Result<()> {
        self.failure.map_or(Ok(()), Err)
    }

    pub(super) fn get(&mut self, key: TileKey) -> Option<Rc<OpenSummary>> {
        if self.opened.len() > MOST_OPEN_SUMMARIES {
            self.opened.clear();
        }
        let open = || {
            let stored = (self.stored_at)(key).map_err(|error| self.failure.get_or_insert(error)).ok()??;
            Some(Rc::new(OpenSummary { summary: stored.open(), lines: CellLines::new(&self.grid, key) }))
        };
        self.opened.entry(key).or_insert_with(open).clone()
    }

    /// The cells of a coarse job's children and of the near side of the ring around them.
    pub fn cells_below(&mut self, key: TileKey) -> CellGrid {
        let mut cells = CellGrid::new(self.grid, key);
        for job in children_and_ring(self.grid, key) {
            if let Some(open) = self.get(job.key) {
                cells.insert(job.offsets, &open.summary.cells);
            }
        }
        cells
    }

    /// Has the query settle every cell with posts under the job at `key`.
    pub fn descend(&mut self, key: TileKey, query: &mut dyn SummaryQuery) {
        if let Some(job) = self.get(key) {
            self.descend_square(key, &job, [0, 0], CELLS, query);
        }
    }

    fn descend_square(
        &mut self,
        key: TileKey,
        job: &OpenSummary,
        at: [usize; 2],
        side: usize,
        query: &mut dyn SummaryQuery,
    ) {
        let (summary, area) = (&job.summary, job.lines.area(at, side));
        if side >= TRIED_SIDE && !query.concerns(&area) {
            return;
        }
        if side <= TRIED_SIDE {
            let mut heights = NO_HEIGHTS;
            for row in at[1]..at[1] + side {
                heights = summary.cells[row * CELLS + at[0]..][..side]
                    .iter()
                    .fold(heights, |all, cell| widen(all, cell.range()));
            }
            if heights[0] > heights[1] || query.is_settled(&area, heights) {
                return;
            }
        }
        if side > 1 {
            // A square that is not settled seldom has a settled quarter, so go straight to its cells.
            let part = if side == TRIED_SIDE { 1 } else { side / 2 };
            for row in (at[1]..at[1] + side).step_by(part) {
                for column in (at[0]..at[0] + side).step_by(part) {
                    self.descend_square(key, job, [column, row], part, query);
                }
            }
            return;
        }

        if summary.has_own_posts
            && !summary
                .relief(at)
                .is_some_and(|relief| query.is_settled_on_slope(key.z, &area, summary.tilt(at), relief))
        {
            query.read_posts(key.z, &area);
        }
        let child = key.children()[2 * at[0] / CELLS + 2 * (2 * at[1] / CELLS)];
        if let Some(below) = summary.has_inherited_posts.then(|| self.get(child)).flatten() {
            self.descend_square(child, &below, at.map(|part| 2 * part % CELLS), 2, query);
        }
    }
}
