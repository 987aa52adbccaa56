//! Each kernel that this processor has against the portable one.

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
            mesher.search.kernel = kernel;
            mesher.start(&Outline::flat(0.0), [-10.0, 11.0], Style::default());
            mesher.finish(&constraints, Thinning::Thorough)
        });
        let portable = results.next().unwrap();
        assert!(portable.0.vertices.len() > 4 && results.all(|result| result == portable), "seed {seed}");
    }
}
