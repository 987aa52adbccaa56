//! Seeded meshes of awkward ground, measured by brute force.

use std::collections::HashSet;

use fastrand::Rng;
use tinsmith_tin::{
    BorderSample, Constraint, Fit, Frame, Mesh, Mesher, Nudging, Outline, PostIndex, PostSet, SIDE, Style, Thinning,
    simplify_border,
};

const UNIT: f64 = 4096.0;
const FRAME: Frame = Frame { origin: [1e6, 0.0], step: [UNIT; 2] };

type Posts = Vec<([i32; 2], f32)>;

/// A turned grid of posts over hills, with noise and perhaps a cliff, clear of the border.
fn ground(rng: &mut Rng) -> Posts {
    let (side, turn) = (rng.i32(2..60), [0.0, 0.05, 1.0][rng.usize(..3)] * rng.f64());
    let (noise, cliff, wave) = (rng.f64() * 30.0, if rng.bool() { 900.0 } else { 0.0 }, 1e3 + rng.f64() * 9e3);
    let posts = (0..side * side).filter_map(|index| {
        let [i, j] = [index % side, index / side].map(|part| (f64::from(part) + 0.5) / f64::from(side) * 32767.0);
        let (u, v) = (i + turn * (j - 16000.0), j - turn * (i - 16000.0));
        let height =
            500.0 * (u / wave).sin() * (v / wave).cos() + noise * rng.f64() + if u + v > 3e4 { cliff } else { 0.0 };
        let is_inside = [u, v].iter().all(|part| (2.0..32765.0).contains(part));
        is_inside.then(|| (FRAME.to_coordinates([u, v]).map(|part| part as i32), height as f32))
    });
    posts.collect()
}

fn range(posts: &Posts) -> [f32; 2] {
    posts.iter().fold([0.0, 0.0], |[low, high], post| [post.1.min(low), post.1.max(high)])
}

fn build(posts: &Posts, tolerance: f32, style: Style) -> (Mesher, Fit) {
    let mut mesher = Mesher::default();
    mesher.start(&Outline::flat(0.0), range(posts), style);
    let fit = mesher.refine(&[Constraint::hard(&PostIndex::new(posts), FRAME, tolerance)]);
    (mesher, fit)
}

fn corners(mesh: &Mesh) -> Vec<[[f64; 3]; 3]> {
    mesh.triangles.iter().map(|triangle| triangle.map(|index| mesh.vertices[index as usize].map(f64::from))).collect()
}

fn cross(a: [f64; 3], b: [f64; 3], [u, v]: [f64; 2]) -> f64 {
    (a[0] - u) * (b[1] - v) - (b[0] - u) * (a[1] - v)
}

fn true_error(mesh: &Mesh, posts: &Posts) -> f64 {
    error_in_range(mesh, posts, range(posts))
}

/// The worst error of some posts, in a mesh whose heights span this range.
fn error_in_range(mesh: &Mesh, posts: &Posts, range: [f32; 2]) -> f64 {
    let ([low, high], triangles) = (range.map(f64::from), corners(mesh));
    let error = |&(at, height): &([i32; 2], f32)| {
        let at = FRAME.to_steps(at);
        let stored = triangles.iter().find_map(|&[a, b, c]| {
            let weights = [cross(b, c, at), cross(c, a, at), cross(a, b, at)];
            let blend = || (weights[0] * a[2] + weights[1] * b[2] + weights[2] * c[2]) / weights.iter().sum::<f64>();
            weights.iter().all(|&weight| weight >= 0.0).then(blend)
        });
        (low + stored.unwrap() / 32767.0 * (high - low) - f64::from(height)).abs()
    };
    posts.iter().map(error).fold(0.0, f64::max)
}

