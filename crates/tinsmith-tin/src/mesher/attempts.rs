//! Counting the tries at posts that no new vertex can mend, so that refining always ends.

use std::collections::BTreeMap;

/// The count of tries at which a post or a square step is given up. The size is a tuning choice.
pub(super) const GIVEN_UP: u8 = 4;

/// One post of one constraint.
#[derive(Clone, Copy, Debug, Default, PartialEq, Eq, PartialOrd, Ord)]
pub(super) struct PostId {
    /// The constraint's position among those that have posts.
    pub constraint: u32,
    /// The post's number in that constraint's index.
    pub number: u32,
}

/// How often the corners of a triangle were shifted as a last resort.
#[derive(Default)]
pub(super) struct Attempts {
    /// For each post, in this call of `refine`. At [`GIVEN_UP`] searches skip it.
    pub by_post: BTreeMap<PostId, u8>,
    /// For the posts of each square step, by its south-west corner, in this mesh.
    pub by_square: BTreeMap<[u16; 2], u8>,
}
