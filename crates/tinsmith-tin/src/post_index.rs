use crate::extremes::{larger, smaller};
use crate::post_set::{PostGrid, PostSet};

/// Posts that the vector search reads at once.
pub(crate) const LANES: usize = 16;
/// Where the posts that pad the arrays stand: outside every triangle.
const NOWHERE: i32 = -(1 << 29);
/// A cell's width and height in post spacings. Low, wide bands would leave most of each vector empty.
const CELL_SHAPE: [f64; 2] = [1.0, 3.0];

/// Where a mesh's square lies among an index's coordinates.
#[derive(Clone, Copy, Debug, PartialEq)]
pub struct Frame {
    /// The coordinates at u = v = 0.
    pub origin: [f64; 2],
    /// The coordinates' change with one step of u and of v.
    pub step: [f64; 2],
}

impl Frame {
    /// For an index whose coordinates are u and v themselves.
    pub const STEPS: Self = Self { origin: [0.0; 2], step: [1.0; 2] };

    /// The u and v at these coordinates.
    #[inline]
    pub fn to_steps(&self, at: [i32; 2]) -> [f64; 2] {
        [0, 1].map(|axis| (f64::from(at[axis]) - self.origin[axis]) / self.step[axis])
    }

    /// The coordinates at this u and v.
    #[inline]
    pub fn to_coordinates(&self, steps: [f64; 2]) -> [f64; 2] {
        [0, 1].map(|axis| self.origin[axis] + steps[axis] * self.step[axis])
    }
}

/// Posts sorted into the cells of a grid, band by band, so that those under a triangle lie in a few runs.
///
/// Coordinates are fixed-point numbers from -2²⁸ to 2³⁰ + 2²⁸. One index can serve the meshes of many frames.
#[derive(Clone, Debug, Default)]
pub struct PostIndex {
    pub(crate) x: Vec<i32>,
    pub(crate) y: Vec<i32>,
    pub(crate) heights: Vec<f32>,
    /// The first post of each cell, and the number of posts.
    pub(crate) starts: Vec<u32>,
    pub(crate) least: [i32; 2],
    pub(crate) greatest: [i32; 2],
    pub(crate) cell_shift: [u32; 2],
    pub(crate) columns: usize,
    /// On average, rounded up.
    pub(crate) posts_per_cell: usize,
}

/// Room for `count` values, before [`LANES`] of `padding`.
fn padded<T: Copy>(values: &mut Vec<T>, count: usize, padding: T) -> &mut [T] {
    values.resize(count + LANES, padding);
    values[count..].fill(padding);
    &mut values[..count]
}

impl PostIndex {
    /// The index of these positions and heights.
    pub fn new(posts: &[([i32; 2], f32)]) -> Self {
        let mut index = Self::default();
        index.refill(posts);
        index
    }

    /// Replaces the posts, and keeps the memory.
    pub fn refill(&mut self, posts: &[([i32; 2], f32)]) {
        self.fill(posts, &[]);
    }

    /// The same, from a set.
    pub fn refill_from(&mut self, posts: &PostSet) {
        self.fill(&posts.loose, &posts.grids());
    }

    /// A counting sort. A grid is taken a band at a time, in which the posts of each x share a cell.
    fn fill(&mut self, loose: &[([i32; 2], f32)], grids: &[PostGrid]) {
        let count = loose.len() + grids.iter().map(|grid| grid.heights.len()).sum::<usize>();
        self.starts.clear();
        if count == 0 {
            return;
        }
        let outlines = grids
            .iter()
            .flat_map(|grid| grid.xs.iter().map(|&x| [x, grid.ys[0]]).chain(grid.ys.iter().map(|&y| [grid.xs[0], y])));
        self.lay_out_cells(loose.iter().map(|post| post.0).chain(outlines), count);
        let (least, shift, columns) = (self.least, self.cell_shift, self.columns);
        let column = |x: i32| ((x - least[0]) >> shift[0]) as usize;
        let band = |y: i32| ((y - least[1]) >> shift[1]) as usize * columns;
        let bands = || {
            grids.iter().flat_map(|&grid| {
                grid.ys.chunk_by(|&a, &b| band(a) == band(b)).scan(grid.heights, move |rest, ys| {
                    Some(PostGrid { ys, heights: rest.split_off(..ys.len() * grid.xs.len())?, ..grid })
                })
            })
        };

        let starts = &mut self.starts[..];
        loose.iter().for_each(|&([x, y], _)| starts[band(y) + column(x) + 2] += 1);
        for PostGrid { xs, ys, .. } in bands() {
            let counts = &mut starts[band(ys[0]) + 2..];
            xs.iter().for_each(|&x| counts[column(x)] += ys.len() as u32);
        }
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
        let take = |next: &mut u32, slots: usize| std::mem::replace(next, *next + slots as u32) as usize;
        for &([x, y], height) in loose {
            let slot = take(&mut starts[band(y) + column(x) + 1], 1);
            (all_x[slot], all_y[slot], all_heights[slot]) = (x, y, height);
        }
        let mut slots = Vec::new();
        for PostGrid { xs, ys, heights } in bands() {
            let nexts = &mut starts[band(ys[0]) + 1..];
            slots.clear();
            slots.extend(xs.iter().map(|&x| take(&mut nexts[column(x)], ys.len())));
            for (row, (&y, heights)) in ys.iter().zip(heights.chunks(xs.len())).enumerate() {
                for ((&slot, &x), &height) in slots.iter().zip(xs).zip(heights) {
                    (all_x[slot + row], all_y[slot + row], all_heights[slot + row]) = (x, y, height);
                }
            }
        }
    }

