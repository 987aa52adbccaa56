//! The worst post of each triangle: as a kernel leaves it, and as the mesher reads it.
//!
//! A key is the bits of an `f32` error, which order like the error, with the post's place in the lowest of them. So one
//! maximum gives both the worst error and its post.

use super::equations::{BATCH, Equations};
use crate::index::LANES;

/// The bits of a key that hold the lane, among scattered posts.
pub(super) const LANE_BITS: i32 = LANES as i32 - 1;

/// The worst post of each triangle of a batch.
#[derive(Default)]
pub(super) struct WorstPosts {
    pub posts: [u32; BATCH],
    /// Negative if no post was inside.
    pub keys: [i32; BATCH],
    /// A bit for each triangle of whose posts only a sample was searched.
    pub sampled: u32,
}

/// The result of a search, for each triangle of a batch.
#[derive(Default)]
pub(crate) struct Findings {
    /// No post that was searched is more metres than this from the triangle. 0 if there was none.
    pub errors: [f32; BATCH],
    /// The number of the farthest post.
    pub posts: [u32; BATCH],
    /// A bit for each triangle of whose posts only a sample was searched.
    pub sampled: u32,
}

impl WorstPosts {
    /// `worst_groups` has the group in which each lane met its worst post.
    #[inline(always)]
    pub fn set(&mut self, number: usize, key: i32, worst_groups: &[u32; LANES]) {
        let lane = (key & LANE_BITS) as usize;
        (self.keys[number], self.posts[number]) = (key, worst_groups[lane] + lane as u32);
    }

    /// `place_bits` are the bits of each key that are not the error's.
    #[inline(always)]
    pub fn findings(&self, equations: &Equations, place_bits: i32) -> Findings {
        let mut findings = Findings { errors: equations.allowance, posts: self.posts, sampled: self.sampled };
        for (error, &key) in findings.errors.iter_mut().zip(&self.keys) {
            // Setting the place bits rounds the error up. The sign of the key masks it to 0 if no post was inside.
            *error =
                f32::from_bits((*error + f32::from_bits((key | place_bits) as u32)).to_bits() & !(key >> 31) as u32);
        }
        findings
    }
}