fn assert_sound(mesh: &Mesh) {
    let areas: Vec<_> = corners(mesh).iter().map(|&[a, b, c]| cross(a, b, [c[0], c[1]])).collect();
    assert!(areas.iter().all(|&area| area > 0.0));
    assert_eq!(areas.iter().sum::<f64>(), 2.0 * 32767.0 * 32767.0);
    assert_eq!(mesh.vertices.iter().map(|at| (at[0], at[1])).collect::<HashSet<_>>().len(), mesh.vertices.len());
    assert_eq!(mesh.triangles.len(), 2 * mesh.vertices.len() - 6, "the border gained a vertex, or the mesh has a hole");
    let highest =
        mesh.triangles.as_flattened().iter().try_fold(0, |next, &index| (index <= next).then_some(next.max(index + 1)));
    assert_eq!(highest, Some(mesh.vertices.len() as u32));
}

#[test]
fn every_post_is_within_the_tolerance_and_the_reported_error() {
    for seed in 0..40 {
        let mut rng = Rng::with_seed(seed);
        let (posts, tolerance) = (ground(&mut rng), [0.5, 5.0, 40.0, 300.0][seed as usize % 4]);
        let (mesher, fit) = build(&posts, tolerance, Style::default());
        let mesh = mesher.mesh();
        assert_sound(&mesh);
        assert!(true_error(&mesh, &posts) <= f64::from(fit.error), "seed {seed}");
        assert!(fit.error <= tolerance && fit.excess == 0.0, "seed {seed}: {fit:?}");
    }
}

#[test]
fn so_are_posts_that_come_in_rows() {
    for seed in 0..60 {
        let (posts, tolerance) = (ground(&mut Rng::with_seed(seed)), [0.5, 5.0, 40.0, 300.0][seed as usize % 4]);
        let (mut set, mut index, mut mesher) = (PostSet::default(), PostIndex::default(), Mesher::default());
        let mut above: &[([i32; 2], f32)] = &[];
        for row in posts.chunk_by(|a, b| a.0[0] < b.0[0]) {
            let is_level = |row: &[([i32; 2], f32)]| row.iter().all(|post| post.0[1] == row[0].0[1]);
            if is_level(row)
                && is_level(above)
                && row.iter().map(|post| post.0[0]).eq(above.iter().map(|post| post.0[0]))
            {
                set.repeat_row(row[0].0[1], &row.iter().map(|post| post.1).collect::<Vec<_>>());
            } else {
                set.add_row(row.iter().copied());
            }
            above = row;
        }
        index.refill_from(&set);
        mesher.start(&Outline::flat(0.0), range(&posts), Style::default());
        let (mesh, fit) = mesher.finish(&[Constraint::hard(&index, FRAME, tolerance)], Thinning::Quick);
        assert_sound(&mesh);
        assert!(true_error(&mesh, &posts) <= f64::from(fit.error), "seed {seed}");
        assert!(fit.error <= tolerance && fit.excess == 0.0, "seed {seed}: {fit:?}");
    }
}

#[test]
fn thinning_and_landmarks_keep_the_tolerance() {
    let (mut before, mut after) = (0, 0);
    for seed in 0..30 {
        let (posts, tolerance) = (ground(&mut Rng::with_seed(seed)), [5.0, 40.0][seed as usize % 2]);
        let (mut mesher, _) = build(&posts, 2.0 * tolerance, Style::default());
        let (landmarks, index) = (mesher.landmarks(), PostIndex::new(&posts));
        let constraints = [Constraint::hard(&index, FRAME, tolerance)];
        mesher.start(&Outline::flat(0.0), range(&posts), Style::default());
        mesher.adopt(&landmarks, &constraints);
        mesher.refine(&constraints);
        before += mesher.vertex_count();
        let (mesh, fit) = mesher.finish(&constraints, Thinning::Thorough);
        after += mesh.vertices.len();
        assert_sound(&mesh);
        assert!(true_error(&mesh, &posts) <= f64::from(fit.error) && fit.error <= tolerance, "seed {seed}");
    }
    assert!(after < before * 19 / 20, "{after} of {before} vertices are left");
}

