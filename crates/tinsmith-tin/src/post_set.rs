use std::ops::Range;

/// Posts on their way into a [`PostIndex`](crate::PostIndex). Rows that share their x are kept as a grid, which is
/// quicker to index.
///
/// ```
/// use tinsmith_tin::{PostIndex, PostSet};
/// let (mut posts, mut index) = (PostSet::default(), PostIndex::default());
/// posts.add_row([([10, 0], 1.0), ([20, 0], 2.0)]);
/// posts.repeat_row(7, &[3.0, 4.0]);
/// index.refill_from(&posts);
/// assert_eq!(index.within([15, 5], [25, 9]).collect::<Vec<_>>(), [([20, 7], 4.0)]);
/// ```
#[derive(Clone, Debug, Default)]
pub struct PostSet {
    pub(crate) loose: Vec<([i32; 2], f32)>,
    /// Where the last row begins among the loose posts, unless it is in a grid.
    loose_row: Option<usize>,
    /// Each grid's part of `xs`, of `ys` and of `heights`.
    grids: Vec<[Range<usize>; 3]>,
    xs: Vec<i32>,
    ys: Vec<i32>,
    heights: Vec<f32>,
}

/// A post at each x and y, with its heights row by row.
#[derive(Clone, Copy)]
pub(crate) struct PostGrid<'a> {
    pub xs: &'a [i32],
    pub ys: &'a [i32],
    pub heights: &'a [f32],
}

impl PostSet {
    /// Forgets the posts, and keeps the memory.
    pub fn clear(&mut self) {
        self.loose.clear();
        self.loose_row = None;
        self.grids.clear();
        self.xs.clear();
        self.ys.clear();
        self.heights.clear();
    }

    /// Adds any posts, as positions and heights.
    pub fn add_row(&mut self, posts: impl IntoIterator<Item = ([i32; 2], f32)>) {
        self.loose_row = Some(self.loose.len());
        self.loose.extend(posts);
    }

    /// Adds a row with the same x as the row before.
    ///
    /// # Panics
    /// Unless there is a row before, of as many posts and all at one y.
    pub fn repeat_row(&mut self, y: i32, heights: &[f32]) {
        if let Some(start) = self.loose_row.take() {
            let (row, starts) = (self.loose.split_off(start), [self.xs.len(), self.ys.len(), self.heights.len()]);
            assert!(row.iter().all(|post| post.0[1] == row[0].0[1]), "the row to repeat is not level");
            self.xs.extend(row.iter().map(|post| post.0[0]));
            self.ys.push(row.first().map_or(y, |post| post.0[1]));
            self.heights.extend(row.iter().map(|post| post.1));
            self.grids.push(starts.map(|start| start..start));
        }
        let [own_xs, own_ys, own_heights] = self.grids.last_mut().expect("there is no row to repeat");
        assert_eq!(heights.len(), self.xs.len() - own_xs.start, "the row to repeat has another length");
        self.ys.push(y);
        self.heights.extend_from_slice(heights);
        (own_xs.end, own_ys.end, own_heights.end) = (self.xs.len(), self.ys.len(), self.heights.len());
    }

    pub(crate) fn grids(&self) -> Vec<PostGrid<'_>> {
        let filled = self.grids.iter().filter(|[xs, ..]| !xs.is_empty()).cloned();
        filled
            .map(|[xs, ys, heights]| PostGrid { xs: &self.xs[xs], ys: &self.ys[ys], heights: &self.heights[heights] })
            .collect()
    }
}
