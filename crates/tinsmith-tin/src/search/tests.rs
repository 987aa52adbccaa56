//! Each kernel that this processor has against the portable one.

use fastrand::Rng;

use super::{ALL_BANDS, BATCH, IndexView, Kernel, Search};
use crate::height_scale::HeightScale;
use crate::index::Layout;
use crate::index::tests::raster;
use crate::plane::Plane;
use crate::triangulation::{Vertex, doubled_area};
use crate::{Constraint, Frame, Mesher, Outline, PostIndex, PostSet, SIDE, Style, Thinning};

/// Around each width that matters: a pair of rows, a strip, a group, a box that is followed by its edges, and a patch.
const AWKWARD_SIZES: [usize; 14] = [1, 2, 3, 7, 8, 9, 15, 16, 17, 40, 41, 64, 65, 67];
const FRAME: Frame = Frame { origin: [0.0; 2], step: [1024.0; 2] };

/// A grid of posts with random heights, well inside the square so that triangles overhang it on every side.
fn grid(columns: usize, rows: usize, shear: i32, rng: &mut Rng) -> Vec<([i32; 2], f32)> {
    // Never so far apart that the skewed layout would refuse them.
    let spacing = [columns, rows].map(|count| 28_000_000 / count.max(4) as i32);
    let post = |number: usize| {
        let (column, row) = ((number % columns) as i32, (number / columns) as i32);
        ([2_000_000 + column * spacing[0] + row * shear, 2_000_000 + row * spacing[1]], rng.f32() * 100.0)
    };
    (0..columns * rows).map(post).collect()
}

/// The same grid in the regular, the skewed and the scattered layout, as far as its size allows.
fn indexes(columns: usize, rows: usize, rng: &mut Rng) -> [PostIndex; 3] {
    let (straight, sheared) = (grid(columns, rows, 0, rng), grid(columns, rows, 9000, rng));
    let [mut repeated, mut in_rows] = <[PostSet; 2]>::default();
    repeated.add_row(straight[..columns].iter().copied());
    for row in straight.chunks(columns).skip(1) {
        repeated.repeat_row(row[0].0[1], &row.iter().map(|post| post.1).collect::<Vec<_>>());
    }
    sheared.chunks(columns).for_each(|row| in_rows.add_row(row.iter().copied()));
    let [mut regular, mut skewed] = <[PostIndex; 2]>::default();
    regular.refill_from(&repeated);
    skewed.refill_from(&in_rows);
    [regular, skewed, PostIndex::new(&sheared)]
}

/// The square's two halves, then triangles of any size, of which every other one is around the last post.
fn triangles(last_post: [f64; 2], rng: &mut Rng) -> Vec<[Vertex; 3]> {
    let side = i32::from(SIDE);
    let mut places = vec![[[0, 0], [side, 0], [side, side]], [[0, 0], [side, side], [0, side]]];
    let count = rng.usize(3..=BATCH);
    while places.len() < count {
        let middle = last_post.map(|part| if places.len() % 2 == 0 { part as i32 } else { rng.i32(0..=side) });
        let reach = 1 << rng.u32(4..16);
        let [a, b, c] = [middle; 3].map(|at| at.map(|part| (part + rng.i32(-reach..=reach)).clamp(0, side)));
        places.extend((doubled_area(a, b, c) > 0).then_some([a, b, c]));
    }
    places.into_iter().map(|corners| corners.map(|at| Vertex::new(at, rng.i32(0..=side)))).collect()
}

/// The greatest error among the posts under a triangle, by brute force.
fn true_error(index: &PostIndex, corners: &[Vertex; 3], scale: &HeightScale) -> f64 {
    let (plane, mut worst) = (Plane::through(corners), 0f64);
    index.for_each_within([0; 2], [1 << 30; 2], |(at, height)| {
        let [u, v] = FRAME.to_steps(at);
        let is_left_of = |i: usize| {
            let [from, to] = [corners[i], corners[(i + 1) % 3]].map(|corner| corner.at.map(f64::from));
            (to[0] - from[0]) * (v - from[1]) >= (to[1] - from[1]) * (u - from[0])
        };
        if (0..3).all(is_left_of) {
            worst = worst.max((f64::from(height) - scale.metres(plane.at([u, v]))).abs());
        }
    });
    worst
}

#[test]
fn every_kernel_finds_the_same_posts_in_grids_of_awkward_sizes() {
    let (mut rng, scale) = (Rng::with_seed(1), HeightScale::new(0.0, 100.0));
    for (columns, rows) in AWKWARD_SIZES.into_iter().flat_map(|columns| AWKWARD_SIZES.map(|rows| (columns, rows))) {
        let indexes = indexes(columns, rows, &mut rng);
        if columns > 1 && rows > 1 {
            let layouts = indexes.each_ref().map(|index| &index.layout);
            assert!(matches!(layouts, [Layout::Regular(_), Layout::Skewed(_), Layout::Scattered(_)]));
        }
        for (layout, index) in indexes.iter().enumerate() {
            let (view, mut last_post) = (IndexView::new(&index.layout, FRAME, &scale), [0; 2]);
            index.for_each_within([0; 2], [1 << 30; 2], |(at, _)| last_post = at);
            let triangles = triangles(FRAME.to_steps(last_post), &mut rng);
            let find = |kernel: Kernel, most_bands: u32| {
                let mut search = Search { kernel, ..Search::default() };
                triangles.iter().enumerate().for_each(|(number, corners)| search.set(number, corners));
                let findings = search.run(&view, triangles.len(), most_bands);
                // The post means nothing where none was inside.
                let worst = |i: usize| (findings.errors[i], (findings.errors[i] > 0.0).then_some(findings.posts[i]));
                ((0..triangles.len()).map(worst).collect::<Vec<_>>(), findings.sampled)
            };
            let case = format!("{columns} x {rows} posts in layout {layout}");
            for (kernel, most_bands) in Kernel::available().flat_map(|kernel| [(kernel, 4), (kernel, ALL_BANDS)]) {
                assert_eq!(find(kernel, most_bands), find(Kernel::Portable, most_bands), "{kernel:?}, {case}");
            }
            for (corners, (error, _)) in triangles.iter().zip(find(Kernel::Portable, ALL_BANDS).0) {
                assert!(f64::from(error) >= true_error(index, corners, &scale), "{corners:?}, {case}");
            }
        }
    }
}

#[test]
#[cfg(all(debug_assertions, target_arch = "x86_64"))]
#[should_panic(expected = "a vector at 2 passes the end of 9 values")]
fn a_load_past_the_end_is_caught_in_debug_builds() {
    // SAFETY: this is compiled only where the check stops the read.
    let _: [f32; 8] = unsafe { super::unchecked::load(&[0f32; 16][..9], 2) };
}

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
