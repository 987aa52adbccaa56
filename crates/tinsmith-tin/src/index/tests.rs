//! Each layout against brute force.

use fastrand::Rng;

use super::{Layout, PostIndex, PostSet};

type Posts = Vec<([i32; 2], f32)>;

/// Rows of posts over waves, from 0 to 2²⁷ and with a round gap. Whole heights make many ties.
///
/// By turns they are straight, a little turned, and run together as one row, so that `seed % 3` picks the layout.
pub(crate) fn raster(seed: u64) -> (PostSet, Posts) {
    let mut rng = Rng::with_seed(seed);
    let ([columns, rows], wave) = ([rng.i32(30..200), rng.i32(30..200)], 1e6 + rng.f64() * 3e7);
    let (turn, gap) = (if seed.is_multiple_of(3) { 0.0 } else { 0.04 * (rng.f64() - 0.5) }, rng.i32(0..50));
    let (mut set, mut all, mut last_was_whole) = (PostSet::default(), Vec::new(), false);
    for row in 0..rows {
        let is_kept = |column: &i32| (column - 15).pow(2) + (row - 15).pow(2) >= gap;
        let post = |column: i32| {
            let (s, t) = (f64::from(column) / f64::from(columns), 1.0 - f64::from(row) / f64::from(rows));
            let [x, y] = [s + turn * t, t - turn * s].map(|part| part * f64::from(1 << 27));
            ([x as i32, y as i32], (9.0 * (x / wave).sin() * (y / wave).cos() + rng.f64()).round() as f32)
        };
        let posts: Posts = (0..columns).filter(is_kept).map(post).collect();
        let is_whole = turn == 0.0 && posts.len() == columns as usize;

        if is_whole && last_was_whole {
            set.repeat_row(posts[0].0[1], &posts.iter().map(|post| post.1).collect::<Vec<_>>());
        } else {
            set.add_row(posts.clone());
        }
        last_was_whole = is_whole;
        all.extend(posts);
    }
    if seed % 3 == 2 {
        set.clear();
        set.add_row(all.clone());
    }
    (set, all)
}

fn sorted(mut posts: Posts) -> Posts {
    posts.sort_by_key(|post| (post.0, post.1.to_bits()));
    posts
}

/// Compares every query with brute force, in boxes whose sides are on posts or one unit off them.
fn assert_holds(index: &PostIndex, all: &Posts, rng: &mut Rng) {
    for _ in 0..20 {
        let first = rng.usize(..all.len());
        let second = if rng.bool() { rng.usize(..all.len()) } else { (first + rng.usize(..500)) % all.len() };
        let [a, b] = [first, second].map(|number| all[number].0.map(|part| part + rng.i32(-1..=1)));
        let (low, high) = ([0, 1].map(|i| a[i].min(b[i])), [0, 1].map(|i| a[i].max(b[i])));
        let is_inside = |(at, _): &([i32; 2], f32)| (0..2).all(|i| (low[i]..=high[i]).contains(&at[i]));
        let (expected, mut found) = (sorted(all.iter().copied().filter(is_inside).collect()), Vec::new());
        index.for_each_within(low, high, |post| found.push(post));
        assert_eq!(sorted(found), expected);
        assert_eq!(index.any_within(low, high), !expected.is_empty());

        let range = |tilt: [f32; 2]| {
            let rise = |at: [i32; 2], i: usize| {
                tilt[i] * (at[i] - low[i].midpoint(high[i])) as f32 / (high[i] - low[i]).max(1) as f32
            };
            let heights = expected.iter().map(|&(at, height)| height - rise(at, 0) - rise(at, 1));
            heights.fold([f32::INFINITY, f32::NEG_INFINITY], |[low, high], own| [low.min(own), high.max(own)])
        };
        assert_eq!(index.height_range(low, high), range([0.0; 2]));
        if (0..2).all(|i| high[i] - low[i] > 1000) && !expected.is_empty() {
            let (found, expected) = (index.tilted_range(low, high, [5.0, -3.0]), range([5.0, -3.0]));
            assert!((0..2).all(|end| (found[end] - expected[end]).abs() < 1e-2), "{found:?} {expected:?}");
        }
    }
}

#[test]
fn each_kind_of_raster_gets_its_layout_and_answers_as_brute_force_does() {
    let mut index = PostIndex::default();
    for seed in 0..45 {
        let (set, all) = raster(seed);
        index.refill_from(&set);
        let layout = match index.layout {
            Layout::Regular(_) => 0,
            Layout::Skewed(_) => 1,
            Layout::Scattered(_) => 2,
        };
        assert_eq!(layout, seed % 3, "seed {seed}");
        assert_holds(&index, &all, &mut Rng::with_seed(seed));
    }
}

#[test]
fn no_post_is_lost_or_moved_among_grids_that_overlap_or_do_not_line_up() {
    let (mut set, mut index) = (PostSet::default(), PostIndex::default());
    for seed in 0..300 {
        let (mut rng, mut all) = (Rng::with_seed(seed), Vec::new());
        set.clear();
        for _ in 0..rng.usize(1..4) {
            let corner = [0; 2].map(|_| 20 * rng.i32(0..30) + i32::from(rng.u8(..5) == 0));
            let step = [0; 2].map(|_| if rng.u8(..5) == 0 { rng.i32(-20..20) } else { 20 });
            let columns = rng.i32(0..40);
            for row in 0..rng.i32(1..30) {
                let y = corner[1] + row * step[1];
                let posts: Vec<_> = (0..columns).map(|column| ([corner[0] + column * step[0], y], rng.f32())).collect();
                if row == 0 || rng.u8(..9) == 0 {
                    set.add_row(posts.clone());
                } else {
                    set.repeat_row(y, &posts.iter().map(|post| post.1).collect::<Vec<_>>());
                }
                all.extend(posts);
            }
        }
        index.refill_from(&set);
        assert_eq!(index.is_empty(), all.is_empty(), "seed {seed}");
        if !all.is_empty() {
            assert_holds(&index, &all, &mut rng);
        }
    }
}
