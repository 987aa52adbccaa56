//! Input that cannot be meshed is refused with a message that names it, and unusual but sound input is not.

use std::panic::{AssertUnwindSafe, catch_unwind};

use tinsmith_tin::{
    BorderSample, Constraint, Fit, Frame, Landmarks, Mesher, Outline, PostIndex, PostSet, SIDE, Style, Thinning,
    simplify_border,
};

const NOT_FINITE: [f32; 4] = [f32::NAN, -f32::NAN, f32::INFINITY, f32::NEG_INFINITY];
const COLUMNS: usize = 11;
const ROWS: usize = 5;

#[track_caller]
fn assert_refused<T>(expected: &str, action: impl FnOnce() -> T) {
    let Err(payload) = catch_unwind(AssertUnwindSafe(action)) else { panic!("not refused with \"{expected}\"") };
    let message = payload.downcast_ref::<String>().map(String::as_str).or(payload.downcast_ref::<&str>().copied());
    assert!(message.is_some_and(|message| message.contains(expected)), "{message:?} lacks \"{expected}\"");
}

/// Rows of posts at height 1 but for one, with each row `shear` units east of the last.
fn grid(shear: i32, odd_post: usize, odd_height: f32) -> Vec<([i32; 2], f32)> {
    let post = |number: usize| {
        let (column, row) = ((number % COLUMNS) as i32, (number / COLUMNS) as i32);
        ([500 + 1000 * column + shear * row, 500 + 1000 * row], if number == odd_post { odd_height } else { 1.0 })
    };
    (0..COLUMNS * ROWS).map(post).collect()
}

fn started() -> Mesher {
    let mut mesher = Mesher::default();
    mesher.start(&Outline::flat(0.0), [0.0, 9.0], Style::default());
    mesher
}

#[test]
fn a_post_that_is_not_finite_is_refused_by_every_way_in() {
    for (height, number) in NOT_FINITE.into_iter().flat_map(|height| (0..COLUMNS * ROWS).map(move |n| (height, n))) {
        let (straight, sheared) = (grid(0, number, height), grid(30, number, height));
        let message = |posts: &[([i32; 2], f32)]| format!("the post at {:?} is not finite", posts[number].0);
        assert_refused(&message(&straight), || PostIndex::new(&straight));
        assert_refused(&message(&straight), || PostIndex::default().refill(&straight));

        // Were the height finite, these would get the regular, the skewed and the scattered layout.
        let [mut repeated, mut in_rows, mut in_one_row] = <[PostSet; 3]>::default();
        repeated.add_row(straight[..COLUMNS].iter().copied());
        for row in straight.chunks(COLUMNS).skip(1) {
            repeated.repeat_row(row[0].0[1], &row.iter().map(|post| post.1).collect::<Vec<_>>());
        }
        sheared.chunks(COLUMNS).for_each(|row| in_rows.add_row(row.iter().copied()));
        in_one_row.add_row(sheared.iter().copied());
        for (set, posts) in [(repeated, &straight), (in_rows, &sheared), (in_one_row, &sheared)] {
            let mut index = PostIndex::new(&grid(0, 0, 2.0));
            assert_refused(&message(posts), || index.refill_from(&set));
            assert!(index.is_empty());
        }
    }
}

#[test]
fn a_later_post_in_the_same_place_does_not_hide_one_that_is_not_finite() {
    let mut set = PostSet::default();
    set.add_row([([0, 0], f32::NAN)]);
    set.add_row([([0, 0], 1.0), ([10, 0], 1.0)]);
    set.repeat_row(10, &[1.0, 1.0]);
    assert_refused("the post at [0, 0] is not finite", || PostIndex::default().refill_from(&set));
}

#[test]
fn an_outline_a_range_or_a_seed_that_is_not_finite_is_refused() {
    for height in NOT_FINITE {
        for (side, name) in ["west", "south", "east", "north"].into_iter().enumerate() {
            for vertex in 0..3 {
                let mut outline = Outline::flat(0.0);
                outline.sides[side].insert(1, (99, 0.0));
                outline.sides[side][vertex].1 = height;
                let message = format!("{name} side is not finite");
                assert_refused(&message, || started().start(&outline, [0.0, 1.0], Style::default()));
            }
        }
        for range in [[height, 1.0], [0.0, height], [height, -height]] {
            assert_refused("is not finite", || started().start(&Outline::flat(0.0), range, Style::default()));
        }
        assert_refused("seed at [5, 6] is not finite", || started().seed([5, 6], height));
    }
}

#[test]
fn a_border_that_is_not_finite_or_out_of_order_is_refused() {
    let (ends, sound) = ([(0, 0.0), (SIDE, 0.0)], BorderSample { along: 9.0, height: 5.0, tolerance: 1.0 });
    for bad in NOT_FINITE {
        for sample in [BorderSample { height: bad, ..sound }, BorderSample { along: bad, ..sound }] {
            assert_refused("sample is not finite", || simplify_border(&ends, &mut [sound, sample]));
        }
        assert_refused("pinned height", || simplify_border(&[(0, 0.0), (SIDE, bad)], &mut [sound]));
    }
    assert_refused("tolerance is NaN", || simplify_border(&ends, &mut [BorderSample { tolerance: f32::NAN, ..sound }]));
    assert_refused("do not rise", || simplify_border(&[(0, 0.0), (9, 0.0), (8, 0.0), (SIDE, 0.0)], &mut []));
}

