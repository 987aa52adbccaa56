//! Collecting posts row by row, before they are indexed.

use std::ops::Range;

use super::boxes::PostBounds;

/// Posts on their way into a [`PostIndex`](crate::PostIndex), row by row. The rows of one raster, gaps and all, give an
/// index that is far quicker to make and to search than the same posts in no order.
///
/// A NaN or infinite height is refused when the set is indexed: [`refill_from`](crate::PostIndex::refill_from) panics.
///
/// ```
/// use tinsmith_tin::{PostIndex, PostSet};
/// let (mut posts, mut index) = (PostSet::default(), PostIndex::default());
/// posts.add_row([([10, 0], 1.0), ([20, 0], 2.0)]);
/// posts.repeat_row(7, &[3.0, 4.0]);
/// index.refill_from(&posts);
/// assert_eq!(index.height_range([15, 0], [25, 9]), [2.0, 4.0]);
/// ```
#[derive(Clone, Debug, Default)]
pub struct PostSet {
    /// The posts of rows that were not repeated.
    pub(crate) loose: Vec<([i32; 2], f32)>,
    /// Where each row begins among the loose posts.
    pub(crate) row_starts: Vec<usize>,
    ends_with_loose_row: bool,
    blocks: Vec<BlockRanges>,
    xs: Vec<i32>,
    ys: Vec<i32>,
    heights: Vec<f32>,
}

/// One block's part of a set's `xs`, `ys` and `heights`.
#[derive(Clone, Debug)]
struct BlockRanges {
    xs: Range<usize>,
    ys: Range<usize>,
    heights: Range<usize>,
}

/// A post at each x and y, with its heights row by row.
#[derive(Clone, Copy)]
pub(crate) struct Block<'a> {
    pub xs: &'a [i32],
    pub ys: &'a [i32],
    pub heights: &'a [f32],
}

impl<'a> Block<'a> {
    /// The y and the heights of each row.
    pub fn rows(self) -> impl Iterator<Item = (i32, &'a [f32])> + Clone {
        self.ys.iter().copied().zip(self.heights.chunks(self.xs.len()))
    }
}

impl PostSet {
    /// Forgets the posts, and keeps the memory.
    pub fn clear(&mut self) {
        self.loose.clear();
        self.row_starts.clear();
        self.ends_with_loose_row = false;
        self.blocks.clear();
        self.xs.clear();
        self.ys.clear();
        self.heights.clear();
    }

    /// Adds any posts, as positions and finite heights.
    pub fn add_row(&mut self, posts: impl IntoIterator<Item = ([i32; 2], f32)>) {
        self.row_starts.push(self.loose.len());
        self.ends_with_loose_row = true;
        self.loose.extend(posts);
    }

    /// Adds a row of finite heights with the same x as the row before.
    ///
    /// # Panics
    /// Unless there is a row before, of as many posts and all at one y.
    pub fn repeat_row(&mut self, y: i32, heights: &[f32]) {
        if let Some(start) = self.row_starts.pop_if(|_| std::mem::take(&mut self.ends_with_loose_row)) {
            // The row before becomes the first of a new block.
            let row = self.loose.split_off(start);
            let first_y = row.first().map_or(y, |&([_, y], _)| y);
            assert!(row.iter().all(|&([_, y], _)| y == first_y), "the row to repeat is not level");
            let [xs, ys, heights] = [self.xs.len(), self.ys.len(), self.heights.len()].map(|start| start..start);
            self.blocks.push(BlockRanges { xs, ys, heights });
            self.xs.extend(row.iter().map(|&([x, _], _)| x));
            self.ys.push(first_y);
            self.heights.extend(row.iter().map(|&(_, height)| height));
        }
        let block = self.blocks.last_mut().expect("there is no row to repeat");
        assert_eq!(heights.len(), self.xs.len() - block.xs.start, "the row to repeat has another length");
        self.ys.push(y);
        self.heights.extend_from_slice(heights);
        (block.xs.end, block.ys.end, block.heights.end) = (self.xs.len(), self.ys.len(), self.heights.len());
    }

    pub(crate) fn blocks(&self) -> impl Iterator<Item = Block<'_>> + Clone {
        let filled = self.blocks.iter().filter(|block| !block.xs.is_empty()).cloned();
        filled.map(|BlockRanges { xs, ys, heights }| Block {
            xs: &self.xs[xs],
            ys: &self.ys[ys],
            heights: &self.heights[heights],
        })
    }

    pub(crate) fn count(&self) -> usize {
        self.loose.len() + self.heights.len()
    }

    /// Every post, in no order that matters.
    pub(crate) fn posts(&self) -> impl Iterator<Item = ([i32; 2], f32)> + Clone {
        let rows = self.blocks().flat_map(|block| block.rows().map(move |(y, heights)| (block.xs, y, heights)));
        let in_blocks =
            rows.flat_map(|(xs, y, heights)| xs.iter().zip(heights).map(move |(&x, &height)| ([x, y], height)));
        self.loose.iter().copied().chain(in_blocks)
    }

    /// The least and greatest coordinates.
    pub(super) fn bounds(&self) -> PostBounds {
        let outlines = self
            .blocks()
            .flat_map(|Block { xs, ys, .. }| xs.iter().map(|&x| [x, ys[0]]).chain(ys.iter().map(|&y| [xs[0], y])));
        PostBounds::of(self.loose.iter().map(|&(at, _)| at).chain(outlines))
    }
}
