//! The three ways in which an index can store its posts.

use super::cells::Cells;
use super::regular::Regular;
use super::scattered::Scattered;
use super::skewed::Skewed;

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

    /// Stops at the first post in a box that passes `test`.
    #[inline]
    pub fn any_within(&self, low: [i32; 2], high: [i32; 2], test: impl FnMut(([i32; 2], f32)) -> bool) -> bool {
        match self {
            Self::Regular(posts) => posts.any_within(low, high, test),
            Self::Skewed(posts) => posts.any_within(low, high, test),
            Self::Scattered(posts) => posts.any_within(low, high, test),
        }
    }

    /// Whether the posts stored beside this one have exactly its height. One of the two may be a gap.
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
