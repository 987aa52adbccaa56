//! What a kernel leaves of each triangle, and the kernel in plain instructions.
//!
//! Each lane keeps the worst of its posts by the bits of the error, which order like the error. A key is those bits
//! with the lane in place of the lowest four, so one maximum gives both the worst error and its lane.

use super::probes::{BATCH, Probes};
use crate::post_index::{LANES, PostIndex};

pub(super) const LANE_BITS: i32 = LANES as i32 - 1;

/// The worst post of each triangle of a batch.
#[derive(Default)]
pub(super) struct Worst {
    posts: [u32; BATCH],
    /// Negative if no post was inside.
    pub keys: [i32; BATCH],
}

#[derive(Default)]
pub(crate) struct Findings {
    /// No post that was searched is more metres than this from the triangle. 0 if there was none.
    pub errors: [f32; BATCH],
    pub posts: [u32; BATCH],
    /// A bit for each triangle of whose posts only a sample was searched.
    pub partial: u32,
}

impl Worst {
    /// `firsts` has the group in which each lane met its worst post.
    #[inline(always)]
    pub fn set(&mut self, number: usize, key: i32, firsts: &[u32; LANES]) {
        let lane = (key & LANE_BITS) as usize;
        (self.keys[number], self.posts[number]) = (key, firsts[lane] + lane as u32);
    }

    #[inline(always)]
    pub fn findings(&self, probes: &Probes, partial: u32) -> Findings {
        let error = |i: usize| f32::from_bits((self.keys[i] | LANE_BITS) as u32) + probes.slack[i];
        Findings {
            errors: std::array::from_fn(|i| f32::from_bits(error(i).to_bits() & !(self.keys[i] >> 31) as u32)),
            posts: self.posts,
            partial,
        }
    }

    /// Searches one triangle's groups, among the posts that count.
    pub fn search(
        &mut self,
        (posts, probes, number): (&PostIndex, &Probes, usize),
        groups: &[u32],
        counts: impl Fn(u32) -> bool,
    ) {
        let (mut errors, mut firsts) = ([-1; LANES], [0; LANES]);
        for &group in groups {
            let first = group as usize;
            let (x, y, heights) =
                (&posts.x[first..][..LANES], &posts.y[first..][..LANES], &posts.heights[first..][..LANES]);
            for lane in 0..LANES {
                let (x, y) = (
                    x[lane].wrapping_sub(probes.origin[0][number]) as f32,
                    y[lane].wrapping_sub(probes.origin[1][number]) as f32,
                );
                let linear = |terms: &[[f32; BATCH]; 3]| {
                    terms[0][number].mul_add(x, terms[1][number].mul_add(y, terms[2][number]))
                };
                let is_inside = probes.sides.iter().fold(true, |all, side| all & linear(side).is_sign_positive());
                let error = (heights[lane] - linear(&probes.plane)).abs().to_bits() as i32;
                let is_worse = is_inside & (error > errors[lane]) && counts(group + lane as u32);
                errors[lane] = if is_worse { error } else { errors[lane] };
                firsts[lane] = if is_worse { group } else { firsts[lane] };
            }
        }
        self.set(number, (0..).zip(errors).fold(-1, |key, (lane, error)| key.max(error & !LANE_BITS | lane)), &firsts);
    }
}
