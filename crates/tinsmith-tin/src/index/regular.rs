//! The layout for posts in evenly spaced rows and columns, such as those of a raster in degrees.

use std::ops::Range;

use super::boxes::{PostBounds, QueryBox};
use super::cells::{Axis, Cells, STRIP};
use super::post_set::PostSet;
use crate::extremes::Extremes;

/// With more cells than this for each post, searching the gaps would cost more than sorting the posts. A tuning
/// choice.
const MOST_SPARSE: usize = 8;
/// Units by which a post may lie from where its cell begins. Its own coordinate and those that the spacing comes from
/// were all cut to whole numbers, which puts them less than one unit out of step.
const MOST_OFF_LINE: f64 = 1.0;
/// Marks a line that no post has yet been found on.
const UNSEEN: i32 = i32::MIN;

/// Posts in evenly spaced rows and columns, each within one unit of where its cell begins.
#[derive(Clone, Debug, Default)]
pub(crate) struct Regular {
    pub cells: Cells,
    /// The true coordinate of each column and of each row, and a [`STRIP`] more.
    lines: [Vec<i32>; 2],
}

impl Regular {
    /// Takes the memory of `cells` if the posts look regular, and is `None` unless they are.
    pub fn new(posts: &PostSet, cells: &mut Cells) -> Option<Self> {
        let columns = posts.blocks().map(|block| block.xs).max_by_key(|xs| xs.len())?;
        let rows = posts.blocks().map(|block| block.ys).max_by_key(|ys| ys.len())?;
        let PostBounds { least, greatest } = posts.bounds();
        let axis = |axis: usize, sample: &[i32]| {
            let rough = f64::from(sample[0].abs_diff(sample[sample.len() - 1])) / (sample.len() - 1) as f64;
            let span = f64::from(greatest[axis] - least[axis]);
            let gaps = (span / rough).round();
            Axis::new(least[axis], span / gaps, gaps + 1.0)
        };
        cells.lay_out([axis(0, columns)?, axis(1, rows)?], MOST_SPARSE * posts.count())?;
        let lines = cells.axes.map(|axis| vec![UNSEEN; axis.count + STRIP]);
        let mut regular = Self { cells: std::mem::take(cells), lines };
        regular.fill(posts).map(|()| regular)
    }

    /// `None` unless each post gets a cell of its own.
    fn fill(&mut self, posts: &PostSet) -> Option<()> {
        for &([x, y], height) in &posts.loose {
            let place = [self.assign_line(0, x)?, self.assign_line(1, y)?];
            let slot = self.cells.slot(place);
            self.cells.heights[slot] = height;
        }
        for block in posts.blocks() {
            let first = self.assign_line(0, block.xs[0])?;
            (first..).zip(block.xs).all(|(column, &x)| self.assign_line(0, x) == Some(column)).then_some(())?;
            for (y, heights) in block.rows() {
                let row = self.assign_line(1, y)?;
                let slot = self.cells.slot([first, row]);
                self.cells.heights[slot..][..heights.len()].copy_from_slice(heights);
            }
        }
        for (lines, axis) in self.lines.iter_mut().zip(self.cells.axes) {
            for (number, line) in (0..).zip(lines).filter(|(_, line)| **line == UNSEEN) {
                *line = (axis.first + f64::from(number) * axis.spacing) as i32;
            }
        }
        (self.cells.post_count() == posts.count()).then_some(())
    }

    #[inline]
    fn nearest_line(&self, axis: usize, at: i32) -> usize {
        let axis = &self.cells.axes[axis];
        axis.cell(axis.in_cells(at.into()) + 0.5)
    }

    /// Notes a post's coordinate as that of its column or row, and returns which it is. `None` if the post is off the
    /// grid, or if an earlier post gave that line another coordinate.
    #[inline]
    fn assign_line(&mut self, axis: usize, at: i32) -> Option<usize> {
        let (number, Axis { first, spacing, .. }) = (self.nearest_line(axis, at), self.cells.axes[axis]);
        let line = std::mem::replace(&mut self.lines[axis][number], at);
        (line == at || line == UNSEEN && (first + number as f64 * spacing - f64::from(at)).abs() <= MOST_OFF_LINE)
            .then_some(number)
    }

    #[inline]
    pub fn post(&self, place @ [column, row]: [usize; 2]) -> ([i32; 2], f32) {
        ([self.lines[0][column], self.lines[1][row]], self.cells.heights[self.cells.slot(place)])
    }

    /// The lines from `low` to `high`, both included.
    #[inline(always)]
    fn between(&self, axis: usize, low: [i32; 2], high: [i32; 2]) -> Range<usize> {
        let (first, last) = (self.nearest_line(axis, low[axis]), self.nearest_line(axis, high[axis]));
        let lines = &self.lines[axis];
        first + usize::from(lines[first] < low[axis])..last + usize::from(lines[last] <= high[axis])
    }

    /// Stops at the first post in a box that passes `test`.
    #[inline]
    pub fn any_within(&self, low: [i32; 2], high: [i32; 2], mut test: impl FnMut(([i32; 2], f32)) -> bool) -> bool {
        let rows = self.between(1, low, high);
        self.between(0, low, high)
            .any(|column| rows.clone().map(|row| self.post([column, row])).any(|post| !post.1.is_nan() && test(post)))
    }

    /// The range of a `value` of each post's offset from the middle of a box, and its height.
    #[inline]
    pub(super) fn range_of(
        &self,
        QueryBox { low, middle, high }: QueryBox,
        value: impl Fn([f32; 2], f32) -> f32,
    ) -> [f32; 2] {
        let (rows, mut extremes) = (self.between(1, low, high), Extremes::NONE);
        for first in self.between(0, low, high).step_by(Extremes::WIDTH) {
            let x = &self.lines[0][first..][..Extremes::WIDTH];
            for row in rows.clone() {
                let heights = &self.cells.heights[self.cells.slot([first, row])..][..Extremes::WIDTH];
                let north = self.lines[1][row].wrapping_sub(middle[1]) as f32;
                extremes.include(|lane| {
                    (value([x[lane].wrapping_sub(middle[0]) as f32, north], heights[lane]), x[lane] > high[0])
                });
            }
        }
        extremes.range()
    }
}