    /// Sizes the cells for `count` posts in the box around `places`, and makes their starts, all 0.
    fn lay_out_cells(&mut self, places: impl Iterator<Item = [i32; 2]>, count: usize) {
        (self.least, self.greatest) = places.fold(([i32::MAX; 2], [i32::MIN; 2]), |(least, greatest), at| {
            ([least[0].min(at[0]), least[1].min(at[1])], [greatest[0].max(at[0]), greatest[1].max(at[1])])
        });
        let span = [0, 1].map(|axis| (self.greatest[axis] - self.least[axis]) as usize);
        let [width, height] = span.map(|side| side as f64 + 1.0);
        let spacing = (width * height / count as f64).sqrt().max(width.max(height) / count as f64);
        self.cell_shift = CELL_SHAPE.map(|spacings| ((spacing * spacings * 1.4) as u32).clamp(1, 1 << 30).ilog2());
        self.columns = (span[0] >> self.cell_shift[0]) + 1;
        self.starts.resize(self.columns * ((span[1] >> self.cell_shift[1]) + 1) + 2, 0);
        self.posts_per_cell = count.div_ceil(self.starts.len());
    }

    /// Whether there are no posts.
    pub fn is_empty(&self) -> bool {
        self.starts.is_empty()
    }

    /// The first and last cell along each axis that a box touches.
    #[inline]
    pub(crate) fn cells(&self, low: [i32; 2], high: [i32; 2]) -> Option<[[usize; 2]; 2]> {
        let along = |axis: usize| {
            let (low, high) = (low[axis].max(self.least[axis]), high[axis].min(self.greatest[axis]));
            (low <= high).then(|| [low, high].map(|end| ((end - self.least[axis]) >> self.cell_shift[axis]) as usize))
        };
        Some([along(0)?, along(1)?])
    }

    fn runs(&self, low: [i32; 2], high: [i32; 2]) -> impl Iterator<Item = std::ops::Range<usize>> {
        self.cells(low, high).into_iter().flat_map(move |[[first, last], [bottom, top]]| {
            let start = move |band: usize, column: usize| self.starts[band * self.columns + column] as usize;
            (bottom..=top).map(move |band| start(band, first)..start(band, last + 1))
        })
    }

    /// Whether a box holds a post, its sides included.
    pub fn any_within(&self, low: [i32; 2], high: [i32; 2]) -> bool {
        let is_inside =
            |post: usize| (low[0]..=high[0]).contains(&self.x[post]) && (low[1]..=high[1]).contains(&self.y[post]);
        self.runs(low, high).any(|run| run.into_iter().any(is_inside))
    }

    /// The position and height of each post in a box, its sides included.
    pub fn within(&self, low: [i32; 2], high: [i32; 2]) -> impl Iterator<Item = ([i32; 2], f32)> {
        let posts = self.runs(low, high).flatten().map(|post| ([self.x[post], self.y[post]], self.heights[post]));
        posts.filter(move |(at, _)| (0..2).all(|axis| (low[axis]..=high[axis]).contains(&at[axis])))
    }

    /// The least and greatest height in a box, or infinities of the wrong sign if it is empty.
    pub fn height_range(&self, low: [i32; 2], high: [i32; 2]) -> [f32; 2] {
        self.range_of(low, high, |_, _, height| height)
    }

    /// The same for heights above a plane that is 0 at the box's middle and rises by `tilt` across it on each axis.
    pub fn tilted_range(&self, low: [i32; 2], high: [i32; 2], tilt: [f32; 2]) -> [f32; 2] {
        let [east, north] = [0, 1].map(|axis| tilt[axis] / (high[axis] - low[axis]).max(1) as f32);
        let [middle_x, middle_y] = [0, 1].map(|axis| low[axis].midpoint(high[axis]));
        self.range_of(low, high, |x, y, height| {
            height - east * x.wrapping_sub(middle_x) as f32 - north * y.wrapping_sub(middle_y) as f32
        })
    }

    /// Written in fours and without branches, so that it compiles to the vector instructions that every processor has.
    #[inline]
    fn range_of(&self, low: [i32; 2], high: [i32; 2], value: impl Fn(i32, i32, f32) -> f32) -> [f32; 2] {
        let (mut least, mut greatest) = ([f32::INFINITY; 4], [f32::NEG_INFINITY; 4]);
        for run in self.runs(low, high) {
            let run = run.start..run.end + 3;
            let (x, y) = (self.x[run.clone()].as_chunks::<4>().0, self.y[run.clone()].as_chunks::<4>().0);
            for ((x, y), heights) in x.iter().zip(y).zip(self.heights[run].as_chunks::<4>().0) {
                for lane in 0..4 {
                    let is_outside =
                        (x[lane] < low[0]) | (x[lane] > high[0]) | (y[lane] < low[1]) | (y[lane] > high[1]);
                    // All ones is a NaN, which wins no comparison.
                    let own = f32::from_bits(
                        value(x[lane], y[lane], heights[lane]).to_bits() | 0u32.wrapping_sub(is_outside.into()),
                    );
                    least[lane] = smaller(own, least[lane]);
                    greatest[lane] = larger(own, greatest[lane]);
                }
            }
        }
        [least.into_iter().fold(f32::INFINITY, smaller), greatest.into_iter().fold(f32::NEG_INFINITY, larger)]
    }
}
