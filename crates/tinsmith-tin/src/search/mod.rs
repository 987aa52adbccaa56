//! Finding, for each of a batch of triangles, the post that lies farthest from it.
//!
//! There is a kernel for each set of instructions. All fuse the same multiplies and adds and visit the same posts in
//! the same order, so all give the same mesh.

#[cfg(target_arch = "x86_64")]
mod avx2;
#[cfg(target_arch = "x86_64")]
mod avx512;
mod edges;
mod findings;
mod groups;
mod patches;
mod probes;

use findings::{Findings, LANE_BITS, Worst};
use groups::Groups;
use probes::Probes;
pub(crate) use probes::{BATCH, View};

use crate::index::{Layout, Scattered};
use crate::triangulation::Vertex;

/// Which instructions search.
#[derive(Clone, Copy, Debug, PartialEq, Eq)]
enum Kernel {
    Portable,
    #[cfg(target_arch = "x86_64")]
    Avx2,
    #[cfg(target_arch = "x86_64")]
    Avx512,
}

impl Default for Kernel {
    fn default() -> Self {
        Self::available().last().unwrap_or(Self::Portable)
    }
}

impl Kernel {
    /// Those that this processor has, the quickest last. No other value may be made.
    fn available() -> impl Iterator<Item = Self> {
        let kernels = [
            (Self::Portable, true),
            #[cfg(target_arch = "x86_64")]
            (Self::Avx2, is_x86_feature_detected!("avx2") && is_x86_feature_detected!("fma")),
            #[cfg(target_arch = "x86_64")]
            (Self::Avx512, is_x86_feature_detected!("avx512f")),
        ];
        kernels.into_iter().filter_map(|(kernel, is_there)| is_there.then_some(kernel))
    }
}

/// A batch of triangles, and the memory for searching it.
#[derive(Default)]
pub(crate) struct Search {
    kernel: Kernel,
    probes: Probes,
    groups: Groups,
    worst: Worst,
    most_bands: u32,
}

impl Search {
    #[inline]
    pub fn set(&mut self, number: usize, corners: &[Vertex; 3]) {
        self.probes.set(number, corners);
    }

    /// Searches about `most_bands` of the bands of each of the first `count` triangles.
    #[inline]
    pub fn run(&mut self, view: &View, count: usize, most_bands: u32) -> Findings {
        (self.worst.keys, self.worst.partial, self.most_bands) = ([-1; BATCH], 0, most_bands);
        match self.kernel {
            Kernel::Portable => {
                match view.posts {
                    Layout::Scattered(posts) => self.prepare_groups(view, posts, count),
                    _ => self.probes.aim::<true>(view),
                }
                self.run_again(view, 0..count, |_| true)
            }
            // SAFETY: `available` found AVX2 and FMA.
            #[cfg(target_arch = "x86_64")]
            Kernel::Avx2 => unsafe { avx2::search(self, view, count) },
            // SAFETY: `available` found AVX-512.
            #[cfg(target_arch = "x86_64")]
            Kernel::Avx512 => unsafe { avx512::search(self, view, count) },
        }
    }

    /// Repeats the last search for some of its triangles, in plain instructions and among the posts that count.
    pub fn run_again(
        &mut self,
        view: &View,
        numbers: impl Iterator<Item = usize>,
        counts: impl Fn(u32) -> bool,
    ) -> Findings {
        let Self { probes, groups, worst, most_bands, .. } = self;
        match view.posts {
            Layout::Scattered(posts) => {
                numbers.for_each(|number| worst.search((posts, probes, number), groups.of(number), &counts));
                worst.findings(probes, LANE_BITS)
            }
            Layout::Regular(posts) => {
                worst.search_patches::<false>((&posts.cells, probes), numbers, *most_bands, |patch| {
                    patch.search(probes, &counts)
                })
            }
            Layout::Skewed(posts) => {
                worst.search_patches::<true>((&posts.cells, probes), numbers, *most_bands, |patch| {
                    patch.search(probes, &counts)
                })
            }
        }
    }

    /// Inlined into each kernel, whose instructions it then has.
    #[inline(always)]
    fn prepare_groups(&mut self, view: &View, posts: &Scattered, count: usize) {
        self.probes.aim::<false>(view);
        self.worst.partial = self.groups.list(posts, &self.probes, count, self.most_bands);
    }
}

#[cfg(test)]
mod tests {
    use super::Kernel;
    use crate::index::tests::raster;
    use crate::{Constraint, Frame, Mesher, Outline, PostIndex, Style, Thinning};

    #[test]
    fn every_kernel_gives_the_portable_one_s_mesh() {
        for seed in 0..30 {
            let mut index = PostIndex::default();
            index.refill_from(&raster(seed).0);
            let constraints = [Constraint::hard(&index, Frame { origin: [5e5, 1e5], step: [4000.0; 2] }, 1.1)];
            let mut results = Kernel::available().map(|kernel| {
                let mut mesher = Mesher::default();
                mesher.refinement.search.kernel = kernel;
                mesher.start(&Outline::flat(0.0), [-10.0, 11.0], Style::default());
                mesher.finish(&constraints, Thinning::Thorough)
            });
            let portable = results.next().unwrap();
            assert!(portable.0.vertices.len() > 4 && results.all(|result| result == portable), "seed {seed}");
        }
    }
}
