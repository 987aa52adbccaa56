//! Which posts each triangle of a batch may cover, in groups of [`LANES`].
//!
//! Triangles are small and all differ, so a loop over one's bands or posts would mostly end in a mispredicted branch
//! behind a cache miss. Here entries are written several at a time, needed or not, and only the count is kept exact.

use std::ops::Add;

use super::edges::Edges;
use super::equations::{BATCH, CellBox, Equations};
use crate::index::{LANES, Scattered};

/// Across more posts of a band than this, it pays to follow the triangle's edges instead of its box. A tuning choice.
const WIDE: usize = 6 * LANES;
/// So it does across more bands than this. A tuning choice.
const TALL: u32 = 24;
/// Entries that are written at once. A tuning choice.
const STRIDE: usize = 8;

/// The lists only grow, and are longer than what is in use.
#[derive(Default)]
pub(super) struct Groups {
    /// For each band of each triangle, its first cell, and in the high half the one after its last. Packed, so
    /// that one addition moves both to the next band.
    runs: Vec<u64>,
    /// The first post of each group.
    firsts: Vec<u32>,
    /// Where each triangle's groups begin.
    offsets: [u32; BATCH + 1],
}

/// Writes at least `count` terms from `at`. `steps` begins a series from 0, to which `first` is added.
#[inline(always)]
fn write_series<T: Copy + Add<Output = T>>(list: &mut Vec<T>, at: usize, count: usize, first: T, steps: &[T; STRIDE]) {
    match list.get_mut(at..at + STRIDE) {
        Some(room) if count <= STRIDE => room.iter_mut().zip(steps).for_each(|(term, &step)| *term = first + step),
        _ => write_long_series(list, at, count, first, steps[1]),
    }
}

#[cold]
fn write_long_series<T: Copy + Add<Output = T>>(list: &mut Vec<T>, at: usize, count: usize, mut term: T, step: T) {
    list.resize(list.len().max(at + count + STRIDE), term);
    list[at..at + count].iter_mut().for_each(|slot| (*slot, term) = (term, term + step));
}

impl Groups {
    /// The first post of each of a triangle's groups. Each is a post of the index that they were listed for.
    #[inline(always)]
    pub fn of(&self, number: usize) -> &[u32] {
        &self.firsts[self.offsets[number] as usize..self.offsets[number + 1] as usize]
    }

    /// Lists about `most_bands` of the bands of each of the first `count` triangles, and gives a bit for each of which
    /// some are left out.
    #[inline(always)]
    pub fn list(&mut self, posts: &Scattered, equations: &Equations, count: usize, most_bands: u32) -> u32 {
        let Self { runs, firsts, .. } = self;
        let (mut run_ends, mut used, columns) = ([0; BATCH], 0, posts.columns as u32);
        let band_steps = std::array::from_fn(|band| band as u64 * (u64::from(columns) << 32 | u64::from(columns)));
        let mut sampled = 0;
        for (number, run_end) in run_ends.iter_mut().enumerate().take(count) {
            let CellBox { left: first, right: last, bottom, top } = equations.cells(number);
            let bands = top - bottom + 1;
            if (last - first) as usize * posts.posts_per_cell < WIDE && bands <= TALL {
                let pair = u64::from(bottom * columns + first) | u64::from(bottom * columns + last + 1) << 32;
                write_series(runs, used, bands as usize, pair, &band_steps);
                used += bands as usize;
            } else {
                let stride = if bands / 2 < most_bands { 1 } else { bands / most_bands };
                sampled |= u32::from(stride > 1) << number;
                let offset =
                    [0, 1].map(|axis| f64::from(posts.least[axis]) - f64::from(equations.origin[axis][number]));
                let [width, height] = posts.cell_shift.map(|shift| f64::from(1 << shift));
                let edges = Edges::new(equations, number, offset, width, height);
                let mut band = bottom + stride / 2;
                while band <= top {
                    let [from, to] = edges.columns(band, first, last);
                    let pair = u64::from(band * columns + from) | u64::from(band * columns + to + 1) << 32;
                    write_series(runs, used, 1, pair, &band_steps);
                    (used, band) = (used + 1, band + stride);
                }
            }
            *run_end = used;
        }

        let (mut listed, starts, group_steps) =
            (0, &posts.starts[..], std::array::from_fn(|group| (group * LANES) as u32));
        for run in &mut runs[..used] {
            let (start, end) = (starts[*run as u32 as usize], starts[(*run >> 32) as usize]);
            let groups = (end.saturating_sub(start) as usize).div_ceil(LANES);
            write_series(firsts, listed, groups, start, &group_steps);
            listed += groups;
            // The run has been read, so its entry can hold where its groups end.
            *run = listed as u64;
        }
        for (offset, run_end) in self.offsets[1..].iter_mut().zip(run_ends).take(count) {
            *offset = runs[run_end - 1] as u32;
        }
        sampled
    }
}
