mod cells;
mod post_set;
mod regular;
mod scattered;
mod skewed;

pub(crate) use cells::{Cells, STRIP};
pub use post_set::PostSet;
use regular::Regular;
pub(crate) use scattered::{LANES, Scattered};
use skewed::Skewed;

/// Posts arranged so that those under a triangle are quickly found.
///
/// Coordinates are fixed-point numbers from -2²⁸ to 2³⁰ + 2²⁸. One index can serve the meshes of many frames.
#[derive(Clone, Debug, Default)]
pub struct PostIndex {
    pub(crate) layout: Layout,
}

/// From the quickest to the most general.
#[derive(Clone, Debug)]
pub(crate) enum Layout {
    Regular(Regular),
    Skewed(Skewed),
    Scattered(Scattered),
}

impl Default for Layout {
    fn default() -> Self {
        Self::Scattered(Scattered::default())
    }
}

fn bounds(places: impl Iterator<Item = [i32; 2]>) -> [[i32; 2]; 2] {
    places.fold([[i32::MAX; 2], [i32::MIN; 2]], |[least, greatest], at| {
        [[least[0].min(at[0]), least[1].min(at[1])], [greatest[0].max(at[0]), greatest[1].max(at[1])]]
    })
}

impl Layout {
    /// The position and height of a post that a search has found.
    #[inline(always)]
    pub fn post(&self, number: u32) -> ([i32; 2], f32) {
        match self {
            Self::Regular(posts) => posts.post(Cells::place(number)),
            Self::Skewed(posts) => posts.post(Cells::place(number)),
            Self::Scattered(posts) => posts.post(number as usize),
        }
    }

    #[inline]
    fn any_within(&self, low: [i32; 2], high: [i32; 2], test: impl FnMut(([i32; 2], f32)) -> bool) -> bool {
        match self {
            Self::Regular(posts) => posts.any_within(low, high, test),
            Self::Skewed(posts) => posts.any_within(low, high, test),
            Self::Scattered(posts) => posts.any_within(low, high, test),
        }
    }

    /// Whether the posts stored beside this one have its very height.
    #[inline]
    pub fn is_level(&self, number: u32) -> bool {
        let (heights, slot) = match self {
            Self::Regular(Regular { cells, .. }) | Self::Skewed(Skewed { cells }) => {
                (&cells.heights, cells.slot(Cells::place(number)))
            }
            Self::Scattered(posts) => (&posts.heights, number as usize),
        };
        let (before, own, after) = (heights[slot.saturating_sub(1)], heights[slot], heights[slot + 1]);
        ((before == own) | before.is_nan()) & (after == own) | (before == own) & after.is_nan()
    }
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
        self.scatter(posts.iter().copied(), posts.len());
    }

    /// The same, from a set.
    pub fn refill_from(&mut self, posts: &PostSet) {
        let mut cells = match &mut self.layout {
            Layout::Regular(Regular { cells, .. }) | Layout::Skewed(Skewed { cells }) => std::mem::take(cells),
            Layout::Scattered(_) => Cells::default(),
        };
        let gridded = Regular::new(posts, &mut cells).map(Layout::Regular);
        match gridded.or_else(|| Skewed::new(posts, &mut cells).map(Layout::Skewed)) {
            Some(layout) => self.layout = layout,
            None => self.scatter(posts.posts(), posts.count()),
        }
    }

    fn scatter(&mut self, posts: impl Iterator<Item = ([i32; 2], f32)> + Clone, count: usize) {
        let mut scattered = match std::mem::take(&mut self.layout) {
            Layout::Scattered(earlier) => earlier,
            _ => Scattered::default(),
        };
        scattered.fill(posts, count);
        self.layout = Layout::Scattered(scattered);
    }

    /// Whether there are no posts.
    pub fn is_empty(&self) -> bool {
        matches!(&self.layout, Layout::Scattered(posts) if posts.starts.is_empty())
    }

    /// Whether a box holds a post, its sides included.
    pub fn any_within(&self, low: [i32; 2], high: [i32; 2]) -> bool {
        self.layout.any_within(low, high, |_| true)
    }

    /// Gives `visit` the position and height of each post in a box, its sides included.
    pub fn for_each_within(&self, low: [i32; 2], high: [i32; 2], mut visit: impl FnMut(([i32; 2], f32))) {
        self.layout.any_within(low, high, |post| {
            visit(post);
            false
        });
    }

    /// The least and greatest height in a box, or infinities of the wrong sign if it is empty.
    pub fn height_range(&self, low: [i32; 2], high: [i32; 2]) -> [f32; 2] {
        self.range_of(low, high, |_, height| height)
    }

    /// The same for heights above a plane that is 0 at the box's middle and rises by `tilt` across it on each axis.
    pub fn tilted_range(&self, low: [i32; 2], high: [i32; 2], tilt: [f32; 2]) -> [f32; 2] {
        let [east, north] = [0, 1].map(|axis| tilt[axis] / (high[axis] - low[axis]).max(1) as f32);
        self.range_of(low, high, |[x, y], height| height - east * x - north * y)
    }

    /// The range of a `value` of each post's offset from the middle of a box, and its height.
    #[inline]
    fn range_of(&self, low: [i32; 2], high: [i32; 2], value: impl Fn([f32; 2], f32) -> f32) -> [f32; 2] {
        let marks = [low, [low[0].midpoint(high[0]), low[1].midpoint(high[1])], high];
        match &self.layout {
            Layout::Regular(posts) => posts.range_of(marks, value),
            Layout::Skewed(posts) => posts.range_of(marks, value),
            Layout::Scattered(posts) => posts.range_of(marks, value),
        }
    }
}

#[cfg(test)]
pub(crate) mod tests;
