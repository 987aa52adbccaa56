//! Finding, for each of a batch of triangles, the post that lies farthest from it.
//!
//! There is a kernel for each set of instructions. All fuse the same multiplies and adds and visit the same posts in
//! the same order, so all give the same mesh.
//!
//! [`equations`] describes the triangles. Posts in a grid are then read in [`patches`], and scattered ones in
//! [`groups`].
//! A band is a few rows of posts across a triangle, and a lane is one place in a vector.

#[cfg(target_arch = "x86_64")]
mod avx2;
#[cfg(target_arch = "x86_64")]
mod avx512;
mod batch;
mod edges;
mod equations;
mod findings;
mod groups;
mod patches;
mod portable;
mod unchecked;
mod view;

use batch::Batch;
pub(crate) use equations::BATCH;
use findings::Findings;
pub(crate) use view::IndexView;

use crate::triangulation::Vertex;

/// As `most_bands`, has every post searched.
pub(crate) const ALL_BANDS: u32 = u32::MAX;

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

/// A batch of triangles, and the kernel that searches it.
#[derive(Default)]
pub(crate) struct Search {
    kernel: Kernel,
    batch: Batch,
}

impl Search {
    /// Puts a triangle into the batch.
    #[inline]
    pub fn set(&mut self, number: usize, corners: &[Vertex; 3]) {
        self.batch.equations.set(number, corners);
    }

    /// Searches about `most_bands` of the bands of each of the first `count` triangles.
    #[inline]
    pub fn run(&mut self, view: &IndexView, count: usize, most_bands: u32) -> Findings {
        let batch = &mut self.batch;
        (batch.worst.keys, batch.worst.sampled, batch.most_bands) = ([-1; BATCH], 0, most_bands);
        match self.kernel {
            Kernel::Portable => portable::search(batch, view, count),
            // SAFETY: `available` found AVX2 and FMA.
            #[cfg(target_arch = "x86_64")]
            Kernel::Avx2 => unsafe { avx2::search(batch, view, count) },
            // SAFETY: `available` found AVX-512.
            #[cfg(target_arch = "x86_64")]
            Kernel::Avx512 => unsafe { avx512::search(batch, view, count) },
        }
    }

    /// Repeats the last search for some of its triangles, in plain instructions and among the posts whose numbers are
    /// wanted.
    pub fn run_again(
        &mut self,
        view: &IndexView,
        numbers: impl Iterator<Item = usize>,
        is_wanted: impl Fn(u32) -> bool,
    ) -> Findings {
        portable::search_prepared(&mut self.batch, view, numbers, is_wanted)
    }
}

#[cfg(test)]
mod tests;
