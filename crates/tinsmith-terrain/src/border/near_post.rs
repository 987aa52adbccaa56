//! A post near a border, and how near it must be to bind the border.

use crate::heights::{NO_HEIGHTS, widen};

/// No inner vertex can get between a border and a post within this many steps, so the border itself must suit it.
/// It is one step, and a thousandth more for the rounding of a post's place.
pub(super) const BINDING: f64 = 1.001;
/// Posts within this many steps set the heights of the first row of inner vertices, which binding posts lie beside.
pub(super) const WALL_REACH: f64 = 2.0 * BINDING;

/// A post near a border, in steps along it and to either side.
pub(super) struct NearPost {
    pub along: f64,
    pub across: f64,
    pub height: f32,
    pub tolerance: f32,
    /// The level at which its source ends. `None` if it is known by a summary.
    pub deepest: Option<u8>,
}

impl NearPost {
    pub fn is_binding(&self) -> bool {
        self.across.abs() < BINDING
    }
}

pub(super) fn height_range<'a>(posts: impl Iterator<Item = &'a NearPost>) -> [f32; 2] {
    posts.map(|post| [post.height; 2]).fold(NO_HEIGHTS, widen)
}

/// Halfway between the lowest and the highest, if there are any posts.
pub(super) fn middle_height<'a>(posts: impl Iterator<Item = &'a NearPost>) -> Option<f32> {
    let [low, high] = height_range(posts);
    (low <= high).then(|| (low + high) / 2.0)
}