#[test]
fn an_aim_brings_the_mesh_closer_and_never_costs_the_tolerance() {
    let mut met = 0;
    for seed in 0..40 {
        let mut rng = Rng::with_seed(seed);
        let (posts, tolerance) = (ground(&mut rng), [5.0, 40.0, 300.0][seed as usize % 3]);
        let (aim, index, mut mesher) = (tolerance * rng.f32(), PostIndex::new(&posts), Mesher::default());
        mesher.start(&Outline::flat(0.0), range(&posts), Style::default());
        let thinning = if rng.bool() { Thinning::Quick } else { Thinning::Thorough };
        let (mesh, fit) = mesher.finish(&[Constraint::hard(&index, FRAME, tolerance).with_aim(aim)], thinning);
        assert_sound(&mesh);
        assert!(true_error(&mesh, &posts) <= f64::from(fit.error), "seed {seed}");
        assert!(fit.error <= tolerance && fit.excess == 0.0, "seed {seed}: {fit:?}");
        let is_clear_of_border =
            |post: &([i32; 2], f32)| FRAME.to_steps(post.0).iter().all(|step| (2000.0..30_000.0).contains(step));
        let inner: Posts = posts.iter().copied().filter(is_clear_of_border).collect();
        met += u32::from(error_in_range(&mesh, &inner, range(&posts)) <= f64::from(aim));
    }
    assert!(met >= 36, "only {met} of 40 meshes met their aim away from the border");
}

#[test]
fn triangles_come_in_fans_around_vertices_in_the_order_of_their_first_use() {
    for seed in 0..20 {
        let mesh = build(&ground(&mut Rng::with_seed(seed)), 20.0, Style::default()).0.mesh();
        assert_eq!(mesh.vertices[0][..2], [0, 0]);
        assert!(mesh.triangles.is_sorted_by_key(|triangle| triangle[0]), "seed {seed}");
        assert!(mesh.triangles.iter().all(|&[pivot, b, c]| pivot < b.min(c)), "seed {seed}");
    }
}

#[test]
fn nudging_saves_vertices_and_keeps_the_tolerance() {
    let [none, quick, thorough] = [Nudging::NONE, Nudging::QUICK, Nudging::THOROUGH].map(|nudging| {
        let mut style = Style::default();
        style.nudging = nudging;
        let count = |seed| {
            let posts = ground(&mut Rng::with_seed(seed));
            let (mesher, fit) = build(&posts, 40.0, style);
            assert!(true_error(&mesher.mesh(), &posts) <= f64::from(fit.error) && fit.error <= 40.0, "seed {seed}");
            mesher.vertex_count()
        };
        (0..15).map(count).sum::<usize>()
    });
    assert!(thorough < quick && quick < none * 19 / 20, "{none}, {quick} and {thorough} vertices");
}

#[test]
fn what_whole_steps_cannot_hold_is_reported() {
    let at = |u: f64| FRAME.to_coordinates([u, 900.5]).map(|part| part as i32);
    let posts = vec![(at(700.4), 0.0), (at(700.5), 1000.0), (at(700.6), 0.0)];
    let (mesher, fit) = build(&posts, 1.0, Style::default());
    let error = true_error(&mesher.mesh(), &posts);
    assert!(error > 1.0 && error <= f64::from(fit.error) && fit.excess == fit.error - 1.0, "{error} {fit:?}");

    let posts = ground(&mut Rng::with_seed(3));
    let (mesher, fit) = build(&posts, 1e-4, Style::default());
    assert!(fit.excess > 0.0 && true_error(&mesher.mesh(), &posts) <= f64::from(fit.error));
}

#[test]
fn refining_ends_among_many_posts_to_a_step() {
    for seed in 0..10 {
        let mut rng = Rng::with_seed(seed);
        let post = |index: i32| {
            (
                FRAME
                    .to_coordinates([index % 40, index / 40].map(|part| 500.0 + f64::from(part) / 4.0))
                    .map(|part| part as i32),
                rng.f32() * 900.0,
            )
        };
        let posts: Posts = (0..1600).map(post).collect();
        let (mesher, fit) = build(&posts, 100.0, Style::default());
        assert!(fit.excess > 0.0 && true_error(&mesher.mesh(), &posts) <= f64::from(fit.error), "seed {seed}");
    }
}

