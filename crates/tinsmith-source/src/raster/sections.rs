//! A chunk cut into sections with a digest each, so that an edit is traced to less ground than a whole chunk.

use std::sync::Arc;

use twox_hash::XxHash3_64;

/// A set of one chunk's sections, one bit each.
pub(crate) type SectionSet = u64;

/// The base-2 logarithm of a section's least side. Smaller ones hash slowly, and no job reads so little.
const LEAST_SIDE: u32 = 5;

/// How the chunks of one raster are cut. Stored reads depend on it.
#[derive(Clone, Copy)]
pub(crate) struct Sections {
    /// The base-2 logarithms of a section's width and height.
    shift: [u32; 2],
    columns: usize,
}

impl Sections {
    /// As small and as square as a [`SectionSet`] allows.
    pub fn new(chunk_shift: [u32; 2]) -> Self {
        let mut shift = chunk_shift.map(|side| side.min(LEAST_SIDE));
        while chunk_shift[0] + chunk_shift[1] - shift[0] - shift[1] > SectionSet::BITS.ilog2() {
            let grows_down = shift[0] == chunk_shift[0] || shift[1] < shift[0].min(chunk_shift[1]);
            shift[usize::from(grows_down)] += 1;
        }
        Self { shift, columns: 1 << (chunk_shift[0] - shift[0]) }
    }

    /// The sections that hold a chunk's pixels from column and row `first` to `last`.
    pub fn over(self, first: [u32; 2], last: [u32; 2]) -> SectionSet {
        let [columns, rows] = [0, 1].map(|axis| first[axis] >> self.shift[axis]..=last[axis] >> self.shift[axis]);
        let in_one_row = columns.fold(0, |set: SectionSet, column| set | 1 << column);
        rows.fold(0, |set, row| set | in_one_row << (row as usize * self.columns))
    }

    /// The digest of each section of a decoded chunk, in the order of their bits. `wet` may be empty.
    pub fn digests(self, width: usize, heights: &[f32], wet: &[bool]) -> Arc<[u64]> {
        let ([section_width, section_height], height) = (self.shift.map(|side| 1 << side), heights.len() / width);
        let mut bytes = Vec::new();
        let digest = |index: usize| {
            let (left, top) = (index % self.columns * section_width, index / self.columns * section_height);
            bytes.clear();
            for row in top..height.min(top + section_height) {
                let posts = row * width + left.min(width)..row * width + (left + section_width).min(width);
                bytes.extend_from_slice(bytemuck::cast_slice(&heights[posts.clone()]));
                bytes.extend_from_slice(bytemuck::cast_slice(wet.get(posts).unwrap_or_default()));
            }
            XxHash3_64::oneshot(&bytes)
        };
        (0..self.columns * height.div_ceil(section_height)).map(digest).collect()
    }
}

#[cfg(test)]
mod tests {
    use super::*;

    #[test]
    fn a_changed_post_changes_the_digest_of_its_own_section_alone() {
        let mut rng = fastrand::Rng::with_seed(1);
        for _ in 0..300 {
            let across = rng.u32(..16);
            let chunk_shift = [across, rng.u32(..=17 - across)];
            let ([width, height], sections) =
                (chunk_shift.map(|side| rng.u32(1..=1 << side)), Sections::new(chunk_shift));
            let (mut heights, mut wet) = (vec![1.0; (width * height) as usize], vec![false; (width * height) as usize]);
            let before = sections.digests(width as usize, &heights, &wet);
            let pixel = [rng.u32(..width), rng.u32(..height)];
            let index = (pixel[1] * width + pixel[0]) as usize;
            if rng.bool() {
                heights[index] = 2.0
            } else {
                wet[index] = true
            }
            let after = sections.digests(width as usize, &heights, &wet);
            let changed = (0..before.len()).filter(|&section| before[section] != after[section]);
            assert_eq!(changed.map(|section| 1 << section).sum::<SectionSet>(), sections.over(pixel, pixel));
            assert_ne!(sections.over([0, 0], [width - 1, height - 1]) & sections.over(pixel, pixel), 0);
        }
    }
}
