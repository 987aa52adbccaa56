//! Finding, for each of a batch of triangles, the post that lies farthest from it.
//!
//! There is a kernel for each set of instructions. All fuse the same multiplies and adds and visit the same posts in
//! the same order, so all give the same mesh.

mod findings;
mod groups;
mod probes;
#[cfg(target_arch = "x86_64")]
mod x86;

use findings::{Findings, Worst};
use groups::Groups;
use probes::Probes;
pub(crate) use probes::{BATCH, View};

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
}

impl Search {
    #[inline]
    pub fn set(&mut self, number: usize, corners: &[Vertex; 3]) {
        self.probes.set(number, corners);
    }

    /// Searches about `most_bands` of the bands of each of the first `count` triangles.
    #[inline]
    pub fn run(&mut self, view: &View, count: usize, most_bands: u32) -> Findings {
        match self.kernel {
            Kernel::Portable => {
                self.prepare(view, count, most_bands);
                self.run_again(view, 0..count, |_| true)
            }
            // SAFETY: `available` found AVX2 and FMA.
            #[cfg(target_arch = "x86_64")]
            Kernel::Avx2 => unsafe { x86::search_avx2(self, view, count, most_bands) },
            // SAFETY: `available` found AVX-512.
            #[cfg(target_arch = "x86_64")]
            Kernel::Avx512 => unsafe { x86::search_avx512(self, view, count, most_bands) },
        }
    }

    /// Repeats the last search for some of its triangles, in plain instructions and among the posts that count.
    pub fn run_again(
        &mut self,
        view: &View,
        numbers: impl Iterator<Item = usize>,
        counts: impl Fn(u32) -> bool,
    ) -> Findings {
        for number in numbers {
            self.worst.search((view.posts, &self.probes, number), self.groups.of(number), &counts);
        }
        self.worst.findings(&self.probes, self.groups.partial)
    }

    /// Inlined into each kernel, whose instructions it then has.
    #[inline(always)]
    fn prepare(&mut self, view: &View, count: usize, most_bands: u32) {
        self.worst.keys = [-1; BATCH];
        self.probes.aim(view);
        self.groups.list(view.posts, &self.probes, count, most_bands);
    }
}

#[cfg(test)]
mod tests {
    use super::Kernel;
    use crate::{Constraint, Frame, Mesher, Outline, PostIndex, Style, Thinning};

    #[test]
    fn every_kernel_gives_the_portable_one_s_mesh() {
        for seed in 0..30 {
            let mut rng = fastrand::Rng::with_seed(seed);
            let (count, wave) = (rng.usize(1..20_000), 1e6 + rng.f32() * 3e7);
            // Whole heights make many ties.
            let post = |_| {
                let at = [rng.i32(0..1 << 27), rng.i32(0..1 << 27)];
                (at, (9.0 * (at[0] as f32 / wave).sin() * (at[1] as f32 / wave).cos() + rng.f32()).round())
            };
            let index = PostIndex::new(&(0..count).map(post).collect::<Vec<_>>());
            let constraints = [Constraint::hard(&index, Frame { origin: [5e5, 0.0], step: [4000.0; 2] }, 1.1)];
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
