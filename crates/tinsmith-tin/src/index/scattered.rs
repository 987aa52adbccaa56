//! The layout for posts in no pattern: sorted into cells, in rows of cells that are called bands.

use super::boxes::{PostBounds, QueryBox};
use super::count_finite;
use crate::extremes::Extremes;

/// Posts that the vector search reads at once.
pub(crate) const LANES: usize = 16;
/// Where the posts that pad the arrays stand: outside every triangle.
const NOWHERE: i32 = -(1 << 29);
/// A cell's width and height in post spacings. Low, wide bands would leave most of each vector empty. A tuning choice.
const CELL_SHAPE: [f64; 2] = [1.0, 3.0];
/// About the square root of 2, so that rounding a cell's side down to a power of two gives the nearest one.
const TO_NEAREST_POWER: f64 = 1.4;
/// The greatest power of two in an `i32`.
const WIDEST_CELL: u32 = 1 << 30;

/// Posts sorted into the cells of a grid, band by band, so that those under a triangle lie in a few runs.
#[derive(Clone, Debug, Default)]
pub(crate) struct Scattered {
    pub x: Vec<i32>,
    pub y: Vec<i32>,
    pub heights: Vec<f32>,
    /// The first post of each cell, and the number of posts.
    pub starts: Vec<u32>,
    pub least: [i32; 2],
    pub greatest: [i32; 2],
    /// A cell's width and height are two to these powers.
    pub cell_shift: [u32; 2],
    pub columns: usize,
    /// On average, rounded up.
    pub posts_per_cell: usize,
}

/// Room for `count` values, before [`LANES`] of `padding`.
fn padded<T: Copy>(values: &mut Vec<T>, count: usize, padding: T) -> &mut [T] {
    values.resize(count + LANES, padding);
    values[count..].fill(padding);
    &mut values[..count]
}

impl Scattered {
    /// A counting sort.
    pub fn fill(&mut self, posts: impl Iterator<Item = ([i32; 2], f32)> + Clone, count: usize) {
        self.starts.clear();
        if count == 0 {
            return;
        }
        PostBounds { least: self.least, greatest: self.greatest } = PostBounds::of(posts.clone().map(|(at, _)| at));
        self.lay_out_cells(count);
        let (least, shift, columns) = (self.least, self.cell_shift, self.columns);
        let cell =
            |[x, y]: [i32; 2]| ((y - least[1]) >> shift[1]) as usize * columns + ((x - least[0]) >> shift[0]) as usize;
        let starts = &mut self.starts[..];
        // Counted two entries on, so that the sums leave each start one entry on, and placing the posts puts it right.
        posts.clone().for_each(|(at, _)| starts[cell(at) + 2] += 1);
        let mut total = 0;
        for start in &mut *starts {
            total += *start;
            *start = total;
        }

        let (all_x, all_y, all_heights) = (
            padded(&mut self.x, count, NOWHERE),
            padded(&mut self.y, count, NOWHERE),
            padded(&mut self.heights, count, 0.0),
        );
        posts.for_each(|(at, height)| {
            let next = &mut starts[cell(at) + 1];
            let slot = std::mem::replace(next, *next + 1) as usize;
            (all_x[slot], all_y[slot], all_heights[slot]) = (at[0], at[1], height);
        });
    }

    /// A post whose height is NaN or infinite, if there is one.
    pub fn find_non_finite(&self) -> Option<([i32; 2], f32)> {
        if count_finite(&self.heights) == self.heights.len() {
            return None;
        }
        self.heights.iter().position(|height| !height.is_finite()).map(|number| self.post(number))
    }

    /// Sizes the cells for `count` posts, and makes their starts, all 0.
    fn lay_out_cells(&mut self, count: usize) {
        let span = [0, 1].map(|axis| (self.greatest[axis] - self.least[axis]) as usize);
        let [width, height] = span.map(|side| side as f64 + 1.0);
        let spacing = (width * height / count as f64).sqrt().max(width.max(height) / count as f64);
        self.cell_shift =
            CELL_SHAPE.map(|spacings| ((spacing * spacings * TO_NEAREST_POWER) as u32).clamp(1, WIDEST_CELL).ilog2());
        self.columns = (span[0] >> self.cell_shift[0]) + 1;
        self.starts.resize(self.columns * ((span[1] >> self.cell_shift[1]) + 1) + 2, 0);
        self.posts_per_cell = count.div_ceil(self.starts.len());
    }

    #[inline]
    pub fn post(&self, number: usize) -> ([i32; 2], f32) {
        ([self.x[number], self.y[number]], self.heights[number])
    }

    /// The first and last column, and the first and last band, that a box touches.
    #[inline]
    fn cells(&self, low: [i32; 2], high: [i32; 2]) -> Option<[[usize; 2]; 2]> {
        let along = |axis: usize| {
            let (low, high) = (low[axis].max(self.least[axis]), high[axis].min(self.greatest[axis]));
            (low <= high && !self.starts.is_empty())
                .then(|| [low, high].map(|end| ((end - self.least[axis]) >> self.cell_shift[axis]) as usize))
        };
        Some([along(0)?, along(1)?])
    }

    /// The numbers of the posts in the cells that a box touches, band by band.
    fn runs(&self, low: [i32; 2], high: [i32; 2]) -> impl Iterator<Item = std::ops::Range<usize>> {
        self.cells(low, high).into_iter().flat_map(move |[[first, last], [bottom, top]]| {
            let start = move |band: usize, column: usize| self.starts[band * self.columns + column] as usize;
            (bottom..=top).map(move |band| start(band, first)..start(band, last + 1))
        })
    }

    /// Stops at the first post in a box that passes `test`.
    #[inline]
    pub fn any_within(&self, low: [i32; 2], high: [i32; 2], mut test: impl FnMut(([i32; 2], f32)) -> bool) -> bool {
        let is_inside = |at: [i32; 2]| (0..2).all(|axis| (low[axis]..=high[axis]).contains(&at[axis]));
        self.runs(low, high).any(|run| run.map(|number| self.post(number)).any(|post| is_inside(post.0) && test(post)))
    }

    /// The range of a `value` of each post's offset from the middle of a box, and its height.
    #[inline]
    pub(super) fn range_of(
        &self,
        QueryBox { low, middle, high }: QueryBox,
        value: impl Fn([f32; 2], f32) -> f32,
    ) -> [f32; 2] {
        let mut extremes = Extremes::NONE;
        for run in self.runs(low, high) {
            let run = run.start..run.end + Extremes::WIDTH - 1;
            let (x, y) = (
                self.x[run.clone()].as_chunks::<{ Extremes::WIDTH }>().0,
                self.y[run.clone()].as_chunks::<{ Extremes::WIDTH }>().0,
            );
            for ((x, y), heights) in x.iter().zip(y).zip(self.heights[run].as_chunks::<{ Extremes::WIDTH }>().0) {
                extremes.include(|lane| {
                    let is_outside =
                        (x[lane] < low[0]) | (x[lane] > high[0]) | (y[lane] < low[1]) | (y[lane] > high[1]);
                    let offset = [x[lane].wrapping_sub(middle[0]) as f32, y[lane].wrapping_sub(middle[1]) as f32];
                    (value(offset, heights[lane]), is_outside)
                });
            }
        }
        extremes.range()
    }
}
