//! Storing posts so that those in a box or under a triangle are quickly found.

mod boxes;
mod cells;
mod layout;
mod post_set;
mod regular;
mod scattered;
mod skewed;

use boxes::QueryBox;
pub(crate) use cells::{Cells, STRIP};
pub(crate) use layout::Layout;
pub use post_set::PostSet;
use regular::Regular;
pub(crate) use scattered::{LANES, Scattered};
use skewed::Skewed;

/// Posts arranged so that those under a triangle are quickly found.
///
/// Coordinates are fixed-point numbers from -2²⁸ to 2³⁰ + 2²⁸. That is not checked: posts outside it may cause a panic
/// or wrong answers. Heights must be finite, so leave a void's posts out. One index can serve the meshes of many
/// frames.
#[derive(Clone, Debug, Default)]
pub struct PostIndex {
    pub(crate) layout: Layout,
}

impl PostIndex {
    /// The index of these positions and heights.
    ///
    /// # Panics
    /// If a height is NaN or infinite.
    pub fn new(posts: &[([i32; 2], f32)]) -> Self {
        let mut index = Self::default();
        index.refill(posts);
        index
    }

    /// Replaces the posts, and keeps the memory.
    ///
    /// # Panics
    /// If a height is NaN or infinite. The index is then left empty.
    pub fn refill(&mut self, posts: &[([i32; 2], f32)]) {
        self.refill_scattered(posts.iter().copied(), posts.len());
    }

    /// Replaces the posts by those of a set, in the quickest layout that fits them, and keeps the memory.
    ///
    /// # Panics
    /// If a height is NaN or infinite. The index is then left empty.
    pub fn refill_from(&mut self, posts: &PostSet) {
        let mut cells = match &mut self.layout {
            Layout::Regular(Regular { cells, .. }) | Layout::Skewed(Skewed { cells }) => std::mem::take(cells),
            Layout::Scattered(_) => Cells::default(),
        };
        // A grid accepts the posts only if it counts a finite height for each, so any other ends up refused below.
        let gridded = Regular::new(posts, &mut cells).map(Layout::Regular);
        match gridded.or_else(|| Skewed::new(posts, &mut cells).map(Layout::Skewed)) {
            Some(layout) => self.layout = layout,
            None => self.refill_scattered(posts.posts(), posts.count()),
        }
    }

    fn refill_scattered(&mut self, posts: impl Iterator<Item = ([i32; 2], f32)> + Clone, count: usize) {
        let mut scattered = match std::mem::take(&mut self.layout) {
            Layout::Scattered(earlier) => earlier,
            _ => Scattered::default(),
        };
        scattered.fill(posts, count);
        if let Some((at, height)) = scattered.find_non_finite() {
            panic!("the height of the post at {at:?} is not finite: {height}");
        }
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
        let area = QueryBox { low, middle: [low[0].midpoint(high[0]), low[1].midpoint(high[1])], high };
        match &self.layout {
            Layout::Regular(posts) => posts.range_of(area, value),
            Layout::Skewed(posts) => posts.range_of(area, value),
            Layout::Scattered(posts) => posts.range_of(area, value),
        }
    }
}

/// How many heights are neither NaN nor infinite.
#[inline]
fn count_finite(heights: &[f32]) -> usize {
    // A sum has no early exit, so it becomes vector instructions. Only a finite number times 0 is not NaN, and that
    // test takes fewer of them than `is_finite`.
    heights.iter().map(|height| u32::from(!(height * 0.0).is_nan())).sum::<u32>() as usize
}

#[cfg(test)]
pub(crate) mod tests;
