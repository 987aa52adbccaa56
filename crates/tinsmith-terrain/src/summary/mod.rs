//! What the levels above know of a job's posts: the range of heights in each cell of a grid, and on steep ground also
//! their relief, which is the far narrower range about the cell's slope.

mod child_posts;
mod descent;
mod measure;
mod mesh_ranges;
mod proof;
mod sides;
mod stored;

use tinsmith_geo::{Bounds, Grid, TileKey};

pub(crate) use child_posts::is_worth_holding_child_posts;
pub(crate) use descent::{Summaries, SummaryQuery};
pub(crate) use measure::{store, summarise};
pub(crate) use proof::Proof;
pub use sides::SideDigests;
pub(crate) use stored::StoredSummary;

use crate::surface::{CELLS, Cell};
use stored::Reliefs;

pub(crate) struct Summary {
    /// Row by row from the south.
    pub cells: Vec<Cell>,
    reliefs: Option<Reliefs>,
    /// Whether any posts are the job's own, which only the sources can tell more of.
    pub has_own_posts: bool,
    /// Whether any come from its children, whose summaries tell more.
    pub has_inherited_posts: bool,
}

/// The cells of the job at `key`.
pub(crate) struct JobCells<'a> {
    pub key: TileKey,
    pub summary: &'a Summary,
}

impl JobCells<'_> {
    /// Those of one of the job's tiles.
    pub fn under(&self, tile: TileKey) -> impl Iterator<Item = Cell> {
        let depth = tile.z - self.key.z;
        let side = CELLS >> depth;
        let [column, row] = [tile.x, tile.y].map(|number| (number % (1 << depth)) as usize * side);
        (row..row + side).flat_map(move |row| &self.summary.cells[row * CELLS + column..][..side]).copied()
    }
}

/// The meridians and parallels between a job's cells. Those of a child's cells lie on them and halfway between.
struct CellLines {
    meridians: [f64; CELLS + 1],
    parallels: [f64; CELLS + 1],
}

impl CellLines {
    pub fn new(grid: &Grid, key: TileKey) -> Self {
        let part = |first: u32, line: usize| f64::from(first) + line as f64 / CELLS as f64;
        let meridians = std::array::from_fn(|line| grid.longitude(key.z, part(key.x, line)));
        Self { meridians, parallels: std::array::from_fn(|line| grid.latitude(key.z, part(key.y, line))) }
    }

    /// The ground of a square of `side` by `side` cells.
    pub fn area(&self, [column, row]: [usize; 2], side: usize) -> Bounds {
        Bounds::new(
            self.meridians[column],
            self.parallels[row],
            self.meridians[column + side],
            self.parallels[row + side],
        )
    }
}

impl Summary {
    pub fn new(cells: Vec<Cell>, has_own_posts: bool, has_inherited_posts: bool) -> Self {
        Self { cells, reliefs: None, has_own_posts, has_inherited_posts }
    }

    /// For some cells, the range of their posts above a plane of their [`Summary::tilt`].
    pub fn relief(&self, [column, row]: [usize; 2]) -> Option<[f32; 2]> {
        let index = row * CELLS + column;
        self.reliefs.as_ref()?.range(index, self.cells[index])
    }

    /// The rise across a cell eastward and northward, as its neighbours suggest. Being worked out, it needs no storing.
    pub fn tilt(&self, [column, row]: [usize; 2]) -> [f32; 2] {
        let middle = |column: usize, row: usize| self.cells[row * CELLS + column].middle();
        let rise = |at: usize, middle: &dyn Fn(usize) -> Option<f32>| {
            let (before, after) = (at.saturating_sub(1), (at + 1).min(CELLS - 1));
            middle(after).zip(middle(before)).map_or(0.0, |(to, from)| (to - from) / (after - before) as f32)
        };
        [rise(column, &|column| middle(column, row)), rise(row, &|row| middle(column, row))]
    }
}
