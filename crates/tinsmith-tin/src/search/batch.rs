//! The memory that every kernel works in.

use super::equations::Equations;
use super::findings::WorstPosts;
use super::groups::Groups;
use super::view::IndexView;
use crate::index::Scattered;

/// A batch of triangles, and what is known of them during a search.
#[derive(Default)]
pub(super) struct Batch {
    pub equations: Equations,
    pub groups: Groups,
    pub worst: WorstPosts,
    /// About how many bands of each triangle are searched.
    pub most_bands: u32,
}

impl Batch {
    /// Lists the scattered posts to search. Inlined into each kernel, whose instructions it then has.
    #[inline(always)]
    pub fn prepare_groups(&mut self, view: &IndexView, posts: &Scattered, count: usize) {
        self.equations.compute::<false>(view);
        self.worst.sampled = self.groups.list(posts, &self.equations, count, self.most_bands);
    }
}
