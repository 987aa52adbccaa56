//! What a kernel leaves of each triangle, and the kernel in plain instructions.
//!
//! Each lane keeps the worst of its posts by the bits of the error, which order like the error. A key is those bits
//! with the lane in place of the lowest four, so one maximum gives both the worst error and its lane.

use super::probes::{BATCH, Probes};
use crate::index::{LANES, Scattered};

pub(super) const LANE_BITS: i32 = LANES as i32 - 1;

/// The worst post of each triangle of a batch.
#[derive(Default)]
pub(super) struct Worst {
    pub posts: [u32; BATCH],
    /// Negative if no post was inside.
    pub keys: [i32; BATCH],
    /// A bit for each triangle of whose posts only a sample was searched.
    pub partial: u32,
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

    /// `borrowed` are the bits of each key that are not the error's.
    #[inline(always)]
    pub fn findings(&self, probes: &Probes, borrowed: i32) -> Findings {
        let mut findings = Findings { errors: probes.slack, posts: self.posts, partial: self.partial };
        for (error, &key) in findings.errors.iter_mut().zip(&self.keys) {
            *error = f32::from_bits((*error + f32::from_bits((key | borrowed) as u32)).to_bits() & !(key >> 31) as u32);
        }
        findings
    }

    /// Searches one triangle's groups, among the posts that count.
    pub fn search(
        &mut self,
        (posts, probes, number): (&Scattered, &Probes, usize),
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