#[test]
fn a_nan_tolerance_or_error_is_refused() {
    let index = PostIndex::default();
    assert_refused("tolerance is NaN", || Constraint::hard(&index, Frame::STEPS, f32::NAN));
    assert_refused("tolerance is NaN", || Constraint::guide(&index, f32::NAN));
    assert_refused("is NaN", || Fit::default().include(f32::NAN, 1.0));
    assert_refused("is NaN", || Fit::default().include(1.0, f32::NAN));
}

#[test]
fn extreme_tolerances_and_a_range_of_one_height_are_accepted() {
    let index = PostIndex::new(&grid(0, 20, 9.0));
    let fit = |tolerance| started().finish(&[Constraint::hard(&index, Frame::STEPS, tolerance)], Thinning::Thorough).1;
    assert!(fit(f32::INFINITY).error >= 9.0 && fit(f32::INFINITY).excess == 0.0);
    assert!(fit(0.0).error < 0.01);
    for tolerance in [0.0, 0f32.next_down()] {
        let Fit { error, excess, .. } = fit(tolerance);
        assert!(error > 0.0 && excess == error);
    }
    for (tolerance, vertices) in [(f32::INFINITY, 2), (0.0, 3)] {
        let sample = BorderSample { along: 9.0, height: 5.0, tolerance };
        assert_eq!(simplify_border(&[(0, 0.0), (SIDE, 0.0)], &mut [sample]).len(), vertices);
    }

    let (level, mut mesher) = (PostIndex::new(&grid(0, 0, 1.0)), Mesher::default());
    mesher.start(&Outline::flat(1.0), [1.0, 1.0], Style::default());
    let (mesh, fit) = mesher.finish(&[Constraint::hard(&level, Frame::STEPS, 0.1)], Thinning::Quick);
    assert!(mesh.vertices.len() == 4 && fit.error < 1e-5);
}

#[test]
fn a_mesher_must_be_started() {
    let message = "has not been started";
    assert_refused(message, || Mesher::default().seed([1, 1], 0.0));
    assert_refused(message, || Mesher::default().adopt(&Landmarks::default(), &[]));
    assert_refused(message, || Mesher::default().refine(&[]));
    assert_refused(message, || Mesher::default().finish(&[], Thinning::Quick));
    assert_refused(message, || Mesher::default().mesh());
    assert_refused(message, || Mesher::default().height_at([1.0; 2]));
    assert_refused(message, || Mesher::default().height_range([1.0; 2], [2.0; 2]));
}

#[test]
fn a_start_with_a_bad_lattice_outline_or_range_is_refused() {
    for lattice in [0, 3, 100, 32768] {
        let mut style = Style::default();
        style.lattice = lattice;
        assert_refused("not a power of two below", || started().start(&Outline::flat(0.0), [0.0, 1.0], style));
    }
    for steps in [&[][..], &[0], &[1, SIDE], &[0, 99], &[0, 9, 8, SIDE], &[0, 9, 9, SIDE], &[SIDE, 0]] {
        let mut outline = Outline::flat(0.0);
        outline.sides[2] = steps.iter().map(|&along| (along, 0.0)).collect();
        assert_refused("east side does not rise", || started().start(&outline, [0.0, 1.0], Style::default()));
    }
    assert_refused("is reversed", || started().start(&Outline::flat(0.0), [1.0, 0.0], Style::default()));
}

#[test]
fn a_frame_that_cannot_be_searched_is_refused() {
    let index = PostIndex::new(&grid(0, 0, 1.0));
    let refine = |origin, step| started().refine(&[Constraint::hard(&index, Frame { origin, step }, 1.0)]);
    assert_refused("outside an index's range", || refine([0.0, 2e9], [1.0; 2]));
    assert_refused("outside an index's range", || refine([0.0; 2], [f64::NAN, 1.0]));
    assert_refused("not positive", || refine([0.0; 2], [1.0, 0.0]));
    assert_refused("not positive", || refine([0.0; 2], [-1.0, 1.0]));
}

#[test]
fn arguments_that_do_not_match_are_refused() {
    let (index, mut coarse) = (PostIndex::new(&grid(0, 20, 9.0)), started());
    coarse.refine(&[Constraint::hard(&index, Frame::STEPS, 1.0)]);
    assert_refused("constraint is missing", || started().adopt(&coarse.landmarks(), &[]));
    assert_refused("fewer ranges than cells", || coarse.widen_height_ranges(2, &mut [[0.0; 2]; 3], |_| true));

    let repeat = |row: &[([i32; 2], f32)], heights: &[f32]| {
        let mut set = PostSet::default();
        set.add_row(row.iter().copied());
        set.repeat_row(9, heights);
    };
    assert_refused("no row to repeat", || PostSet::default().repeat_row(0, &[]));
    assert_refused("another length", || repeat(&[([0, 0], 0.0)], &[0.0; 2]));
    assert_refused("not level", || repeat(&[([0, 0], 0.0), ([5, 1], 0.0)], &[0.0; 2]));
}