#[test]
fn posts_that_share_a_step_are_met_where_one_height_suits_them_all() {
    for seed in 0..20 {
        let mut rng = Rng::with_seed(seed);
        let spacing = 0.3 + rng.f64();
        let post = |index: i32| {
            let steps = [index % 30, index / 30].map(|part| 500.0 + f64::from(part) * spacing);
            (FRAME.to_coordinates(steps).map(|part| part as i32), if rng.bool() { 190.0 } else { 0.0 })
        };
        let posts: Posts = (0..900).map(post).collect();
        let (mesher, fit) = build(&posts, 100.0, Style::default());
        assert!(fit.excess == 0.0 && true_error(&mesher.mesh(), &posts) <= 100.0, "seed {seed}");
    }
}

#[test]
fn no_mesh_has_exactly_65536_vertices() {
    let mut mesher = Mesher::default();
    mesher.start(&Outline::flat(0.0), [0.0, 1.0], Style::default());
    (0..65532u32).for_each(|index| mesher.seed([index % 256, index / 256].map(|part| 100 * part as u16 + 50), 0.0));
    assert_eq!(mesher.mesh().vertices.len(), 65536);
    mesher.refine(&[]);
    assert_eq!(mesher.mesh().vertices.len(), 65537);
}

#[test]
fn a_box_holds_no_height_outside_its_range() {
    let mut rng = Rng::with_seed(9);
    let (mut mesher, _) = build(&ground(&mut rng), 20.0, Style::default());
    let mut ranges = vec![[f32::INFINITY, f32::NEG_INFINITY]; 50 * 50];
    mesher.widen_height_ranges(50, &mut ranges, |_| true);
    for at in (0..20_000).map(|_| [rng.f64(), rng.f64()]) {
        let [least, greatest] = ranges[(at[1] * 50.0) as usize * 50 + (at[0] * 50.0) as usize];
        assert!((least..=greatest).contains(&mesher.height_at(at.map(|part| part * 32767.0))));
    }
    for _ in 0..500 {
        let (low, side) = ([rng.f64() * 3e4, rng.f64() * 3e4], rng.f64() * 2000.0);
        let (tilt, across) = ([rng.f32() * 99.0, -50.0], [rng.f64(), rng.f64()]);
        let [least, greatest] = mesher.tilted_range(low, low.map(|part| part + side), tilt);
        let plane = tilt[0] * (across[0] as f32 - 0.5) + tilt[1] * (across[1] as f32 - 0.5);
        assert!(
            (least - 1e-3..=greatest + 1e-3)
                .contains(&(mesher.height_at([0, 1].map(|i| low[i] + side * across[i])) - plane))
        );
        let [least, greatest] = mesher.height_range(low, low.map(|part| part + side));
        assert!(
            (0..20).all(|_| (least..=greatest).contains(&mesher.height_at(low.map(|part| part + side * rng.f64()))))
        );
    }
}

#[test]
fn a_border_meets_its_samples_in_any_order() {
    for seed in 0..50 {
        let mut rng = Rng::with_seed(seed);
        let sample = |i: u16| BorderSample {
            along: f32::from(i) * 300.0 + rng.f32() * 290.0,
            height: rng.f32() * 99.0,
            tolerance: 0.1 + rng.f32() * 30.0,
        };
        let mut samples: Vec<_> = (1..100).map(sample).collect();
        let line = simplify_border(&[(0, 5.0), (SIDE, 9.0)], &mut samples);
        for sample in &samples {
            let [from, to] = line.windows(2).find(|pair| f32::from(pair[1].0) > sample.along).unwrap() else {
                unreachable!()
            };
            let height = from.1 + (to.1 - from.1) * (sample.along - f32::from(from.0)) / f32::from(to.0 - from.0);
            assert!((height - sample.height).abs() <= sample.tolerance + 1e-3, "seed {seed}");
        }
        rng.shuffle(&mut samples);
        assert_eq!(simplify_border(&[(0, 5.0), (SIDE, 9.0)], &mut samples), line);
    }
}
